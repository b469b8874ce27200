"""Dates and times as numbers.

A moment is held as half microseconds since 1970, in UTC. An odd number stands for anything between
two microseconds, so that nanoseconds keep their order and the year 9999 still fits.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.values import date_fields as f
from tripipe.ingest.values.date_patterns import in_order
from tripipe.ingest.values.shapes import shapes_of
from tripipe.runtime.intrinsics import eight_bytes
from tripipe.runtime.jit import Bytes, I64s, Kernel, OutI64s, inlined
from tripipe.runtime.pointers import I64, U8, Pointer, pointer_to
from tripipe.runtime.texts import Texts

Ticks = NDArray[np.int64]
UNREAD = -(2**63)
_SECOND = 2_000_000
DAY = 86_400 * _SECOND
# A time of day alone falls in the year 0, before this.
FIRST_DATE = -719_162 * DAY
_LAST_DATE = 2_932_897 * DAY
_EXCEL_EPOCH_DAYS = 25_569
# Two bits for each month: its days beyond 28.
_LONG_MONTHS = 0x3BBEECC
_START, _MASK, _SHIFT, _BASE, _PLACE_WORDS = range(5)
# So many cells are read field by field, and then all turned into ticks, several at a time.
_CHUNK = 256
_DEFAULTS = np.zeros((f.FIELDS, _CHUNK), np.int64)
_DEFAULTS[[f.MONTH, f.DAY, f.DAY_OF_YEAR, f.WEEKDAY]] = 1
_DEFAULTS[[f.SHORT_YEAR, f.WEEK]] = -1


def read_moments(cells: Texts, patterns: Iterable[str], *, day_first: bool = False) -> Ticks:
    """UNREAD for a cell that fits none of the patterns."""
    shapes = shapes_of(cells)
    ticks = np.full(len(shapes.of_cell), UNREAD)
    for pattern in patterns:
        fields, places = f.places_in(shapes.examples, in_order(pattern, day_first=day_first))
        room = _DEFAULTS.flatten()
        if fields and not _read(
            *shapes.cells, shapes.of_cell, np.array(fields), np.ravel(places), room, ticks
        ):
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
    """Since 1970. With March as the first month, a leap day comes last. Divisions are slow."""
    years = year + 400 - (month <= 2)
    centuries = years * 5243 >> 19
    leap_days = (years >> 2) - centuries + (centuries >> 2)
    since_march = 979 * (month + 9 - 12 * (month > 2)) + 15 >> 5
    return 365 * years + leap_days + since_march + day - 865_566


@inlined
def _field(cell: Pointer[I64], field: int) -> int:
    return cell[field * _CHUNK]


@inlined
def _date(cell: Pointer[I64]) -> tuple[int, bool]:
    """In days since 1970, and whether there is such a day."""
    short, month, day = _field(cell, f.SHORT_YEAR), _field(cell, f.MONTH), _field(cell, f.DAY)
    year = short + 2000 - 100 * (short > 68) if short >= 0 else _field(cell, f.YEAR)
    ordinal = _field(cell, f.DAY_OF_YEAR)
    days = _days(year, month, day) + ordinal - 1
    is_in_month = day <= 28 + (_LONG_MONTHS >> (2 * month & 31) & 3)
    is_in_month |= (month == 2) & (days == _days(year, 3, 0))
    return days, is_in_month & (day >= 1) & _is_from_one(month, 12) & _is_from_one(ordinal, 366)


@inlined
def _week_date(cell: Pointer[I64]) -> tuple[int, bool]:
    """The first week has January 4, and 1970 began on a Thursday."""
    new_year, is_a_date = _date(cell)
    week, weekday = _field(cell, f.WEEK), _field(cell, f.WEEKDAY)
    days = new_year + 3 - (new_year + 6) % 7 + 7 * (week - 1) + weekday - 1
    return days, is_a_date & _is_from_one(week, 53) & _is_from_one(weekday, 7)


@inlined
def _is_from_one(number: int, most: int) -> bool:
    return (number >= 1) & (number <= most)


@inlined
def _time(cell: Pointer[I64]) -> tuple[int, bool]:
    """In ticks since the day's start in UTC. A time alone may be a duration of many hours."""
    hour, minute, second = _field(cell, f.HOUR), _field(cell, f.MINUTE), _field(cell, f.SECOND)
    zone_hour, zone_minute = _field(cell, f.ZONE_HOUR), _field(cell, f.ZONE_MINUTE)
    is_alone = (_field(cell, f.YEAR) == 0) & (_field(cell, f.SHORT_YEAR) < 0)
    is_valid = (minute <= 59) & (second <= 60) & ((hour <= 24) | is_alone)
    half = _field(cell, f.HALF)
    hour += ((half > 0) & (hour <= 12)) * 12 * (half - 1 - (hour == 12))
    zone = _field(cell, f.ZONE_SIGN) * (60 * zone_hour + zone_minute)
    zone += 60 * _field(cell, f.NAMED_ZONE)
    seconds = 60 * (60 * hour + minute - zone) + second
    microseconds = 1000 * _field(cell, f.MILLISECOND) + _field(cell, f.MICROSECOND)
    ticks = seconds * _SECOND + 2 * microseconds + (_field(cell, f.NANOSECOND) > 0)
    return ticks, is_valid & (zone_hour <= 23) & (zone_minute <= 59)


@inlined
def _value(cell: Pointer[U8], place: Pointer[I64]) -> int:
    word = (eight_bytes(cell + place[_START]) & place[_MASK]) << place[_SHIFT]
    word = word * 2561 >> 8 & 0x00FF00FF
    return place[_BASE] + (word * 6553601 >> 16 & 0xFFFF)


@inlined
def _keep(tick: Pointer[I64], cell: Pointer[I64], days: int, is_a_date: bool) -> None:
    time, is_a_time = _time(cell)
    is_read = is_a_date & is_a_time & (_field(cell, f.MISMATCH) == 0) & (tick[0] == UNREAD)
    tick[0] = days * DAY + time if is_read else tick[0]


@Kernel
def _read(
    bounds: I64s,
    data: Bytes,
    shapes: I64s,
    fields: I64s,
    places: I64s,
    room: OutI64s,
    ticks: OutI64s,
) -> int:
    """Only the cells that are still UNREAD. How many of them remain so."""
    unread, words_of_field = 0, len(places) // len(fields)
    for first in range(0, len(ticks), _CHUNK):
        size, chunk = min(_CHUNK, len(ticks) - first), pointer_to(ticks) + first
        starts, shape_of, cells = (
            pointer_to(bounds) + first,
            pointer_to(shapes) + first,
            pointer_to(room),
        )
        for cell in range(size):
            cells[f.MISMATCH * _CHUNK + cell] = 0
        for number in range(len(fields)):
            values, own = (
                cells + fields[number] * _CHUNK,
                pointer_to(places) + number * words_of_field,
            )
            kept = -1 * (fields[number] == f.MISMATCH)
            for cell in range(size):
                place = own + shape_of[cell] * _PLACE_WORDS
                values[cell] = values[cell] & kept | _value(pointer_to(data) + starts[cell], place)
        if _field(cells, f.WEEK) < 0:
            for cell in range(size):
                days, is_a_date = _date(cells + cell)
                _keep(chunk + cell, cells + cell, days, is_a_date)
        else:
            for cell in range(size):
                days, is_a_date = _week_date(cells + cell)
                _keep(chunk + cell, cells + cell, days, is_a_date)
        for cell in range(size):
            unread += chunk[cell] == UNREAD
    return unread
