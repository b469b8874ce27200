"""Remove the edges of a round, a leader at a time.

The leader u has its list marked. For each of its edges (u, v), a w in v's list that bears a mark
closes a triangle. Of a triangle's edges, only the first in the queue lowers the others, so it does
not matter which thread comes first.
"""

from tripipe.count.kernel.batch.lists import first_at_least
from tripipe.count.kernel.truss.order import FIRST_KEY, MOST_EDGES, decrement
from tripipe.count.kernel.truss.queueing import GATHERED, MARKS_FOR_A_SEARCH, enqueue
from tripipe.count.kernel.truss.records import BrokenTriangle, PeeledVertex, PeelingScratch, Region
from tripipe.runtime.intrinsics import prefetch
from tripipe.runtime.jit import inlined
from tripipe.runtime.memory import Shapes, allocate
from tripipe.runtime.pointers import U32

# The entries of a list that are read before their triangles are dealt with.
_STRETCH = 512
# Triangles wait until there are this many, so that their edges are fetched side by side.
_TRIANGLES_AT_ONCE = 256
_EDGES_AHEAD = 3
_ENTRIES_AHEAD, _ENTRIES_IN_A_LINE = 96, 16
# When marks would pass this, all are wiped.
_LAST_MARK = (1 << 32) - 1


def peeling_scratch(vertices: int) -> PeelingScratch:
    shapes: Shapes = {
        "marks": (U32, vertices),
        "highest_mark": (U32, 1),
        "gathered": (U32, GATHERED),
        "hits": (U32, _STRETCH),
        "triangles": (BrokenTriangle, _TRIANGLES_AT_ONCE + _STRETCH),
    }
    return PeelingScratch(**allocate(shapes))


@inlined
def _mark(region: Region, scratch: PeelingScratch, leader: PeeledVertex) -> int:
    """Give the mark of the list's first entry. The others follow."""
    length = leader.length
    if scratch.highest_mark[0] + length > _LAST_MARK:
        for w in range(region.vertex_count):
            scratch.marks[w] = 0
        scratch.highest_mark[0] = 0
    first = scratch.highest_mark[0] + 1
    scratch.highest_mark[0] += length
    neighbours = region.neighbours + leader.start
    for i in range(length):
        scratch.marks[neighbours[i]] = first + i
    return first


@inlined
def _find_marked(
    region: Region, scratch: PeelingScratch, first_mark: int, start: int, stop: int
) -> int:
    found = 0
    for place in range(start, stop):
        scratch.hits[found] = place
        found += scratch.marks[region.neighbours[place]] >= first_mark
    return found


@inlined
def _note(triangle: BrokenTriangle, key_of_uv: int, place_of_vw: int, place_of_uw: int) -> None:
    triangle.key_of_uv = key_of_uv
    triangle.place_of_vw = place_of_vw
    triangle.place_of_uw = place_of_uw


@inlined
def _break_triangles(region: Region, scratch: PeelingScratch, count: int) -> None:
    """Lower their other two edges, and queue those that fall to the level."""
    level = region.state[0].level
    is_shared = region.state[0].is_shared
    gathered = scratch.gathered
    for i in range(count):
        triangle = scratch.triangles[i]
        vw = region.edges[triangle.place_of_vw]
        uw = region.edges[triangle.place_of_uw]
        prefetch(region.keys + vw)
        prefetch(region.keys + uw)
        triangle.vw = vw
        triangle.uw = uw
    lowered = 0
    for i in range(count):
        triangle = scratch.triangles[i]
        vw, uw = triangle.vw, triangle.uw
        of_vw, of_uw = region.keys[vw], region.keys[uw]
        is_whole = max(of_vw, of_uw) < triangle.key_of_uv
        gathered[lowered] = vw
        lowered += is_whole & (of_vw < MOST_EDGES) & (of_vw > level)
        gathered[lowered] = uw
        lowered += is_whole & (of_uw < MOST_EDGES) & (of_uw > level)
    fallen = 0
    for i in range(lowered):
        edge = gathered[i]
        if decrement(region.keys + edge, is_shared) == level:
            gathered[fallen] = edge
            fallen += 1
    enqueue(region, gathered, fallen)


@inlined
def _other_end(region: Region, link: int, u: int) -> PeeledVertex:
    ends = region.ends[region.queue[link - 1]]
    return region.vertices[ends.lower + ends.higher - u]


@inlined
def _fetch_list(region: Region, vertex: PeeledVertex) -> None:
    for place in range(0, _ENTRIES_AHEAD, _ENTRIES_IN_A_LINE):
        prefetch(region.neighbours + (vertex.start + place))


@inlined
def _fetch_next(region: Region, number: int, link: int, stop: int) -> tuple[int, int]:
    """Step from an edge of the leader of this number to the next, and start to fetch its lists."""
    link = region.links[link - 1] if link else 0
    if not link:
        number += 1
        if number >= stop:
            return number, 0
        leader = region.vertices[region.leaders[number]]
        link = leader.first_link[0]
        _fetch_list(region, leader)
    _fetch_list(region, _other_end(region, link, region.leaders[number]))
    return number, link


@inlined
def remove(region: Region, first: int, stop: int, scratch: PeelingScratch) -> int:
    """The edges of these leaders. Give the probes."""
    is_shared = region.state[0].is_shared
    neighbours = region.neighbours
    probes = 0
    triangles = 0
    ahead = (first - 1, 0)
    for _ in range(_EDGES_AHEAD):
        ahead = _fetch_next(region, ahead[0], ahead[1], stop)
    for number in range(first, stop):
        u = region.leaders[number]
        leader = region.vertices[u]
        entries = 0
        first_mark = 0
        link = leader.first_link[0]
        leader.first_link[0] = 0
        while link:
            ahead = _fetch_next(region, ahead[0], ahead[1], stop)
            key = FIRST_KEY - (link - 1)
            other = _other_end(region, link, u)
            entries += other.length
            if not first_mark and leader.length < MARKS_FOR_A_SEARCH * entries:
                first_mark = _mark(region, scratch, leader)
            end = other.start + other.length
            for low in range(other.start, end, _STRETCH):
                high = min(low + _STRETCH, end)
                if first_mark:
                    shift = leader.start - first_mark
                    for i in range(_find_marked(region, scratch, first_mark, low, high)):
                        vw = scratch.hits[i]
                        uw = scratch.marks[neighbours[vw]] + shift
                        _note(scratch.triangles[triangles], key, vw, uw)
                        triangles += 1
                else:
                    last = leader.start + leader.length - 1
                    for vw in range(low, high):
                        uw = first_at_least(neighbours, leader.start, last, neighbours[vw])
                        _note(scratch.triangles[triangles], key, vw, uw)
                        triangles += neighbours[uw] == neighbours[vw]
                if triangles >= _TRIANGLES_AT_ONCE:
                    _break_triangles(region, scratch, triangles)
                    triangles = 0
            decrement(leader.present, is_shared)
            decrement(other.present, is_shared)
            link = region.links[link - 1]
        probes += entries
    _break_triangles(region, scratch, triangles)
    return probes
