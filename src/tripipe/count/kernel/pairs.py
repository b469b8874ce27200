"""Pick out the pairs (v, u) whose row of u is held here, a batch at a time.

With the pairs in an array, a kernel knows which rows come next and can fetch them early.
"""

from tripipe.count.kernel.directory import FIRST, ORIGIN, PLACES, STOP, STRIDE
from tripipe.runtime.intrinsics import (
    LANES,
    STACK_BYTES,
    i64_at,
    lanes_below,
    lanes_within,
    load_block,
    lowest_bit,
    u32_at,
)
from tripipe.runtime.jit import I64s, I64Table, inlined
from tripipe.runtime.ranges import locate

# A pair is four numbers: the position of u in the lists, the place of its row, that row's origin,
# and one for the kernel's own use.
PAIR = 4
LOOK_AHEAD = 16
_BATCH = STACK_BYTES // (8 * PAIR) - LOOK_AHEAD - 1
# Whole blocks, and clear of the sign bit.
_MASK_BITS = 48
# A slice has 16 ranges. Overlap mode holds thousands, and with them every row that it needs.
_MOST_SIFTED_RANGES = 32


@inlined
def pick_pairs(
    offsets: I64s, origin: int, heads_only: bool, index: int, table: I64Table, done: int, out: int
) -> tuple[int, int]:
    """Write pairs to `out`. Give their number, and the next `done`, which is -1 at the end."""
    entries, pairs, count = u32_at(origin), i64_at(out), 0
    candidates = len(offsets) - 1 if heads_only else offsets[-1] - offsets[0] - 1
    stop, base, ranges = min(done + _BATCH, candidates), offsets[0], len(table) - 1
    for first in range(done, stop, _MASK_BITS):
        size = min(_MASK_BITS, stop - first)
        likely = (1 << size) - 1 if heads_only else _sift(origin + 4 * (base + first), size, table)
        while likely:
            candidate, likely = first + lowest_bit(likely), likely & (likely - 1)
            position = offsets[candidate] if heads_only else base + candidate
            u = entries[position]
            row = locate(index, u) if ranges > 1 else 0
            pairs[PAIR * count] = position
            pairs[PAIR * count + 1] = table[row, PLACES] + table[row, STRIDE] * u
            pairs[PAIR * count + 2] = table[row, ORIGIN]
            count += (u >= table[row, FIRST]) & (u < table[row, STOP])
    if count:
        for spare in range(PAIR * count, PAIR * (count + LOOK_AHEAD)):
            pairs[spare] = pairs[spare - PAIR]
    return count, stop if stop < candidates else -1


@inlined
def _sift(address: int, size: int, table: I64Table) -> int:
    """A bit for each of these entries that may make a pair. Among many ranks, few do."""
    likely, ranges = 0, len(table) - 1
    for lane in range(0, size, LANES):
        count = min(LANES, size - lane)
        block = load_block(address + 4 * lane, count, 0)
        # An entry that ends its list has no third vertex. Most such show by a drop to the next.
        rising = lanes_below(block, load_block(address + 4 * lane + 4, count, 0))
        held = -1
        if ranges <= _MOST_SIFTED_RANGES:
            held = 0
            for row in range(ranges):
                held |= lanes_within(block, table[row, FIRST], table[row, STOP])
        likely |= (rising & held) << lane
    return likely


@inlined
def first_at_least(origin: int, start: int, stop: int, bound: int) -> int:
    """The first position in a sorted run of entries whose entry is `bound` or more."""
    entries, length = u32_at(origin), stop - start
    while length > 1:
        half = length >> 1
        start += half * (entries[start + half - 1] < bound)
        length -= half
    return start + (length > 0 and entries[start] < bound)
