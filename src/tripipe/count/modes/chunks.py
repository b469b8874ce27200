"""Cut a rank's own lists into the chunks that its threads count."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.lists import NO_TAGS, Lists, Tag
from tripipe.count.kernel.locality import by_highest_entry, is_clustered
from tripipe.count.modes.rows import Range, Rows
from tripipe.count.work import Budget
from tripipe.runtime.crew import spans

ALL_VERTICES = (0, 2**32)
_SMALLEST_CHUNK = 1 << 15
# Fewer rows than this stay in the last cache in any order.
LEAST_BYTES_TO_REORDER = 1 << 25


def chunks_of(rows: Rows, task: tuple[int, int], tag: Tag, budget: Budget) -> Iterator[Lists]:
    """The lists within `task`, in chunks that shrink so that threads end together."""
    parts = rows.within(*task)
    remaining = sum(len(part.lists.entries) for part in parts)

    def next_size() -> int:
        share = max(_SMALLEST_CHUNK, remaining // (3 * budget.threads))
        return min(budget.chunk_entries, share) if budget.threads > 1 else budget.chunk_entries

    def copies_of(order: NDArray[np.int64]) -> Iterator[Lists]:
        nonlocal remaining
        while len(order):
            chunk = rows.directory.take(order[: next_size() // 2 + 1], next_size())
            vertices = order[: len(chunk.tags)]
            tags = vertices if tag == "vertex" else chunk.tags if tag == "edge" else NO_TAGS
            if len(chunk.entries):
                yield chunk._replace(tags=tags)
            order = order[len(vertices) :]
            remaining -= len(chunk.entries)

    if _pays_to_reorder(rows, parts, remaining, budget):
        for window in _windows(parts, budget.total // 64 + 1):
            yield from copies_of(by_highest_entry([(part.first, part.lists) for part in window]))
        return
    if len(parts) > 1 and 0 < remaining <= next_size() >= rows.directory.rows:
        # As one batch, in which more pairs share a row.
        yield from copies_of(np.concatenate([np.arange(part.first, part.stop) for part in parts]))
        return
    for first_vertex, stop_vertex, lists in parts:
        if 0 < len(lists.entries) <= next_size() >= stop_vertex - first_vertex:
            yield lists.tagged(tag, first_vertex)
            remaining -= len(lists.entries)
            continue
        first = 0
        while first < stop_vertex - first_vertex:
            stop = lists.stop_after(first, next_size())
            chunk = lists.part(first, stop)
            if len(chunk.entries):
                yield chunk.tagged(tag, first_vertex + first)
            first = stop
            remaining -= len(chunk.entries)


def _pays_to_reorder(rows: Rows, parts: list[Range], entries: int, budget: Budget) -> bool:
    if rows.bytes < LEAST_BYTES_TO_REORDER:
        return False
    # One thread sorts and copies. A list takes it as long as two entries take any other.
    is_in_time = entries >= 2 * budget.threads * sum(part.stop - part.first for part in parts)
    return is_in_time and is_clustered([part.lists for part in parts], rows.directory.held)


def _windows(parts: list[Range], most: int) -> Iterator[list[Range]]:
    """Of up to twice `most` vertices."""
    window: list[Range] = []
    for part in parts:
        for span in spans(part.first, part.stop, most):
            window.append(part.cut_to(*span))
            if sum(held.stop - held.first for held in window) >= most:
                yield window
                window = []
    if window:
        yield window
