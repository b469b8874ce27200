"""Count 32 lists at once, where they have many entries in common, as neighbours' lists do.

The members of a bundle are the entries of its lists. Each has a mask, with a bit for each list that
holds it. A member's row N_u is then read once for all the lists: for each w in it, the bits of
mask[u] & mask[w] are the lists v of the triangles v < u < w. So each is found once.

    list 0 | 3 | 5 | 9 |      member    3    5    7    9       N_5 | 7 | 8 | 9 |
    list 1     | 5 | 7 | 9 |  mask     01   11   10   11            10  00  11      3 triangles

Every entry whose row is held is paired, whatever the reach of its list. Bundles of 64 lists gained
nothing on an AMD Zen 3, and bundles that carry weights only a sixth.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from tripipe.count.kernel.batch.index import find_row, prefetch_short, row_among_all
from tripipe.count.kernel.batch.lists import span_of
from tripipe.count.kernel.batch.twins import repeats_next
from tripipe.count.kernel.records import BUNDLED_LISTS, Bundle, BundleTable, Bundling, RowLookup
from tripipe.count.kernel.visitors import kernel_for
from tripipe.runtime.eights import (
    Eight,
    add_shared_bits,
    eight_zeros,
    four_zeros,
    sum_of_four,
    with_lane,
)
from tripipe.runtime.intrinsics import opaque, prefetch
from tripipe.runtime.jit import Kernel, inlined
from tripipe.runtime.pointers import U32, Pointer

_State = TypeVar("_State")
_Four = tuple[int, int, int, int]
# A bundle ends early once it has this many members.
MANY_MEMBERS = 1 << 12
ROWS_AHEAD = 8


def each_bundle(visit: Callable[[_State, Bundle], int]) -> Kernel[[Bundling, _State], int]:
    """Make a `kernel(bundling, state)`, as `each_group` does. `visit` gives the triangles."""
    inlined_visit = inlined(visit)

    def loop(bundling: Bundling, state: Any) -> int:
        triangles = 0
        first = 0
        while first < bundling.batch.lists:
            found, first = _visit_bundle(bundling, first, inlined_visit, state)
            triangles += found
        return triangles

    return kernel_for(visit, loop)


@inlined
def _visit_bundle(
    bundling: Bundling, i: int, visit: Callable[[_State, Bundle], int], state: _State
) -> tuple[int, int]:
    """The one that starts with list i. Also give the list after its last."""
    batch, rows, table = bundling
    members = 0
    lists = 0
    bits = 0
    while i < batch.lists and lists < BUNDLED_LISTS and members < MANY_MEMBERS:
        position, stop = span_of(batch, i)
        i += 1
        if stop - position < 2:
            continue
        table.lists[lists] = i - 1
        bits |= 1 << lists
        lists += 1
        # What a twin shares with the next list is marked with that one, for both.
        has_next = i < batch.lists and lists < BUNDLED_LISTS and members + 1 < MANY_MEMBERS
        is_twin = has_next and repeats_next(batch, i - 1)
        stop -= span_of(batch, i)[1] - stop if is_twin else 0
        while position < stop:
            members = _mark_four(table, batch.entries + position, stop - position, bits, members)
            position = opaque(position + 4)
        bits *= is_twin
    result = visit(
        state, Bundle(batch, rows, table, lists, members, _find_rows(rows, table, members))
    )
    k = 0
    while k < members:
        table.masks[table.members[k]] = 0
        k = opaque(k + 1)
    return result, i


@inlined
def _read_four(masks: Pointer[U32], entries: Pointer[U32], length: int) -> tuple[_Four, _Four]:
    """The next entries and their masks. Past the end, the last entry stands in.

    A load may have to wait until the places of all stores before it are known, so these come first.
    """
    a = entries[0]
    b = entries[min(1, length - 1)]
    c = entries[min(2, length - 1)]
    d = entries[min(3, length - 1)]
    return (a, b, c, d), (masks[a], masks[b], masks[c], masks[d])


@inlined
def _mark_four(
    table: BundleTable, start: Pointer[U32], length: int, bits: int, members: int
) -> int:
    entries, before = _read_four(table.masks, start, length)
    for lane in range(4):
        table.masks[entries[lane]] = before[lane] | bits
        table.members[members] = entries[lane]
        members += (before[lane] == 0) & (lane < length)
    return members


@inlined
def _find_rows(rows: RowLookup, table: BundleTable, members: int) -> int:
    starts, entries = rows.ranges[0].starts, rows.ranges[0].entries
    for k in range(members):
        u = table.members[k]
        start, length = (
            row_among_all(starts, entries, u) if rows.is_one_range else find_row(rows, u)
        )
        prefetch(start)
        row = table.rows[k]
        row.start = start
        row.length = length
        row.u = u
    # In a loop of its own, so that many of the loads above are under way at once.
    kept = 0
    for k in range(members):
        is_empty = table.rows[k].length == 0
        table.rows[kept] = table.rows[k]
        kept += not is_empty
    return kept


@inlined
def read_row(table: BundleTable, k: int) -> tuple[int, Pointer[U32], int]:
    """Its vertex, its start and its length. Also fetch a later one."""
    coming = table.rows[k + ROWS_AHEAD]
    prefetch_short(coming.start, coming.length)
    row = table.rows[k]
    return row.u, row.start, row.length


@inlined
def fold_shared(
    masks: Pointer[U32],
    u: int,
    row: Pointer[U32],
    length: int,
    visit: Callable[[_State, int, int, int, int], int],
    state: _State,
    folded: int,
) -> int:
    """For each w in N_u, and with no lists for up to three places after the last:

    folded = visit(state, folded, its place in the row, w, a bit for each list that has u and w)
    """
    own = masks[u]
    done = 0
    while length - done > 4:
        entries, theirs = _read_four(masks, row + done, 4)
        for lane in range(4):
            folded = visit(state, folded, done + lane, entries[lane], own & theirs[lane])
        done = opaque(done + 4)
    entries, theirs = _read_four(masks, row + done, length - done)
    for lane in range(4):
        shared = own & theirs[lane] & (done + lane - length) >> 63
        folded = visit(state, folded, done + lane, entries[lane], shared)
    return folded


@inlined
def _masks_of_eight(masks: Pointer[U32], entries: Pointer[U32], length: int) -> Eight:
    """Past the end, the last entry stands in: the next row's would miss the cache."""
    found = eight_zeros()
    for lane in range(8):
        found = with_lane(found, lane, masks[entries[min(lane, length - 1)]])
    return found


@inlined
def count_triangles(bundle: Bundle) -> int:
    """As no hit is needed by itself, it takes eight at once."""
    masks = bundle.table.masks
    sums = four_zeros()
    for k in range(bundle.member_rows):
        u, row, length = read_row(bundle.table, k)
        done = 0
        while length - done > 8:
            sums = add_shared_bits(sums, _masks_of_eight(masks, row + done, 8), masks[u], 8)
            done = opaque(done + 8)
        last = _masks_of_eight(masks, row + done, length - done)
        sums = add_shared_bits(sums, last, masks[u], length - done)
    return sum_of_four(sums)
