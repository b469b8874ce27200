"""Put the pairs of a batch in groups. A group marks one list, and its other lists probe the marks.

By list, N_v is marked and each N_u probes. By row, N_u is marked, and the part after u of each N_v
that holds u probes: about half the probes, and a quarter on skewed graphs, for the price of a sort.
Each pair is in one group.

    groups | MARKED LENGTH PROBES COPIES | ...     64 bits each. PROBES is where its probes end.
    probes | START  (LENGTH, PAIR) | ...           PAIR is the position of u in the batch.
"""

from typing import NamedTuple

from tripipe.count.kernel.directory import (
    FIRST,
    NUMBERS,
    Held,
    find_row,
    range_of,
    row_in,
    sift,
)
from tripipe.count.kernel.twins import Batch, span_of
from tripipe.runtime.intrinsics import i64_at, opaque, prefetch, u32_at
from tripipe.runtime.jit import Address, Kernel, OutU32s, inlined, signed

GROUP_BYTES = 32
MARKED, LENGTH, PROBES, COPIES = range(4)
# In place of the copies, which are 1.
BY_ROW = 0
PROBE_BYTES = 16
START = 0
# Counted in words of 32 bits.
PROBE_LENGTH, PAIR = 2, 3
# So that a plan by list stays in the first cache.
PAIRS_AT_ONCE = 512
PICK_BYTES = 12
_POSITION, _STOP, _SLOT = range(3)
# In the time of a probe, on AMD Zen 3 and Zen 5.
_MARK_COST, _GROUP_COST = 4, 30
# Sorting a pair costs more of the total's probes than of those that credit their hits.
SORT_COST_FOR_THE_TOTAL, SORT_COST = 40, 20
_SAMPLED_LISTS, _SAMPLED_PAIRS = 64, 1024


class Space(NamedTuple):
    """One thread's scratch memory."""

    groups: Address
    probes: Address
    # The groups that are planned by row, and wait here.
    planned: int
    # 32 bits for each entry of the longest list.
    spare: Address
    # The same, and room for the hits that wait.
    hits: Address
    # Two tables of `slots` numbers of 32 bits. The marks are all 0 between groups.
    marks: Address
    places: Address
    slots: int


@inlined
def write_probe(space: Space, number: int, start: Address, length: int, pair: int) -> None:
    probe = space.probes + PROBE_BYTES * number
    i64_at(probe)[START] = start
    u32_at(probe)[PROBE_LENGTH] = length
    u32_at(probe)[PAIR] = pair


@inlined
def write_group(
    space: Space, number: int, marked: Address, length: int, probes: int, copies: int
) -> None:
    group = i64_at(space.groups + GROUP_BYTES * number)
    group[MARKED] = marked
    group[LENGTH] = length
    group[PROBES] = probes
    group[COPIES] = copies


@inlined
def plan_by_list(batch: Batch, held: Held, space: Space, i: int) -> tuple[int, int]:
    """Plan some lists from i on. Give the number of groups, and the next list."""
    entries = u32_at(batch.entries)
    groups = 0
    probes = 0
    # First with u in place of START, and its range in place of the length.
    while i < batch.lists and probes < PAIRS_AT_ONCE:
        start, stop = span_of(batch, i)
        reach = start + u32_at(batch.reach)[i]
        before = probes
        if held.is_whole:
            position = start
            while position < reach:
                write_probe(space, probes, entries[position], 0, position)
                probes += 1
                position = opaque(position + 1)
        else:
            for k in range(sift(held, batch.entries, start, reach, space.spare)):
                position = signed(u32_at(space.spare)[k])
                home = range_of(held, entries[position])
                write_probe(space, probes, entries[position], home - held.ranges, position)
                probes += entries[position] >= i64_at(home)[FIRST]
        first = signed(u32_at(space.probes + PROBE_BYTES * before)[PAIR]) + 1
        copies = u32_at(batch.copies)[i]
        write_group(space, groups, batch.entries + 4 * first, stop - first, probes, copies)
        groups += probes > before
        i += 1
    # In a loop with no branch, many of these loads are under way at once.
    for k in range(probes):
        probe = space.probes + PROBE_BYTES * k
        row, length = row_in(held.ranges + u32_at(probe)[PROBE_LENGTH], i64_at(probe)[START])
        i64_at(probe)[START] = row if length else batch.entries
        u32_at(probe)[PROBE_LENGTH] = length
    return groups, i


@Kernel
def may_pay_by_row(batch: Batch, held: Held, sort_cost: int) -> bool:
    """By a sample, and as if each row were marked only once."""
    saved = 0
    for i in range(0, batch.lists, batch.lists // _SAMPLED_LISTS + 1):
        start, stop = span_of(batch, i)
        marking = _GROUP_COST + _MARK_COST * (stop - start)
        reach = u32_at(batch.reach)[i] if u32_at(batch.copies)[i] == 1 else 0
        for position in range(start, start + reach):
            length = find_row(held, u32_at(batch.entries)[position])[1]
            if length:
                saved += marking + length - (stop - position) - sort_cost
                marking = 0
    return saved > 0


@inlined
def _pick(
    batch: Batch, held: Held, space: Space, picks: Address, slots: OutU32s
) -> tuple[int, int]:
    """Write the pairs of the lists that count once, and count those of each slot.

    Give their number, and what marking their lists would cost.
    """
    counts = u32_at(slots.ctypes.data)
    count = 0
    marking = 0
    for i in range(batch.lists):
        start, stop = span_of(batch, i)
        reach = u32_at(batch.reach)[i] if u32_at(batch.copies)[i] == 1 else 0
        likely = (
            reach if held.is_whole else sift(held, batch.entries, start, start + reach, space.spare)
        )
        for k in range(likely):
            position = start + k if held.is_whole else signed(u32_at(space.spare)[k])
            u = signed(u32_at(batch.entries)[position])
            home = i64_at(range_of(held, u))
            if u >= home[FIRST]:
                slot = (home[NUMBERS] + u) & (len(slots) - 1)
                counts[slot] += 1
                pick = u32_at(picks + PICK_BYTES * count)
                pick[_POSITION] = position
                pick[_STOP] = stop
                pick[_SLOT] = slot
                count += 1
        marking += (likely > 0) * (_GROUP_COST + _MARK_COST * (stop - start))
    return count, marking


@inlined
def _saving(
    batch: Batch, held: Held, picks: Address, count: int, slots: OutU32s, sort_cost: int
) -> int:
    """What going by row saves but for the marking of the lists, from a sample of the pairs."""
    step = count // _SAMPLED_PAIRS + 1
    saved = 0
    for k in range(0, count, step):
        pick = u32_at(picks + PICK_BYTES * k)
        length = find_row(held, u32_at(batch.entries)[pick[_POSITION]])[1]
        saved += length - (signed(pick[_STOP]) - signed(pick[_POSITION])) - sort_cost
        saved -= (_GROUP_COST + _MARK_COST * length) // signed(slots[pick[_SLOT]])
    return step * saved


@inlined
def _group_rows(batch: Batch, held: Held, space: Space, count: int) -> int:
    """The probes are sorted, and have their u in place of START. Rows may share a slot."""
    group = space.groups - GROUP_BYTES
    previous = -1
    for k in range(count):
        probe = space.probes + PROBE_BYTES * k
        u = i64_at(probe)[START]
        i64_at(probe)[START] = batch.entries + 4 * (signed(u32_at(probe)[PAIR]) + 1)
        group += GROUP_BYTES * (u != previous)
        i64_at(group)[MARKED] = u
        i64_at(group)[PROBES] = k + 1
        previous = u
    groups = (group - space.groups) // GROUP_BYTES + 1
    for number in range(groups):
        fields = i64_at(space.groups + GROUP_BYTES * number)
        row, length = find_row(held, fields[MARKED])
        write_group(space, number, row, length, fields[PROBES], BY_ROW)
    return groups


@Kernel
def plan_by_row(
    batch: Batch, held: Held, space: Space, picks: Address, slots: OutU32s, sort_cost: int
) -> int:
    """Plan the lists that count once, if that pays, and give the number of groups.

    With a `sort_cost` of 0, it is taken to pay.
    `slots` are zeros, a power of two of them, for a counting sort by u.
    """
    count, marking = _pick(batch, held, space, picks, slots)
    if sort_cost and marking + _saving(batch, held, picks, count, slots, sort_cost) <= 0:
        return 0
    cursors = u32_at(slots.ctypes.data)
    before = 0
    for slot in range(len(slots)):
        cursors[slot], before = before, before + cursors[slot]
    for k in range(count):
        coming = u32_at(picks + PICK_BYTES * min(k + 16, count - 1))[_SLOT]
        prefetch(space.probes + PROBE_BYTES * cursors[coming])
        pick = u32_at(picks + PICK_BYTES * k)
        position = signed(pick[_POSITION])
        place = signed(cursors[pick[_SLOT]])
        cursors[pick[_SLOT]] = place + 1
        u = u32_at(batch.entries)[position]
        write_probe(space, place, u, pick[_STOP] - 1 - position, position)
    for i in range(batch.lists):
        u32_at(batch.reach)[i] *= u32_at(batch.copies)[i] > 1
    return _group_rows(batch, held, space, count)
