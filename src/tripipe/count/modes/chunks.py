"""Cut a rank's own lists into the chunks that its threads count."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.batch.lists import NO_TAGS, Lists, Tag
from tripipe.count.kernel.bundles.bundler import LEAST_SHARE_OF_ROWS
from tripipe.count.kernel.bundles.walk import BYTES_FOR_A_STEP, first_steps, pays_to_walk, walk
from tripipe.count.modes.rows import HeldRange, HeldRows
from tripipe.count.work import Budget

# A batch, or batches that the thread that counts them has yet to copy together or to read.
Chunk = Lists | Iterator[Lists]
ALL_VERTICES = (0, 2**32)
_SMALLEST_CHUNK = 1 << 16
# For each thread: a copy stays in its cache, and one thread can still hand out enough of them.
_COPIED_ENTRIES = 1 << 16
# The fresh pages of a larger copy cost more than the calls that it saves.
_MOST_JOINED = 1 << 18
# Fewer rows than this stay in the last cache in any order, and only bundles gain from another.
_CACHED_BYTES = 1 << 25
LEAST_ENTRIES_TO_REORDER = 1 << 17


def batches_of(chunks: Iterable[Chunk]) -> Iterator[Lists]:
    for chunk in chunks:
        yield from [chunk] if isinstance(chunk, Lists) else chunk


def chunks_of(
    rows: HeldRows, task: tuple[int, int], tag: Tag, budget: Budget, *, may_reorder: bool = True
) -> Iterator[Chunk]:
    """The lists within `task`, in chunks that shrink so that threads end together."""
    parts = rows.within(*task)
    remaining = sum(len(part.lists.entries) for part in parts)

    def next_size() -> int:
        share = max(_SMALLEST_CHUNK, remaining // (2 * budget.threads))
        return min(budget.chunk_entries, share) if budget.threads > 1 else budget.chunk_entries

    if may_reorder and _pays_to_reorder(rows, parts, remaining, budget):
        for window in _windows(parts, budget.total // (4 * BYTES_FOR_A_STEP) + 1):
            index = rows.of(window).index
            steps = walk([(part.first, part.lists) for part in window], index.lookup)
            while len(steps):
                size = min(next_size(), _COPIED_ENTRIES * max(2, budget.threads))
                vertices, entries = first_steps(steps, size)
                if entries:
                    yield _copy(rows, vertices, tag)
                steps = steps[len(vertices) :]
                remaining -= entries
        return
    if len(parts) > 1 and 0 < remaining <= min(next_size(), _MOST_JOINED) >= rows.index.rows:
        # As one batch, in which more pairs share a row.
        yield _copy(rows, np.concatenate([np.arange(part.first, part.stop) for part in parts]), tag)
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


def _copy(rows: HeldRows, vertices: NDArray[np.int64], tag: Tag) -> Iterator[Lists]:
    lists = rows.index.take(vertices, rows.edges)
    tags = vertices if tag == "vertex" else lists.tags if tag == "edge" else NO_TAGS
    yield lists._replace(tags=tags)


def _pays_to_reorder(rows: HeldRows, parts: list[HeldRange], entries: int, budget: Budget) -> bool:
    if entries < LEAST_ENTRIES_TO_REORDER:
        return False
    vertices = sum(part.stop - part.first for part in parts)
    if rows.bytes < _CACHED_BYTES and vertices < LEAST_SHARE_OF_ROWS * rows.index.vertices:
        return False
    # One thread finds the order. A list takes it as long as two entries take any other.
    is_in_time = entries >= 2 * budget.threads * vertices
    return is_in_time and pays_to_walk([part.lists for part in parts], rows.index.lookup)


def _windows(parts: list[HeldRange], most: int) -> Iterator[list[HeldRange]]:
    """Of up to `most` vertices."""
    window: list[HeldRange] = []
    room = most
    for part in parts:
        first = part.first
        while first < part.stop:
            stop = min(part.stop, first + room)
            window.append(part.cut_to(first, stop))
            room -= stop - first
            first = stop
            if not room:
                yield window
                window = []
                room = most
    if window:
        yield window
