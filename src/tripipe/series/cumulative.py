"""Each group together with all before it, from one pass over the graph of all rows.

An edge is born in the first group that has it, and a triangle with the last of its edges. Each
birth is an event at the vertices that it touches. The events are sorted by vertex and by group, and
a vertex then adds to each group what has changed for it there.

    event    | vertex: 32 bits | group: 31 bits | 1 for triangles, 0 for edges |    | how many |
"""

import contextlib
import threading
from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.batch.index import RowIndex
from tripipe.count.kernel.batch.lists import Lists
from tripipe.count.kernel.marks.listing import listing_with, triangles_in
from tripipe.count.kernel.marks.planner import Planner
from tripipe.count.kernel.records import Triangle, floats_of
from tripipe.count.measures.incident import own_runs
from tripipe.count.work import Counting, Found, Values, Work
from tripipe.ingest.edges.edge_set import EdgeSet
from tripipe.ingest.edges.radix import KeyRange
from tripipe.ingest.edges.records import ONE_ROW, TALLY, RecordFormat, Records, major_of, minor_of
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.reading import Block
from tripipe.runtime.intrinsics import prefetch
from tripipe.runtime.jit import Kernel, OutI64Table
from tripipe.runtime.pointers import I64, Inline, Pointer, Record, pointer_to
from tripipe.runtime.pool import WorkerPool, spans
from tripipe.series.graphs import Resources, counting_of
from tripipe.series.rows import GroupedRows
from tripipe.series.sums import SUMS, VERTICES, add_vertex

# The sort of ingest adds up the rows of equal keys.
_EVENTS = RecordFormat(2, adds=False)
_EVENTS_AT_ONCE = 1 << 16
_MOST_SLOTS = 1 << 22
_AHEAD = 8
_LEAST_MEMORY = 1 << 21


class _Event(Record):
    key: I64
    tally: I64


class _BornTriangle(Record):
    corners: Annotated[Pointer[I64], Inline(3)]
    birth: I64


def _rows_as(record: type[Record], table: NDArray[np.int64]) -> Pointer[Any]:
    return pointer_to(table.reshape(-1).view(record.dtype))


def cumulative_sums(rows: GroupedRows, resources: Resources) -> NDArray[np.int64]:
    groups, memory = len(rows.held), max(resources.memory, _LEAST_MEMORY)
    births = np.full(rows.vertices, groups, np.uint32)

    def blocks() -> Iterator[Block]:
        for places, ends in rows.drain():
            np.minimum.at(births, ends, places.repeat(2))
            yield Block(ends.astype(np.int64), weights=places.astype(np.float64))

    changes = np.zeros((groups, SUMS), np.int64)
    # The sort has threads of its own, as those of the count wait while it takes their events.
    sorters = WorkerPool(resources.pool.threads)
    events = EdgeSet(_EVENTS, memory // 4, sorters, resources.temp_dir)
    options = ReadOptions(weight="group", repeats="min")
    with contextlib.closing(events), sorters:
        with counting_of(blocks(), options, resources._replace(memory=memory // 2)) as counting:
            events.keys = KeyRange(0, counting.graph.vertices, 2 * groups)
            _add_edges(counting, events)
            counting.run("counting", _Births(counting, groups, events))
        v = degree = triangles = 0
        for records in events.in_order():
            v, degree, triangles = _add_changes(
                _rows_as(_Event, records), len(records), v, degree, triangles, changes
            )
    changes[:, VERTICES] = np.bincount(births[~rows.is_declared], minlength=groups)
    return changes.cumsum(axis=0)


def _add_edges(counting: Counting, events: EdgeSet) -> None:
    graph = counting.graph
    assert graph.weights is not None
    for first, offsets in own_runs(counting, _EVENTS_AT_ONCE):
        lower = np.arange(first, first + len(offsets) - 1).repeat(np.diff(offsets))
        higher = graph.neighbours.read(offsets[0], offsets[-1]).astype(np.int64)
        births = graph.weights.read(offsets[0], offsets[-1]).astype(np.int64)
        for ends in (lower, higher):
            events.add(np.column_stack((ends << 32 | 2 * births, np.full(len(ends), ONE_ROW))))


@listing_with
def _list_births(triangle: Triangle) -> int:
    vu, vw, uw = floats_of(triangle)
    return int(max(vu, max(vw, uw)))


class _Births(Work):
    """Each thread first adds up like events in a table. One that loses its slot is passed on."""

    tag = "vertex"

    def __init__(self, counting: Counting, groups: int, events: EdgeSet) -> None:
        graph, self._budget = counting.graph, counting.budget
        assert graph.weights is not None
        self.values = Values(graph.weights)
        self._planner = Planner(graph.vertices, graph.edges)
        self._groups = groups
        self._events = events
        room = self._budget.shortcuts // (32 * counting.pool.threads)
        self._slots = 1 << min(graph.vertices * groups, room, _MOST_SLOTS - 1).bit_length()
        self._of_thread: dict[int, Records] = {}

    def count(self, lists: Lists, rows: RowIndex) -> Found:
        if (thread := threading.get_ident()) not in self._of_thread:
            self._of_thread[thread] = np.zeros((self._slots, _EVENTS.words), np.int64)
        most = self._budget.triangles
        for triangles in triangles_in(lists, rows, self._planner, most, _list_births):
            passed = _EVENTS.empty(3 * len(triangles) + 1)
            count = _add_corners(
                _rows_as(_BornTriangle, triangles),
                len(triangles),
                self._groups,
                _rows_as(_Event, self._of_thread[thread]),
                self._slots - 1,
                _rows_as(_Event, passed),
            )
            yield len(triangles), passed[:count]

    def deliver(self, parcel: Records) -> None:
        self._events.add(parcel)

    def close(self) -> None:
        while self._of_thread:
            _, slots = self._of_thread.popitem()
            for part in (slots[slice(*span)] for span in spans(0, len(slots), _EVENTS_AT_ONCE)):
                self._events.add(part[part[:, TALLY] > 0])


@Kernel
def _add_corners(
    triangles: Pointer[_BornTriangle],
    count: int,
    groups: int,
    slots: Pointer[_Event],
    last_slot: int,
    passed: Pointer[_Event],
) -> int:
    """Give the number of events that have lost their slots, and are now in `passed`."""
    lost = 0
    for row in range(count):
        own, coming = triangles[row], triangles[min(row + _AHEAD, count - 1)]
        for corner in range(3):
            prefetch(slots + (coming.corners[corner] * groups + coming.birth & last_slot))
            slot = slots[own.corners[corner] * groups + own.birth & last_slot]
            key = own.corners[corner] << 32 | 2 * own.birth + 1
            is_same = slot.key == key
            passed[lost].key = slot.key
            passed[lost].tally = slot.tally
            lost += (slot.tally > 0) & (not is_same)
            slot.key = key
            slot.tally = slot.tally * is_same + ONE_ROW
    return lost


@Kernel
def _add_changes(
    events: Pointer[_Event], count: int, v: int, degree: int, triangles: int, changes: OutI64Table
) -> tuple[int, int, int]:
    """v is the vertex of the event before, with its figures so far. Give those of the last."""
    for row in range(count):
        key, amount = events[row].key, events[row].tally // ONE_ROW
        if major_of(key) != v:
            v, degree, triangles = major_of(key), 0, 0
        group, is_of_triangles = minor_of(key) >> 1, key & 1
        add_vertex(changes, group, degree, triangles, -1)
        degree += amount * (1 - is_of_triangles)
        triangles += amount * is_of_triangles
        add_vertex(changes, group, degree, triangles, 1)
    return v, degree, triangles
