"""Put the pairs of a batch in groups. A group marks one list, and its other lists probe the marks.

By list, N_v is marked and each N_u probes. By row, N_u is marked, and the part after u of each N_v
that holds u probes: about half the probes, and a quarter on skewed graphs, for the price of a sort.
Each pair is in one group. Those of short lists that do not go by row are left to `short.py`.

    groups | marked list, probes 0 to 3 | marked list, probes 3 to 4 | ...
    probes | u, position | u, position  | u, position | u, position  | ...
"""

from tripipe.count.kernel.batch.index import (
    find_row,
    home_of,
    range_of,
    row_among_all,
    row_in,
    sift,
)
from tripipe.count.kernel.batch.lists import first_at_least, span_of
from tripipe.count.kernel.records import NO_HUBS, Group, Plan, Probe, UnsortedProbe
from tripipe.runtime.intrinsics import opaque, prefetch
from tripipe.runtime.jit import Kernel, OutU32s, inlined
from tripipe.runtime.pointers import U32, Pointer, pointer_to

# So that a plan by list stays in the first cache.
PAIRS_AT_ONCE = 512
# All but its first entry fit a register.
SHORT_LIST = 9
# In the time of a probe, on AMD Zen 3 and Zen 5.
_MARK_COST, _GROUP_COST = 4, 30
# Sorting a pair costs more of the total's probes than of those that credit their hits. By edge,
# going by list also writes to each row. Tried on R-MAT, PA, geometric and social graphs.
SORT_COST_FOR_THE_TOTAL, SORT_COST, SORT_COST_FOR_EDGES = 40, 20, 5
_SAMPLED_LISTS, _SAMPLED_PAIRS = 64, 1024
_SORTED_AHEAD = 16


@inlined
def write_group(
    group: Group, marked: Pointer[U32], length: int, copies: int, first_probe: int, stop_probe: int
) -> None:
    group.marked = marked
    group.length = length
    group.copies = copies
    group.first_probe = first_probe
    group.stop_probe = stop_probe


@inlined
def _write_probe(probe: Probe, u: int, position: int) -> None:
    probe.u = u
    probe.position = position


@inlined
def _stop_before_columns(plan: Plan, start: int, stop: int) -> int:
    """Of the entries that can be in what is left of a hub's row."""
    if plan.rows.first_hub == NO_HUBS:
        return stop
    return first_at_least(plan.batch.entries, start, stop, plan.rows.first_column)


@inlined
def plan_by_list(plan: Plan, i: int) -> tuple[int, int]:
    """Plan some lists from i on. Give the number of groups, and the next list."""
    batch, rows = plan.batch, plan.rows
    entries = batch.entries
    groups = 0
    probes = 0
    while i < batch.lists and probes < PAIRS_AT_ONCE:
        start, stop = span_of(batch, i)
        if plan.has_short_lists and stop - start <= SHORT_LIST:
            i += 1
            continue
        # The rows in the columns have no entries left.
        before_columns = _stop_before_columns(plan, start, stop)
        reach = min(start + plan.reach[i], before_columns)
        before = probes
        if rows.is_whole:
            position = start
            while position < reach:
                _write_probe(plan.probes[probes], entries[position], position)
                probes += 1
                position = opaque(position + 1)
        else:
            for k in range(sift(rows, entries, start, reach, plan.sifted)):
                position = plan.sifted[k]
                u = entries[position]
                home = home_of(rows, u)
                _write_probe(plan.probes[probes], u, position)
                plan.probing_rows[probes].home = home
                probes += u >= rows.ranges[home].first
        # Without a branch: a list that has no pair writes a group that the next one replaces.
        first = plan.probes[before].position + 1
        if probes > before and entries[first - 1] >= rows.first_hub:
            stop = before_columns
        write_group(
            plan.groups[groups], entries + first, stop - first, plan.copies[i], before, probes
        )
        groups += probes > before
        i += 1
    # In a loop of its own, many of these loads are under way at once.
    starts, all_entries = rows.ranges[0].starts, rows.ranges[0].entries
    for k in range(probes):
        u = plan.probes[k].u
        if rows.is_one_range:
            row, length = row_among_all(starts, all_entries, u)
        else:
            home = home_of(rows, u) if rows.is_whole else plan.probing_rows[k].home
            row, length = row_in(rows.ranges[home], u)
        prefetch(row)
        plan.probing_rows[k].start = row
        plan.probes[k].length = length
    return groups, i


@inlined
def _pairs_that_count_once(plan: Plan, i: int) -> int:
    """Twins are left to go by list."""
    return plan.reach[i] if plan.copies[i] == 1 else 0


@inlined
def _marking_cost(length: int) -> int:
    return (length > SHORT_LIST) * (_GROUP_COST + _MARK_COST * length)


@Kernel
def may_pay_by_row(plan: Plan, sort_cost: int) -> bool:
    """By a sample, and as if each row were marked only once."""
    batch = plan.batch
    saved = 0
    for i in range(0, batch.lists, batch.lists // _SAMPLED_LISTS + 1):
        start, stop = span_of(batch, i)
        marking = _marking_cost(stop - start)
        for position in range(start, start + _pairs_that_count_once(plan, i)):
            length = find_row(plan.rows, batch.entries[position])[1]
            if length:
                saved += marking + length - (stop - position) - sort_cost
                marking = 0
    return saved > 0


@inlined
def _list_pairs(plan: Plan, unsorted: Pointer[UnsortedProbe], slots: OutU32s) -> tuple[int, int]:
    """Write them, and count those of each slot. Give their number, and their cost by list."""
    batch, rows = plan.batch, plan.rows
    counts = pointer_to(slots)
    count = 0
    marking = 0
    for i in range(batch.lists):
        start, stop = span_of(batch, i)
        likely = _pairs_that_count_once(plan, i)
        if not rows.is_whole:
            likely = sift(rows, batch.entries, start, start + likely, plan.sifted)
        for k in range(likely):
            position = start + k if rows.is_whole else plan.sifted[k]
            u = batch.entries[position]
            home = range_of(rows, u)
            if u >= home.first:
                slot = (home.numbering + u) & (len(slots) - 1)
                counts[slot] += 1
                probe = unsorted[count]
                probe.position = position
                probe.length = stop - 1 - position
                probe.slot = slot
                count += 1
        marking += (likely > 0) * _marking_cost(stop - start)
    return count, marking


@inlined
def _saving(
    plan: Plan, unsorted: Pointer[UnsortedProbe], count: int, counts: Pointer[U32], sort_cost: int
) -> int:
    """What going by row saves but for the marking of the lists, from a sample of the pairs."""
    step = count // _SAMPLED_PAIRS + 1
    saved = 0
    for k in range(0, count, step):
        probe = unsorted[k]
        length = find_row(plan.rows, plan.batch.entries[probe.position])[1]
        saved += length - (probe.length + 1) - sort_cost
        saved -= (_GROUP_COST + _MARK_COST * length) // counts[probe.slot]
    return step * saved


@inlined
def _group_sorted(plan: Plan, count: int) -> int:
    """A group for each run of probes with one u. Rows that share a slot have several runs."""
    groups = 0
    previous = -1
    for k in range(count):
        u = plan.probes[k].u
        groups += u != previous
        plan.groups[groups - 1].stop_probe = k + 1
        previous = u
    first = 0
    for number in range(groups):
        stop = plan.groups[number].stop_probe
        row, length = find_row(plan.rows, plan.probes[first].u)
        write_group(plan.groups[number], row, length, 1, first, stop)
        first = stop
    return groups


@Kernel
def plan_by_row(
    plan: Plan, unsorted: Pointer[UnsortedProbe], slots: OutU32s, sort_cost: int
) -> int:
    """Plan the lists that count once, if that pays, and give the number of groups.

    With a `sort_cost` of 0, it is taken to pay.
    `slots` are zeros, a power of two of them, for a counting sort by u.
    """
    count, marking = _list_pairs(plan, unsorted, slots)
    cursors = pointer_to(slots)
    if sort_cost and marking + _saving(plan, unsorted, count, cursors, sort_cost) <= 0:
        return 0
    before = 0
    for slot in range(len(slots)):
        cursors[slot], before = before, before + cursors[slot]
    for k in range(count):
        prefetch(plan.probes + cursors[unsorted[min(k + _SORTED_AHEAD, count - 1)].slot])
        position, length, slot = unsorted[k].position, unsorted[k].length, unsorted[k].slot
        probe = plan.probes[cursors[slot]]
        cursors[slot] += 1
        _write_probe(probe, plan.batch.entries[position], position)
        probe.length = length
    for i in range(plan.batch.lists):
        plan.reach[i] -= _pairs_that_count_once(plan, i)
    return _group_sorted(plan, count)
