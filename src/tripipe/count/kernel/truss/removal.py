"""Remove the edges of a round, a group at a time.

The leader u of a group has its list marked. For each edge (u, v), a w in v's list that bears a
mark closes a triangle. Of a triangle's edges, only the first in the queue lowers the others, so it
does not matter which thread comes first.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.truss import layout
from tripipe.count.kernel.truss.layout import (
    FIRST_STAMP,
    LENGTH,
    MOST_EDGES,
    START,
    Region,
    field,
    item,
    read,
    record_of,
    replace,
    take_one,
)
from tripipe.count.kernel.truss.queueing import GATHERED, MARKS_FOR_A_SEARCH, enqueue, retire
from tripipe.runtime.intrinsics import prefetch, u32_at
from tripipe.runtime.jit import Address, inlined
from tripipe.runtime.ranges import address_of

# The entries of a list that are read before their triangles are dealt with.
STRETCH = 512
# Triangles wait until there are this many, so that their edges are fetched side by side.
_TRIANGLES_AT_ONCE = 256
MOST_TRIANGLES = _TRIANGLES_AT_ONCE + STRETCH
_EDGES_AHEAD = 3
_LINES_AHEAD = 6
# When marks would pass this, all are wiped.
LAST_MARK = (1 << 32) - 1


class Desk(NamedTuple):
    """A thread's own arrays, of 32-bit numbers."""

    # For each vertex, and then the highest so far. New marks exceed the old, which can thus stay.
    marks: Address
    # GATHERED.
    gathered: Address
    # STRETCH places in a list.
    hits: Address
    # For each of MOST_TRIANGLES: the places of (v, w) and (u, w), and the stamp of (u, v).
    triangles: Address


def make_desk(vertices: int) -> tuple[Desk, NDArray[np.uint32]]:
    """With the memory that must be kept for it."""
    stops = np.cumsum([vertices + 1, GATHERED, STRETCH, 3 * MOST_TRIANGLES])
    memory = np.zeros(stops[-1], np.uint32)
    return Desk(*map(address_of, np.split(memory, stops[:-1]))), memory


@inlined
def _mark(region: Region, desk: Desk, record: Address) -> int:
    """Give the mark of the list's first entry. The others follow."""
    marks = u32_at(desk.marks)
    length = field(record, LENGTH)
    if item(desk.marks, region.vertices) + length > LAST_MARK:
        for w in range(region.vertices + 1):
            marks[w] = 0
    first = item(desk.marks, region.vertices) + 1
    marks[region.vertices] = first + length - 1
    neighbours = u32_at(region.neighbours + 4 * field(record, START))
    for i in range(length):
        marks[neighbours[i]] = first + i
    return first


@inlined
def _find_marked(region: Region, desk: Desk, first_mark: int, start: int, stop: int) -> int:
    found = 0
    for place in range(start, stop):
        u32_at(desk.hits)[found] = place
        found += item(desk.marks, item(region.neighbours, place)) >= first_mark
    return found


@inlined
def _search(region: Region, record: Address, w: int) -> int:
    """The place of w in a list, if it is there."""
    low = field(record, START)
    length = field(record, LENGTH)
    while length > 1:
        half = length >> 1
        low += half * (item(region.neighbours, low + half) <= w)
        length -= half
    return low


@inlined
def _note(desk: Desk, number: int, vw: int, uw: int, stamp: int) -> None:
    triangle = u32_at(desk.triangles + 12 * number)
    triangle[0] = vw
    triangle[1] = uw
    triangle[2] = stamp


@inlined
def _break_triangles(region: Region, desk: Desk, count: int) -> None:
    """Lower their other two edges, and queue those that fall to the level."""
    level = read(region, layout.LEVEL)
    is_shared = read(region, layout.IS_SHARED)
    for i in range(count):
        triangle = desk.triangles + 12 * i
        for side in range(2):
            edge = item(region.leads_along, item(triangle, side))
            prefetch(region.cells + 4 * edge)
            u32_at(triangle)[side] = edge
    lowered = 0
    for i in range(count):
        triangle = desk.triangles + 12 * i
        vw = item(triangle, 0)
        uw = item(triangle, 1)
        of_vw = item(region.cells, vw)
        of_uw = item(region.cells, uw)
        is_whole = max(of_vw, of_uw) < item(triangle, 2)
        u32_at(desk.gathered)[lowered] = vw
        lowered += is_whole & (of_vw < MOST_EDGES) & (of_vw > level)
        u32_at(desk.gathered)[lowered] = uw
        lowered += is_whole & (of_uw < MOST_EDGES) & (of_uw > level)
    fallen = 0
    for i in range(lowered):
        edge = item(desk.gathered, i)
        if take_one(region.cells + 4 * edge, is_shared) == level:
            u32_at(desk.gathered)[fallen] = edge
            fallen += 1
    enqueue(region, desk.gathered, fallen)


@inlined
def _other_end(region: Region, link: int, u: int) -> Address:
    edge = item(region.queue, link - 1)
    return record_of(region, item(region.ends, 2 * edge) + item(region.ends, 2 * edge + 1) - u)


@inlined
def _fetch_list(region: Region, record: Address) -> None:
    for line in range(_LINES_AHEAD):
        prefetch(region.neighbours + 4 * field(record, START) + 64 * line)


@inlined
def _fetch_next(region: Region, number: int, link: int, stop: int) -> tuple[int, int]:
    """Step from an edge of the leader of this number to the next, and start to fetch its lists."""
    link = item(region.links, link - 1) if link else 0
    if not link:
        number += 1
        if number >= stop:
            return number, 0
        leader = record_of(region, item(region.leaders, number))
        link = field(leader, layout.GROUP)
        _fetch_list(region, leader)
    _fetch_list(region, _other_end(region, link, item(region.leaders, number)))
    return number, link


@inlined
def remove(region: Region, first: int, stop: int, desk: Desk) -> int:
    """The groups of these leaders. Give the probes."""
    is_shared = read(region, layout.IS_SHARED)
    probes = 0
    triangles = 0
    ahead = (first - 1, 0)
    for _ in range(_EDGES_AHEAD):
        ahead = _fetch_next(region, ahead[0], ahead[1], stop)
    for number in range(first, stop):
        u = item(region.leaders, number)
        leader = record_of(region, u)
        entries = 0
        first_mark = 0
        link = replace(leader + layout.GROUP, 0, 0)
        while link:
            ahead = _fetch_next(region, ahead[0], ahead[1], stop)
            stamp = FIRST_STAMP - (link - 1)
            other = _other_end(region, link, u)
            entries += field(other, LENGTH)
            if not first_mark and field(leader, LENGTH) < MARKS_FOR_A_SEARCH * entries:
                first_mark = _mark(region, desk, leader)
            end = field(other, START) + field(other, LENGTH)
            for low in range(field(other, START), end, STRETCH):
                high = min(low + STRETCH, end)
                if first_mark:
                    shift = field(leader, START) - first_mark
                    for i in range(_find_marked(region, desk, first_mark, low, high)):
                        vw = item(desk.hits, i)
                        uw = item(desk.marks, item(region.neighbours, vw)) + shift
                        _note(desk, triangles, vw, uw, stamp)
                        triangles += 1
                else:
                    for vw in range(low, high):
                        w = item(region.neighbours, vw)
                        uw = _search(region, leader, w)
                        _note(desk, triangles, vw, uw, stamp)
                        triangles += item(region.neighbours, uw) == w
                if triangles >= _TRIANGLES_AT_ONCE:
                    _break_triangles(region, desk, triangles)
                    triangles = 0
            retire(region, item(region.queue, link - 1), is_shared)
            link = item(region.links, link - 1)
        probes += entries
    _break_triangles(region, desk, triangles)
    return probes
