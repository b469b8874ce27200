"""Dates and times as numbers.

A moment is held as half microseconds since 1970, in UTC. An odd number stands for anything between
two microseconds, so that nanoseconds keep their order and the year 9999 still fits.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.values import date_fields as f
from tripipe.ingest.values.shapes import shapes_of
from tripipe.runtime.intrinsics import eight_bytes
from tripipe.runtime.jit import Bytes, I64s, Kernel, OutI64s, inlined, signed
from tripipe.runtime.pointers import I64, U8, Pointer, pointer_to
from tripipe.runtime.texts import Texts

Ticks = NDArray[np.int64]
UNREAD = -(2**63)
_SECOND = 2_000_000
_DAY = 86_400 * _SECOND
# A time of day alone falls in the year 0, before this.
FIRST_DATE = -719_162 * _DAY
_LAST_DATE = 2_932_897 * _DAY
_EXCEL_EPOCH_DAYS = 25_569
_MONTH_DAYS = np.array([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_FIELD, _START, _MASK, _SHIFT, _BASE, _PLACE_WORDS = range(6)
_DEFAULTS = np.zeros(f.FIELDS, np.int64)
_DEFAULTS[[f.MONTH, f.DAY, f.DAY_OF_YEAR, f.WEEKDAY]] = 1
_DEFAULTS[[f.SHORT_YEAR, f.WEEK]] = -1


def read_moments(cells: Texts, patterns: Iterable[str], *, day_first: bool = False) -> Ticks:
    """UNREAD for a cell that fits none of the patterns."""
    shapes = shapes_of(cells)
    ticks = np.full(len(shapes.of_cell), UNREAD)
    first, second = ("%d", "%m") if day_first else ("%m", "%d")
    for pattern in patterns:
        ordered = pattern.replace("%1", first).replace("%2", second)
        found = [f.places_in(example, ordered) for example in shapes.examples]
        starts = np.cumsum([0, *map(len, found)]) * _PLACE_WORDS
        places = np.array([word for some in found for place in some for word in place], np.int64)
        if not _read(*shapes.cells, shapes.of_cell, starts, places, _DEFAULTS.copy(), ticks):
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


@inlined
def _days(year: int, month: int, day: int) -> int:
    """Since 1970. With March as the first month, a leap day comes last."""
    years = np.uint64(year + 400 - (month <= 2))
    leap_days = years // np.uint64(4) - years // np.uint64(100) + years // np.uint64(400)
    since_march = np.uint64(153 * (month + 9 - 12 * (month > 2)) + 2) // np.uint64(5)
    return 365 * signed(years) + signed(leap_days) + signed(since_march) + day - 865_566


@inlined
def _date(fields: Pointer[I64]) -> int:
    """In days since 1970."""
    year, month, day = fields[f.YEAR], fields[f.MONTH], fields[f.DAY]
    if fields[f.SHORT_YEAR] >= 0:
        year = fields[f.SHORT_YEAR] + (1900 if fields[f.SHORT_YEAR] > 68 else 2000)
    if not 1 <= month <= 12 or not 1 <= fields[f.DAY_OF_YEAR] <= 366 or day < 1:
        return UNREAD
    days = _days(year, month, day) + fields[f.DAY_OF_YEAR] - 1
    if day > _MONTH_DAYS[np.uint64(month)] and (month != 2 or days != _days(year, 3, 0)):
        return UNREAD
    if fields[f.WEEK] >= 0:  # The first week has January 4, and 1970 began on a Thursday.
        if not (1 <= fields[f.WEEK] <= 53 and 1 <= fields[f.WEEKDAY] <= 7):
            return UNREAD
        days += 3 - (days + 6) % 7 + 7 * (fields[f.WEEK] - 1) + fields[f.WEEKDAY] - 1
    return days


@inlined
def _time(fields: Pointer[I64]) -> int:
    """In ticks since the day's start in UTC. A time alone may be a duration of many hours."""
    hour, is_alone = fields[f.HOUR], fields[f.YEAR] == 0 and fields[f.SHORT_YEAR] < 0
    if fields[f.MINUTE] > 59 or fields[f.SECOND] > 60 or (hour > 24 and not is_alone):
        return UNREAD
    if fields[f.ZONE_HOUR] > 23 or fields[f.ZONE_MINUTE] > 59:
        return UNREAD
    if fields[f.HALF] and hour <= 12:
        hour += 12 * (fields[f.HALF] - 1 - (hour == 12))
    zone = fields[f.ZONE_SIGN] * (60 * fields[f.ZONE_HOUR] + fields[f.ZONE_MINUTE])
    seconds = 60 * (60 * hour + fields[f.MINUTE] - zone) + fields[f.SECOND]
    microseconds = 1000 * fields[f.MILLISECOND] + fields[f.MICROSECOND]
    return seconds * _SECOND + 2 * microseconds + (fields[f.NANOSECOND] > 0)


@inlined
def _value(cell: Pointer[U8], place: Pointer[I64]) -> int:
    word = (eight_bytes(cell + place[_START]) & place[_MASK]) << place[_SHIFT]
    word = word * 2561 >> 8 & 0x00FF00FF
    return place[_BASE] + (word * 6553601 >> 16 & 0xFFFF)


@Kernel
def _read(
    bounds: I64s,
    data: Bytes,
    shapes: I64s,
    starts: I64s,
    places: I64s,
    room: OutI64s,
    ticks: OutI64s,
) -> int:
    """Only the cells that are still UNREAD. How many of them remain so.

    A shape's places are those from its start up to the next shape's.
    """
    fields, unread, has_times = pointer_to(room), 0, False
    for place in range(0, len(places), _PLACE_WORDS):
        has_times |= f.HOUR <= places[place] <= f.SECOND or places[place] >= f.MILLISECOND
    for cell in range(len(ticks)):
        at, stop = pointer_to(starts)[shapes[cell]], pointer_to(starts)[shapes[cell] + 1]
        if ticks[cell] == UNREAD and at < stop:
            mismatch = False
            while at < stop:
                value = _value(pointer_to(data) + bounds[cell], pointer_to(places) + at)
                field = pointer_to(places)[at + _FIELD]
                fields[field] = value
                mismatch |= (field == f.MISMATCH) & (value != 0)
                at += _PLACE_WORDS
            days, time = _date(fields), _time(fields) if has_times else 0
            if not mismatch and days != UNREAD and time != UNREAD:
                ticks[cell] = days * _DAY + time
        unread += ticks[cell] == UNREAD
    return unread
