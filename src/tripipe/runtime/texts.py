"""Many strings as one byte array and their bounds, with no Python object for each."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.runtime.jit import Bytes, I64s, Kernel, OutBytes, OutI64s, U64s, inlined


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


def decimal(numbers: NDArray[Any]) -> Texts:
    """Integers as text."""
    signed = numbers.dtype.kind == "i"
    bits = np.ascontiguousarray(numbers, np.int64 if signed else np.uint64).view(np.uint64)
    bounds, data = np.zeros(len(bits) + 1, np.int64), np.empty(20 * len(bits), np.uint8)
    _write_decimal(bits, signed, bounds, data)
    return Texts(bounds, data[: bounds[-1]])


def join_rows(columns: list[Texts], separator: str) -> NDArray[np.uint8]:
    """Lines of text, from one cell of each column."""
    lengths = sum(np.diff(column.bounds) + 1 for column in columns)
    row_bounds = bounds_of(np.asarray(lengths))
    lines = np.empty(row_bounds[-1], np.uint8)
    for column, end in zip(columns, separator * (len(columns) - 1) + "\n", strict=True):
        _append_column(column.bounds, column.data, ord(end), row_bounds, lines)
    return lines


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
def _write_decimal(numbers: U64s, signed: bool, bounds: OutI64s, data: OutBytes) -> None:
    ten, at = np.uint64(10), 0
    for i in range(len(numbers)):
        number = numbers[i]
        if signed and np.int64(number) < 0:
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
