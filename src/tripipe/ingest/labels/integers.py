"""Read integers as people and programs write them, and never change one in silence."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.reading import Labels
from tripipe.runtime.jit import Bytes, I64s, Kernel, OutBytes, OutU64s, inlined, signed
from tripipe.runtime.texts import Texts, concatenated, decimal

# From ROUNDED on, a token is no label.
PLAIN, NEGATIVE, UNSIGNED, PADDED, HUGE, ROUNDED, THOUSANDS, OTHER = range(8)
LARGEST_EXACT_FLOAT = 2**53 - 1
_MINUS, _PLUS, _POINT, _ZERO, _E, _CAPITAL_E = b"-+.0eE"


def read_integers(
    tokens: Texts, *, lenient: bool, three_decimals: bool = False
) -> tuple[NDArray[np.uint64], NDArray[np.uint8]]:
    """The bits of each token's value, and its kind."""
    count = len(tokens.bounds) - 1
    values, kinds = np.empty(count, np.uint64), np.empty(count, np.uint8)
    _read(*tokens, lenient, lenient or three_decimals, values, kinds)
    return values, kinds


def as_labels(tokens: Texts, values: NDArray[np.uint64], kinds: NDArray[Any]) -> Labels:
    """As integers if one 64-bit type holds them all as they are written, or else as text."""
    widest = kinds.max(initial=PLAIN)
    if widest <= NEGATIVE:
        return values.view(np.int64)
    if widest == UNSIGNED and not np.any(kinds == NEGATIVE):
        return values
    both = concatenated([decimal(values.view(np.int64)), tokens])
    return both.take(np.arange(len(kinds)) + len(kinds) * (kinds >= UNSIGNED))


@inlined
def _digits_end(data: Bytes, at: int, stop: int) -> int:
    while at < stop and _ZERO <= data[at] <= _ZERO + 9:
        at += 1
    return at


@inlined
def _whole(data: Bytes, start: int, stop: int, negative: bool, lenient: bool) -> tuple[int, int]:
    value, ten = np.uint64(0), np.uint64(10)
    for at in range(start, stop):
        digit = np.uint64(data[at] - _ZERO)
        if value > (np.uint64(0xFFFFFFFFFFFFFFFF) - digit) // ten:
            return 0, HUGE
        value = value * ten + digit
    bits = signed(value)
    if data[start] == _ZERO and stop - start > 1 and not lenient:
        return bits, PADDED
    if negative and bits:
        return -bits, NEGATIVE if value <= np.uint64(1 << 63) else HUGE
    return bits, UNSIGNED if bits < 0 else PLAIN


@inlined
def _floating(data: Bytes, start: int, point: int, stop: int, lenient: bool) -> tuple[int, int]:
    """A number with a point or an exponent. `point` is where its first digits end."""
    end = _digits_end(data, point + 1, stop) if data[point] == _POINT else point
    decimals, exponent = max(0, end - point - 1), 0
    if end < stop:
        first = end + 1 + (end + 1 < stop and data[end + 1] in (_PLUS, _MINUS))
        is_exponent = data[end] in (_E, _CAPITAL_E) and first < stop <= first + 3
        if not is_exponent or _digits_end(data, first, stop) < stop:
            return 0, OTHER
        for at in range(first, stop):
            exponent = 10 * exponent + data[at] - _ZERO
        exponent = -exponent if data[first - 1] == _MINUS else exponent
    value, places = 0, point - start + exponent
    for place in range(max(places, point - start + decimals)):
        at = start + place + (start + place >= point)
        digit = data[at] - _ZERO if at < end else 0
        if place < places:
            value = min(10 * value + digit, LARGEST_EXACT_FLOAT + 1)
        elif digit:
            return 0, OTHER
    # R writes 1e+05 only where that is exact. printf and spreadsheets round to a few digits.
    looks_rounded = exponent > decimals and (
        decimals >= 4 or (data[end] == _CAPITAL_E and exponent > 10)
    )
    is_rounded = value > LARGEST_EXACT_FLOAT or (looks_rounded and not lenient)
    return value, ROUNDED if is_rounded else PLAIN


@Kernel
def _read(
    bounds: I64s, data: Bytes, lenient: bool, three_decimals: bool, values: OutU64s, kinds: OutBytes
) -> None:
    for i in range(len(values)):
        start, stop = bounds[i], bounds[i + 1]
        negative = start < stop and data[start] == _MINUS
        start += negative or (start < stop and data[start] == _PLUS)
        point = _digits_end(data, start, stop)
        if point == start:
            value, kind = 0, OTHER
        elif point == stop:
            value, kind = _whole(data, start, stop, negative, lenient)
        else:
            value, kind = _floating(data, start, point, stop, lenient)
            could_be_thousands = (
                stop - point == 4 and point - start < 4 and data[point + 1] == _ZERO
            )
            if kind == PLAIN and value and data[point] == _POINT and could_be_thousands:
                kind = PLAIN if three_decimals else THOUSANDS
            if kind == PLAIN and negative and value:
                value, kind = -value, NEGATIVE
        values[i], kinds[i] = value, kind
