"""Queue the edges of a level, and put those of a round in groups that share an end."""

from tripipe.count.kernel.truss import layout
from tripipe.count.kernel.truss.layout import (
    CELLS_IN_A_BLOCK,
    FIRST_STAMP,
    LENGTH,
    MOST_EDGES,
    PRESENT,
    STANDING,
    Region,
    field,
    item,
    read,
    record_of,
    replace,
    take_one,
)
from tripipe.runtime.atomics import fetch_add, lower_to
from tripipe.runtime.intrinsics import lowest_bit, prefetch, u8_at, u32_at
from tripipe.runtime.jit import Address, inlined, signed
from tripipe.runtime.scans import least_of_64, which_of_64

# A thread gathers up to this many edges or leaders before it adds them to the shared arrays.
GATHERED = 2048
# Looking for a vertex in a long list takes as long as marking this many entries.
MARKS_FOR_A_SEARCH = 24
# The time that an edge takes besides its probes.
_PROBES_FOR_AN_EDGE = 32
_AHEAD = 8


@inlined
def enqueue(region: Region, edges: Address, count: int) -> None:
    if count:
        is_shared = read(region, layout.IS_SHARED)
        first = fetch_add(region.board + layout.QUEUED, count)
        for i in range(count):
            edge = item(edges, i)
            u32_at(region.queue)[first + i] = edge
            take_one(record_of(region, item(region.ends, 2 * edge)) + STANDING, is_shared)
            take_one(record_of(region, item(region.ends, 2 * edge + 1)) + STANDING, is_shared)


@inlined
def select(region: Region, first: int, stop: int, gathered: Address) -> int:
    """Queue the edges of these blocks whose support is the level, and note the least support."""
    level = read(region, layout.LEVEL)
    least = MOST_EDGES
    count = 0
    for block in range(first, stop):
        if u8_at(region.spent)[block]:
            continue
        start = CELLS_IN_A_BLOCK * block
        lowest = least_of_64(region.cells + 4 * start)
        least = min(least, lowest)
        if lowest >= MOST_EDGES:
            u8_at(region.spent)[block] = 1
        elif lowest == level:
            fallen = which_of_64(region.cells + 4 * start, level)
            while fallen:
                u32_at(gathered)[count] = start + lowest_bit(fallen)
                count += 1
                fallen &= fallen - 1
            if count > GATHERED - CELLS_IN_A_BLOCK:
                enqueue(region, gathered, count)
                count = 0
    enqueue(region, gathered, count)
    lower_to(region.board + layout.LEAST_SUPPORT, least)
    return 8 * (stop - first)


@inlined
def _tidy(region: Region, record: Address, is_shared: int) -> None:
    """Drop the edges of earlier rounds from a list, once they are a quarter of it.

    If all its edges go in this round, drop the neighbours of which the same is true instead.
    """
    length = field(record, LENGTH)
    is_leaving = not field(record, STANDING)
    if 4 * field(record, PRESENT) > 3 * length and not is_leaving:
        return
    this_round = read(region, layout.ROUND_STOP)
    if field(record, layout.TIDIED) == this_round:
        return
    if replace(record + layout.TIDIED, this_round, is_shared) == this_round:
        return
    first_of_round = FIRST_STAMP - read(region, layout.ROUND_START)
    start = field(record, layout.START)
    neighbours = u32_at(region.neighbours + 4 * start)
    edges = u32_at(region.leads_along + 4 * start)
    kept = 0
    for i in range(length):
        w = signed(neighbours[i])
        edge = edges[i]
        neighbours[kept] = w
        edges[kept] = edge
        if is_leaving:
            kept += field(record_of(region, w), STANDING) > 0
        else:
            kept += item(region.cells, edge) <= first_of_round
    u32_at(record + LENGTH)[0] = kept


@inlined
def _cost(leader: Address, other: Address) -> int:
    """The leader's list is marked once for its group, and the other is read for each edge."""
    queued = field(leader, PRESENT) - field(leader, STANDING)
    marks = signed(field(leader, LENGTH) / queued)
    return min(marks, MARKS_FOR_A_SEARCH * field(other, LENGTH)) + field(other, LENGTH)


@inlined
def retire(region: Region, edge: int, is_shared: int) -> None:
    take_one(record_of(region, item(region.ends, 2 * edge)) + PRESENT, is_shared)
    take_one(record_of(region, item(region.ends, 2 * edge + 1)) + PRESENT, is_shared)
    u32_at(region.ends)[2 * edge] = read(region, layout.LEVEL) + 2


@inlined
def group(region: Region, first: int, stop: int, gathered: Address) -> int:
    """Stamp the edges at these places of the queue, and give each to one of its ends."""
    is_shared = read(region, layout.IS_SHARED)
    probes = 0
    leaders = 0
    for place in range(first, stop):
        coming = item(region.queue, min(place + _AHEAD, stop - 1))
        prefetch(region.cells + 4 * coming)
        prefetch(region.ends + 8 * coming)
        edge = item(region.queue, place)
        u32_at(region.cells)[edge] = FIRST_STAMP - place
        v = item(region.ends, 2 * edge)
        u = item(region.ends, 2 * edge + 1)
        of_v = record_of(region, v)
        of_u = record_of(region, u)
        if not field(of_v, STANDING) and not field(of_u, STANDING):
            # Both lists are done with, but for their neighbours' sake. So goes a clique.
            u32_at(region.ends)[2 * edge] = read(region, layout.LEVEL) + 2
            continue
        _tidy(region, of_v, is_shared)
        _tidy(region, of_u, is_shared)
        cost_at_v = _cost(of_v, of_u)
        cost_at_u = _cost(of_u, of_v)
        leader = v if cost_at_v < cost_at_u else u
        probes += min(cost_at_v, cost_at_u) + _PROBES_FOR_AN_EDGE
        following = replace(record_of(region, leader) + layout.GROUP, place + 1, is_shared)
        u32_at(region.links)[place] = following
        u32_at(gathered)[leaders] = leader
        leaders += following == 0
    fetch_add(region.board + layout.PROBES, probes)
    start = fetch_add(region.board + layout.LEADERS, leaders)
    for i in range(leaders):
        u32_at(region.leaders)[start + i] = item(gathered, i)
    return _PROBES_FOR_AN_EDGE * (stop - first)
