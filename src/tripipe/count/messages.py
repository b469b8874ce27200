"""Many lists as one message.

As 64-bit words: the number of lists and of tags, then the tags. Then as 32-bit words: where each
list starts, where the last one ends, and the entries.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.lists import NO_TAGS, Lists
from tripipe.parallel.channel import Message
from tripipe.runtime.intrinsics import prefetch, u32_at
from tripipe.runtime.jit import I64s, Kernel, OutU32s
from tripipe.runtime.ranges import start_of

_I64s = NDArray[np.int64]


def pack(
    addresses: _I64s, lengths: _I64s, size: int, *, tags: _I64s = NO_TAGS, heads: _I64s = NO_TAGS
) -> Iterator[Message]:
    """The lists at these addresses, each after its head if any, as messages of `size` bytes.

    A list is never split, so a message is larger if one list is.
    """
    ends = np.cumsum(lengths + (1 + bool(len(heads)) + 2 * bool(len(tags))))
    first = 0
    while first < len(lengths):
        before = ends[first - 1] if first else 0
        stop = max(first + 1, int(ends.searchsorted(before + size // 4, "right")))
        part = slice(first, stop)
        message = np.empty(3 + (ends[stop - 1] - before) // 2, np.int64)
        tagged = len(tags[part])
        message[0], message[1], message[2 : 2 + tagged], message[-1] = (
            stop - first,
            tagged,
            tags[part],
            0,
        )
        copy_lists(
            addresses[part], lengths[part], heads[part], message[2 + tagged :].view(np.uint32)
        )
        yield message
        first = stop


def unpack(message: Message, *, heads_only: bool = False) -> Lists:
    count, tagged = message[:2].tolist()
    words = message[2 + tagged :].view(np.uint32)
    offsets = words[: count + 1].astype(np.int64)
    return Lists(offsets, words[count + 1 :][: offsets[-1]], message[2 : 2 + tagged], heads_only)


@Kernel
def copy_lists(addresses: I64s, lengths: I64s, heads: I64s, words: OutU32s) -> None:
    count, filled = len(lengths), 0
    entries = u32_at(start_of(words) + 4 * (count + 1))
    for i in range(count):
        prefetch(addresses[min(i + 8, count - 1)])
        words[i] = filled
        if len(heads):
            entries[filled] = heads[i]
            filled += 1
        source = u32_at(addresses[i])
        for j in range(lengths[i]):
            entries[filled + j] = source[j]
        filled += lengths[i]
    words[count] = filled
