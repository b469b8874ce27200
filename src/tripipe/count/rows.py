"""The rows that a rank holds: ranges of the store, mapped or read, and checked before use."""

import os
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.directory import Directory
from tripipe.count.kernel.lists import NO_TAGS, Lists, Tag
from tripipe.parallel.job import Job
from tripipe.runtime.crew import Crew, spans
from tripipe.runtime.ranges import address_of
from tripipe.store.array import StoredArray
from tripipe.store.graph import Graph

_SMALLEST_CHUNK = 1 << 15


class _Range(NamedTuple):
    first: int
    stop: int
    lists: Lists


class Rows:
    def __init__(
        self,
        graph: Graph,
        ranges: list[tuple[int, int]],
        crew: Crew,
        job: Job,
        *,
        shared: bool = False,
    ) -> None:
        """If `shared`, all ranks of the job ask for the same ranges."""
        offsets = _load(
            graph.offsets, [(first, stop + 1) for first, stop in ranges], crew, job, shared
        )
        entries = _load(
            graph.neighbours, [(part[0], part[-1]) for part in offsets], crew, job, shared
        )
        self.ranges = [
            _Range(*bounds, Lists(own_offsets, own_entries))
            for bounds, own_offsets, own_entries in zip(ranges, offsets, entries, strict=True)
        ]
        self.edges = sum(map(len, entries))
        self.bytes = sum(array.nbytes for array in offsets + entries)
        described = [
            (first, stop, address_of(lists.offsets) - 8 * first, 8, lists.origin)
            for first, stop, lists in self.ranges
        ]
        self.directory = Directory(described, graph.vertices)
        self._borrowed: list[NDArray[Any]] = []

    def borrow(self, vertices: NDArray[np.int64], lists: Lists) -> None:
        """Also hold the rows of these ascending vertices, which are no part of the own ranges."""
        starts = np.flatnonzero(np.diff(vertices, prepend=-2) != 1)
        firsts, lengths = vertices[starts], np.diff(starts, append=len(vertices))
        places = address_of(lists.offsets) + 8 * (starts - firsts)
        runs = np.column_stack(
            np.broadcast_arrays(firsts, firsts + lengths, places, 8, lists.origin)
        )
        ranges = np.vstack((self.directory.table[:-1], runs))
        self.directory = Directory(ranges[ranges[:, 0].argsort()], self.directory.vertices)
        self._borrowed += [lists.offsets, lists.entries]
        self.bytes += lists.offsets.nbytes + lists.entries.nbytes

    def chunks(
        self, tag: Tag, largest: int, threads: int, task: tuple[int, int] = (0, 2**32)
    ) -> Iterator[Lists]:
        """The own lists within `task`, in chunks that shrink so that threads end together."""
        parts = [
            (max(first, task[0]), lists.part(max(0, task[0] - first), min(stop, task[1]) - first))
            for first, stop, lists in self.ranges
            if first < task[1] and task[0] < stop
        ]
        remaining = sum(len(lists.entries) for _, lists in parts)
        for first_vertex, lists in parts:
            first = 0
            while first < len(lists.offsets) - 1:
                share = max(_SMALLEST_CHUNK, remaining // (3 * threads)) if threads > 1 else largest
                stop = lists.stop_after(first, min(largest, share))
                chunk = lists.part(first, stop)
                if len(chunk.entries):
                    yield chunk._replace(tags=_tags(tag, first_vertex + first, chunk))
                first, remaining = stop, remaining - len(chunk.entries)


def _tags(tag: Tag, first_vertex: int, lists: Lists) -> NDArray[np.int64]:
    if tag == "vertex":
        return np.arange(first_vertex, first_vertex + len(lists.offsets) - 1)
    return lists.offsets[:-1] if tag == "edge" else NO_TAGS


def _load(
    array: StoredArray, ranges: list[tuple[Any, Any]], crew: Crew, job: Job, shared: bool
) -> list[NDArray[Any]]:
    loaded = [array.load(start, stop, mapped=array.mappable) for start, stop in ranges]
    # Ranks that map all of one file on one node see the same pages, and share their check.
    status = os.fstat(array.descriptor)
    place = (os.uname().nodename, status.st_dev, status.st_ino) if array.mappable else job.rank
    sharers = (
        [rank for rank, at in enumerate(job.allgather(place)) if at == place]
        if shared
        else [job.rank]
    )
    step = sum(map(len, loaded)) // (crew.threads * len(sharers)) + 1
    parts = [
        (start + low, values[low:high])
        for (start, _), values in zip(ranges, loaded, strict=True)
        for low, high in spans(0, len(values), min(1 << 24, max(1 << 18, step)))
    ]
    for _ in crew.in_order(
        lambda part: array.check(*part), parts[sharers.index(job.rank) :: len(sharers)]
    ):
        job.poll()
    if shared:
        job.barrier()
    return loaded
