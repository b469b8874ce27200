"""Count the triangles of a few watched vertices, and few others, by passing over most lists.

A triangle v < u < w is found from N_v, by the pair of u. Unless v is watched, the pairs are thus
needed only up to the list's last watched entry. The rows stay as they are.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.batch.lists import Lists, empty_batch, span_of
from tripipe.count.kernel.records import Batch
from tripipe.runtime.intrinsics import copy_u8s, copy_u32s
from tripipe.runtime.jit import Kernel, OutU32s, U32s, inlined
from tripipe.runtime.pointers import U8, Pointer, pointer_to


class _Watched(NamedTuple):
    """A byte for each slot. Vertices that share one only make more lists count."""

    slots: Pointer[U8]
    last_slot: int


class Narrowing:
    def __init__(self, watched: NDArray[np.int64], vertices: int, room: int) -> None:
        slots = np.zeros(1 << min(vertices, room // 2).bit_length(), np.uint8)
        slots[watched & len(slots) - 1] = 1
        self._watched = _Watched(pointer_to(slots), len(slots) - 1)

    def __call__(self, lists: Lists) -> Lists:
        """On any thread. The tags must be the lists' vertices."""
        has_values = len(lists.values) > 0
        value_type = lists.values.dtype if has_values else None
        room = empty_batch(len(lists.entries), value_type, has_tags=True)
        value_bytes = lists.values.itemsize * has_values
        count = _keep(lists.batch, lists.reach, self._watched, value_bytes, room.batch, room.reach)
        return room.part(0, count)._replace(skips_pairs=True)


@inlined
def _is_watched(watched: _Watched, v: int) -> int:
    return watched.slots[v & watched.last_slot]


@Kernel
def _keep(
    batch: Batch, reach: U32s, watched: _Watched, value_bytes: int, kept: Batch, kept_reach: OutU32s
) -> int:
    """Copy the lists that are needed to `kept`, and give their number."""
    lists = 0
    for i in range(batch.lists):
        start, stop = span_of(batch, i)
        pairs = reach[i] if len(reach) else stop - start - 1
        if not _is_watched(watched, batch.tags[i]):
            last = stop
            while last > start and not _is_watched(watched, batch.entries[last - 1]):
                last -= 1
            pairs = min(pairs, last - start)
        if pairs < 1 or stop - start < 2:
            continue
        at = kept.offsets[lists]
        copy_u32s(kept.entries + at, batch.entries + start, stop - start)
        if value_bytes:
            values = batch.values + value_bytes * start
            copy_u8s(kept.values + value_bytes * at, values, value_bytes * (stop - start))
        kept.tags[lists] = batch.tags[i]
        kept_reach[lists] = pairs
        lists += 1
        kept.offsets[lists] = at + stop - start
    return lists
