"""Visit the triangles v < u < w of a plan whose u is a hub, and whose w is in the columns.

The tail of N_v is its part in the columns. The hubs in N_v are taken eight at a time, and for each
w of the tail one vector holds their eight bits.

    N_v | . | hub | hub | hub | w | w | w |
              0 ─────────────   1   0   1
                    1 ───────   0   0   1        a bit row has only bits above its hub
"""

from collections.abc import Callable
from typing import Any, TypeVar

from tripipe.count.kernel.batch.index import sift
from tripipe.count.kernel.batch.lists import first_at_least, span_of
from tripipe.count.kernel.batch.plan import PAIRS_AT_ONCE, write_group
from tripipe.count.kernel.hubs.bit_rows import LINE_BITS, bits_of_hub, word_of
from tripipe.count.kernel.records import BitRows, HubsAtOnce, Plan, Tail
from tripipe.count.kernel.visitors import kernel_for
from tripipe.runtime.eights import Eight, bits_at, eight_zeros, with_lane
from tripipe.runtime.intrinsics import opaque, prefetch
from tripipe.runtime.jit import Kernel, inlined

_State = TypeVar("_State")
HUBS_AT_ONCE = 8


def each_tail(visit: Callable[[_State, Tail], int]) -> Kernel[[Plan, BitRows, _State], int]:
    """As `each_group`, for a plan that has no groups by row."""
    visit_tail = inlined(visit)

    def loop(plan: Plan, bit_rows: BitRows, state: Any) -> int:
        triangles = 0
        next_list = 0
        while next_list < plan.batch.lists:
            tails, next_list = _plan_tails(plan, bit_rows, next_list)
            for number in range(tails):
                group = plan.groups[number]
                start = group.marked - plan.batch.entries
                probes = plan.bit_probes + group.first_probe
                hubs = group.stop_probe - group.first_probe
                tail = Tail(plan.batch.entries, bit_rows, start, start + group.length, probes, hubs)
                triangles += group.copies * visit_tail(state, tail)
        return triangles

    return kernel_for(visit, loop)


@inlined
def _plan_tails(plan: Plan, bit_rows: BitRows, i: int) -> tuple[int, int]:
    """As `plan_by_list`, with a group for each tail."""
    entries = plan.batch.entries
    rows = bit_rows.rows
    groups = 0
    probes = 0
    while i < plan.batch.lists and probes < PAIRS_AT_ONCE:
        start, stop = span_of(plan.batch, i)
        reach = start + plan.reach[i]
        if start < reach and entries[stop - 1] >= rows.first_column:
            tail = first_at_least(entries, start, stop, rows.first_column)
            start = first_at_least(entries, start, min(reach, tail), rows.first_hub)
            before = probes
            held = (
                reach - start if rows.is_whole else sift(rows, entries, start, reach, plan.sifted)
            )
            k = 0
            while k < held:
                position = start + k if rows.is_whole else plan.sifted[k]
                probe = plan.bit_probes[probes]
                probe.bits, is_held = bits_of_hub(bit_rows, entries[position])
                probe.position = position
                probe.first_column = entries[max(tail, position + 1)] - rows.first_column
                probes += is_held
                k = opaque(k + 1)
            group = plan.groups[groups]
            write_group(group, entries + tail, stop - tail, plan.copies[i], before, probes)
            groups += probes > before
        i += 1
    # In a loop of its own, many pages are looked up at once.
    for k in range(probes):
        prefetch(word_of(plan.bit_probes[k].bits, plan.bit_probes[k].first_column))
        prefetch(word_of(plan.bit_probes[k].bits, LINE_BITS * bit_rows.lines - 1))
    return groups, i


@inlined
def hubs_from(tail: Tail, first: int) -> HubsAtOnce:
    probes = tail.probes + first
    last = min(HUBS_AT_ONCE, tail.hubs - first) - 1
    rows = (
        probes[0].bits,
        probes[min(1, last)].bits,
        probes[min(2, last)].bits,
        probes[min(3, last)].bits,
        probes[min(4, last)].bits,
        probes[min(5, last)].bits,
        probes[min(6, last)].bits,
        probes[last].bits,
    )
    return HubsAtOnce(probes, last + 1, rows, max(tail.start, probes[0].position + 1))


@inlined
def hits_at(tail: Tail, hubs: HubsAtOnce, position: int) -> Eight:
    """For each hub, 1 if its row has the entry at this position."""
    column = column_at(tail, position)
    words = eight_zeros()
    for lane in range(HUBS_AT_ONCE):
        words = with_lane(words, lane, word_of(hubs.rows[lane], column)[0])
    return bits_at(words, column & 31)


@inlined
def start_of_dense_part(tail: Tail, line_cost: int) -> int:
    """The position from which lines take less time than entries, which cost 1 each."""
    most_saved = 0
    best = tail.stop
    lines = tail.bit_rows.lines
    position = tail.start if tail.stop - tail.start > line_cost else tail.stop
    while position < tail.stop:
        saved = tail.stop - position - line_cost * (lines - column_at(tail, position) // LINE_BITS)
        best = position if saved > most_saved else best
        most_saved = max(saved, most_saved)
        position = opaque(position + 1)
    return best


@inlined
def column_at(tail: Tail, position: int) -> int:
    return tail.entries[position] - tail.bit_rows.rows.first_column
