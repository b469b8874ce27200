"""Pick out the pairs (v, u) whose row of u is held here, a batch at a time.

With the pairs in an array, a kernel knows which rows come next and can fetch them early.
"""

from tripipe.count.kernel.directory import FIRST, ORIGIN, PLACES, STOP, STRIDE
from tripipe.runtime.intrinsics import STACK_BYTES, i64_at, u32_at
from tripipe.runtime.jit import I64s, I64Table, inlined
from tripipe.runtime.ranges import locate

# A pair is four numbers: the position of u in the lists, the place of its row, that row's origin,
# and one for the kernel's own use.
PAIR = 4
LOOK_AHEAD = 16
_BATCH = STACK_BYTES // (8 * PAIR) - LOOK_AHEAD - 1


@inlined
def pick_pairs(
    offsets: I64s, origin: int, heads_only: bool, index: int, table: I64Table, done: int, out: int
) -> tuple[int, int]:
    """Write pairs to `out`. Give their number, and the next `done`, which is -1 at the end."""
    entries, pairs, count = u32_at(origin), i64_at(out), 0
    candidates = len(offsets) - 1 if heads_only else offsets[-1] - offsets[0] - 1
    stop, base, ranges = min(done + _BATCH, candidates), offsets[0], len(table) - 1
    for candidate in range(done, stop):
        position = offsets[candidate] if heads_only else base + candidate
        u = entries[position]
        row = locate(index, u) if ranges > 1 else 0
        pairs[PAIR * count] = position
        pairs[PAIR * count + 1] = table[row, PLACES] + table[row, STRIDE] * u
        pairs[PAIR * count + 2] = table[row, ORIGIN]
        is_held = (u >= table[row, FIRST]) & (u < table[row, STOP])
        # An entry that ends its list has no third vertex. Most such show by a drop to the next.
        count += is_held & (heads_only or entries[position + 1] > u)
    if count:
        for spare in range(PAIR * count, PAIR * (count + LOOK_AHEAD)):
            pairs[spare] = pairs[spare - PAIR]
    return count, stop if stop < candidates else -1


@inlined
def first_at_least(origin: int, start: int, stop: int, bound: int) -> int:
    """The first position in a sorted run of entries whose entry is `bound` or more."""
    entries, length = u32_at(origin), stop - start
    while length > 1:
        half = length >> 1
        start += half * (entries[start + half - 1] < bound)
        length -= half
    return start + (length > 0 and entries[start] < bound)
