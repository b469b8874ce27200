"""Signed triangles and structural balance. A triangle with a weight of zero is of no kind."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.count.measures.outputs import Outputs
from tripipe.count.measures.patterns import count_patterns
from tripipe.count.request import Request
from tripipe.count.work import Counting, Values
from tripipe.parallel.job import Job
from tripipe.store.graph import Graph
from tripipe.store.origin import lacks
from tripipe.wording import option

# By the number of negative edges.
_KINDS = ("+++", "++-", "+--", "---")
_ZERO, _POSITIVE, _NEGATIVE = range(3)


def check(job: Job, graph: Graph, request: Request) -> None:
    if graph.weights is None:
        raise lacks(
            graph,
            "weights, which " + option("signs") + " needs",
            option("weight", placeholder="COLUMN"),
        )


def bytes_for(graph: Graph) -> int:
    """The weights and their codes."""
    return 9 * graph.edges


def measure(counting: Counting, outputs: Outputs) -> dict[str, Any]:
    assert counting.graph.weights is not None
    signs = dict.fromkeys(_KINDS, 0)
    codes = Values(counting.graph.weights, _codes)
    for pattern, count in count_patterns(counting, codes).items():
        if _ZERO not in pattern:
            signs[_KINDS[pattern.count(_NEGATIVE)]] += count
    signed = sum(signs.values())
    if unsigned := (counting.triangles or 0) - signed:
        counting.note(f"{unsigned:,} triangles have a weight of zero, and are of no kind of sign.")
    return {"signs": signs, "balance": (signs["+++"] + signs["+--"]) / max(signed, 1)}


def _codes(weights: NDArray[np.float64]) -> NDArray[np.uint8]:
    return (weights != 0).view(np.uint8) + (weights < 0).view(np.uint8)
