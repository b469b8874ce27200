"""Pass over lists that repeat the next one, as those of a clique do.

If a list equals the next, it has the same triangles. If it is one entry and then the next, it has
those and the triangles of its first pair. So no triangle is lost, and none is counted twice:

                     reach  copies
    | 5 | 6 | 7 | 9 |    1       1      only the pair of 5 is worked out
        | 6 | 7 | 9 |    0       2
        | 6 | 7 | 9 |    2       3      its triangles count three times

A short list is counted as quickly as it is compared, and is no twin.
"""

import numpy as np

from tripipe.count.kernel.batch.lists import span_of
from tripipe.count.kernel.batch.plan import SHORT_LIST
from tripipe.count.kernel.records import Batch, Plan
from tripipe.runtime.eights import first_are_equal
from tripipe.runtime.jit import Kernel, U32s, inlined, signed
from tripipe.runtime.pointers import U32, Pointer


@inlined
def _are_equal(one: Pointer[U32], other: Pointer[U32], length: int) -> bool:
    done = 0
    while done < length:
        if not first_are_equal(one + done, other + done, min(8, length - done)):
            return False
        done += 8
    return True


@inlined
def repeats_next(batch: Batch, i: int) -> bool:
    """Whether a list that is not empty is the next one, or one entry and then that."""
    start, stop = span_of(batch, i)
    following = span_of(batch, i + 1)[1] - stop
    extra = stop - start - following
    is_alike = (extra >> 1 == 0) & (following > SHORT_LIST)
    is_alike &= batch.entries[stop - 1] == batch.entries[stop + following - 1]
    return is_alike and _are_equal(batch.entries + start + extra, batch.entries + stop, following)


@Kernel
def choose_pairs(
    batch: Batch, given: U32s, with_twins: bool, reach: Pointer[U32], copies: Pointer[U32]
) -> tuple[int, int]:
    """Fill in `reach` and `copies`. Give the most pairs that short lists have, and the others."""
    short_pairs = 0
    long_pairs = 0
    for i in range(batch.lists):
        start, stop = span_of(batch, i)
        # The last entry has no third vertex after it.
        paired = max(0, stop - start - 1)
        paired = min(paired, signed(given[np.uint64(i)])) if len(given) else paired
        reach[i] = paired
        copies[i] = 1
        short_pairs += paired if stop - start <= SHORT_LIST else 0
        long_pairs += 0 if stop - start <= SHORT_LIST else paired
    for i in range(batch.lists - 1 if with_twins and long_pairs else 0):
        start, stop = span_of(batch, i)
        following = span_of(batch, i + 1)[1] - stop
        # A list of one pair has nothing to gain, and may have been told to leave out the rest.
        if following > SHORT_LIST and reach[i] > 1 and repeats_next(batch, i):
            long_pairs -= reach[i] - (stop - start - following)
            reach[i] = stop - start - following
            copies[i + 1] = copies[i] + 1
    return short_pairs, long_pairs


@inlined
def share_with_twins(plan: Plan, found: Pointer[U32]) -> None:
    """Give each twin the counters, one for each position, of the list that stood for it."""
    for i in range(plan.batch.lists - 1, 0, -1):
        if plan.copies[i] > 1:
            start, stop = span_of(plan.batch, i)
            for position in range(start, stop):
                found[position - (stop - start)] += found[position]
