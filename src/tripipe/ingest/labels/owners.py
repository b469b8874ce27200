"""Number labels on ranks: the rank that a label's hash names gives it its number.

Rank r's own vertex i has the number i * ranks + r. An integer has the same owner however it is
written, so a rank may turn its labels into text at any time, and 007 meets 7 in the checks.
"""

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.labels.numbering import Numbering, bits_in, too_many_vertices
from tripipe.ingest.reading import Labels, count_of
from tripipe.parallel.by_owner import ByOwner
from tripipe.parallel.exchange import Columns, Exchange, Parcel
from tripipe.runtime.intrinsics import prefetch
from tripipe.runtime.jit import Bytes, I64s, Kernel, OutI64s, OutU32s, U32s, inlined, signed
from tripipe.runtime.pointers import pointer_to
from tripipe.runtime.texts import GOLDEN, Texts, bounds_of, concatenated, decimal, from_strings

_ZERO, _MINUS, _PLUS = b"0-+"
_FIRST_STAND_IN = 0xFFFFFFFE
_AHEAD = 48


class SharedNumbering:
    """In each round, `recall` any blocks of labels, `ask` the owners, and `complete` the numbers.

    Meanwhile the i-th label to ask about has the number _FIRST_STAND_IN - i.
    """

    def __init__(self, exchange: Exchange, memory: int) -> None:
        self._exchange = exchange
        self._ranks = exchange.job.size
        self.own = Numbering(self._ranks)
        # For small integers, the number plus one, so that each is asked about only once.
        self._heard = np.zeros(memory // 4, np.uint32)
        self._unknown: list[Labels] = []
        self._asked = 0
        self._answers = np.empty(0, np.uint32)
        # What this rank has met, and after `ask` what any rank has.
        self._has_text = self._has_negative = self._has_unsigned = 0

    def recall(self, labels: Labels) -> NDArray[np.uint32]:
        first = _FIRST_STAND_IN - self._asked
        if isinstance(labels, Texts):
            self._has_text = True
            self._unknown.append(labels)
            self._asked += len(labels.bounds) - 1
            return np.arange(first, _FIRST_STAND_IN - self._asked, -1).astype(np.uint32)
        numbers, unknown = np.empty(len(labels), np.uint32), np.empty(len(labels), np.int64)
        count = _recall(labels.view(np.int64), self._heard, first, numbers, unknown)
        unknown.resize(count, refcheck=False)
        if bits_in(unknown) < 0:
            self._has_negative |= labels.dtype.kind == "i"
            self._has_unsigned |= labels.dtype.kind == "u"
        self._unknown.append(unknown.view(labels.dtype))
        self._asked += count
        return numbers

    def ask(self) -> None:
        """A step of all ranks."""
        own = (self._has_text, self._has_negative, self._has_unsigned, self.own.count)
        self._has_text, self._has_negative, self._has_unsigned, most = self._exchange.most(*own)
        if most * self._ranks + self._asked > _FIRST_STAND_IN:
            raise too_many_vertices(self._ranks)
        routes, parcel = self._as_texts() if self._as_text else self._as_integers()
        self._answers = routes.ungrouped(self._exchange.ask(parcel, self._answer))
        first = 0
        for labels in self._unknown:
            if not isinstance(labels, Texts):
                _remember(labels.view(np.int64), self._answers[first:], self._heard)
            first += count_of(labels)
        self._unknown = []
        self._asked = 0

    def complete(self, numbers: NDArray[np.uint32]) -> None:
        if len(self._answers):
            _complete(numbers, self._answers)

    def finish(self) -> Labels:
        """The own labels, of the kind that holds those of all ranks."""
        del self._heard
        if self._as_text:
            self.own.become_text()
        labels = self.own.finish()
        return labels if isinstance(labels, Texts) else labels.view(self._integers)

    @property
    def _as_text(self) -> bool:
        return bool(self._has_text or (self._has_negative and self._has_unsigned))

    @property
    def _integers(self) -> type:
        return np.uint64 if self._has_unsigned else np.int64

    def _as_texts(self) -> tuple[ByOwner, Parcel]:
        parts = [part if isinstance(part, Texts) else decimal(part) for part in self._unknown]
        texts = concatenated([from_strings([]), *parts])
        owners = np.empty(self._asked, np.uint32)
        _owners_of_texts(*texts, self._ranks, owners)
        routes = ByOwner(owners, self._ranks)
        order = routes.parcel(np.arange(self._asked))
        return routes, parcel_of(texts.take(order.columns[0]), order.bounds[0])

    def _as_integers(self) -> tuple[ByOwner, Parcel]:
        parts = [np.asarray(part).view(np.int64) for part in self._unknown]
        integers = np.concatenate([np.empty(0, np.int64), *parts])
        owners = np.empty(self._asked, np.uint32)
        _owners_of_integers(integers, not self._has_unsigned, self._ranks, owners)
        routes = ByOwner(owners, self._ranks)
        return routes, routes.parcel(integers.view(self._integers))

    def _answer(self, columns: Columns) -> NDArray[np.uint32]:
        numbers = self.own.number(labels_in(columns))
        numbers *= np.uint32(self._ranks)
        numbers += np.uint32(self._exchange.job.rank)
        return numbers


def parcel_of(labels: Labels, bounds: NDArray[np.int64]) -> Parcel:
    """Text travels as its lengths and its bytes."""
    if isinstance(labels, Texts):
        lengths = np.diff(labels.bounds).astype(np.uint32)
        return Parcel([lengths, labels.data], np.array([bounds, labels.bounds[bounds]]))
    return Parcel([labels], bounds[None])


def labels_in(columns: Columns) -> Labels:
    return columns[0] if len(columns) == 1 else Texts(bounds_of(columns[0]), columns[1])


@inlined
def _owner(value: int, ranks: int) -> int:
    """With another mixing than the tables', which would otherwise fill only in part."""
    mixed = np.uint64(value) * GOLDEN
    mixed = (mixed ^ mixed >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
    return signed(mixed >> np.uint64(32)) * ranks >> 32


@Kernel
def _owners_of_integers(labels: I64s, are_signed: bool, ranks: int, owners: OutU32s) -> None:
    for i in range(len(labels)):
        sign = np.uint64(labels[i] >> 63 if are_signed else 0)
        owners[i] = _owner(signed((np.uint64(labels[i]) ^ sign) - sign), ranks)


@Kernel
def _owners_of_texts(bounds: I64s, data: Bytes, ranks: int, owners: OutU32s) -> None:
    """Of an integer this is the magnitude. Other text mixes in its letters as they come."""
    for i in range(len(owners)):
        start, value = bounds[i], np.uint64(0)
        while start < bounds[i + 1] and data[start] in (_ZERO, _MINUS, _PLUS):
            start += 1
        for at in range(start, bounds[i + 1]):
            digit = np.uint64(data[np.uint64(at)] ^ _ZERO)
            value = value * (np.uint64(10) if digit < np.uint64(10) else GOLDEN) + digit
        owners[i] = _owner(signed(value), ranks)


@Kernel
def _recall(labels: I64s, heard: OutU32s, first: int, numbers: OutU32s, unknown: OutI64s) -> int:
    """Give the count of the labels to ask about, whose stand-ins go down from `first`."""
    count = 0
    for i in range(len(labels)):
        label = np.uint64(labels[i])
        if label < np.uint64(len(heard)):
            prefetch(pointer_to(heard) + (labels[min(i + _AHEAD, len(labels) - 1)] & 0xFFFFFFFF))
            if heard[label]:
                numbers[i] = heard[label] - 1
                continue
            heard[label] = first - count + 1
        numbers[i] = first - count
        unknown[np.uint64(count)] = labels[i]
        count += 1
    return count


@Kernel
def _remember(labels: I64s, answers: U32s, heard: OutU32s) -> None:
    for i in range(len(labels)):
        if np.uint64(labels[i]) < np.uint64(len(heard)):
            heard[np.uint64(labels[i])] = answers[i] + 1


@Kernel
def _complete(numbers: OutU32s, answers: U32s) -> None:
    """It chooses by a mask, as a branch here could not be foreseen."""
    for i in range(len(numbers) if len(answers) else 0):
        place = _FIRST_STAND_IN - signed(numbers[i])
        is_real = len(answers) - 1 - place >> 63
        numbers[i] = numbers[i] & is_real | pointer_to(answers)[place & ~is_real] & ~is_real
