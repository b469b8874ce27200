"""The invariants of formats.md that kernels rely on, each for any part of one array.

Checksums show only that the bytes are those that were written, and another program may have
written them. A rule is given a part's first index and its values, and says what is wrong, if
anything. Two neighbouring values are compared only if one part holds both.
"""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Rule = Callable[[int, NDArray[Any]], str | None]


def longest_list(edges: int) -> int:
    """The degree order bounds every N_v: each of its entries has at least as many neighbours."""
    return math.isqrt(2 * edges) + 2


def rules_for(vertices: int, edges: int, lengths: Mapping[str, int]) -> dict[str, Rule]:
    """By the name of the array. The order of `neighbours` needs a `list_rule`."""
    text = lengths.get("label_text", 0)
    return {
        "offsets": functools.partial(_bad_offsets, "offsets", vertices, edges, longest_list(edges)),
        "label_offsets": functools.partial(_bad_offsets, "label_offsets", vertices, text, text),
        "neighbours": functools.partial(_bad_neighbours, vertices),
        "degrees": functools.partial(_bad_degrees, vertices),
        "directions": _bad_directions,
        "weights": _bad_weights,
    }


def list_rule(first_vertex: int, offsets: NDArray[np.int64], vertices: int) -> Rule:
    """For the entries of the lists with these offsets, which are already checked."""
    from tripipe.store.list_checks import first_bad_list

    def bad_lists(first_edge: int, entries: NDArray[np.uint32]) -> str | None:
        v = first_bad_list(first_vertex, offsets, first_edge, entries, vertices)
        if v < 0:
            return None
        return f"the neighbours of vertex {v:,} are not ascending higher vertices"

    return bad_lists


def _bad_offsets(
    name: str, vertices: int, total: int, longest: int, start: int, offsets: NDArray[np.int64]
) -> str | None:
    from tripipe.store.list_checks import has_bad_step

    first, last = int(offsets[0]), int(offsets[-1])
    has_wrong_end = (start == 0 and first != 0) or (
        start + len(offsets) > vertices and last != total
    )
    if has_wrong_end:
        return f"{name} does not run from 0 to {total:,}"
    if not has_bad_step(offsets, longest):
        return None if 0 <= first <= last <= total else f"{name} leaves the range 0 to {total:,}"
    if np.any(falls := offsets[1:] < offsets[:-1]):
        return f"{name} falls after entry {start + falls.argmax():,}"
    v = start + np.argmax(np.diff(offsets).view(np.uint64) > longest)
    return f"{name} gives vertex {v:,} more than the {longest:,} entries that it can have"


def _bad_neighbours(vertices: int, start: int, entries: NDArray[np.uint32]) -> str | None:
    if entries.max() < vertices:
        return None
    return f"entry {start + np.argmax(entries >= vertices):,} of neighbours is no vertex"


def _bad_degrees(vertices: int, start: int, degrees: NDArray[np.uint32]) -> str | None:
    if np.any(degrees[1:] < degrees[:-1]):
        return f"the vertices after {start:,} are not in order of degree and label"
    if degrees[-1] >= vertices:
        return f"the degree of vertex {start + len(degrees) - 1:,} is wrong"
    return None


def _bad_directions(_: int, directions: NDArray[np.uint8]) -> str | None:
    return (
        None if 1 <= directions.min() <= directions.max() <= 3 else "a direction is not 1, 2 or 3"
    )


def _bad_weights(_: int, weights: NDArray[np.float64]) -> str | None:
    return None if np.isfinite(weights).all() else "a weight is not a finite number"
