"""What the peeling of a truss keeps in memory or is handed. See also `kernel/records.py`."""

from typing import Annotated, NamedTuple

from tripipe.runtime.pointers import I64, U8, U32, Inline, Pointer, Record

_Counter32 = Annotated[Pointer[U32], Inline(1)]
# It has two cache lines to itself, as threads change it within a phase.
_SharedCounter = Annotated[Pointer[I64], Inline(16)]


class PeeledVertex(Record):
    # Of its list.
    start: U32
    length: U32
    # Its edges that have not gone, and of those the ones that are not queued.
    present: _Counter32
    standing: _Counter32
    # The link to the first edge that it leads in this round.
    first_link: _Counter32
    # The last `round_stop` at which a thread undertook to tidy its list.
    tidied: _Counter32
    # So that no record spans two cache lines.
    padding: I64


class PeelingState(Record):
    """How far the peeling of a region is. The threads share it."""

    phase: I64
    chunks: I64
    chunk_size: I64
    items: I64
    level: I64
    round_start: Annotated[Pointer[I64], Inline(1)]
    round_stop: I64
    # Whether several threads may work in this phase.
    is_shared: I64
    padding: Annotated[Pointer[I64], Inline(8)]
    unclaimed: _SharedCounter
    unfinished: _SharedCounter
    queued: _SharedCounter
    leaders: _SharedCounter
    probes: _SharedCounter
    least_support: _SharedCounter


class EdgeEnds(Record):
    lower: U32
    higher: U32


class Region(NamedTuple):
    """A part of the graph while it is peeled. Its vertices and edges are numbered from 0."""

    vertex_count: int
    edge_count: int
    state: Pointer[PeelingState]
    vertices: Pointer[PeeledVertex]
    # The lists: each neighbour, and the edge that leads to it.
    neighbours: Pointer[U32]
    edges: Pointer[U32]
    ends: Pointer[EdgeEnds]
    # For each edge, how soon it goes: see truss/order.py.
    keys: Pointer[U32]
    # A byte for each block of keys: whether all of its edges have had their round.
    spent: Pointer[U8]
    queue: Pointer[U32]
    # For each place in the queue, the link to the next edge of the same leader. A link is one
    # more than a place in the queue, or 0.
    links: Pointer[U32]
    # The vertices that lead edges in this round.
    leaders: Pointer[U32]
    # For each level, the place in the queue at which its edges stop.
    level_stops: Pointer[U32]


class BrokenTriangle(Record):
    """One whose edge (u, v) goes in this round."""

    key_of_uv: U32
    # In the lists.
    place_of_vw: U32
    place_of_uw: U32
    vw: U32
    uw: U32


class PeelingScratch(NamedTuple):
    """One thread's."""

    # For each vertex. New marks exceed the old, which can thus stay.
    marks: Pointer[U32]
    highest_mark: Pointer[U32]
    # Edges or leaders, before they go to the shared arrays.
    gathered: Pointer[U32]
    # Places in a list.
    hits: Pointer[U32]
    triangles: Pointer[BrokenTriangle]
