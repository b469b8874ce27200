"""The rows that a rank holds: ranges of the store, mapped or read, and checked before use."""

import itertools
import os
from collections.abc import Iterable
from typing import Any, NamedTuple

from numpy.typing import NDArray

from tripipe.count.kernel.batch.index import RowIndex, ranges_of
from tripipe.count.kernel.batch.lists import Lists
from tripipe.count.work import Values
from tripipe.parallel.job import Job
from tripipe.parallel.node_memory import NodeMemory
from tripipe.runtime.platform import node_identity
from tripipe.runtime.pool import WorkerPool, spans
from tripipe.store.array import StoredArray
from tripipe.store.graph import Graph
from tripipe.store.invariants import Rule, list_rule

_NO_RULES = itertools.repeat(None)
# So that they are checked, or converted, while they are in the cache.
_READ_AT_ONCE = 1 << 17


class HeldRange(NamedTuple):
    first: int
    stop: int
    lists: Lists

    def cut_to(self, first: int, stop: int) -> "HeldRange":
        if first <= self.first and self.stop <= stop:
            return self
        first = max(first, self.first)
        stop = min(stop, self.stop)
        return HeldRange(first, stop, self.lists.part(first - self.first, stop - self.first))


class Loader(NamedTuple):
    pool: WorkerPool
    job: Job
    mapped: bool
    # All ranks of the job map the same ranges.
    is_for_all: bool = False

    def load(
        self,
        array: StoredArray,
        ranges: list[tuple[Any, Any]],
        memory: NodeMemory,
        rules: Iterable[Rule | None] = _NO_RULES,
    ) -> list[NDArray[Any]]:
        """With `rules`, each range is held to its own, in place of the array's."""
        if array.descriptor < 0:  # In memory.
            return [array.load(start, stop, mapped=True) for start, stop in ranges]
        if self.mapped:
            return self._map(array, ranges, rules)
        ruled = zip(ranges, rules, strict=False)
        return [_read(array, *bounds, rule, memory) for bounds, rule in ruled]

    def _map(
        self, array: StoredArray, ranges: list[tuple[Any, Any]], rules: Iterable[Rule | None]
    ) -> list[NDArray[Any]]:
        loaded = [array.load(start, stop, mapped=True) for start, stop in ranges]
        job = self.job
        sharers = [job.rank]
        if self.is_for_all and job.comm:
            # Ranks that map all of one file on one node see the same pages, and share their check.
            status = os.fstat(array.descriptor)
            place = (node_identity(), status.st_dev, status.st_ino)
            sharers = [rank for rank, at in enumerate(job.allgather(place)) if at == place]
        step = sum(map(len, loaded)) // (self.pool.threads * len(sharers)) + 1
        parts = [
            # With the entry before it, for the rule.
            (start + max(low - 1, 0), values[max(low - 1, 0) : high], rule)
            for (start, _), values, rule in zip(ranges, loaded, rules, strict=False)
            for low, high in spans(0, len(values), min(1 << 24, max(1 << 18, step)))
        ]
        own = parts[sharers.index(job.rank) :: len(sharers)]
        for _ in self.pool.in_order(lambda part: array.check(*part), own):
            job.poll()
        if self.is_for_all:
            job.barrier()
        return loaded


def _read(
    array: StoredArray, start: int, stop: int, rule: Rule | None, memory: NodeMemory
) -> NDArray[Any]:
    allotment = memory.take(int(stop - start) * array.dtype.itemsize)
    values = allotment.bytes.view(array.dtype)

    def read(span: tuple[int, int]) -> None:
        # With the entry before it, for the rule. Two writers of that entry write the same.
        low = max(span[0] - 1, 0)
        array.load_into(start + low, values[low : span[1]])
        array.check(start + low, values[low : span[1]], rule)

    allotment.fill(read, spans(0, len(values), _READ_AT_ONCE))
    return values


def _convert(values: Values, start: int, stop: int, memory: NodeMemory) -> NDArray[Any]:
    allotment = memory.take(int(stop - start) * values.dtype.itemsize)
    converted = allotment.bytes.view(values.dtype)

    def convert(span: tuple[int, int]) -> None:
        stored = values.array.read(start + span[0], start + span[1])
        converted[slice(*span)] = values.convert(stored)

    allotment.fill(convert, spans(0, len(converted), _READ_AT_ONCE))
    return converted


class HeldRows:
    def __init__(self, ranges: list[HeldRange], vertices: int, loader: Loader) -> None:
        self.ranges = ranges
        self.edges = 0
        self.bytes = 0
        values = None
        for _, _, lists in ranges:
            self.edges += len(lists.entries)
            self.bytes += lists.entries.nbytes + lists.offsets.nbytes
            values = lists.values.dtype if len(lists.values) else values
        indexed = ranges_of([(first, lists) for first, _, lists in ranges])
        self.index = RowIndex(indexed, vertices, ranges, values)
        self._loader = loader

    def of(self, ranges: list[HeldRange]) -> "HeldRows":
        return HeldRows(ranges, self.index.vertices, self._loader)

    def within(self, first: int, stop: int) -> list[HeldRange]:
        return [r.cut_to(first, stop) for r in self.ranges if first < r.stop and r.first < stop]

    def bytes_to_carry(self, values: Values | None) -> int:
        """What `carrying` takes of its memory."""
        if values is None or (self._loader.mapped and values.are_as_stored):
            return 0
        return self.edges * values.dtype.itemsize

    def carrying(self, values: Values | None, memory: NodeMemory) -> "HeldRows":
        """The same rows, with a value beside each entry."""
        if values is None:
            return self
        edges = [(lists.offsets[0], lists.offsets[-1]) for _, _, lists in self.ranges]
        if values.are_as_stored:
            loaded = self._loader.load(values.array, edges, memory)
        else:
            loaded = [_convert(values, *bounds, memory) for bounds in edges]
        return self.of(
            [
                held._replace(lists=held.lists._replace(values=own))
                for held, own in zip(self.ranges, loaded, strict=True)
            ]
        )


def hold_rows(
    graph: Graph, ranges: list[tuple[int, int]], loader: Loader, memory: NodeMemory
) -> HeldRows:
    """All that share `memory` ask for the same ranges. Those that are read go there."""
    offsets = loader.load(graph.offsets, [(first, stop + 1) for first, stop in ranges], memory)
    rules = (
        list_rule(first, own, graph.vertices)
        for (first, _), own in zip(ranges, offsets, strict=True)
    )
    entries = loader.load(graph.neighbours, [(own[0], own[-1]) for own in offsets], memory, rules)
    held = [
        HeldRange(*bounds, Lists(own_offsets, own_entries))
        for bounds, own_offsets, own_entries in zip(ranges, offsets, entries, strict=True)
    ]
    return HeldRows(held, graph.vertices, loader)
