"""Visit each group, pair or triangle of a plan.

Each of the three decorators makes a `kernel(plan, state)`, which gives the number of triangles.
The visitor is compiled into its loop, and its first annotation is the type of the state.

    @each_triangle
    def count_mutual(counts: OutI64s, triangle: Triangle) -> None: ...

Every pair is in one group, and every hit is one triangle v < u < w.
"""

from collections.abc import Callable
from typing import Any, Literal, TypeVar

from tripipe.count.kernel.batch.index import find_values
from tripipe.count.kernel.batch.plan import plan_by_list
from tripipe.count.kernel.batch.short import plan_short_lists
from tripipe.count.kernel.marks.table import (
    BLOCK,
    PROBES_AHEAD,
    fold_hits,
    mark,
    open_group,
    open_short_pair,
    place_of,
    unmark,
)
from tripipe.count.kernel.records import MarkedGroup, Pair, Plan, Triangle
from tripipe.count.kernel.visitors import kernel_for
from tripipe.runtime.intrinsics import (
    count_bits,
    lowest_bit,
    opaque,
    prefetch,
    prefetch_byte,
)
from tripipe.runtime.jit import Kernel, inlined
from tripipe.runtime.memory import CACHE_LINE
from tripipe.runtime.pointers import U8, U32, Pointer

_State = TypeVar("_State")
_Folded = TypeVar("_Folded")
# For which groups the place of each mark is kept. That costs a sixth more on R-MAT 22, by row.
Places = Literal["never", "by list", "always"]
# In entries. The first are fetched with no branch. Tried on R-MAT, PA and social graphs.
_ALWAYS_FETCHED, _MOST_FETCHED = 48, 192
_ENTRIES_IN_A_LINE = 16
# Tried on ego-Twitter, cnr-2000 and R-MAT 18, on an AMD Zen 3. Fetching more is slower.
_VALUES_AHEAD, _FETCHED_BYTES = 2, 192


def each_group(
    *, places: Places
) -> Callable[[Callable[[_State, MarkedGroup], int]], Kernel[[Plan, _State], int]]:
    """The visitor gives the group's triangles. It comes again if some marks need another round."""
    return lambda visit: kernel_for(visit, _over_groups(inlined(visit), places))


def each_pair(visit: Callable[[_State, MarkedGroup, Pair], int]) -> Kernel[[Plan, _State], int]:
    """The visitor gives the pair's triangles, which it finds with `fold_triangles`."""
    return kernel_for(visit, _over_groups(_over_pairs(inlined(visit)), "always"))


def each_triangle(visit: Callable[[_State, Triangle], None]) -> Kernel[[Plan, _State], int]:
    """For a plan that has no twins."""
    visit_triangle = inlined(visit)

    @inlined
    def step(state: _State, _: int, triangle: Triangle) -> int:
        visit_triangle(state, triangle)
        return 0

    @inlined
    def visit_pair(state: _State, group: MarkedGroup, pair: Pair) -> int:
        return fold_triangles(group, pair, step, state, 0)[0]

    return kernel_for(visit, _over_groups(_over_pairs(visit_pair), "always"))


def _over_groups(
    visit: Callable[[Any, MarkedGroup], int], places: Places
) -> Callable[[Plan, Any], int]:
    places_by_row, places_by_list = places == "always", places != "never"

    @inlined
    def visit_groups(plan: Plan, count: int, by_row: bool, state: Any) -> int:
        triangles = 0
        for number in range(count):
            group = open_group(plan, number, by_row)
            waiting = group.length
            while waiting:
                clashes = mark(group, waiting, places_by_row if by_row else places_by_list)
                triangles += group.copies * visit(state, group)
                waiting = unmark(group, waiting if clashes else 0)
        return triangles

    def loop(plan: Plan, state: Any) -> int:
        # `by_row` is a constant in each call, so that no inner loop tests it.
        triangles = visit_groups(plan, plan.groups_by_row, True, state)
        next_list = 0
        while plan.has_short_lists and next_list < plan.batch.lists:
            count, next_list = plan_short_lists(plan, next_list)
            for number in range(count):
                triangles += visit(state, open_short_pair(plan, number))
        next_list = 0
        while plan.has_long_lists and next_list < plan.batch.lists:
            count, next_list = plan_by_list(plan, next_list)
            triangles += visit_groups(plan, count, False, state)
        return triangles

    return loop


def _over_pairs(
    visit: Callable[[Any, MarkedGroup, Pair], int],
) -> Callable[[Any, MarkedGroup], int]:
    @inlined
    def visit_group(state: Any, group: MarkedGroup) -> int:
        triangles = 0
        for number in range(group.first_probe, group.stop_probe):
            triangles += visit(state, group, read_pair(group, number, BLOCK))
        return triangles

    return visit_group


@inlined
def pair_numbered(group: MarkedGroup, number: int) -> Pair:
    plan = group.plan
    probe = plan.probes[number]
    if group.by_row:
        probing = plan.batch.entries + (probe.position + 1)
    else:
        probing = plan.probing_rows[number].start
    return Pair(number, probe.u, probe.position, probing, probe.length)


@inlined
def read_pair(group: MarkedGroup, number: int, block: int) -> Pair:
    """Also fetch the list of a later one, which will be read in blocks of so many entries.

    A load waits for all of its block, even for lanes that are masked off. Fetching the last block
    whole saves a third of the time on PA(2M, 50), on an AMD Zen 5.
    """
    if not group.is_in_table:
        return pair_numbered(group, number)
    coming = pair_numbered(group, number + PROBES_AHEAD)
    last = ((coming.length + block - 1) & -block) - 1
    for done in range(0, _ALWAYS_FETCHED, _ENTRIES_IN_A_LINE):
        prefetch(coming.probing + min(done, last))
    prefetch(coming.probing + last)
    done = _ALWAYS_FETCHED
    while done < min(last, _MOST_FETCHED):
        prefetch(coming.probing + done)
        done = opaque(done + _ENTRIES_IN_A_LINE)
    return pair_numbered(group, number)


@inlined
def row_values(group: MarkedGroup, pair: Pair) -> Pointer[U8]:
    """Those of N_u."""
    return find_values(group.plan.rows, pair.u, group.marked if group.by_row else pair.probing)


@inlined
def _fetch_start(start: Pointer[Any]) -> None:
    for byte in range(0, _FETCHED_BYTES, CACHE_LINE):
        prefetch_byte(start, byte)


@inlined
def fetch_values(group: MarkedGroup, pair: Pair, by_position: Pointer[Any]) -> None:
    """Those of a later pair's probing list, and its items of an array with one for each entry."""
    coming = pair_numbered(group, min(pair.number + _VALUES_AHEAD, group.stop_probe - 1))
    if group.by_row:
        _fetch_start(group.plan.batch.values + group.plan.rows.value_bytes * coming.position)
        _fetch_start(by_position + coming.position)
    else:
        _fetch_start(row_values(group, coming))


@inlined
def _gather_hits(_: None, gathered: int, place: int, block: Pointer[U32], hits: int) -> int:
    return gathered | hits << place


@inlined
def fold_triangles(
    group: MarkedGroup,
    pair: Pair,
    visit: Callable[[_State, _Folded, Triangle], _Folded],
    state: _State,
    folded: _Folded,
) -> tuple[int, _Folded]:
    """`folded = visit(state, folded, triangle)` for each of a pair's. Also give their number."""
    batch = group.plan.batch
    values = row_values(group, pair)
    value_bytes = group.plan.rows.value_bytes
    triangles = 0
    done = 0
    while done < pair.length:
        # A word of hits at a time, as the end of each loop over them is mispredicted.
        length = min(64, pair.length - done)
        hits = fold_hits(group, pair.probing + done, length, _gather_hits, None, 0)
        triangles += count_bits(hits)
        while hits:
            probing = done + lowest_bit(hits)
            marked = place_of(group, pair.probing[probing])
            if group.by_row:
                vw, uw = pair.position + 1 + probing, marked
            else:
                vw, uw = group.marked - batch.entries + marked, probing
            triangle = Triangle(pair.position, vw, uw, value_bytes, batch.values, values)
            folded = visit(state, folded, triangle)
            hits &= hits - 1
        done += 64
    return triangles, folded
