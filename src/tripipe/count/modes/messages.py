"""Lists as messages: one box for each rank fills up across many chunks.

    message | lists | entries | list | list | ...                           64 bits each
    list    | SentList | tag: 64 | wide entries | narrow entries | values |

The tag and the values are there only if the work needs them.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tripipe.count.kernel.batch.lists import Lists, Tag, empty_batch, first_at_least, span_of
from tripipe.count.kernel.records import Batch, Box, SentList, parts_after, sent_list_at
from tripipe.count.modes.routes import Router, Routes, route
from tripipe.parallel.channel import Message, with_slack
from tripipe.runtime.eights import copy_eight, widen_eight
from tripipe.runtime.intrinsics import copy_u8s, copy_u32s
from tripipe.runtime.jit import Kernel, OutU32s, inlined
from tripipe.runtime.pointers import U8, U32, Pointer, pointer_to
from tripipe.runtime.vectors import copy_32_bytes

NARROW_VERTICES = 2**16 - 1
_LISTS, _ENTRIES = range(2)
_HEAD_BYTES = 16
_LIST_HEAD_BYTES = SentList.dtype.itemsize
# As a reach: any entry may be the receiver's.
_FAR = 2**16 - 1
# Copies go in whole blocks, and may overrun by this much.
_SLACK = 32
# From 128 KiB on, malloc gives fresh pages for each box, which cost more than fewer messages save.
_AMPLE_BOX = 120_000
# With few ranks, larger boxes let each work for longer without the others.
_AMPLE_FOR_ALL_BOXES = 1 << 20
Send = Callable[[int, Message], None]


class ListFormat(NamedTuple):
    first_narrow: int
    tag_bytes: int
    # An edge's number grows with the place from which a list is sent.
    tag_step: int
    value_bytes: int

    @classmethod
    def of(cls, first_narrow: int, tag: Tag, value_type: np.dtype[Any] | None) -> "ListFormat":
        value_bytes = value_type.itemsize if value_type is not None else 0
        return cls(first_narrow, 8 * bool(tag), int(tag == "edge"), value_bytes)


class _Packing(NamedTuple):
    routes: Routes
    list_format: ListFormat
    # One for each rank.
    boxes: Pointer[Box]
    # Room for the list at hand, as it is sent.
    draft: Pointer[U8]


class Outbox:
    """A box is made when it is first needed, and sent as it is."""

    def __init__(self, list_format: ListFormat, router: Router, memory: int, send: Send) -> None:
        self._format = list_format
        self._router = router
        self._send = send
        self._boxes = np.zeros(router.ranks, Box.dtype)
        self._open: dict[int, Message] = {}
        self._set_room(box_bytes(memory, router.peers))

    def add(self, lists: Lists) -> None:
        if not self._router.peers:
            return
        longest = int(np.diff(lists.offsets).max())
        needed = _LIST_HEAD_BYTES + 10 + (4 + self._format.value_bytes) * longest
        if needed > self._room:
            self.flush()
            self._set_room(needed + needed // 4)
        batch = lists.batch
        i, done, rank = _pack(batch, self._packing, 0, 0)
        while rank >= 0:
            if rank in self._open:
                self._post(rank)
            self._open[rank] = np.empty((_HEAD_BYTES + self._room + _SLACK + 7) // 8, np.int64)
            start = pointer_to(self._open[rank].view(np.uint8)) + _HEAD_BYTES
            self._boxes[rank] = 0, 0, 0, self._room, start.stored()
            i, done, rank = _pack(batch, self._packing, i, done)

    def flush(self) -> None:
        # Each rank begins with another, so that they do not all wait for the same one.
        own_rank = self._router.routes.own_rank
        for rank in sorted(self._open, key=lambda rank: (rank < own_rank, rank)):
            self._post(rank)

    def _set_room(self, room: int) -> None:
        self._room = room
        draft = pointer_to(np.empty(room + _SLACK, np.uint8))
        self._packing = _Packing(self._router.routes, self._format, pointer_to(self._boxes), draft)

    def _post(self, rank: int) -> None:
        box = self._boxes[rank]
        message = self._open.pop(rank)[: (_HEAD_BYTES + box["used"] + 7) // 8]
        message[_LISTS] = box["lists"]
        message[_ENTRIES] = box["entries"]
        box["room"] = 0
        self._send(rank, message)


def box_bytes(memory: int, peers: int) -> int:
    peers = max(peers, 1)
    return min(memory // peers, max(_AMPLE_BOX, _AMPLE_FOR_ALL_BOXES // peers))


class Inbox:
    """Gathers messages into batches, in which many pairs share a row.

    If it `is_reused`, a batch is valid only until the next message is added.
    """

    def __init__(
        self,
        list_format: ListFormat,
        value_type: np.dtype[Any] | None,
        entries: int,
        *,
        is_reused: bool,
    ) -> None:
        self._list_format = list_format
        self._value_type = value_type
        self._most_entries = entries
        self._is_reused = is_reused
        self._room = self._entries = self._lists = 0

    def is_full_for(self, message: Message) -> bool:
        return self._entries + int(message[_ENTRIES]) > self._room

    def add(self, message: Message) -> None:
        """Unless it is empty, it must not be full for this message."""
        lists, entries = message[:2].tolist()
        if entries > self._room:
            self._room = max(self._most_entries, entries)
            has_tags = bool(self._list_format.tag_bytes)
            self._batch = empty_batch(
                self._room, self._value_type, has_tags=has_tags, spare_entries=_SLACK // 4
            )
            self._target = self._batch.batch, self._batch.reach
        start = pointer_to(with_slack(message).view(np.uint8)) + _HEAD_BYTES
        self._lists = _unpack(start, lists, self._list_format, *self._target, self._lists)
        self._entries += entries

    def take(self) -> Lists | None:
        if not self._lists:
            return None
        batch = self._batch.part(0, self._lists)
        self._entries = self._lists = 0
        self._room *= self._is_reused
        return batch


@inlined
def sent_bytes(list_format: ListFormat, length: int, narrow: int) -> int:
    values = (list_format.value_bytes * length + 1) & ~1
    return _LIST_HEAD_BYTES + list_format.tag_bytes + 4 * length - 2 * narrow + values


@inlined
def _write_draft(packing: _Packing, entries: Pointer[U32], wide: int, narrow: int) -> Pointer[U8]:
    """Give where its entries end."""
    draft = parts_after(packing.draft, 0, wide, narrow)
    copy_u32s(draft.wide, entries, wide)
    for place in range(narrow):
        draft.narrow[place] = entries[wide + place] - packing.list_format.first_narrow
    return draft.values


@Kernel
def _pack(batch: Batch, packing: _Packing, first: int, done: int) -> tuple[int, int, int]:
    """Go on with list `first`, of which `done` deliveries are packed.

    Give the same two numbers for the next call, and the rank that needs a box, or -1 at the end.
    """
    routes, list_format = packing.routes, packing.list_format
    value_bytes = list_format.value_bytes
    for i in range(first, batch.lists):
        start, stop = span_of(batch, i)
        deliveries = route(routes, batch.entries, start, stop)
        if not deliveries:
            continue
        head = routes.deliveries[0].position
        split = first_at_least(batch.entries, head, stop, list_format.first_narrow)
        draft_end = _write_draft(packing, batch.entries + head, split - head, stop - split)
        for k in range(done, deliveries):
            rank, position = routes.deliveries[k].rank, routes.deliveries[k].position
            length = stop - position
            narrow = stop - max(position, split)
            size = sent_bytes(list_format, length, narrow)
            box = packing.boxes[rank]
            if box.used + size > box.room:
                return i, k, rank
            sent = sent_list_at(box.start + box.used)
            parts = parts_after(
                box.start + box.used, list_format.tag_bytes, length - narrow, narrow
            )
            sent.length = length
            sent.narrow = narrow
            sent.reach = min(routes.last_position[rank] + 1 - position, _FAR)
            if list_format.tag_bytes:
                parts.tag[0] = batch.tags[i] + list_format.tag_step * (position - start)
            entry_bytes = parts.values - parts.entry_bytes
            for copied in range(0, entry_bytes, 32):
                copy_32_bytes(parts.entry_bytes + copied, draft_end - (entry_bytes - copied))
            if value_bytes:
                copy_u8s(parts.values, batch.values + value_bytes * position, value_bytes * length)
            box.lists += 1
            box.entries += length
            box.used += size
        done = 0
    return 0, 0, -1


@Kernel
def _unpack(
    start: Pointer[U8], lists: int, list_format: ListFormat, to: Batch, reach: OutU32s, count: int
) -> int:
    """Append these lists to the first `count` of a batch, and give their new number."""
    value_bytes = list_format.value_bytes
    position = to.offsets[count]
    for i in range(count, count + lists):
        sent = sent_list_at(start)
        length, narrow = sent.length, sent.narrow
        wide = length - narrow
        pointer_to(reach)[i] = length - 1 if sent.reach == _FAR else sent.reach
        parts = parts_after(start, list_format.tag_bytes, wide, narrow)
        if list_format.tag_bytes:
            to.tags[i] = parts.tag[0]
        entries = to.entries + position
        for place in range(0, wide, 8):
            copy_eight(entries + place, parts.wide + place)
        for place in range(0, narrow, 8):
            widen_eight(entries + (wide + place), parts.narrow + place, list_format.first_narrow)
        if value_bytes:
            copy_u8s(to.values + value_bytes * position, parts.values, value_bytes * length)
        start += sent_bytes(list_format, length, narrow)
        position += length
        to.offsets[i + 1] = position
    return count + lists
