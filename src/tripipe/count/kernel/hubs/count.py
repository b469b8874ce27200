"""Count the hits of a tail, and nothing else.

Where its entries lie close together, as they do among the highest vertices, it is written as bits
too, and ANDed with each hub's bit row a line at a time.
"""

from tripipe.count.kernel.hubs.bit_rows import LINE_BITS, LINE_WORDS, write_bits
from tripipe.count.kernel.hubs.visit import (
    HUBS_AT_ONCE,
    column_at,
    hits_at,
    hubs_from,
    start_of_dense_part,
)
from tripipe.count.kernel.records import Tail
from tripipe.runtime.eights import add_lanes, eight_zeros, sum_of_first
from tripipe.runtime.intrinsics import opaque, stack_u32s
from tripipe.runtime.jit import cpu_features, inlined
from tripipe.runtime.vectors import count_shared_bits

# A line takes as long as testing so many entries, on an AMD Zen 3. With a vector instruction that
# counts bits, it has a sixth of the steps.
_LINE_COST = 2 if "avx512vpopcntdq" in cpu_features() else 9


@inlined
def count_tail(tail: Tail) -> int:
    own_bits = stack_u32s()
    dense = start_of_dense_part(tail, _LINE_COST)
    lines = tail.bit_rows.lines
    first_line = lines
    if dense < tail.stop:
        first_line = column_at(tail, dense) // LINE_BITS
        write_bits(own_bits, tail.bit_rows, first_line, tail.entries + dense, tail.stop - dense)
    hits = 0
    for first in range(0, tail.hubs, HUBS_AT_ONCE):
        hubs = hubs_from(tail, first)
        by_hub = eight_zeros()
        position = hubs.first_position
        while position < dense:
            by_hub = add_lanes(by_hub, hits_at(tail, hubs, position))
            position = opaque(position + 1)
        hits += sum_of_first(by_hub, hubs.lanes)
        skipped = LINE_WORDS * max(first_line, hubs.probes[0].first_column // LINE_BITS)
        for k in range(hubs.lanes if first_line < lines else 0):
            bits = hubs.probes[k].bits + skipped
            hits += count_shared_bits(bits, own_bits + skipped, LINE_WORDS * lines - skipped)
    return hits
