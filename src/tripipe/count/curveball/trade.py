"""A trade: a leader and a partner deal their neighbours anew, and every degree stays as it is.

Each neighbour has a pair of directions: how the leader sees it, and how the partner does. 0 stands
for no edge. Among the neighbours that have one pair or its mirror image, it is drawn anew which
have which, and their numbers stay.

    neighbour   4    7    9    12       The partner gets one of 4, 7 and 9.
    leader     UP    0   UP   MUTUAL
    partner     0   UP    0    UP

An arc between the two is dealt too, as (UP, DOWN). Mirroring it and a neighbour with (DOWN, UP)
turns a one-way 3-cycle round. Each step is as likely as the one that undoes it, so a uniform graph
stays uniform.

The leader's neighbours lie in a pool for each direction, and stay there from one trade to the next.
A trade thus takes time only for the partner's degree.
"""

from typing import NamedTuple

from tripipe.count.curveball.lists import TradedLists, add_edge, turned
from tripipe.runtime.intrinsics import opaque, prefetch
from tripipe.runtime.jit import OutU64s, inlined
from tripipe.runtime.pointers import I64, U32, Pointer
from tripipe.runtime.random import random_below, random_share

# A pair is the leader's direction << 2 | the partner's.
PAIRS = 16
_AHEAD = 16


class Pools(NamedTuple):
    # That of a direction starts at (direction - 1) * room.
    neighbours: Pointer[U32]
    room: int
    sizes: Pointer[I64]
    # During a trade: the neighbours of both, each << 4 | its pair, and the number of each pair.
    common: Pointer[I64]
    pair_counts: Pointer[I64]


@inlined
def fill_pools(lists: TradedLists, pools: Pools, leader: int) -> None:
    """At its turn."""
    at, stop = lists.starts[leader], lists.traders[leader].stop
    lists.traders[leader].stop = at
    while at < stop:
        prefetch(lists.traders + (lists.entries[min(at + _AHEAD, stop - 1)] >> 2))
        _add(lists, pools, lists.entries[at] >> 2, lists.entries[at] & 3)
        at = opaque(at + 1)


@inlined
def trade(lists: TradedLists, pools: Pools, partner: int, state: OutU64s) -> None:
    """At the partner's turn. It already has its next one."""
    counts = pools.pair_counts
    common, are_mixed = _join_pools(lists, pools, partner)
    if are_mixed:
        for direction in range(1, 4):
            counts[direction << 2] = pools.sizes[direction] - counts[direction]
        _mirror_a_cycle(counts, state)
    for direction in range(1, 4):
        for _ in range(counts[direction]):
            x = _remove(lists, pools, random_below(state, pools.sizes[direction]), direction)
            add_edge(lists, partner, x, direction)
        counts[direction] = 0
    for place in range(common):
        x, pair = pools.common[place] >> 4, pools.common[place] & 15
        if random_below(state, counts[pair] + counts[_mirrored(pair)]) >= counts[pair]:
            pair = _mirrored(pair)
        counts[pair] -= 1
        _add(lists, pools, x, pair >> 2)
        if x != partner:
            add_edge(lists, partner, x, pair & 3)


@inlined
def empty_pools(lists: TradedLists, pools: Pools, leader: int) -> None:
    """It already has its next turn."""
    for direction in range(1, 4):
        pool, size = _pool(pools, direction), pools.sizes[direction]
        pools.sizes[direction] = 0
        place = 0
        while place < size:
            prefetch(lists.entries + lists.traders[pool[min(place + _AHEAD, size - 1)]].stop)
            lists.traders[pool[place]].pooled = 0
            add_edge(lists, leader, pool[place], direction)
            place = opaque(place + 1)


@inlined
def _mirrored(pair: int) -> int:
    return (pair & 3) << 2 | pair >> 2


@inlined
def _pool(pools: Pools, direction: int) -> Pointer[U32]:
    return pools.neighbours + (direction - 1) * pools.room


@inlined
def _add(lists: TradedLists, pools: Pools, x: int, direction: int) -> None:
    place = pools.sizes[direction]
    pools.sizes[direction] = place + 1
    _pool(pools, direction)[place] = x
    lists.traders[x].pooled = place << 2 | direction


@inlined
def _remove(lists: TradedLists, pools: Pools, place: int, direction: int) -> int:
    """Give the neighbour that was there."""
    pool = _pool(pools, direction)
    pools.sizes[direction] -= 1
    x, last = pool[place], pool[pools.sizes[direction]]
    pool[place] = last
    lists.traders[last].pooled = place << 2 | direction
    lists.traders[x].pooled = 0
    return x


@inlined
def _join_pools(lists: TradedLists, pools: Pools, partner: int) -> tuple[int, bool]:
    """Leave there the neighbours of only one of the two.

    Give the number of the others, and whether any of those has two different directions.
    """
    common = 0
    at, stop = lists.starts[partner], lists.traders[partner].stop
    lists.traders[partner].stop = at
    while at < stop:
        x, direction = lists.entries[at] >> 2, lists.entries[at] & 3
        at = opaque(at + 1)
        if lists.traders[x].pooled:
            pools.common[common] = x << 4 | direction
            common += 1
        else:
            prefetch(lists.entries + lists.traders[x].stop)
            _add(lists, pools, x, direction)
            pools.pair_counts[direction] += 1
    if lists.traders[partner].pooled:
        pools.common[common] = partner << 4 | turned(lists.traders[partner].pooled & 3)
        common += 1
    are_mixed = False
    for place in range(common):
        pooled = lists.traders[pools.common[place] >> 4].pooled
        _remove(lists, pools, pooled >> 2, pooled & 3)
        pools.common[place] |= (pooled & 3) << 2
        pools.pair_counts[pools.common[place] & 15] += 1
        are_mixed |= pools.common[place] & 3 != pooled & 3
    return common, are_mixed


@inlined
def _mirror_a_cycle(counts: Pointer[I64], state: OutU64s) -> None:
    """Different pairs can make up for each other, as (0, UP), (UP, DOWN) and (DOWN, 0) do.

    Barker's rule keeps each choice of the pairs' numbers as likely as it has ways to be dealt.
    """
    first = random_below(state, 4)
    step = 1 + random_below(state, 3)
    other_step = 1 + (step + random_below(state, 2)) % 3
    length = 3 + random_below(state, 2)
    # Three or four directions and the first again, with two bits for each.
    cycle = first | (first ^ step) << 2 | (first ^ other_step) << 4
    cycle |= first << 6 if length == 3 else (first ^ step ^ other_step) << 6 | first << 8
    odds = 1.0
    for link in range(length):
        pair = cycle >> 2 * link & 15
        odds *= counts[pair] / (counts[_mirrored(pair)] + 1)
    if random_share(state) * (1 + odds) < odds:
        for link in range(length):
            pair = cycle >> 2 * link & 15
            counts[pair] -= 1
            counts[_mirrored(pair)] += 1
