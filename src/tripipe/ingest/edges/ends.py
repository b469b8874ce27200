"""Count at the two ends of sorted records, and give the ends their new numbers.

A major end indexes the array of the rank's own vertices. A minor end indexes `near` if it is that
low, or else it is far: only its owner knows it. On one rank the two arrays are the same.
"""

import numpy as np

from tripipe.ingest.edges.records import TALLY, major_of, minor_of, turned
from tripipe.runtime.intrinsics import prefetch
from tripipe.runtime.jit import I64Table, Kernel, OutI64Table, OutU32s, U32s
from tripipe.runtime.pointers import pointer_to

NONE_FAR = np.empty(0, np.uint32)
_AHEAD = 32


@Kernel
def count_degrees(records: I64Table, own: OutU32s, near: OutU32s) -> None:
    keys, words = pointer_to(records), records.shape[1]
    for i in range(len(records)):
        coming = minor_of(keys[min(i + _AHEAD, len(records) - 1) * words])
        prefetch(pointer_to(near) + min(coming, len(near)))
        own[np.uint64(major_of(keys[i * words]))] += 1
        minor = minor_of(keys[i * words])
        if minor < len(near):
            near[np.uint64(minor)] += 1


@Kernel
def renumber(records: OutI64Table, own: U32s, near: U32s, far: U32s) -> None:
    """`far` has the new numbers of the far ends, in their order. The lower end becomes major."""
    keys, words = pointer_to(records), records.shape[1]
    next_far = pointer_to(far)
    for i in range(len(records)):
        coming = minor_of(keys[min(i + _AHEAD, len(records) - 1) * words])
        prefetch(pointer_to(near) + min(coming, len(near)))
        minor = minor_of(keys[i * words])
        is_far = minor >= len(near)
        u = pointer_to(own)[major_of(keys[i * words])]
        v = (next_far if is_far else pointer_to(near) + minor)[0]
        next_far += int(is_far)
        keys[i * words] = min(u, v) << 32 | max(u, v)
        if words > TALLY:
            tally = keys[i * words + TALLY]
            keys[i * words + TALLY] = turned(tally) if v < u else tally
