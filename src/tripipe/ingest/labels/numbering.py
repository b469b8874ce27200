"""Number the labels in the order in which they come. Memory follows the number of vertices."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError
from tripipe.ingest.reading import Labels
from tripipe.runtime.intrinsics import prefetch
from tripipe.runtime.jit import (
    Bytes,
    I64s,
    Kernel,
    OutBytes,
    OutI64s,
    OutU32s,
    U64s,
    inlined,
    signed,
)
from tripipe.runtime.pointers import U32, Pointer, Record, pointer_to
from tripipe.runtime.pool import spans
from tripipe.runtime.texts import GOLDEN, Texts, copy_bytes, decimal, hashes_of
from tripipe.store.graph import MAX_VERTICES


class _Slot(Record):
    """The key is in halves, so that a slot takes 12 bytes."""

    key_low: U32
    key_high: U32
    # Its number plus one, or 0 in a free slot.
    ordinal: U32


_AHEAD = 24
# Integers below this index a plain array instead, which is three times as quick.
SMALL_LABELS = 1 << 24
# That array grows with the input, so that a few rows with large labels do not pay for it.
_SMALL_FOR_A_LABEL = 32
_SMALL_IN_CACHE = 1 << 18
_FIRST_CAPACITY = 1 << 12
_NO_SLOTS = np.zeros(0, _Slot.dtype)
_NO_SMALL = np.zeros(0, np.uint32)
_BATCH = 1 << 16
# Small tables are kept sparse for speed, and large ones full enough for 48 bytes a vertex.
_SPARSE_UP_TO = 1 << 23


class Numbering:
    """Labels are integers until a block comes that no 64-bit type holds with them; then text."""

    def __init__(self, ranks: int = 1) -> None:
        """On ranks, each numbers a scattered share of the labels."""
        self.count = 0
        self.is_text = False
        self.has_negative = False
        self.has_unsigned = False
        self._ranks = ranks
        # The ranks' numbers take turns, and the highest is kept as a mark.
        self._most = MAX_VERTICES if ranks == 1 else (MAX_VERTICES - 1) // ranks
        self._labels_read = 0
        # For each number: its label, or where that label's text starts.
        self._known = np.zeros(1, np.int64)
        self._text = np.zeros(0, np.uint8)
        self._slots = _NO_SLOTS
        self._bits = 0
        self._small = _NO_SMALL

    def number(self, labels: Labels) -> NDArray[np.uint32]:
        if isinstance(labels, Texts):
            self.become_text()
        elif not self.is_text and self._admit(labels):
            return self._number_small(labels.view(np.uint64))
        if self.is_text and not isinstance(labels, Texts):
            labels = decimal(labels)
        keys = hashes_of(labels) if isinstance(labels, Texts) else labels.view(np.uint64)
        numbers, done = np.empty(len(keys), np.uint32), 0
        if isinstance(labels, Texts):
            _grow(self._text, self._known[self.count] + len(labels.data))
        while done < len(keys):
            limit = self._make_room(len(keys) - done)
            table = (pointer_to(self._slots), self._bits, self.count, limit, self._known)
            if isinstance(labels, Texts):
                done, self.count = _number_texts(keys, done, numbers, *table, *labels, self._text)
            else:
                done, self.count = _number_integers(keys, done, numbers, *table, self._small)
        return numbers

    def finish(self) -> Labels:
        """The labels by number. Nothing can be numbered after this."""
        del self._slots, self._small
        return self._labels(0, self.count)

    def _admit(self, labels: NDArray[Any]) -> bool:
        """Prepare for these integers. True if the plain array serves for all of them."""
        bits = bits_in(labels.view(np.int64))
        if bits < 0:
            self.has_unsigned |= labels.dtype.kind == "u"
            self.has_negative |= labels.dtype.kind == "i"
            if self.has_negative and self.has_unsigned:
                self.become_text()
                return False
        if self._ranks > 1:
            return False
        self._labels_read += len(labels)
        earned = _SMALL_FOR_A_LABEL * self._labels_read
        size = min(1 << (earned if bits < 0 else min(bits, earned)).bit_length(), SMALL_LABELS)
        if size > len(self._small):
            self._small = np.zeros(size, np.uint32)
            if self.count:
                _insert_small(self._known[: self.count], self._small)
        return 0 <= bits < len(self._small) and self.count + len(labels) <= self._most

    def _number_small(self, keys: NDArray[np.uint64]) -> NDArray[np.uint32]:
        numbers = np.empty(len(keys), np.uint32)
        _grow(self._known, self.count + min(len(keys), len(self._small)) + 1)
        self.count = _number_small(keys, numbers, self.count, self._known, self._small)
        return numbers

    def _labels(self, first: int, stop: int) -> Labels:
        if self.is_text:
            bounds = self._known[first : stop + 1]
            return Texts(
                bounds - bounds[0] if first else bounds, self._text[bounds[0] : bounds[-1]]
            )
        return self._known[first:stop].view(np.uint64 if self.has_unsigned else np.int64)

    def _make_room(self, wanted: int) -> int:
        """How many labels there may be before the next call."""
        if self.count >= self._most:
            raise too_many_vertices(self._ranks)
        if self.count >= self._capacity():
            while self._capacity() < max(self.count + 1, min(wanted, _FIRST_CAPACITY)):
                self._bits += 1
            self._fill_slots()
        limit = min(self._capacity(), self.count + wanted, self._most)
        _grow(self._known, limit + 1)
        return limit

    def _capacity(self) -> int:
        slots = 1 << self._bits
        return slots * 3 // 8 if slots * self._ranks < _SPARSE_UP_TO else slots * 3 // 4

    def _fill_slots(self) -> None:
        del self._slots  # First, so that two tables are never held.
        self._slots = np.zeros(1 << self._bits, _Slot.dtype)
        for first, stop in spans(0, self.count, _BATCH):
            labels = self._labels(first, stop)
            keys = hashes_of(labels) if isinstance(labels, Texts) else labels.view(np.uint64)
            _insert(keys, first, pointer_to(self._slots), self._bits, len(self._small))

    def become_text(self) -> None:
        if self.is_text:
            return
        self._slots = _NO_SLOTS
        self._bits = 0
        bounds = np.zeros(len(self._known), np.int64)
        for first, stop in spans(0, self.count, _BATCH):
            digits = decimal(np.asarray(self._labels(first, stop)))
            bounds[first : stop + 1] = bounds[first] + digits.bounds
            _grow(self._text, bounds[stop])
            self._text[bounds[first] : bounds[stop]] = digits.data
        self._known = bounds
        self._small = _NO_SMALL
        self.is_text = True


def too_many_vertices(ranks: int) -> InputError:
    amount = "more than" if ranks == 1 else "about"
    return InputError(f"the graph has {amount} {MAX_VERTICES:,} vertices, which is the limit.")


def _grow(array: NDArray[Any], length: int) -> None:
    if len(array) < length:
        array.resize(max(length, len(array) * 9 // 8), refcheck=False)


@inlined
def _home(key: int, bits: int) -> int:
    mixed = np.uint64(key) * GOLDEN
    return signed((mixed ^ mixed >> np.uint64(32)) * GOLDEN >> np.uint64(64 - bits))


@inlined
def _key_at(slot: _Slot) -> int:
    return slot.key_low | slot.key_high << 32


@inlined
def _claim(slot: _Slot, key: int, number: int) -> None:
    slot.key_low = key & 0xFFFFFFFF
    slot.key_high = key >> 32
    slot.ordinal = number + 1


@inlined
def _fetch_ahead(keys: U64s, i: int, slots: Pointer[_Slot], bits: int) -> None:
    coming = slots + _home(keys[min(i + _AHEAD, len(keys) - 1)], bits)
    prefetch(coming)
    prefetch(coming + 2)


@inlined
def _find(key: int, place: int, slots: Pointer[_Slot], bits: int) -> int:
    """From `place` on, the first place that is free or has this key."""
    while _key_at(slots[place]) != key and slots[place].ordinal:
        place = (place + 1) & ((1 << bits) - 1)
    return place


@Kernel
def bits_in(labels: I64s) -> int:
    """The bits that any label has: a bound on them all, and negative if any is."""
    bits = 0
    for i in range(len(labels)):
        bits |= labels[i]
    return bits


@Kernel
def _insert_small(known: I64s, small: OutU32s) -> None:
    for number in range(len(known)):
        if 0 <= known[number] < len(small):
            small[known[number]] = number + 1


@inlined
def _small_number(keys: U64s, i: int, count: int, known: OutI64s, small: OutU32s) -> int:
    """It is `count` if the label is new."""
    if len(small) > _SMALL_IN_CACHE:
        coming = signed(keys[min(i + 2 * _AHEAD, len(keys) - 1)])
        prefetch(pointer_to(small) + (coming & len(small) - 1))
    if not small[keys[i]]:
        small[keys[i]] = count + 1
        known[count] = signed(keys[i])
    return signed(small[keys[i]]) - 1


@Kernel
def _number_small(keys: U64s, numbers: OutU32s, count: int, known: OutI64s, small: OutU32s) -> int:
    for i in range(len(keys)):
        number = _small_number(keys, i, count, known, small)
        numbers[i] = number
        if number == count:
            count += 1
    return count


@Kernel
def _insert(keys: U64s, first: int, slots: Pointer[_Slot], bits: int, small: int) -> None:
    for i in range(len(keys)):
        if keys[i] < np.uint64(small):
            continue
        _fetch_ahead(keys, i, slots, bits)
        place = _home(keys[i], bits)
        while slots[place].ordinal:
            place = (place + 1) & ((1 << bits) - 1)
        _claim(slots[place], signed(keys[i]), first + i)


@Kernel
def _number_integers(
    keys: U64s,
    i: int,
    numbers: OutU32s,
    slots: Pointer[_Slot],
    bits: int,
    count: int,
    limit: int,
    known: OutI64s,
    small: OutU32s,
) -> tuple[int, int]:
    while i < len(keys) and count < limit:
        key = signed(keys[i])
        if 0 <= key < len(small):
            number = _small_number(keys, i, count, known, small)
            numbers[i] = number
            count += number == count
            i += 1
            continue
        _fetch_ahead(keys, i, slots, bits)
        slot = slots[_find(key, _home(key, bits), slots, bits)]
        if not slot.ordinal:
            _claim(slot, key, count)
            known[count], count = key, count + 1
        numbers[i], i = slot.ordinal - 1, i + 1
    return i, count


@Kernel
def _number_texts(
    keys: U64s,
    i: int,
    numbers: OutU32s,
    slots: Pointer[_Slot],
    bits: int,
    count: int,
    limit: int,
    known: OutI64s,
    bounds: I64s,
    data: Bytes,
    text: OutBytes,
) -> tuple[int, int]:
    starts = pointer_to(known)
    while i < len(keys) and count < limit:
        _fetch_ahead(keys, i, slots, bits)
        # Then the start of that slot's text, and then the text.
        soon = slots[_home(keys[min(i + 12, len(keys) - 1)], bits)].ordinal
        prefetch(starts + (soon - 1))
        sooner = slots[_home(keys[min(i + 5, len(keys) - 1)], bits)].ordinal
        prefetch(pointer_to(text) + starts[max(sooner - 1, 0)])

        key, start, length = signed(keys[i]), bounds[i], bounds[i + 1] - bounds[i]
        place = _home(key, bits)
        while True:
            place = _find(key, place, slots, bits)
            number = slots[place].ordinal - 1
            if number < 0:
                number, count = count, count + 1
                _claim(slots[place], key, number)
                copy_bytes(data, start, text, known[number], length)
                known[count] = known[number] + length
                break
            if known[number + 1] - known[number] == length:
                difference = 0
                for at in range(length):
                    difference |= text[np.uint64(known[number] + at)] ^ data[np.uint64(start + at)]
                if not difference:
                    break
            place = (place + 1) & ((1 << bits) - 1)
        numbers[i], i = number, i + 1
    return i, count
