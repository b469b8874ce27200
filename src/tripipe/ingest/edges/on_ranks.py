"""The steps at which ranks trade labels, edges, degrees and new numbers.

An edge first goes to the owner of its major end, where its repeats meet. Under its new numbers it
goes to the rank that writes its list. The lowest numbers, which the hubs get by being seen first,
are near: every rank has a copy of their entries, as far as an eighth of its budget reaches.
"""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.edges.edge_set import EdgeSet
from tripipe.ingest.edges.ends import NONE_FAR, renumber
from tripipe.ingest.edges.radix import KeyRange
from tripipe.ingest.edges.records import NumberedRows, Records, major_of, minor_of
from tripipe.ingest.edges.row_numbers import RowNumberCheck
from tripipe.ingest.labels.order import Ordered
from tripipe.ingest.labels.owners import SharedNumbering
from tripipe.ingest.labels.sample_sort import order_on_ranks
from tripipe.ingest.reading import Block, Labels, count_of
from tripipe.parallel.by_owner import ByOwner
from tripipe.parallel.exchange import Columns, Exchange
from tripipe.parallel.job import Job
from tripipe.runtime.jit import (
    I64s,
    I64Table,
    Kernel,
    OutI64s,
    OutI64Table,
    OutU32s,
    inlined,
    signed,
)
from tripipe.runtime.pointers import pointer_to
from tripipe.runtime.progress import Advance
from tripipe.runtime.ranges import RangeIndex, index_ranges, locate
from tripipe.runtime.texts import Texts

_MOST_ROWS_IN_A_ROUND = 1 << 18
_MOST_HEARD_BYTES = 1 << 28
# From each rank, to cut the edges into ranges that differ by some 3%.
_SAMPLES = 1024


class OnRanks:
    def __init__(self, edges: EdgeSet, job: Job, memory: int) -> None:
        self._edges = edges
        self._job = job
        self._copy_bytes = memory // 8
        self._batch = min(edges.capacity // 16, _MOST_ROWS_IN_A_ROUND)
        self._exchange = Exchange(job, limit=32 * edges.layout.words * self._batch)
        self._near = 0
        self._has_far = False

    def take_in(self, phases: Iterable[Iterable[Block]], check: RowNumberCheck) -> Labels:
        edges, ranks = self._edges, self._job.size
        numbering = SharedNumbering(self._exchange, min(self._copy_bytes, _MOST_HEARD_BYTES))
        no_rows: list[NumberedRows] = []
        rounds = (
            self._exchange.in_rounds(self._recalled(each, numbering), no_rows) for each in phases
        )
        for batch in itertools.chain.from_iterable(rounds):
            numbering.ask()
            # A minor end is below the major, which is a vertex of this rank.
            edges.keys = KeyRange(0, numbering.own.count, numbering.own.count * ranks)
            records = edges.layout.empty(sum(len(rows.ends) for rows in batch) // 2)
            filled = 0
            for rows in batch:
                numbering.complete(rows.ends)
                check.see(rows.ends)
                filled += rows.write(edges.layout, records[filled:])
            records = records[:filled]
            owners = np.empty(len(records), np.uint32)
            _split_majors(records, ranks, owners)
            self._send(records, owners)
        return numbering.finish()

    def near_degrees(self, degrees: NDArray[np.uint32]) -> NDArray[np.uint32]:
        """More copies than a rank has edges would cost more than they save."""
        ranks = self._job.size
        vertices, rows = self._exchange.most(len(degrees), self._edges.count)
        self._near = min(vertices, min(self._copy_bytes // 4, rows) // ranks) * ranks
        self._has_far = self._near < vertices * ranks
        return np.zeros(self._near, np.uint32)

    def complete_degrees(self, degrees: NDArray[np.uint32], near: NDArray[np.uint32]) -> None:
        self._job.sum_in_place(near)
        own = near[self._job.rank :: self._job.size][: len(degrees)]
        degrees[: len(own)] += own
        if self._has_far:
            for records in self._in_rounds(self._edges.batches(self._batch)):
                places, routes = self._far_ends(records)
                self._exchange.send(routes.parcel(places), lambda got: _raise(got[0], degrees))

    def order(
        self, labels: Labels, degrees: NDArray[np.uint32]
    ) -> tuple[Ordered, NDArray[np.uint32]]:
        return order_on_ranks(labels, degrees, self._exchange)

    def renumber(self, new_numbers: NDArray[np.uint32], advance: Advance) -> None:
        edges, job = self._edges, self._job
        near = np.zeros(self._near, np.uint32)
        own = near[job.rank :: job.size][: len(new_numbers)]
        own[:] = new_numbers[: len(own)]
        job.sum_in_place(near)

        def renumbered(records: Records) -> Records:
            far = NONE_FAR
            if self._has_far:
                places, routes = self._far_ends(records)
                parcel = routes.parcel(places)
                far = routes.ungrouped(self._exchange.ask(parcel, lambda got: new_numbers[got[0]]))
            renumber(records, new_numbers, near, far)
            return records

        vertices = sum(job.allgather(len(new_numbers)))
        step = max(1, self._exchange.most(edges.count)[0] // _SAMPLES)
        bounds = self._list_bounds(renumbered(edges.sample(step)), vertices)
        writers = index_ranges(bounds[1:], vertices)
        batches = edges.drain(self._batch)
        edges.keys = KeyRange(bounds[job.rank], bounds[job.rank + 1], vertices)
        for records in map(renumbered, self._in_rounds(batches)):
            owners = np.empty(len(records), np.uint32)
            _locate_majors(records, writers, owners)
            self._send(records, owners)
            advance(len(records))

    def _recalled(
        self, blocks: Iterable[Block], numbering: SharedNumbering
    ) -> Iterator[list[NumberedRows]]:
        """The rows of one round after another. As ranks wait for each other, all are as large."""
        batch: list[NumberedRows] = []
        room = 16 * self._batch
        for labels, are_edges, weights, mutual, _ in blocks:
            count = count_of(labels)
            text_bytes = len(labels.data) if isinstance(labels, Texts) else 0
            pair_bytes = 16 + 2 * text_bytes // max(count, 1)
            first = 0
            while True:
                stop = min(count, first + 2 * (room // pair_bytes + 1))
                numbers = numbering.recall(_between(labels, first, stop))
                if are_edges and first < stop:
                    own_weights = None if weights is None else weights[first // 2 : stop // 2]
                    batch.append(NumberedRows(numbers, own_weights, mutual))
                room -= (stop - first) * pair_bytes // 2
                if room < 0:
                    yield batch
                    batch, room = [], 16 * self._batch
                if (first := stop) == count:
                    break
        yield batch

    def _list_bounds(self, sample: Records, vertices: int) -> list[int]:
        """Ranges of vertices whose lists hold about as many edges."""
        majors = (sample[:, 0] >> 32).astype(np.uint32)
        majors = np.sort(np.concatenate(self._job.allgather(majors)))
        ranks = self._job.size
        if not len(majors):
            return [vertices * rank // ranks for rank in range(ranks + 1)]
        return [0, *majors[np.arange(1, ranks) * len(majors) // ranks].tolist(), vertices]

    def _in_rounds(self, batches: Iterator[Records]) -> Iterator[Records]:
        return self._exchange.in_rounds(batches, self._edges.layout.empty(0))

    def _far_ends(self, records: Records) -> tuple[NDArray[np.int64], ByOwner]:
        """Their places among their owners' vertices."""
        places, owners = np.empty(len(records), np.int64), np.empty(len(records), np.uint32)
        count = _list_far(records, self._near, self._job.size, places, owners)
        return places[:count], ByOwner(owners[:count], self._job.size)

    def _send(self, records: Records, owners: NDArray[np.uint32]) -> None:
        edges = self._edges
        parcel = ByOwner(owners, self._job.size).parcel(records)
        # Ranks that spilled one after another would each keep all the others waiting.
        is_crowded = edges.room < min(2 * self._batch, edges.capacity // 2)
        if self._exchange.most(is_crowded)[0] and edges.room < edges.capacity // 2:
            edges.spill()

        def take(columns: Columns) -> None:
            edges.add(columns[0])

        self._exchange.send(parcel, take)


def _between(labels: Labels, first: int, stop: int) -> Labels:
    if not isinstance(labels, Texts):
        return labels[first:stop]
    bounds = labels.bounds[first : stop + 1]
    return Texts(bounds - bounds[0], labels.data[bounds[0] : bounds[-1]])


@inlined
def _place_of(number: int, ranks: int) -> int:
    """`number // ranks`, with a division that the compiler can take out of a loop."""
    estimate = signed(np.uint64(number) * np.uint64(np.uint32((1 << 32) // ranks)) >> np.uint64(32))
    return estimate + (number - estimate * ranks >= ranks)


@Kernel
def _split_majors(records: OutI64Table, ranks: int, owners: OutU32s) -> None:
    """Each major end becomes its place among its owner's vertices."""
    keys, words = pointer_to(records), records.shape[1]
    for i in range(len(owners)):
        key = keys[i * words]
        place = _place_of(major_of(key), ranks)
        owners[i] = major_of(key) - place * ranks
        keys[i * words] = place << 32 | minor_of(key)


@Kernel
def _locate_majors(records: I64Table, index: RangeIndex, owners: OutU32s) -> None:
    keys, words = pointer_to(records), records.shape[1]
    for i in range(len(owners)):
        owners[i] = locate(index, major_of(keys[i * words]))


@Kernel
def _list_far(records: I64Table, near: int, ranks: int, places: OutI64s, owners: OutU32s) -> int:
    keys, words, count = pointer_to(records), records.shape[1], 0
    for i in range(len(records)):
        minor = minor_of(keys[i * words])
        place = _place_of(minor, ranks)
        places[np.uint64(count)] = place
        owners[np.uint64(count)] = minor - place * ranks
        count += minor >= near
    return count


@Kernel
def _raise(places: I64s, degrees: OutU32s) -> None:
    for place in places:
        degrees[np.uint64(place)] += 1
