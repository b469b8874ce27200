"""Read lists past a band of rows, and keep of each only what can close a triangle with them.

band                  | 40 ........ 60 |
N_v         | 12 | 31 | 44 | 58 | 71 | 90 |
trimmed               | 44 | 58 | 71 | 90 |       with a reach of 2
"""

import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.batch.lists import NO_VALUES, Lists, empty_batch, first_at_least, span_of
from tripipe.count.kernel.records import Batch
from tripipe.count.modes.work_queue import Sums, WorkQueue
from tripipe.count.tasks.remainder import Span
from tripipe.count.work import Budget
from tripipe.runtime.intrinsics import copy_u8s, copy_u32s
from tripipe.runtime.jit import Kernel, OutU32s
from tripipe.runtime.pointers import pointer_to
from tripipe.store.graph import Graph
from tripipe.store.invariants import list_rule, longest_list

# So that they are checked and trimmed while they are in the cache.
_READ_AT_ONCE = 1 << 17
# Few lists may be left of those that are read, and an entry that is only read takes little memory.
_BATCHES_IN_A_READ, _BATCHES_IN_A_CHUNK = 4, 4
_SMALLEST_CHUNK = 1 << 16
# The first of some vertices, and their offsets.
_Run = tuple[int, NDArray[np.int64]]


class _Trimming(NamedTuple):
    first_row: int
    stop_row: int
    has_tags: bool
    # An edge's number grows with the place from which a list is kept.
    tag_step: int
    value_bytes: int


class ListReader(threading.local):
    """For one pass. A thread keeps its buffers, as fresh pages take longer than a read."""

    def __init__(self, graph: Graph, queue: WorkQueue, budget: Budget) -> None:
        self._graph = graph
        self._queue = queue
        self._batch_entries = min(budget.chunk_entries, graph.edges)
        self._read_entries = min(_READ_AT_ONCE, _BATCHES_IN_A_READ * self._batch_entries + 1)
        self._entries = np.empty(0, np.uint32)
        self._batch: Lists | None = None

    def chunks(
        self, lists: Span, band: Span, sums: Sums, *, is_whole_block: bool
    ) -> Iterator[Iterator[Lists]]:
        """They shrink, so that threads end together. Each is read by the thread that counts it."""
        graph, queue = self._graph, self._queue
        value_bytes = queue.value_type.itemsize if queue.value_type is not None else 0
        trimming = _Trimming(*band, bool(queue.tag), int(queue.tag == "edge"), value_bytes)
        stop_edge = graph.offsets[lists[1]] if queue.threads > 1 else 1 << 62
        runs: list[_Run] = []
        size = 0
        for first, offsets in graph.runs(*lists, self._read_entries):
            entries = int(offsets[-1] - offsets[0])
            runs += [(first, offsets)] * bool(entries)
            size += entries + 2 * len(offsets)
            share = max(_SMALLEST_CHUNK, (stop_edge - offsets[-1]) // (3 * queue.threads))
            if size >= min(_BATCHES_IN_A_CHUNK * self._batch_entries, share):
                yield self._batches(runs, trimming, sums, not is_whole_block)
                runs = []
                size = 0
        if runs:
            yield self._batches(runs, trimming, sums, not is_whole_block)

    def _batches(
        self, runs: list[_Run], trimming: _Trimming, sums: Sums, skips_pairs: bool
    ) -> Iterator[Lists]:
        """Each is valid until the next is asked for."""
        if not self._batch:
            longest = longest_list(self._graph.edges)
            self._entries = np.empty(max(self._read_entries, longest), np.uint32)
            room = max(self._batch_entries, longest)
            self._batch = empty_batch(room, self._queue.value_type, has_tags=trimming.has_tags)
        batch = self._batch._replace(skips_pairs=skips_pairs)
        target = batch.batch, batch.reach, len(batch.entries)
        count = 0
        for read in map(self._read, runs):
            i = 0
            while True:
                i, count, in_band = _trim(read.batch, i, trimming, *target, count)
                sums.add_entries(in_band)
                if i == len(read.offsets) - 1:
                    break
                yield batch.part(0, count)
                count = 0
        if count:
            yield batch.part(0, count)

    def _read(self, run: _Run) -> Lists:
        graph, values = self._graph, self._queue.values
        first, offsets = run
        entries = self._entries[: offsets[-1] - offsets[0]]
        graph.neighbours.load_into(offsets[0], entries)
        graph.neighbours.check(offsets[0], entries, list_rule(first, offsets, graph.vertices))
        own = values.convert(values.array.read(offsets[0], offsets[-1])) if values else NO_VALUES
        return Lists(offsets, entries, values=own).tagged(self._queue.tag, first)


@Kernel
def _trim(
    read: Batch, i: int, trimming: _Trimming, to: Batch, reach: OutU32s, room: int, count: int
) -> tuple[int, int, int]:
    """Append lists from `i` on to the first `count`, while there is `room` for their entries.

    Give the same two numbers for the next call, and the entries in the band that were passed.
    """
    value_bytes = trimming.value_bytes
    position = to.offsets[count]
    in_band = 0
    while i < read.lists:
        start, stop = span_of(read, i)
        first = first_at_least(read.entries, start, stop, trimming.first_row)
        end = first_at_least(read.entries, start, stop, trimming.stop_row)
        # The last entry has no third vertex after it.
        pairs = min(end, stop - 1) - first
        if pairs > 0:
            if position + stop - first > room:
                break
            copy_u32s(to.entries + position, read.entries + first, stop - first)
            if value_bytes:
                values = read.values + value_bytes * first
                copy_u8s(to.values + value_bytes * position, values, value_bytes * (stop - first))
            if trimming.has_tags:
                to.tags[count] = read.tags[i] + trimming.tag_step * (first - start)
            pointer_to(reach)[count] = pairs
            position += stop - first
            count += 1
            to.offsets[count] = position
        in_band += end - first
        i += 1
    return i, count, in_band
