"""Everything that the counting kernel keeps in memory or is handed, with a name for each field.

A `Record` lies in an array, and a kernel changes it in place. A NamedTuple is passed by value.
An edge's number is that of its entry in the store. A position counts from a batch's first entry,
and a place from the start of one list. Only this file casts a pointer.
"""

from typing import Annotated, NamedTuple

from tripipe.runtime.jit import inlined
from tripipe.runtime.pointers import F64, I64, U8, U16, U32, Inline, Pointer, Record, cast
from tripipe.runtime.ranges import RangeIndex

BUNDLED_LISTS = 32
# As the first hub.
NO_HUBS = 1 << 32


class Batch(NamedTuple):
    """`Lists`, as kernels take them."""

    lists: int
    offsets: Pointer[I64]
    # offsets[0], which is at position 0.
    first_offset: int
    entries: Pointer[U32]
    # The bytes of a value for each entry, and a tag for each list, if the work asked for them.
    values: Pointer[U8]
    tags: Pointer[I64]


class IndexedRange(Record):
    """The held rows from `first` up to `stop`. N_u is entries[starts[u]:stops[u]]."""

    first: I64
    stop: I64
    starts: Pointer[I64]
    stops: Pointer[I64]
    # Where those of edge 0 would lie.
    entries: Pointer[U32]
    values: Pointer[U8]
    # Plus u, it numbers all held rows from 0.
    numbering: I64


class RowLookup(NamedTuple):
    """A `RowIndex`, as kernels take it."""

    ranges: Pointer[IndexedRange]
    by_vertex: RangeIndex
    # Every row of the graph, in one range or two. Then there is no sieve.
    is_whole: bool
    # In one range, where each row stops as the next starts.
    is_one_range: bool
    first_range_stop: int
    # A byte for each 2^sieve_shift vertices: whether any of their rows is held.
    sieve: Pointer[U8]
    sieve_shift: int
    value_bytes: int
    # The rows from the first hub on lack their entries from the first column on.
    first_hub: int
    first_column: int


class Group(Record):
    """Pairs that have one list in common, which is marked."""

    marked: Pointer[U32]
    length: U32
    # How often its triangles count, for the twins that it stands for.
    copies: U32
    first_probe: U32
    stop_probe: U32


class Probe(Record):
    """A pair (v, u) of a group. Its other list probes the marks."""

    u: U32
    position: U32
    length: U32


class ProbingRow(Record):
    """N_u, for the probe of the same number in a group by list."""

    start: Pointer[U32]
    # The number of the range that holds it.
    home: I64


class BitProbe(Record):
    """A hub in N_v."""

    bits: Pointer[U32]
    position: U32
    # That of the first entry after it that is in the columns.
    first_column: U32


class UnsortedProbe(Record):
    position: U32
    length: U32
    slot: U32


class EdgeBlock(Record):
    """A credit for some of eight edges, with a bit for each."""

    first_edge: I64
    hits: U32
    amount: U32


class MarkTable(NamedTuple):
    """One thread's. The marks are all 0 between groups."""

    slots: int
    marks: Pointer[U32]
    # For each mark, its place in the marked list.
    places: Pointer[U32]
    # The places of the entries that lost their slot, and wait for another round.
    losers: Pointer[U32]
    # The hits that wait to be credited, or the entries that have passed a filter.
    hits: Pointer[U32]
    # Room for the last block of a probing list.
    last_block: Pointer[U32]
    # The credits for rows that have been put off, and their number.
    edge_blocks: Pointer[EdgeBlock]
    waiting_blocks: Pointer[I64]


class Plan(NamedTuple):
    """A batch, the rows for it, and one thread's memory in which its pairs are grouped."""

    batch: Batch
    rows: RowLookup
    # For each list: how many of its first entries to pair, and how often it counts.
    reach: Pointer[U32]
    copies: Pointer[U32]
    # Whether pairs are left, beside the groups by row: for short.py, and to go by list.
    has_short_lists: bool
    has_long_lists: bool
    groups: Pointer[Group]
    probes: Pointer[Probe]
    # So many groups are ready, all by row.
    groups_by_row: int
    short_positions: Pointer[U32]
    short_stops: Pointer[U32]
    probing_rows: Pointer[ProbingRow]
    bit_probes: Pointer[BitProbe]
    # Room for the positions of one list.
    sifted: Pointer[U32]
    table: MarkTable


class MarkedGroup(NamedTuple):
    """What `each_group` visits. If `by_row`, N_u is marked, and else the end of N_v."""

    plan: Plan
    by_row: bool
    # If not, it is the one pair of a short list, by row, and N_u is searched where it lies.
    is_in_table: bool
    marked: Pointer[U32]
    length: int
    copies: int
    first_probe: int
    stop_probe: int
    # An entry w is marked at slot w & mask.
    mask: int


class Pair(NamedTuple):
    """What `each_pair` visits."""

    number: int
    u: int
    position: int
    # The list that probes: by row, the part of N_v after u, and else N_u.
    probing: Pointer[U32]
    length: int


class Triangle(NamedTuple):
    """What `each_triangle` visits: a triangle v < u < w."""

    # The positions of u and w in N_v, and the place of w in N_u.
    vu: int
    vw: int
    uw: int
    value_bytes: int
    batch_values: Pointer[U8]
    row_values: Pointer[U8]


@inlined
def codes_of(triangle: Triangle) -> tuple[int, int, int]:
    """Of the edges (v, u), (v, w) and (u, w), if the values are bytes."""
    assert triangle.value_bytes == 1
    own = triangle.batch_values
    return own[triangle.vu], own[triangle.vw], triangle.row_values[triangle.uw]


@inlined
def floats_of(triangle: Triangle) -> tuple[float, float, float]:
    """The same, if the values are floats."""
    assert triangle.value_bytes == 8
    own = cast(triangle.batch_values, F64)
    return own[triangle.vu], own[triangle.vw], cast(triangle.row_values, F64)[triangle.uw]


class ListedTriangle(Record):
    v: U32
    u: U32
    w: U32
    # What a measure notes about it.
    note: U32


class SplitSums(Record):
    """Two sums on a grid, and the number of their terms, in one vector. Only grid.py reads it."""

    lanes: Annotated[Pointer[F64], Inline(4)]


class MemberRow(Record):
    """The row of a bundle's member."""

    start: Pointer[U32]
    length: U32
    u: U32


class ListCounters(Record):
    """For one member: its triangles with each list of the bundle."""

    by_list: Annotated[Pointer[U16], Inline(BUNDLED_LISTS)]


class BundleTable(NamedTuple):
    """One thread's. The masks and all counters are 0 between bundles."""

    # For each vertex, a bit for each list that holds it.
    masks: Pointer[U32]
    members: Pointer[U32]
    rows: Pointer[MemberRow]
    # For each bit of a mask, its list's number in the batch.
    lists: Pointer[U32]
    # The entries of one row that close a triangle.
    hits: Pointer[U32]
    # Only to count by vertex: for each vertex, and for each bit.
    vertex_triangles: Pointer[U32]
    list_triangles: Pointer[U32]
    # Only to count by edge: for each vertex its place among the members, and for each member.
    member_places: Pointer[U32]
    counters: Pointer[ListCounters]


class Bundling(NamedTuple):
    """A batch that is to be counted in bundles."""

    batch: Batch
    rows: RowLookup
    table: BundleTable


class Bundle(NamedTuple):
    """What `each_bundle` visits."""

    batch: Batch
    rows: RowLookup
    table: BundleTable
    lists: int
    members: int
    # Of the members whose rows are held, and not empty.
    member_rows: int


class WalkStep(Record):
    """Of a walk."""

    vertex: U32
    length: U32


class BitRows(NamedTuple):
    # What is left of the rows. A held hub's number there, times `row_words`, leads to its bits.
    rows: RowLookup
    words: Pointer[U32]
    row_words: int
    # Of 512 columns each.
    lines: int


class Tail(NamedTuple):
    """What `each_tail` visits: the positions of N_v that are in the columns, and its hubs."""

    entries: Pointer[U32]
    bit_rows: BitRows
    start: int
    stop: int
    probes: Pointer[BitProbe]
    hubs: int


class HubsAtOnce(NamedTuple):
    """Up to eight of a tail's."""

    probes: Pointer[BitProbe]
    lanes: int
    # Eight bit rows. The last hub's stands in for those that are missing.
    rows: tuple[Pointer[U32], ...]
    # Of the tail, after the first hub.
    first_position: int


class CoreRows(NamedTuple):
    """For each vertex from `first` on, a bit for each of its neighbours among them."""

    first: int
    words: Pointer[U32]
    row_words: int
    lines: int


class SentList(Record):
    """The head of a list in a message. Its tag, entries and values follow."""

    length: U32
    # Its last entries are among the top vertices, and take 16 bits each.
    narrow: U16
    # Only so many of its first entries can be the receiver's.
    reach: U16


class SentParts(NamedTuple):
    tag: Pointer[I64]
    # Of the wide entries and the narrow ones together.
    entry_bytes: Pointer[U8]
    wide: Pointer[U32]
    narrow: Pointer[U16]
    values: Pointer[U8]


@inlined
def sent_list_at(start: Pointer[U8]) -> SentList:
    return cast(start, SentList)[0]


@inlined
def parts_after(start: Pointer[U8], tag_bytes: int, wide: int, narrow: int) -> SentParts:
    """Of the list whose head is at `start`."""
    tag = cast(cast(start, SentList) + 1, U8)
    entries = cast(tag + tag_bytes, U32)
    rest = cast(entries + wide, U16)
    return SentParts(cast(tag, I64), tag + tag_bytes, entries, rest, cast(rest + narrow, U8))


class Box(Record):
    """The message that is being filled for one rank."""

    lists: I64
    entries: I64
    # Of its lists, in bytes. There is no room until the box is made.
    used: I64
    room: I64
    start: Pointer[U8]


class Delivery(Record):
    """A rank that gets a list, and the position from which on."""

    rank: I64
    position: I64
