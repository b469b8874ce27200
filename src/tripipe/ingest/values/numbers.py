"""Cells as floating-point numbers, rounded exactly as Python rounds them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.labels.missing import MISSING_CELLS
from tripipe.ingest.rows import DecimalComma
from tripipe.runtime.jit import Bytes, I64s, Kernel, OutF64s, inlined, signed
from tripipe.runtime.texts import Texts

_MINUS, _PLUS, _POINT, _COMMA, _ZERO, _E = b"-+.,0e"
# A product or quotient of two exact floats is rounded once, and so rightly.
_POWERS = np.array([float(10**power) for power in range(23)])
_EXACT_BELOW = 2**53
_TOO_LONG = 9 * 10**17
_SURE_POINT = r"-?(0\.\d+|\d+\.(\d\d?|\d{4,}))"
# A typeset minus, and the spaces and the apostrophe with which spreadsheets part thousands.
_PLAIN_SIGNS = str.maketrans("\u2212\u00a0\u202f\u2019", "-  '")


class Notation(NamedTuple):
    """A point marks decimals, unless it is the mark of `thousands`."""

    has_decimal_comma: bool = False
    thousands: str = ""

    def plain(self, number: str) -> str:
        return number.translate(_PLAIN_SIGNS).replace(self.thousands, "").replace(",", ".")


def notation_of(cells: list[str], in_table: DecimalComma) -> Notation:
    """Of the cells of one column. 1,200 alone shows nothing."""
    cells = [cell.translate(_PLAIN_SIGNS) for cell in cells]

    def some(pattern: str) -> bool:
        return any(re.fullmatch(f"[-+]?({pattern})", cell) for cell in cells)

    for mark, point in ((",", r"\."), (".", ","), (" ", "[.,]"), ("'", "[.,]")):
        group = rf"[{mark}]\d{{3}}"
        lead = rf"[1-9]\d?\d?{group}"
        # No program writes both 950 and 1.200 with decimals in mind.
        is_likely = (mark != "." or in_table) and some(rf"(?=.*0$){lead}") and some(r"\d\d\d?")
        is_likely = is_likely or (mark == "." and in_table == "shown" and some(lead))
        is_sure = some(rf"{lead}(({group})+|({group})*{point}\d+)" + f"|{lead}" * (mark in " '"))
        are_addresses = mark == "." and all(cell.count(".") == 3 for cell in cells)
        if (
            (is_sure or is_likely)
            and not are_addresses
            and not some(rf"(?!{lead}$)\d*[{mark}]\d+|\d{{4,}}")
        ):
            return Notation(mark != ",", mark)
    is_decimal = some(r"(?![1-9]\d?\d?,\d{3}$)\d+,\d+([eE][-+]?\d+)?") and not some(r"\d*\.\d+")
    return Notation(bool(in_table) or is_decimal)


def decimal_comma_in(columns: Sequence[Sequence[str]], delimiter: str) -> DecimalComma:
    if any(map(_shows_decimal_comma, columns)):
        return "shown"
    if delimiter != ";":
        return ""
    has_points = any(re.fullmatch(_SURE_POINT, cell) for cells in columns for cell in cells)
    return "" if has_points else "usual"


def _shows_decimal_comma(cells: Sequence[str]) -> bool:
    """All are numbers, and some of them can be read in no other way."""
    numbers = [cell for cell in cells if cell not in MISSING_CELLS]
    return (
        any("," in cell for cell in numbers)
        and all(re.fullmatch(r"[-+]?(\d+|\d{1,3}(\.\d{3})+)(,\d+)?", cell) for cell in numbers)
        and notation_of(numbers, "").has_decimal_comma
    )


def read_floats(cells: Texts, notation: Notation = Notation()) -> NDArray[np.float64]:  # noqa: B008
    """NaN for a cell that is no number, and infinity for one that is too large."""
    cells = (
        _with_plain_signs(cells) if cells.data[: cells.bounds[-1]].max(initial=0) >= 0x80 else cells
    )
    values, thousands = np.empty(len(cells.bounds) - 1), notation.thousands.encode()
    point = _COMMA if notation.has_decimal_comma else _POINT
    if _read(*cells, point, ord(thousands) if thousands else -1, values):
        hard = np.flatnonzero(np.isinf(values))
        taken = cells.take(hard)
        parted = np.insert(taken.data, taken.bounds[1:], ord("\n")).tobytes()
        values[hard] = np.fromstring(parted.replace(thousands, b"").replace(b",", b"."), sep=" ")
    return values


def _with_plain_signs(cells: Texts) -> Texts:
    data, dropped = cells.data.copy(), []
    for sign, plain in _PLAIN_SIGNS.items():
        first, *rest = chr(sign).encode()
        starts = np.flatnonzero(data[: -len(rest)] == first)
        for offset, byte in enumerate(rest, 1):
            starts = starts[data[starts + offset] == byte]
        data[starts] = plain
        dropped += [starts + offset for offset in range(1, len(rest) + 1)]
    places = np.sort(np.concatenate(dropped))
    return Texts(cells.bounds - places.searchsorted(cells.bounds), np.delete(data, places))


@inlined
def _halves(value: float) -> tuple[float, float]:
    """Dekker's split into two floats of 26 bits, whose products are exact."""
    scaled = value * (2**27 + 1)
    high = scaled - (scaled - value)
    return high, value - high


@inlined
def _long_quotient(whole: int, power: float) -> float:
    """For the 17 digits that Python prints. Infinity if it is too near a tie to be sure."""
    rounded = float(whole)
    quotient = rounded / power
    product = quotient * power
    a, b = _halves(quotient)
    c, d = _halves(power)
    product_error = a * c - product + a * d + b * c + b * d
    correction = (rounded - product - product_error + (whole - signed(rounded))) / power
    doubt = quotient * 2.0**-80
    low = quotient + (correction - doubt)
    return low if low == quotient + (correction + doubt) else np.inf


@inlined
def _are_three_digits(data: Bytes, start: int, stop: int) -> bool:
    at = start
    while at < stop and 0 <= signed(data[at]) - _ZERO <= 9:
        at += 1
    return at - start == 3


@inlined
def _number(data: Bytes, at: int, stop: int, point: int, thousands: int) -> float:
    """Infinity if it has too many digits to be worked out here."""
    is_negative = at < stop and data[at] == _MINUS
    at += is_negative or (at < stop and data[at] == _PLUS)
    whole = digits = scale = points = 0
    while at < stop and data[at] | 32 != _E:
        digit = signed(data[at]) - _ZERO
        if 0 <= digit <= 9:
            whole = min(10 * whole + digit, _TOO_LONG)
            digits += 1
            scale -= points
        elif data[at] == thousands:
            if points or not whole or not _are_three_digits(data, at + 1, stop):
                return np.nan
        elif (data[at] == _POINT or data[at] == point) and not points:
            points = 1
        else:
            return np.nan
        at += 1
    if at < stop:
        is_small = at + 1 < stop and data[at + 1] == _MINUS
        at += 1 + (is_small or (at + 1 < stop and data[at + 1] == _PLUS))
        exponent = 0
        digits *= at < stop
        for place in range(at, stop):
            digit = signed(data[place]) - _ZERO
            digits *= 0 <= digit <= 9
            exponent = min(10 * exponent + digit, 9999)
        scale += -exponent if is_small else exponent
    if not digits:
        return np.nan
    if not whole:
        return 0.0
    if whole == _TOO_LONG or abs(scale) >= len(_POWERS) or (whole >= _EXACT_BELOW and scale > 0):
        return np.inf
    if whole >= _EXACT_BELOW:
        value = _long_quotient(whole, _POWERS[-scale])
    else:
        value = whole * _POWERS[scale] if scale >= 0 else whole / _POWERS[-scale]
    return -value if is_negative and value < np.inf else value


@Kernel
def _read(bounds: I64s, data: Bytes, point: int, thousands: int, values: OutF64s) -> int:
    """How many are left to numpy."""
    hard = 0
    for i in range(len(values)):
        values[i] = _number(data, bounds[i], bounds[i + 1], point, thousands)
        hard += values[i] == np.inf
    return hard
