"""Lists as messages: one box for each rank fills up across many chunks.

    message | lists | entries | record | record | ...                       64 bits each
    record  | length: 32 | narrow: 16 | reach: 16 | tag: 64 | wide | narrow entries | values |

The last `narrow` entries of a list are among the top vertices, and take 16 bits each. Only the
first `reach` can be the receiver's. The tag and the values are there only if the work needs them.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tripipe.count.kernel.lists import NO_TAGS, NO_VALUES, Lists, Tag, first_at_least
from tripipe.count.modes.routes import POSITION, RANK, Router, Routes, route
from tripipe.parallel.channel import Message
from tripipe.runtime.intrinsics import copy_memory, i64_at, u16_at, u32_at
from tripipe.runtime.jit import (
    Address,
    I64s,
    Kernel,
    OutI64s,
    OutI64Table,
    OutU32s,
    inlined,
    signed,
)
from tripipe.runtime.ranges import address_of
from tripipe.runtime.vectors import copy_eight, widen_eight

NARROW_VERTICES = 2**16 - 1
_LISTS, _ENTRIES, _BYTES, _ADDRESS = range(4)
_FIELDS = 4
_HEAD_BYTES = 16
_LENGTHS_BYTES = 8
# As a reach: any entry may be the receiver's.
_FAR = 2**16 - 1
# Copies go in whole blocks, and may overrun by this much.
_SLACK = 32
# Larger messages save less than their fresh pages cost, on 16 and 64 ranks of an AMD Zen 5.
AMPLE_FOR_ALL_BOXES = 1 << 22
_AMPLE_BOX = 1 << 16
Send = Callable[[int, Message], None]


class Layout(NamedTuple):
    first_narrow: int
    tag_bytes: int
    # An edge's number grows with the place from which a list is sent.
    tag_step: int
    value_bytes: int

    @classmethod
    def of(cls, first_narrow: int, tag: Tag, value_type: np.dtype[Any] | None) -> "Layout":
        value_bytes = value_type.itemsize if value_type is not None else 0
        return cls(first_narrow, 8 * bool(tag), int(tag == "edge"), value_bytes)


class _Boxes(NamedTuple):
    size: int
    # _LISTS, _ENTRIES, _BYTES and _ADDRESS of each rank's box.
    filled: OutI64Table
    # The list at hand, as it is sent.
    draft: Address


class Outbox:
    """A box is made when it is first needed, and sent as it is."""

    def __init__(self, layout: Layout, router: Router, memory: int, send: Send) -> None:
        self._layout = layout
        self._router = router
        self._send = send
        self._filled = np.zeros((router.ranks, _FIELDS), np.int64)
        self._open: dict[int, Message] = {}
        self._set_room(box_bytes(memory, router.peers))

    def add(self, lists: Lists) -> None:
        if not self._router.peers:
            return
        longest = int(np.diff(lists.offsets).max())
        needed = _LENGTHS_BYTES + 10 + (4 + self._layout.value_bytes) * longest
        if needed > self._boxes.size - _HEAD_BYTES - _SLACK:
            self.flush()
            self._set_room(needed + needed // 4)
        given = (lists.offsets, lists.origin, lists.tags, address_of(lists.values))
        target = (self._router.routes, self._layout, self._boxes)
        v, done, rank = _pack(*given, *target, 0, 0)
        while rank >= 0:
            if rank in self._open:
                self._post(rank)
            self._open[rank] = np.empty(self._boxes.size // 8, np.int64)
            self._filled[rank, _ADDRESS] = address_of(self._open[rank])
            v, done, rank = _pack(*given, *target, v, done)

    def flush(self) -> None:
        # Each rank begins with another, so that they do not all wait for the same one.
        own_rank = self._router.routes.own_rank
        for rank in sorted(self._open, key=lambda rank: (rank < own_rank, rank)):
            self._post(rank)

    def _set_room(self, room: int) -> None:
        self._draft = np.empty((_HEAD_BYTES + room + _SLACK + 7) // 8, np.int64)
        self._boxes = _Boxes(self._draft.nbytes, self._filled, address_of(self._draft))

    def _post(self, rank: int) -> None:
        lists, entries, size, _ = self._filled[rank].tolist()
        message = self._open.pop(rank)[: (_HEAD_BYTES + size + 7) // 8]
        message[_LISTS] = lists
        message[_ENTRIES] = entries
        self._filled[rank] = 0
        self._send(rank, message)


def box_bytes(memory: int, peers: int) -> int:
    return min(memory // max(peers, 1), max(_AMPLE_BOX, AMPLE_FOR_ALL_BOXES // max(peers, 4)))


class Inbox:
    """Gathers messages into batches, in which many pairs share a row."""

    def __init__(self, layout: Layout, value_type: np.dtype[Any] | None, entries: int) -> None:
        self._layout = layout
        self._value_type = value_type
        self._most_entries = entries
        self._batch: Lists | None = None
        self._room = 0
        self._lists = 0

    def add(self, message: Message) -> Lists | None:
        """Give the batch so far, if the message does not fit into it."""
        entries = int(message[_ENTRIES])
        full = None
        if self._batch and self._batch.offsets[self._lists] + entries > self._room:
            full = self.take()
        if not self._batch:
            self._room = max(self._most_entries, entries)
            self._batch = self._empty_batch(self._room)
        offsets, out, tags, values, reach, _ = self._batch
        arrays = (offsets, address_of(out), tags, address_of(values), reach)
        self._lists = _unpack(message, self._layout, self._lists, *arrays)
        return full

    def take(self) -> Lists | None:
        batch = self._batch.part(0, self._lists) if self._batch else None
        self._batch = None
        self._lists = 0
        return batch

    def _empty_batch(self, entries: int) -> Lists:
        # A list that is sent has two entries or more.
        offsets = np.empty(entries // 2 + 1, np.int64)
        offsets[0] = 0
        return Lists(
            offsets,
            np.empty(entries + _SLACK // 4, np.uint32),
            np.empty(entries // 2, np.int64) if self._layout.tag_bytes else NO_TAGS,
            np.empty(entries, self._value_type) if self._value_type is not None else NO_VALUES,
            np.empty(entries // 2, np.uint32),
        )


@inlined
def record_bytes(layout: Layout, length: int, narrow: int) -> int:
    values = (layout.value_bytes * length + 1) & ~1
    return _LENGTHS_BYTES + layout.tag_bytes + 4 * length - 2 * narrow + values


@inlined
def _copy_blocks(target: Address, source: Address, size: int) -> None:
    done = 0
    while done < size:
        copy_eight(target + done, source + done)
        done += 32


@inlined
def _write_draft(draft: Address, start: Address, wide: int, length: int, first_narrow: int) -> None:
    copy_memory(draft, start, 4 * wide)
    narrow = u16_at(draft + 4 * wide)
    rest = u32_at(start + 4 * wide)
    for i in range(length - wide):
        narrow[i] = rest[i] - first_narrow


@Kernel
def _pack(
    offsets: I64s,
    origin: Address,
    tags: I64s,
    values: Address,
    routes: Routes,
    layout: Layout,
    boxes: _Boxes,
    first: int,
    done: int,
) -> tuple[int, int, int]:
    """Go on with list `first`, of which `done` copies are packed.

    Give the same two numbers for the next call, and the rank that needs a box, or -1 at the end.
    """
    for v in range(first, len(offsets) - 1):
        stop = offsets[v + 1]
        copies = route(routes, origin, offsets[v], stop)
        if not copies:
            continue
        start = routes.stops[0, POSITION]
        split = first_at_least(origin, start, stop, layout.first_narrow)
        _write_draft(
            boxes.draft, origin + 4 * start, split - start, stop - start, layout.first_narrow
        )
        draft_stop = boxes.draft + 4 * (split - start) + 2 * (stop - split)
        for k in range(done, copies):
            rank = routes.stops[np.uint64(k), RANK]
            position = routes.stops[np.uint64(k), POSITION]
            length = stop - position
            narrow = stop - max(position, split)
            size = record_bytes(layout, length, narrow)
            filled = i64_at(signed(boxes.filled.ctypes.data) + 8 * _FIELDS * rank)
            is_full = _HEAD_BYTES + filled[_BYTES] + size + _SLACK > boxes.size
            if is_full or not filled[_ADDRESS]:
                return v, k, rank
            at = filled[_ADDRESS] + _HEAD_BYTES + filled[_BYTES]
            u32_at(at)[0] = length
            u16_at(at)[2] = narrow
            u16_at(at)[3] = min(routes.last_position[np.uint64(rank)] + 1 - position, _FAR)
            at += _LENGTHS_BYTES
            if layout.tag_bytes:
                i64_at(at)[0] = tags[v] + layout.tag_step * (position - offsets[v])
                at += 8
            entry_bytes = 4 * length - 2 * narrow
            _copy_blocks(at, draft_stop - entry_bytes, entry_bytes)
            if layout.value_bytes:
                own = values + layout.value_bytes * (position - offsets[0])
                copy_memory(at + entry_bytes, own, layout.value_bytes * length)
            filled[_LISTS] += 1
            filled[_ENTRIES] += length
            filled[_BYTES] += size
        done = 0
    return 0, 0, -1


@Kernel
def _unpack(
    message: I64s,
    layout: Layout,
    count: int,
    offsets: OutI64s,
    entries: Address,
    tags: OutI64s,
    values: Address,
    reach: OutU32s,
) -> int:
    """Append to `count` lists, and give their new number."""
    record = signed(message.ctypes.data) + _HEAD_BYTES
    position = offsets[count]
    for v in range(count, count + message[_LISTS]):
        length = signed(u32_at(record)[0])
        narrow = signed(u16_at(record)[2])
        wide = length - narrow
        reach[np.uint64(v)] = length - 1 if u16_at(record)[3] == _FAR else signed(u16_at(record)[3])
        at = record + _LENGTHS_BYTES
        if layout.tag_bytes:
            tags[v] = i64_at(at)[0]
            at += 8
        _copy_blocks(entries + 4 * position, at, 4 * wide)
        at += 4 * wide
        done = 0
        while done < narrow:
            widen_eight(entries + 4 * (position + wide + done), at + 2 * done, layout.first_narrow)
            done += 8
        if layout.value_bytes:
            own = values + layout.value_bytes * position
            copy_memory(own, at + 2 * narrow, layout.value_bytes * length)
        record += record_bytes(layout, length, narrow)
        position += length
        offsets[np.uint64(v + 1)] = position
    return count + message[_LISTS]
