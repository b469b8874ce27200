"""A round: the vertices are put in groups, and each group's leader trades with its partners.

A trade moves no more edges than the smaller of the two has. With one partner in a round, a hub
would keep its edges to other hubs for hundreds of rounds. So a leader gets random partners until
they have about as many edges as it has. The groups never depend on the edges, so favour no graph.
"""

from typing import NamedTuple

from tripipe.count.curveball.lists import TradedLists
from tripipe.count.curveball.trade import Pools, empty_pools, fill_pools, trade
from tripipe.runtime.intrinsics import opaque, prefetch
from tripipe.runtime.jit import Kernel, OutU64s, inlined
from tripipe.runtime.pointers import U32, Pointer
from tripipe.runtime.random import random_below, random_share

# In the order, it marks the first of a group.
_LEADS = 1 << 31
_NO_TURN = 0xFFFFFFFF
_AHEAD = 8
# Of so many groups, one has a random leader, so that any two vertices can meet.
_GROUPS_FOR_A_RANDOM_LEADER = 8


class Turns(NamedTuple):
    """Of the vertices from `first` up to `stop`, whose degrees rise."""

    first: int
    stop: int
    order: Pointer[U32]
    next_order: Pointer[U32]
    shuffled: Pointer[U32]
    # For each vertex.
    next_turns: Pointer[U32]


@Kernel
def draw_first_turns(lists: TradedLists, turns: Turns, state: OutU64s) -> None:
    """Before the edges are added."""
    _draw_next_turns(lists, turns, state)
    _take_next_turns(lists, turns)


@Kernel
def make_rounds(
    lists: TradedLists, turns: Turns, pools: Pools, rounds: int, are_last: bool, state: OutU64s
) -> None:
    """After the last, each edge lies at its higher end."""
    for left in range(rounds, 0, -1):
        if are_last and left == 1:
            for v in range(turns.first, turns.stop):
                turns.next_turns[v] = turns.stop - 1 - v
        else:
            _draw_next_turns(lists, turns, state)
        _make_trades(lists, turns, pools, state)
        _take_next_turns(lists, turns)


@inlined
def _degree(lists: TradedLists, v: int) -> int:
    return lists.starts[v + 1] - lists.starts[v]


@inlined
def _draw_next_turns(lists: TradedLists, turns: Turns, state: OutU64s) -> None:
    """The highest vertex that is left leads, and its partners come at random."""
    count = turns.stop - turns.first
    for place in range(count):
        other = random_below(state, place + 1)
        turns.shuffled[place] = turns.shuffled[other]
        turns.shuffled[other] = turns.first + place
        turns.next_turns[turns.first + place] = _NO_TURN
    highest = turns.stop - 1
    place = 0
    lacking = 0.0
    for turn in range(count):
        leads = lacking <= 0
        if leads and random_below(state, _GROUPS_FOR_A_RANDOM_LEADER):
            while turns.next_turns[highest] != _NO_TURN:
                highest -= 1
            v = highest
        else:
            while turns.next_turns[turns.shuffled[place]] != _NO_TURN:
                place += 1
            v = turns.shuffled[place]
        if leads:
            lacking = 2 * (1 - random_share(state)) * _degree(lists, v)
        else:
            lacking -= _degree(lists, v)
        turns.next_turns[v] = turn
        turns.next_order[turn] = v | _LEADS * leads


@inlined
def _take_next_turns(lists: TradedLists, turns: Turns) -> None:
    for v in range(turns.first, turns.stop):
        lists.traders[v].turn = turns.next_turns[v]
        turns.order[v - turns.first] = turns.next_order[v - turns.first]


@inlined
def _fetch_ahead(lists: TradedLists, turns: Turns, turn: int) -> None:
    last = turns.stop - turns.first - 1
    later = turns.order[min(turn + 2 * _AHEAD, last)] & _LEADS - 1
    prefetch(lists.traders + later)
    prefetch(lists.starts + later)
    prefetch(turns.next_turns + later)
    soon = turns.order[min(turn + _AHEAD, last)] & _LEADS - 1
    prefetch(lists.entries + lists.starts[soon])
    prefetch(lists.entries + (lists.starts[soon + 1] - 1))
    coming = turns.order[min(turn + 2, last)] & _LEADS - 1
    at = lists.starts[coming]
    stop = min(lists.traders[coming].stop, at + 4 * _AHEAD)
    while at < stop:
        prefetch(lists.traders + (lists.entries[at] >> 2))
        at = opaque(at + 1)


@inlined
def _make_trades(lists: TradedLists, turns: Turns, pools: Pools, state: OutU64s) -> None:
    """Of one round. The edges then lie as the next turns have it."""
    count = turns.stop - turns.first
    leader = 0
    for turn in range(count):
        _fetch_ahead(lists, turns, turn)
        v = turns.order[turn] & _LEADS - 1
        leads = turns.order[turn] & _LEADS
        if leads:
            empty_pools(lists, pools, leader)
        lists.traders[v].turn = count + turns.next_turns[v]
        if leads:
            fill_pools(lists, pools, v)
            leader = v
        else:
            trade(lists, pools, v, state)
    empty_pools(lists, pools, leader)
