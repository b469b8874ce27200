"""A graph while it is traded. Each edge lies in the list of the end whose turn comes first.

A vertex has room for all its edges, and holds them all when its turn has come. An entry is the
other end, and the direction as the holder sees it: UP for an arc that leaves it.

    entry | other end: 30 bits | direction: 2 bits |
"""

from typing import NamedTuple

from tripipe.runtime.intrinsics import opaque
from tripipe.runtime.jit import (
    Bytes,
    I64s,
    Kernel,
    OutBytes,
    OutI64s,
    OutU32s,
    U32s,
    inlined,
)
from tripipe.runtime.pointers import I64, U32, Pointer, Record
from tripipe.store.graph import DOWN, UP

MOST_VERTICES = (1 << 30) - 1
MUTUAL = UP | DOWN


class Trader(Record):
    # Of its list, in `entries`.
    stop: I64
    turn: U32
    # Its place in a leader's pool << 2 | that pool's direction, or 0.
    pooled: U32


class TradedLists(NamedTuple):
    traders: Pointer[Trader]
    starts: Pointer[I64]
    entries: Pointer[U32]


@inlined
def turned(direction: int) -> int:
    """As the other end sees it."""
    return 0b11_01_10_00 >> 2 * direction & 3


@inlined
def add_edge(lists: TradedLists, v: int, u: int, direction: int) -> None:
    """With no branch, as nothing foretells whose turn comes first."""
    if_u_is_first = opaque(lists.traders[u].turn - lists.traders[v].turn >> 63)
    at_v, at_u = u << 2 | direction, v << 2 | turned(direction)
    holder = lists.traders[v ^ (u ^ v) & if_u_is_first]
    lists.entries[holder.stop] = at_v ^ (at_v ^ at_u) & if_u_is_first
    holder.stop += 1


@Kernel
def add_lists(lists: TradedLists, offsets: I64s, neighbours: U32s, directions: Bytes) -> None:
    """Those of a store. With no directions, all edges are mutual."""
    for v in range(len(offsets) - 1):
        for edge in range(offsets[v], offsets[v + 1]):
            add_edge(lists, v, neighbours[edge], directions[edge] if len(directions) else MUTUAL)


@Kernel
def take_lists(
    lists: TradedLists, offsets: OutI64s, neighbours: OutU32s, directions: OutBytes
) -> None:
    """As those of a store. The higher ends must hold the edges, and the offsets be 0."""
    vertices = len(offsets) - 1
    for u in range(vertices):
        for at in range(lists.starts[u], lists.traders[u].stop):
            offsets[lists.entries[at] >> 2] += 1
    for v in range(vertices):
        offsets[v + 1] += offsets[v]
    for u in range(vertices - 1, -1, -1):
        for at in range(lists.starts[u], lists.traders[u].stop):
            v = lists.entries[at] >> 2
            offsets[v] -= 1
            neighbours[offsets[v]] = u
            if len(directions):
                directions[offsets[v]] = turned(lists.entries[at] & 3)
