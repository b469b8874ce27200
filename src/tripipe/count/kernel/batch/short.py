"""Plan the pairs of short lists. What follows u in such a list fits a register, and needs no marks.

On a sparse graph the time goes into branches on a list's length, and into waiting for N_u. So each
step here is a loop of its own over some hundred pairs, with no branch but its end.

    entries   | 3 | 5 | 9 |  | 4 |  | 6 | 8 |
    positions | 0 | 1 | 4 |                      each pair's u
    stops     | 3 | 3 | 6 |                      and the end of its list
"""

from tripipe.count.kernel.batch.index import range_of, row_among_all, row_in
from tripipe.count.kernel.batch.lists import span_of
from tripipe.count.kernel.batch.plan import PAIRS_AT_ONCE, SHORT_LIST
from tripipe.count.kernel.records import Plan
from tripipe.runtime.eights import fill_eight
from tripipe.runtime.intrinsics import prefetch
from tripipe.runtime.jit import inlined


@inlined
def _list_pairs(plan: Plan, i: int) -> tuple[int, int]:
    count = 0
    while i < plan.batch.lists and count < PAIRS_AT_ONCE:
        start, stop = span_of(plan.batch, i)
        fill_eight(plan.short_positions + count, start, 1)
        fill_eight(plan.short_stops + count, stop, 0)
        count += plan.reach[i] * (stop - start <= SHORT_LIST)
        i += 1
    return count, i


@inlined
def _find_rows(plan: Plan, pairs: int, is_one_range: bool) -> int:
    """Give the groups. With the constant `is_one_range`, sparse graphs take a sixth less time."""
    rows = plan.rows
    starts, entries = rows.ranges[0].starts, rows.ranges[0].entries
    held = 0
    for k in range(pairs):
        position = plan.short_positions[k]
        u = plan.batch.entries[position]
        probe = plan.probes[held]
        probe.u = u
        probe.position = position
        probe.length = plan.short_stops[k] - 1 - position
        if is_one_range:
            prefetch(starts + u)
            held += 1
        else:
            home = range_of(rows, u)
            prefetch(home.starts + u)
            held += u >= home.first
    groups = 0
    for k in range(held):
        u = plan.probes[k].u
        if is_one_range:
            row, length = row_among_all(starts, entries, u)
        else:
            row, length = row_in(range_of(rows, u), u)
        # Not while the pairs are counted: a longer loop has fewer of these under way at once.
        prefetch(row)
        prefetch(row + (length - 1))
        group = plan.groups[groups]
        group.marked = row
        group.length = length
        group.first_probe = k
        groups += length > 0
    return groups


@inlined
def plan_short_lists(plan: Plan, i: int) -> tuple[int, int]:
    """Some from list i on, with a group for each pair. Give the groups, and the next list."""
    pairs, i = _list_pairs(plan, i)
    if plan.rows.is_one_range:
        return _find_rows(plan, pairs, True), i
    return _find_rows(plan, pairs, False), i
