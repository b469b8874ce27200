"""Time some real tasks of a count on one thread, and scale them to the whole graph.

The top rows are held, as a block of stream mode would be: all rows, unless the store is large or
its disk slow. Their own lists have no pair outside it. Lists from below it are counted against it,
and their pairs stand for those with other rows, unless the graph is skewed.
"""

import bisect
import contextlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tripipe.choices import TABLES
from tripipe.count.kernel.batch.lists import Lists
from tripipe.count.kernel.hubs.choice import choose_hubs
from tripipe.count.measures import measures_for
from tripipe.count.measures.total import Total
from tripipe.count.modes.chunks import ALL_VERTICES, Chunk, batches_of, chunks_of
from tripipe.count.modes.rows import HeldRows
from tripipe.count.modes.threads import Threads
from tripipe.count.modes.trimming import ListReader
from tripipe.count.modes.work_queue import WorkQueue
from tripipe.count.needs import Traits
from tripipe.count.passes import Passes
from tripipe.count.request import STANDARD_OUTPUT, Request
from tripipe.count.work import Budget
from tripipe.parallel.job import Job
from tripipe.planning.clock import is_past, working_clock
from tripipe.planning.top_rows import fetch_top_rows, pairs_below, scattered
from tripipe.runtime.pool import WorkerPool
from tripipe.store.graph import Graph
from tripipe.store.partition_file import slice_bytes
from tripipe.tables.files import TableFile

_SECONDS_TO_COUNT = 1.2
_CHUNKS, _LEAST_CHUNK, _LARGEST_CHUNK = 32, 1 << 15, 1 << 19
# The clock is looked at only between chunks.
_PROBES_IN_A_CHUNK = 250_000_000
_SPOTS_BELOW = 64
_LEAST_BUNDLED = 0.25
_WRITTEN_ROWS = 1 << 15
# The sample's own bit rows, whatever the job's.
_MOST_MEMORY = 1 << 29


class Timings(NamedTuple):
    """Seconds on one thread, for the whole graph."""

    # Checking the lists against their checksums, and putting them in order.
    checking: float
    ordering: float
    # With the hubs' bit rows, and without. 0 if no answer needs it.
    total: float
    without_hubs: float
    # For each row of a table, by its keyword.
    rows: dict[str, float]
    traits: Traits
    sampled_edges: int


class _Found(NamedTuple):
    seconds: float = 0
    triangles: float = 0
    entries: int = 0


class _Below(NamedTuple):
    """The pairs for which those with the top rows cannot stand."""

    share: float = 0
    seconds: float = 0

    def with_the_top(self, found: _Found) -> float:
        """0 for what was not timed."""
        return found.seconds and (1 - self.share) * found.seconds + self.seconds


class _SmallChunks(Budget):
    """Many, so that those which are timed are from all over."""

    entries: int

    @property
    def chunk_entries(self) -> int:
        return self.entries


def time_tasks(graph: Graph, request: Request, threads: int, memory: int) -> Timings:
    measures = measures_for(request.asked)
    with contextlib.ExitStack() as resources:
        mode = Threads(Job(), WorkerPool(1), graph, request, min(memory, _MOST_MEMORY), resources)
        began = working_clock()
        first = fetch_top_rows(graph)
        rows = mode.hold_rows([(first, graph.vertices)] * bool(graph.vertices), mode.own_memory)
        held_share = max(rows.bytes, 1) / max(slice_bytes(graph.vertices + 1, graph.edges), 1)
        checking = (working_clock() - began) / held_share
        seconds = _SECONDS_TO_COUNT / (2 if "triangle_list" in measures else 1)
        sampler = _Sampler(graph, rows, Budget(mode.budget.total, threads), seconds)
        work = Total(Passes(mode, request, resources))
        plain = sampler.time(work) if measures else _Found()
        below = _by_list_below(graph, rows, work)
        total = _Found()
        began = working_clock()
        work.prepare(rows.index, mode.own_memory)
        preparing, hub_bytes = working_clock() - began, work.hub_bytes
        if not measures or "triangle_list" in measures:
            total = sampler.time(work)
            total = total._replace(seconds=total.seconds + preparing)
    # With other rows or more room, more hubs may follow.
    are_all_hubs = not first and (memory <= _MOST_MEMORY or hub_bytes < _MOST_MEMORY // 8)
    traits = Traits(
        hub_bytes=hub_bytes if are_all_hubs or not hub_bytes else None,
        is_walked=sampler.is_walked,
        is_bundled=sampler.is_bundled,
        shares_rows=work.has_grouped_by_row,
        triangles=round(max(plain.triangles, total.triangles)),
    )
    written = {
        name: _seconds_for_a_row(graph, request, name) for name in TABLES if name in measures
    }
    ordering = sampler.ordering_seconds / held_share
    sampled = max(plain.entries, total.entries)
    return Timings(
        checking,
        ordering,
        below.with_the_top(total),
        below.with_the_top(plain),
        written,
        traits,
        sampled,
    )


def _by_list_below(graph: Graph, rows: HeldRows, work: Total) -> _Below:
    """The top rows of a skewed graph are hubs, or shared by a batch. Those below are neither."""
    is_a_part = 0 < rows.edges < graph.edges
    if not (hubs := is_a_part and choose_hubs(rows.index, graph.edges, _MOST_MEMORY)):
        return _Below()
    first, _, lists = rows.ranges[0]
    timed = lists.part(0, lists.stop_after(0, _LEAST_CHUNK))
    probes = np.diff(lists.offsets)[timed.entries - first].sum()
    began = working_clock()
    work.count_by_list(timed, rows.index)
    seconds = working_clock() - began
    share, entries = pairs_below(graph, min(first, hubs[1]))
    return _Below(share, seconds * entries / max(probes, 1))


class _Sampler:
    def __init__(self, graph: Graph, rows: HeldRows, budget: Budget, seconds: float) -> None:
        self._seconds = seconds
        self._bundled_entries = self._entries = 0
        self._graph = graph
        self._rows = rows
        self._budget = _SmallChunks(*budget)
        in_time = _PROBES_IN_A_CHUNK * rows.index.rows // max(rows.edges, 1) + 1
        most = min(budget.chunk_entries, _LARGEST_CHUNK, in_time)
        self._budget.entries = min(max(rows.edges // _CHUNKS, _LEAST_CHUNK), most)
        began = working_clock()
        chunks = list(chunks_of(rows, ALL_VERTICES, None, self._budget))
        self.ordering_seconds = working_clock() - began
        # Only a walk gives lists that are yet to be copied together.
        self.is_walked = not all(isinstance(chunk, Lists) for chunk in chunks)
        self._chunks = iter([chunks[place] for place in scattered(len(chunks))])
        self._counted: list[Chunk] = []

    @property
    def is_bundled(self) -> bool:
        return self._bundled_entries > _LEAST_BUNDLED * self._entries

    def time(self, work: Total) -> _Found:
        below = self._graph.edges - self._rows.edges
        held = self._count(work, self._held_chunks(), self._seconds / (2 if below else 1))
        parts = [(held, self._rows.edges)]
        if below:
            # Where no list below has a pair here, the held lists must stand for them.
            trimmed = self._count_below(work)
            parts.append((trimmed if trimmed.entries > _LEAST_CHUNK else held, below))
        scales = [(found, entries / max(found.entries, 1)) for found, entries in parts]
        return _Found(
            sum(scale * found.seconds for found, scale in scales),
            sum(scale * found.triangles for found, scale in scales),
            sum(found.entries for found, _ in parts),
        )

    def _held_chunks(self) -> Iterator[Chunk]:
        """Those of an earlier timing first."""
        yield from self._counted.copy()
        for chunk in self._chunks:
            self._counted += (batches := list(batches_of([chunk])))
            yield from batches

    def _count_below(self, work: Total) -> _Found:
        graph, first = self._graph, self._rows.ranges[0].first
        queue = WorkQueue(Job(), WorkerPool(1), work, graph.edges, graph.edges, lambda _: None)
        reader, sums = ListReader(graph, queue, self._budget), queue.new_sums()
        below = graph.offsets[first]

        def chunks() -> Iterator[Chunk]:
            for spot in scattered(_SPOTS_BELOW):
                edge = below * spot // _SPOTS_BELOW
                stop = edge + min(self._budget.entries, below // _SPOTS_BELOW)
                start, end = (
                    bisect.bisect_left(graph.offsets, at, 0, first) for at in (edge, stop)
                )
                yield from reader.chunks(
                    (start, end), (first, graph.vertices), sums, is_whole_block=True
                )

        return self._count(work, chunks(), self._seconds / 2)._replace(entries=sums.entries)

    def _count(self, work: Total, chunks: Iterable[Chunk], seconds: float) -> _Found:
        deadline, taken, triangles, entries = working_clock() + seconds, 0.0, 0, 0
        for chunk in chunks:
            for lists in batches_of([chunk]):
                began = working_clock()
                triangles += sum(found for found, _ in work.count(lists, self._rows.index))
                taken += working_clock() - began
                entries += len(lists.entries)
                self._entries += len(lists.entries)
                self._bundled_entries += len(lists.entries) * work.is_bundling
            if is_past(deadline):
                break
        return _Found(taken, triangles, entries)


def _seconds_for_a_row(graph: Graph, request: Request, name: str) -> float:
    """With some of the graph's labels and degrees, and numbers that could be their triangles."""
    first = graph.vertices * 3 // 4
    stop = min(graph.vertices, first + _WRITTEN_ROWS)
    if first == stop:
        return 0
    random, target = np.random.default_rng(0), request.asked[name]
    path = None if isinstance(target, bool) or target == STANDARD_OUTPUT else Path(target)
    labels, degrees = graph.labels(first, stop), graph.degrees.read(first, stop).astype(np.int64)
    picks = random.integers(0, stop - first, (3, _WRITTEN_ROWS))
    triangles = random.integers(0, degrees[picks[0]] + 1)

    def columns() -> dict[str, Any]:
        if name == "per_vertex":
            own = degrees[picks[0]]
            numbers = {"degree": own, "triangles": triangles, "ratio": triangles / (own**2 + 1)}
            return {"vertex": labels.take(picks[0]), **numbers}
        third = labels.take(picks[2]) if name == "triangle_list" else triangles
        return {"u": labels.take(np.sort(picks[0])), "v": labels.take(picks[1]), "w": third}

    with open(os.devnull, "wb") as nowhere:
        table = TableFile(path, nowhere, request.guard_formulas)
        table.write(table.encode(columns()))  # The first imports what it needs.
        began = working_clock()
        table.write(table.encode(columns()))
        table.finish()
    return (working_clock() - began) / _WRITTEN_ROWS
