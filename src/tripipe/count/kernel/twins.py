"""Pass over lists that repeat the next one, as those of a clique do.

If a list equals the next, it has the same triangles. If it is one entry and then the next, it has
those and the triangles of its first pair. So no triangle is lost, and none is counted twice:

                     reach  copies
    | 5 | 6 | 7 | 9 |    1       1      only the pair of 5 is worked out
        | 6 | 7 | 9 |    0       2
        | 6 | 7 | 9 |    2       3      its triangles count three times
"""

from typing import NamedTuple

from tripipe.runtime.intrinsics import i64_at, u32_at
from tripipe.runtime.jit import Address, Kernel, U32s, inlined, signed
from tripipe.runtime.vectors import LANES, blocks_are_equal, load_block

# Shorter lists are counted as quickly as they are compared.
_SHORTEST = 3


class Batch(NamedTuple):
    """`Lists`, as kernels take them. A position counts from the batch's first entry."""

    lists: int
    offsets: Address
    entries: Address
    values: Address
    # 32 bits for each list: how many of its first entries to pair, and how often it counts.
    reach: Address
    copies: Address


@inlined
def span_of(batch: Batch, i: int) -> tuple[int, int]:
    """The positions at which list i starts and stops."""
    offsets = i64_at(batch.offsets)
    return offsets[i] - offsets[0], offsets[i + 1] - offsets[0]


@inlined
def _are_equal(entries: Address, first: int, second: int, length: int) -> bool:
    done = 0
    while done < length:
        count = min(LANES, length - done)
        ours = load_block(entries + 4 * (first + done), count, 0)
        if not blocks_are_equal(ours, load_block(entries + 4 * (second + done), count, 0)):
            return False
        done += LANES
    return True


@inlined
def repeats_next(entries: Address, start: int, stop: int, next_stop: int) -> bool:
    """Whether a list that is not empty is the next one, or one entry and then that."""
    following = next_stop - stop
    extra = stop - start - following
    is_alike = (extra >> 1 == 0) & (following >= _SHORTEST)
    is_alike &= u32_at(entries)[stop - 1] == u32_at(entries)[next_stop - 1]
    return is_alike and _are_equal(entries, start + extra, stop, following)


@Kernel
def choose_pairs(batch: Batch, given: U32s, with_twins: bool) -> int:
    """Fill in `reach` and `copies`, and give the number of pairs at most."""
    pairs = 0
    inherited = 0
    for i in range(batch.lists):
        start, stop = span_of(batch, i)
        # The last entry has no third vertex after it.
        reach = signed(given[i]) if len(given) else max(0, stop - start - 1)
        copies = 1 + inherited
        inherited = 0
        # A list of one pair has nothing to gain, and may have been told to leave out the rest.
        if with_twins and i + 1 < batch.lists and reach > 1:
            next_stop = span_of(batch, i + 1)[1]
            if repeats_next(batch.entries, start, stop, next_stop):
                reach = (stop - start) - (next_stop - stop)
                inherited = copies
        u32_at(batch.reach)[i] = reach
        u32_at(batch.copies)[i] = copies
        pairs += reach
    return pairs


@inlined
def share_with_twins(batch: Batch, found: Address) -> None:
    """Give each twin the counters of the list that stood for it: 32 bits for each position."""
    counters = u32_at(found)
    for i in range(batch.lists - 1, 0, -1):
        if u32_at(batch.copies)[i] > 1:
            start, stop = span_of(batch, i)
            for position in range(start, stop):
                counters[position - (stop - start)] += counters[position]
