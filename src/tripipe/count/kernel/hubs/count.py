"""Count the triangles v < u < w of a plan whose u is a hub, and whose w is in the columns.

The end of N_v is written as bits once, and then ANDed with each hub's bit row. If it has fewer
entries than the bit row has lines, their bits are tested one by one.
"""

from tripipe.count.kernel.batch.index import sift
from tripipe.count.kernel.batch.lists import first_at_least, span_of
from tripipe.count.kernel.batch.plan import PAIRS_AT_ONCE, write_group
from tripipe.count.kernel.hubs.bit_rows import LINE_WORDS, bits_of_hub, write_bits
from tripipe.count.kernel.records import BitProbe, BitRows, Plan
from tripipe.runtime.intrinsics import prefetch, stack_words
from tripipe.runtime.jit import Kernel, inlined
from tripipe.runtime.pointers import I64, U32, Pointer
from tripipe.runtime.vectors import count_shared_bits

# With 3, R-MAT 20 takes a tenth longer here on an AMD Zen 5.
_ROWS_AHEAD = 6


@inlined
def _plan_tails(plan: Plan, bit_rows: BitRows, i: int) -> tuple[int, int]:
    """As `plan_by_list`. A group's list is the part of N_v that is in the columns."""
    entries = plan.batch.entries
    hubs = bit_rows.hubs
    groups = 0
    probes = 0
    while i < plan.batch.lists and probes < PAIRS_AT_ONCE:
        start, stop = span_of(plan.batch, i)
        reach = start + plan.reach[i]
        if start < reach and entries[stop - 1] >= hubs.first_column:
            tail = first_at_least(entries, start, stop, hubs.first_column)
            start = first_at_least(entries, start, reach, hubs.first_hub)
            before = probes
            for k in range(sift(hubs, entries, start, reach, plan.sifted)):
                position = plan.sifted[k]
                bits, is_held = bits_of_hub(bit_rows, entries[position])
                after = max(tail, position + 1)
                probe = plan.bit_probes[probes]
                probe.bits = bits
                probe.position = after
                probe.length = stop - after
                probes += is_held & (after < stop)
            group = plan.groups[groups]
            write_group(group, entries + tail, stop - tail, plan.copies[i], before, probes)
            groups += probes > before
        i += 1
    return groups, i


@inlined
def _tail_of(plan: Plan, bit_rows: BitRows, probe: BitProbe) -> tuple[Pointer[U32], int, int]:
    """Its start, its length, and the first line that it reaches."""
    tail = plan.batch.entries + probe.position
    return tail, probe.length, (tail[0] - bit_rows.hubs.first_column) >> 9


@inlined
def _fetch_row(plan: Plan, bit_rows: BitRows, probe: BitProbe) -> None:
    bits = probe.bits
    tail, length, first_line = _tail_of(plan, bit_rows, probe)
    if length < bit_rows.lines - first_line:
        for place in range(length):
            prefetch(bits + ((tail[place] - bit_rows.hubs.first_column) >> 6))
    else:
        for line in range(first_line, bit_rows.lines):
            prefetch(bits + LINE_WORDS * line)


@inlined
def _test_bits(bits: Pointer[I64], first_column: int, tail: Pointer[U32], length: int) -> int:
    shared = 0
    for place in range(length):
        column = tail[place] - first_column
        shared += (bits[column >> 6] >> (column & 63)) & 1
    return shared


@Kernel
def count_in_columns(plan: Plan, bit_rows: BitRows) -> int:
    """The plan must have no groups by row."""
    own_bits = stack_words()
    triangles = 0
    next_list = 0
    while next_list < plan.batch.lists:
        groups, next_list = _plan_tails(plan, bit_rows, next_list)
        last_probe = plan.groups[groups - 1].stop_probe - 1 if groups else 0
        for number in range(groups):
            group = plan.groups[number]
            is_written = False
            shared = 0
            for k in range(group.first_probe, group.stop_probe):
                _fetch_row(plan, bit_rows, plan.bit_probes[min(k + _ROWS_AHEAD, last_probe)])
                bits = plan.bit_probes[k].bits
                tail, length, first_line = _tail_of(plan, bit_rows, plan.bit_probes[k])
                lines = bit_rows.lines - first_line
                if length < lines:
                    shared += _test_bits(bits, bit_rows.hubs.first_column, tail, length)
                    continue
                if not is_written:
                    write_bits(own_bits, bit_rows, group.marked, group.length)
                    is_written = True
                skipped = LINE_WORDS * first_line
                shared += count_shared_bits(bits + skipped, own_bits + skipped, LINE_WORDS * lines)
            triangles += shared * group.copies
    return triangles
