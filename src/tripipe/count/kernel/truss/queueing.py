"""Queue the edges of a level, and give each edge of a round to one of its ends, its leader."""

from tripipe.count.kernel.truss.order import (
    FIRST_KEY,
    KEYS_IN_A_BLOCK,
    MOST_EDGES,
    decrement,
    exchange,
)
from tripipe.count.kernel.truss.records import PeeledVertex, Region
from tripipe.runtime.atomics import fetch_add, lower_to
from tripipe.runtime.intrinsics import lowest_bit, prefetch
from tripipe.runtime.jit import inlined, signed
from tripipe.runtime.pointers import U32, Pointer
from tripipe.runtime.scans import least_of_64, which_of_64

# A thread gathers up to this many edges or leaders before it adds them to the shared arrays.
GATHERED = 2048
# Looking for a vertex in a long list takes as long as marking this many entries.
MARKS_FOR_A_SEARCH = 24
# The time that an edge takes besides its probes.
_PROBES_FOR_AN_EDGE = 32
_AHEAD = 8


@inlined
def enqueue(region: Region, edges: Pointer[U32], count: int) -> None:
    if count:
        is_shared = region.state[0].is_shared
        first = fetch_add(region.state[0].queued, count)
        for i in range(count):
            edge = edges[i]
            region.queue[first + i] = edge
            decrement(region.vertices[region.ends[edge].lower].standing, is_shared)
            decrement(region.vertices[region.ends[edge].higher].standing, is_shared)


@inlined
def select(region: Region, first: int, stop: int, gathered: Pointer[U32]) -> int:
    """Queue the edges of these blocks whose support is the level, and note the least support."""
    level = region.state[0].level
    least = MOST_EDGES
    count = 0
    for block in range(first, stop):
        if region.spent[block]:
            continue
        start = KEYS_IN_A_BLOCK * block
        lowest = least_of_64(region.keys + start)
        least = min(least, lowest)
        if lowest >= MOST_EDGES:
            region.spent[block] = 1
        elif lowest == level:
            fallen = which_of_64(region.keys + start, level)
            while fallen:
                gathered[count] = start + lowest_bit(fallen)
                count += 1
                fallen &= fallen - 1
            if count > GATHERED - KEYS_IN_A_BLOCK:
                enqueue(region, gathered, count)
                count = 0
    enqueue(region, gathered, count)
    lower_to(region.state[0].least_support, least)
    return 8 * (stop - first)


@inlined
def _tidy(region: Region, vertex: PeeledVertex, is_shared: int) -> None:
    """Drop the edges of earlier rounds from a list, once they are a quarter of it.

    If all its edges go in this round, drop the neighbours of which the same is true instead.
    """
    length = vertex.length
    is_leaving = not vertex.standing[0]
    if 4 * vertex.present[0] > 3 * length and not is_leaving:
        return
    this_round = region.state[0].round_stop
    if (
        vertex.tidied[0] == this_round
        or exchange(vertex.tidied, this_round, is_shared) == this_round
    ):
        return
    first_of_round = FIRST_KEY - region.state[0].round_start[0]
    neighbours = region.neighbours + vertex.start
    edges = region.edges + vertex.start
    kept = 0
    for i in range(length):
        w = neighbours[i]
        edge = edges[i]
        neighbours[kept] = w
        edges[kept] = edge
        if is_leaving:
            kept += region.vertices[w].standing[0] > 0
        else:
            kept += region.keys[edge] <= first_of_round
    vertex.length = kept


@inlined
def _cost(leader: PeeledVertex, other: PeeledVertex) -> int:
    """The leader's list is marked once for all its edges, and the other is read for each."""
    marks = signed(leader.length / (leader.present[0] - leader.standing[0]))
    return min(marks, MARKS_FOR_A_SEARCH * other.length) + other.length


@inlined
def choose_leaders(region: Region, first: int, stop: int, gathered: Pointer[U32]) -> int:
    """For the edges at these places of the queue, which also get their last keys."""
    state = region.state[0]
    is_shared = state.is_shared
    probes = 0
    leaders = 0
    for place in range(first, stop):
        coming = region.queue[min(place + _AHEAD, stop - 1)]
        prefetch(region.keys + coming)
        prefetch(region.ends + coming)
        edge = region.queue[place]
        region.keys[edge] = FIRST_KEY - place
        v = region.ends[edge].lower
        u = region.ends[edge].higher
        of_v = region.vertices[v]
        of_u = region.vertices[u]
        if not of_v.standing[0] and not of_u.standing[0]:
            continue  # Both lists are done with, but for their neighbours' sake. So goes a clique.
        _tidy(region, of_v, is_shared)
        _tidy(region, of_u, is_shared)
        cost_at_v = _cost(of_v, of_u)
        cost_at_u = _cost(of_u, of_v)
        leader = v if cost_at_v < cost_at_u else u
        probes += min(cost_at_v, cost_at_u) + _PROBES_FOR_AN_EDGE
        following = exchange(region.vertices[leader].first_link, place + 1, is_shared)
        region.links[place] = following
        gathered[leaders] = leader
        leaders += following == 0
    fetch_add(state.probes, probes)
    start = fetch_add(state.leaders, leaders)
    for i in range(leaders):
        region.leaders[start + i] = gathered[i]
    return _PROBES_FOR_AN_EDGE * (stop - first)
