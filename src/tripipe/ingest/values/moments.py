"""Dates and times. A cell's look gives a pattern as for strftime, and a kernel reads by that.

A moment is held as half microseconds since 1970, in UTC. An odd number stands for anything between
two microseconds, so that nanoseconds keep their order and the year 9999 still fits.
"""

import functools
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.date_formats import DIRECTIVES, normal_pattern
from tripipe.runtime.jit import Bytes, I64s, Kernel, OutI64s, inlined, signed
from tripipe.runtime.pointers import I64, U8, Pointer, pointer_to
from tripipe.runtime.texts import Texts, hashes_of

Ticks = NDArray[np.int64]
UNREAD = -(2**63)
_SECOND = 2_000_000
_DAY = 86_400 * _SECOND
# A time of day alone falls in the year 0, before this.
FIRST_DATE = -719_162 * _DAY
_LAST_DATE = 2_932_897 * _DAY
_EXCEL_EPOCH_DAYS = 25_569
_MOST_SHAPES = 1000

_MONTHS = "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
_MONTH = rf"(?<![a-z%])({_MONTHS}|oct(ober)?|nov(ember)?|dec(ember)?)(?![a-z])"
_WEEKDAY = r"\b(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b"
_ZONE = r"(%[HMSfp] ?)((utc|gmt) ?[-+]\d\d?(:?\d\d)?|z|utc|gmt|[-+]\d\d(:?\d\d)?)(?![\w/.-])"
# The looks of a cell's parts, and their directives. %1 and %2 are day and month, in either order.
_TIMES = (
    (r"(?<![\d+-])\d\d?:\d\d:\d\d(?!:?\d)", "%H:%M:%S"),
    (r"(?<![\d+-])\d\d?:\d\d(?!:?\d)", "%H:%M"),
    (r"(?<=\dT)\d{6}", "%H%M%S"),
    (r"(?<=\dT)\d{4}", "%H%M"),
    (r"(?<=\dT)\d\d|(?<= )\d\d?(?= ?[ap]\.?m\b)", "%H"),
)
_AFTER_TIMES = (
    (r"(?<=%S)([.,])\d+", r"\1%f"),
    (r"(%[HMSf] ?)[ap]\.?m\b\.?", r"\1%p"),
    (_ZONE, r"\1%z"),
    (_WEEKDAY, "%a"),
)
_BESIDE_A_MONTH = (
    (r"(?<!\d)\d{4}(?!\d)", "%Y"),
    (r"(?<!\d)\d\d?(st|nd|rd|th)\b", "%d%a"),
    (r"^(?!.*%d)(\D*)\d\d?(?!\d)", r"\1%d"),
    (r"^(?!.*%Y)(\D*)\d\d(?!\d)", r"\1%y"),
)
_DATES = (
    (r"\d{4}([-/.] ?)\d\d?\1\d\d?", r"%Y\1%m\1%d"),
    (r"\d\d?([-/.] ?)\d\d?\1\d{4}", r"%1\1%2\1%Y"),
    (r"\d\d?/\d\d?/\d\d", "%1/%2/%y"),
    (r"\d\d\.\d\d\.\d\d", "%1.%2.%y"),
    (r"\d{4}(-?)W\d\d\1\d", r"%G\1W%V\1%u"),
    (r"\d{4}(-?)W\d\d", r"%G\1W%V"),
    (r"\d{8}", "%Y%m%d"),
    (r"\d{4}-\d{3}", "%Y-%j"),
    (r"\d{4}([-/])\d\d?", r"%Y\1%m"),
    (r"\d\d?/\d{4}", "%m/%Y"),
    (r"\d{4}", "%Y"),
)
# Go, Java and JavaScript name the zone after its offset.
_ZONE_NAME = r"(?<=%z)( [A-Z]{3,5}|\[[A-Za-z/_]+\]| \([A-Za-z ]+\))$"


@functools.lru_cache(maxsize=4096)
def pattern_of(cell: str) -> str | None:
    if len(cell) > 100 or "%" in cell or not cell.isascii():
        return None
    text = _first_of(_TIMES, cell.strip())
    text = _each_of(_AFTER_TIMES, text)
    if (named := re.sub(_MONTH, "%b", text, count=1, flags=re.IGNORECASE)) != text:
        text = _each_of(_BESIDE_A_MONTH, named)
    else:
        text = _first_of(((rf"(?<!\d){look}(?!\d)", how) for look, how in _DATES), text)
    rest = re.sub(r"(?i)%.| at |(?<=%.)-?[TW]", "", re.sub(_ZONE_NAME, "", text))
    has_all = re.search("%[YyG]", text) or text.startswith("%H:")
    return text if has_all and not rest.strip(" -/.,:_") else None


def has_open_order(pattern: str | None) -> bool:
    return "%1" in (pattern or "")


def patterns_among(cells: Texts) -> list[str]:
    """The commonest first. Cells that differ only in their digits have one pattern."""
    shapes = Texts(cells.bounds, np.where(cells.data - _ZERO < 10, np.uint8(_ZERO), cells.data))
    _, firsts, counts = np.unique(hashes_of(shapes), return_index=True, return_counts=True)
    examples = firsts[np.argsort(-counts, kind="stable")[:_MOST_SHAPES]].tolist()
    found = (pattern_of(cells.at(cell).decode(errors="replace")) for cell in examples)
    return list(dict.fromkeys(filter(None, found)))


def read_moments(cells: Texts, patterns: Iterable[str], *, day_first: bool = False) -> Ticks:
    """UNREAD for a cell that fits none of the patterns."""
    ticks = np.full(len(cells.bounds) - 1, UNREAD)
    for pattern in patterns:
        first, second = ("%d", "%m") if day_first else ("%m", "%d")
        program = _program(pattern.replace("%1", first).replace("%2", second))
        if not _read_moments(*cells, program, np.empty(len(DIRECTIVES), np.int64), ticks):
            break
    return ticks


def from_datetimes(values: NDArray[np.datetime64]) -> Ticks:
    microseconds = values.astype("M8[us]")
    ticks = 2 * microseconds.view(np.int64) + (microseconds.astype(values.dtype) != values)
    return np.where(np.isnat(values), UNREAD, ticks)


def from_numbers(values: NDArray[Any], unit: str) -> Ticks:
    """Excel's days are rounded to milliseconds, as a float holds few times exactly."""
    numbers = values.astype(float)
    if unit == "excel":
        numbers = np.round((numbers - _EXCEL_EPOCH_DAYS) * 86_400_000)
    with np.errstate(over="ignore"):
        ticks = 2 * np.round(numbers * (1e6 if unit == "seconds" else 1e3))
    is_a_date = (ticks >= FIRST_DATE) & (ticks < _LAST_DATE)
    return np.where(is_a_date, ticks, UNREAD).astype(np.int64)


def _each_of(spellings: Iterable[tuple[str, str]], text: str) -> str:
    for look, directives in spellings:
        text = re.sub(look, directives, text, count=1, flags=re.IGNORECASE)
    return text


def _first_of(spellings: Iterable[tuple[str, str]], text: str) -> str:
    changed = (_each_of([spelling], text) for spelling in spellings)
    return next((each for each in changed if each != text), text)


@functools.lru_cache(maxsize=256)
def _program(pattern: str) -> NDArray[np.int64]:
    """A byte that must come, or the complement of a directive's place in DIRECTIVES."""
    steps = [
        [~DIRECTIVES.index(directive)] if directive.strip("%") else (directive or other).encode()
        for directive, other in re.findall("%(.)|(.)", normal_pattern(pattern), re.DOTALL)
    ]
    return np.array([step for some in steps for step in some], np.int64)


# The places in DIRECTIVES, and in a cell's fields. Those up to _WEEKDAY_NUMBER are numbers.
_YEAR, _MONTH_NUMBER, _DAY_NUMBER, _HOUR, _MINUTE, _SECONDS, _SHORT_YEAR = range(7)
_DAY_OF_YEAR, _WEEK, _WEEKDAY_NUMBER, _FRACTION, _MONTH_NAME, _WORD, _HALF, _OFFSET = range(7, 15)
_MOST_DIGITS = np.array([4, 2, 2, 2, 2, 2, 2, 3, 2, 1])
_ZERO, _SPACE, _PLUS, _MINUS, _COLON, _POINT, _A, _Z = b"0 +-:.az"
_MONTH_WORDS = np.array(
    [int.from_bytes(word) for word in b"jan feb mar apr may jun jul aug sep oct nov dec".split()]
)
_ZULU, _UTC, _GMT, _AM, _PM, _P = map(int.from_bytes, (b"z", b"utc", b"gmt", b"am", b"pm", b"p"))
_MONTH_DAYS = np.array([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


@inlined
def _digits(data: Pointer[U8], at: int, stop: int) -> tuple[int, int]:
    """Their value, and where they end."""
    value = 0
    while at < stop and 0 <= signed(data[at]) - _ZERO <= 9:
        value = 10 * value + signed(data[at]) - _ZERO
        at += 1
    return value, at


@inlined
def _word(data: Pointer[U8], at: int, stop: int) -> tuple[int, int]:
    """Its first three letters in lower case, and where it ends."""
    word, start = 0, at
    while at < stop and _A <= data[at] | 32 <= _Z:
        word = word << 8 | signed(data[at] | 32) if at - start < 3 else word
        at += 1
    return word, at


@inlined
def _zone(data: Pointer[U8], at: int, stop: int) -> tuple[int, int]:
    """Its minutes ahead of UTC, and where it ends."""
    word, end = _word(data, at, stop)
    if word not in (0, _ZULU, _UTC, _GMT):
        return 0, at
    sign = end + (end + 1 < stop and data[end] == _SPACE)
    if sign >= stop or data[sign] not in (_PLUS, _MINUS):
        return 0, end
    hours, end = _digits(data, sign + 1, min(sign + 3, stop))
    first = end + (end < stop and data[end] == _COLON)
    minutes, end = _digits(data, first, min(first + 2, stop))
    is_sound = end > sign + 1 and hours < 24 and minutes < 60
    return (60 * hours + minutes) * (-1 if data[sign] == _MINUS else 1), end if is_sound else at


@inlined
def _name_or_fraction(
    data: Pointer[U8], at: int, stop: int, directive: int, fields: Pointer[I64]
) -> int:
    """Where it ends: at its start, if it is not there."""
    if directive == _OFFSET:
        fields[_OFFSET], end = _zone(data, at, stop)
        return end
    if directive == _FRACTION:
        microseconds, middle = _digits(data, at, min(at + 6, stop))
        rest, end = _digits(data, middle, min(middle + 12, stop))
        fields[_FRACTION] = 2 * microseconds * 10 ** (6 - middle + at) + (rest > 0)
        return end
    word, end = _word(data, at, stop)
    if directive == _MONTH_NAME:
        fields[_MONTH_NUMBER] = 0
        for month in range(12):
            fields[_MONTH_NUMBER] += (month + 1) * (_MONTH_WORDS[month] == word)
    elif directive == _HALF:
        fields[_HALF] = 1 + (word in (_PM, _P))
        if word in (_A, _P) and end + 1 < stop and data[end] == _POINT:
            return end + 2 + (end + 2 < stop and data[end + 2] == _POINT)
        return end if word in (_AM, _PM) else at
    return end


@inlined
def _fill(data: Pointer[U8], at: int, stop: int, program: I64s, fields: Pointer[I64]) -> bool:
    for step in program:
        start, directive = at, ~step
        if step == _SPACE:
            while at < stop and data[at] == _SPACE:
                at += 1
            continue
        if at == stop:
            return False
        if step >= 0:
            at += data[at] == step
        elif directive <= _WEEKDAY_NUMBER:
            most = _MOST_DIGITS[np.uint64(directive)]
            fields[directive], at = _digits(data, at, min(at + most, stop))
            at = start if directive == _YEAR and at - start < most else at
        else:
            at = _name_or_fraction(data, at, stop, directive, fields)
        if at == start:
            return False
    return at == stop


@inlined
def _days(year: int, month: int, day: int) -> int:
    """Since 1970. With March as the first month, a leap day comes last."""
    years = np.uint64(year + 400 - (month <= 2))
    leap_days = years // np.uint64(4) - years // np.uint64(100) + years // np.uint64(400)
    since_march = np.uint64(153 * (month + 9 - 12 * (month > 2)) + 2) // np.uint64(5)
    return 365 * signed(years) + signed(leap_days) + signed(since_march) + day - 865_566


@inlined
def _moment(fields: Pointer[I64]) -> int:
    year, month, day, hour = (
        fields[_YEAR],
        fields[_MONTH_NUMBER],
        fields[_DAY_NUMBER],
        fields[_HOUR],
    )
    if fields[_SHORT_YEAR] >= 0:
        year = fields[_SHORT_YEAR] + (1900 if fields[_SHORT_YEAR] > 68 else 2000)
    if not 1 <= month <= 12 or not 1 <= fields[_DAY_OF_YEAR] <= 366 or day < 1:
        return UNREAD
    if day > _MONTH_DAYS[month] and _days(year, month, day) != _days(year, 3, 0):
        return UNREAD
    if fields[_MINUTE] > 59 or fields[_SECONDS] > 60 or (hour > 24 and year > 0):
        return UNREAD
    if fields[_HALF] and hour <= 12:
        hour += 12 * (fields[_HALF] - 1 - (hour == 12))
    days = _days(year, month, day) + fields[_DAY_OF_YEAR] - 1
    if fields[_WEEK] >= 0:  # The first week has January 4, and 1970 began on a Thursday.
        if not (1 <= fields[_WEEK] <= 53 and 1 <= fields[_WEEKDAY_NUMBER] <= 7):
            return UNREAD
        days += 3 - (days + 6) % 7 + 7 * (fields[_WEEK] - 1) + fields[_WEEKDAY_NUMBER] - 1
    minutes = 60 * (24 * days + hour) + fields[_MINUTE] - fields[_OFFSET]
    return (60 * minutes + fields[_SECONDS]) * _SECOND + fields[_FRACTION]


@Kernel
def _read_moments(bounds: I64s, data: Bytes, program: I64s, room: OutI64s, ticks: OutI64s) -> int:
    """Only the cells that are still UNREAD. How many of them remain so."""
    fields, text, unread = pointer_to(room), pointer_to(data), 0
    for field in range(len(room)):
        fields[field] = field in (_MONTH_NUMBER, _DAY_NUMBER, _DAY_OF_YEAR, _WEEKDAY_NUMBER)
    fields[_SHORT_YEAR] = fields[_WEEK] = -1
    for cell in range(len(ticks)):
        if ticks[cell] == UNREAD and _fill(text, bounds[cell], bounds[cell + 1], program, fields):
            ticks[cell] = _moment(fields)
        unread += ticks[cell] == UNREAD
    return unread
