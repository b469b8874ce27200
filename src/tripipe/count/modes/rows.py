"""The rows that a rank holds: ranges of the store, mapped or read, and checked before use."""

import os
from typing import Any, NamedTuple

from numpy.typing import NDArray

from tripipe.count.kernel.directory import Directory
from tripipe.count.kernel.lists import Lists
from tripipe.count.work import Values
from tripipe.parallel.job import Job
from tripipe.runtime.crew import Crew, spans
from tripipe.runtime.platform import node_identity
from tripipe.runtime.ranges import address_of
from tripipe.store.array import StoredArray
from tripipe.store.graph import Graph


class Range(NamedTuple):
    first: int
    stop: int
    lists: Lists

    def cut_to(self, first: int, stop: int) -> "Range":
        if first <= self.first and self.stop <= stop:
            return self
        first = max(first, self.first)
        stop = min(stop, self.stop)
        return Range(first, stop, self.lists.part(first - self.first, stop - self.first))

    def described(self) -> tuple[int, ...]:
        """For a directory."""
        offsets = self.lists.offsets
        values = self.lists.values
        places = address_of(offsets) - 8 * self.first
        origin = address_of(values) - values.itemsize * int(offsets[0]) if len(values) else 0
        return self.first, self.stop, places, 8, self.lists.origin, origin


class Loader(NamedTuple):
    crew: Crew
    job: Job
    # All ranks of the job ask for the same ranges.
    shared: bool
    mapped: bool

    def load(self, array: StoredArray, ranges: list[tuple[Any, Any]]) -> list[NDArray[Any]]:
        loaded = [array.load(start, stop, mapped=self.mapped) for start, stop in ranges]
        if array.descriptor < 0:
            return loaded  # In memory.
        job = self.job
        sharers = [job.rank]
        if self.shared and self.mapped and job.comm:
            # Ranks that map all of one file on one node see the same pages, and share their check.
            status = os.fstat(array.descriptor)
            place = (node_identity(), status.st_dev, status.st_ino)
            sharers = [rank for rank, at in enumerate(job.allgather(place)) if at == place]
        step = sum(map(len, loaded)) // (self.crew.threads * len(sharers)) + 1
        parts = [
            (start + low, values[low:high])
            for (start, _), values in zip(ranges, loaded, strict=True)
            for low, high in spans(0, len(values), min(1 << 24, max(1 << 18, step)))
        ]
        own = parts[sharers.index(job.rank) :: len(sharers)]
        for _ in self.crew.in_order(lambda part: array.check(*part), own):
            job.poll()
        if self.shared:
            job.barrier()
        return loaded


class Rows:
    def __init__(self, ranges: list[Range], vertices: int, loader: Loader) -> None:
        self.ranges = ranges
        self.edges = 0
        self.bytes = 0
        values = None
        for _, _, lists in ranges:
            self.edges += len(lists.entries)
            self.bytes += lists.entries.nbytes + lists.offsets.nbytes
            values = lists.values.dtype if len(lists.values) else values
        self.directory = Directory(list(map(Range.described, ranges)), vertices, values, ranges)
        self._loader = loader

    def of(self, ranges: list[Range]) -> "Rows":
        return Rows(ranges, self.directory.vertices, self._loader)

    def within(self, first: int, stop: int) -> list[Range]:
        return [r.cut_to(first, stop) for r in self.ranges if first < r.stop and r.first < stop]

    def carrying(self, values: Values | None) -> "Rows":
        """The same rows, with a value beside each entry."""
        if values is None:
            return self
        edges = [(lists.offsets[0], lists.offsets[-1]) for _, _, lists in self.ranges]
        loaded = map(values.convert, self._loader.load(values.array, edges))
        return self.of(
            [
                held._replace(lists=held.lists._replace(values=own))
                for held, own in zip(self.ranges, loaded, strict=True)
            ]
        )


def hold_rows(
    graph: Graph,
    ranges: list[tuple[int, int]],
    crew: Crew,
    job: Job,
    *,
    shared: bool = False,
    mapped: bool = True,
) -> Rows:
    loader = Loader(crew, job, shared, mapped and graph.mappable)
    offsets = loader.load(graph.offsets, [(first, stop + 1) for first, stop in ranges])
    entries = loader.load(graph.neighbours, [(part[0], part[-1]) for part in offsets])
    held = [
        Range(*bounds, Lists(own_offsets, own_entries))
        for bounds, own_offsets, own_entries in zip(ranges, offsets, entries, strict=True)
    ]
    return Rows(held, graph.vertices, loader)
