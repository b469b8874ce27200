"""Many strings as one byte array and their bounds, with no Python object for each."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.runtime.intrinsics import lowest_bit, write_eight_bytes
from tripipe.runtime.jit import (
    Bytes,
    I64s,
    Kernel,
    OutBytes,
    OutI64s,
    OutU64s,
    inlined,
    signed,
)
from tripipe.runtime.pointers import U8, Pointer, pointer_to

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
# Of a 64-bit integer, with its sign.
MOST_DIGITS = 20
SPARE_BYTES = 8
_EIGHT_DIGITS = 10**8
# Of each number below 10,000, one in a byte.
_FOUR_DIGITS = np.indices((10,) * 4, np.uint8).reshape(4, -1).T.copy().view("<u4").ravel()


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
    bounds = np.zeros(len(numbers) + 1, np.int64)
    data = np.empty(MOST_DIGITS * len(numbers) + SPARE_BYTES, np.uint8)
    _write_decimals(as_64_bits(numbers), numbers.dtype.kind == "i", bounds, data)
    return Texts(bounds, data[: bounds[-1]])


def as_64_bits(integers: NDArray[Any]) -> NDArray[np.int64]:
    wide = np.int64 if integers.dtype.kind == "i" else np.uint64
    return np.ascontiguousarray(integers, wide).view(np.int64)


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


@inlined
def _write_eight_digits(target: Pointer[U8], number: int, with_zeros: bool) -> int:
    """Of a number below 10^8."""
    high = np.uint64(number) // np.uint64(10_000)
    low = np.uint64(number) - np.uint64(10_000) * high
    digits = signed(_FOUR_DIGITS[high]) | signed(_FOUR_DIGITS[low]) << 32
    zeros = 0 if with_zeros else lowest_bit(digits | 1 << 56) >> 3
    write_eight_bytes(target, (digits | 0x30303030_30303030) >> 8 * zeros)
    return 8 - zeros


@inlined
def write_decimal(target: Pointer[U8], bits: int, is_signed: bool) -> int:
    """Give the length. Up to SPARE_BYTES after that get junk."""
    if 0 <= bits < _EIGHT_DIGITS:
        return _write_eight_digits(target, bits, False)
    target[0] = ord("-")
    sign = int(is_signed and bits < 0)
    number, base = np.uint64(-bits if sign else bits), np.uint64(_EIGHT_DIGITS)
    done = sign
    for part in (number // base // base, number // base % base, number % base):
        if part or done > sign:
            done += _write_eight_digits(target + done, signed(part), done > sign)
    return done


@Kernel
def _write_decimals(numbers: I64s, is_signed: bool, bounds: OutI64s, data: OutBytes) -> None:
    done = 0
    for i in range(len(numbers)):
        done += write_decimal(pointer_to(data) + done, numbers[i], is_signed)
        bounds[i + 1] = done
