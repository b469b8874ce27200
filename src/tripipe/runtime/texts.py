"""Many strings as one byte array and their bounds, with no Python object for each."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.runtime.jit import (
    Bytes,
    I64s,
    Kernel,
    OutBytes,
    OutI64s,
    OutU64s,
    U64s,
    inlined,
    signed,
)

GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class Texts(NamedTuple):
    """String i is `data[bounds[i]:bounds[i + 1]]`."""

    bounds: NDArray[np.int64]
    data: NDArray[np.uint8]

    def take(self, indexes: NDArray[Any]) -> "Texts":
        starts = self.bounds[indexes]
        return cut_out(self.data, starts, self.bounds[indexes.astype(np.int64) + 1] - starts)

    def at(self, index: int) -> bytes:
        return self.data[self.bounds[index] : self.bounds[index + 1]].tobytes()

    def to_strings(self) -> NDArray[np.object_]:
        # Labels hold no NUL, so it can part them.
        parted = np.insert(self.data[: self.bounds[-1]], self.bounds[1:], 0)
        return np.array(parted.tobytes().decode().split("\0")[:-1], dtype=object)


def bounds_of(lengths: NDArray[Any]) -> NDArray[np.int64]:
    bounds = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=bounds[1:])
    return bounds


def from_strings(strings: Iterable[str]) -> Texts:
    encoded = [string.encode(errors="surrogatepass") for string in strings]
    lengths = np.fromiter(map(len, encoded), np.int64, len(encoded))
    return Texts(bounds_of(lengths), np.frombuffer(b"".join(encoded), np.uint8))


def cut_out(data: NDArray[np.uint8], starts: NDArray[np.int64], lengths: NDArray[Any]) -> Texts:
    bounds = bounds_of(lengths)
    taken = np.empty(bounds[-1], np.uint8)
    _copy_pieces(data, starts, bounds, taken)
    return Texts(bounds, taken)


def concatenated(parts: list[Texts]) -> Texts:
    lengths = np.concatenate([np.diff(part.bounds) for part in parts])
    return Texts(bounds_of(lengths), np.concatenate([p.data[: p.bounds[-1]] for p in parts]))


def decimal(numbers: NDArray[Any]) -> Texts:
    """Integers as text."""
    is_signed = numbers.dtype.kind == "i"
    bits = np.ascontiguousarray(numbers, np.int64 if is_signed else np.uint64).view(np.uint64)
    bounds, data = np.zeros(len(bits) + 1, np.int64), np.empty(20 * len(bits), np.uint8)
    _write_decimal(bits, is_signed, bounds, data)
    return Texts(bounds, data[: bounds[-1]])


def join_rows(columns: list[Texts], separator: str) -> NDArray[np.uint8]:
    """Lines of text, from one cell of each column."""
    lengths = sum(np.diff(column.bounds) + 1 for column in columns)
    row_bounds = bounds_of(np.asarray(lengths))
    lines = np.empty(row_bounds[-1], np.uint8)
    for column, end in zip(columns, separator * (len(columns) - 1) + "\n", strict=True):
        _append_column(column.bounds, column.data, ord(end), row_bounds, lines)
    return lines


def is_utf8(texts: Texts) -> bool:
    """Whether each string alone is UTF-8 without a NUL."""
    data = texts.data[: texts.bounds[-1]]
    if not len(data) or (data.min() > 0 and data.max() < 0x80):
        return True
    try:
        data.tobytes().decode()
    except UnicodeDecodeError:
        return False
    firsts = data[texts.bounds[:-1].clip(max=len(data) - 1)]
    return bool(data.min() > 0) and not np.any((firsts >> 6 == 2) & (np.diff(texts.bounds) > 0))


def hashes_of(labels: "NDArray[Any] | Texts") -> NDArray[np.uint64]:
    """Evenly spread numbers. Those of different integers differ."""
    if not isinstance(labels, Texts):
        return labels.view(np.uint64) * GOLDEN
    hashes = np.empty(len(labels.bounds) - 1, np.uint64)
    _hash(labels.bounds, labels.data, hashes)
    return hashes


def are_ascending(texts: Texts) -> NDArray[np.bool_]:
    """For each string but the first, whether its bytes come after those of the one before."""
    rising = np.empty(len(texts.bounds) - 2, np.uint8)
    _compare_neighbours(texts.bounds, texts.data, rising)
    return rising.view(np.bool_)


@inlined
def comes_before(bounds: I64s, data: Bytes, first: int, second: int) -> bool:
    ours, theirs = bounds[first + 1] - bounds[first], bounds[second + 1] - bounds[second]
    for i in range(min(ours, theirs)):
        if data[bounds[first] + i] != data[bounds[second] + i]:
            return data[bounds[first] + i] < data[bounds[second] + i]
    return ours < theirs


@Kernel
def _compare_neighbours(bounds: I64s, data: Bytes, rising: OutBytes) -> None:
    for i in range(len(rising)):
        rising[i] = comes_before(bounds, data, i, i + 1)


@Kernel
def _hash(bounds: I64s, data: Bytes, hashes: OutU64s) -> None:
    for i in range(len(hashes)):
        value, at, stop = np.uint64(bounds[i + 1] - bounds[i]), bounds[i], bounds[i + 1]
        while at < stop:
            word = np.uint64(0)
            for place in range(at, min(at + 8, stop)):
                word = word << np.uint64(8) | data[np.uint64(place)]
            value = (value * GOLDEN ^ word) * GOLDEN
            value, at = value ^ value >> np.uint64(32), at + 8
        hashes[i] = value * GOLDEN


@inlined
def copy_bytes(source: Bytes, start: int, target: OutBytes, at: int, count: int) -> None:
    for i in range(count):
        target[np.uint64(at + i)] = source[np.uint64(start + i)]


@Kernel
def _copy_pieces(data: Bytes, starts: I64s, bounds: I64s, taken: OutBytes) -> None:
    for i in range(len(starts)):
        copy_bytes(data, starts[i], taken, bounds[i], bounds[i + 1] - bounds[i])


@Kernel
def _append_column(bounds: I64s, data: Bytes, end: int, cursors: OutI64s, lines: OutBytes) -> None:
    for row in range(len(bounds) - 1):
        length = bounds[row + 1] - bounds[row]
        copy_bytes(data, bounds[row], lines, cursors[row], length)
        lines[cursors[row] + length] = end
        cursors[row] += length + 1


@Kernel
def _write_decimal(numbers: U64s, is_signed: bool, bounds: OutI64s, data: OutBytes) -> None:
    ten, at = np.uint64(10), 0
    for i in range(len(numbers)):
        number = numbers[i]
        if is_signed and signed(number) < 0:
            data[at] = ord("-")
            number, at = np.uint64(0) - number, at + 1
        digits, next_power = 1, ten
        while digits < 20 and number >= next_power:
            digits, next_power = digits + 1, next_power * ten
        for place in range(at + digits - 1, at - 1, -1):
            data[np.uint64(place)] = np.uint64(ord("0")) + number % ten
            number //= ten
        at += digits
        bounds[i + 1] = at
