"""The column that a series goes by: each row's key, and the order and the names of the groups.

A key is a period's first day, a moment's ticks, or a cell's text. Different texts may be one value,
which is settled when all are known.
"""

import itertools
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.choices import Period
from tripipe.errors import UsageError
from tripipe.ingest.date_formats import UNITS
from tripipe.ingest.labels.integers import LARGEST_EXACT_FLOAT
from tripipe.ingest.labels.order import vertex_order
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.reading import Labels, shown
from tripipe.ingest.rows import Cells
from tripipe.ingest.values import moments
from tripipe.ingest.values.cells import as_texts
from tripipe.ingest.values.comparisons import Compared
from tripipe.ingest.values.condition_values import NOUNS, format_for, likely_unit
from tripipe.ingest.values.types import ColumnType, read_column
from tripipe.runtime.texts import Texts, decimal, from_strings
from tripipe.wording import Phrase, option

_NUMPY_UNITS = {"year": "Y", "month": "M", "day": "D"}
_YEAR = r"[12]\d{3}(\.0)?"


class Groups(NamedTuple):
    # In order, with any periods that no row has.
    names: NDArray[Any] | Texts
    # For each key, the place of its group.
    places: NDArray[np.int64]
    # A text among numbers or booleans, if there is one.
    stray: str | None = None


class Grouping(NamedTuple):
    """It stands among the comparisons, as one that every cell of its type meets."""

    column: str | int
    type: ColumnType
    every: Period | None

    @property
    def ignores_order(self) -> bool:
        return False

    def apply(self, cells: Cells, missing: Sequence[str], *, day_first: bool) -> Compared:
        is_text = self.type.kind != "moment"
        type = ColumnType("text") if is_text else self.type
        if is_text and missing and self.type.kind != "text":
            are_words = read_column(Cells(from_strings(missing)), self.type).strays
            missing = list(itertools.compress(missing, are_words))
        if is_text and not isinstance(cells.values, Texts):
            cells = _spelled_once(cells)
        keys, lacking, strays, is_open = read_column(cells, type, missing, day_first=day_first)
        if not isinstance(keys, Texts):
            strays |= ~lacking & ((keys < moments.FIRST_DATE) != _are_times(self.type))
            keys = keys // moments.DAY if self.every else keys
        others = int(np.count_nonzero(strays))
        return Compared(~strays, lacking, strays, others, is_open, keys)

    def groups_of(self, keys: Labels) -> Groups:
        """Of the distinct keys."""
        if not isinstance(keys, Texts):
            return _periods(keys, self.every) if self.every else _moments(keys)
        if self.type.kind == "text":
            order = vertex_order(keys, np.zeros(len(keys.bounds) - 1, np.uint32))
            return Groups(keys.take(order), order.argsort())
        return _values(keys, self.type)


def grouping_for(type: ColumnType | None, name: str, options: ReadOptions) -> Grouping:
    """`name` is that of the column's table. A column with no type has only missing cells."""
    column, every, format = options.by, options.every, options.date_format
    assert column is not None
    if not type:
        return Grouping(column, ColumnType("text"), every)
    if type.kind == "number":
        are_years = all(re.fullmatch(_YEAR, text) for text in type.examples)
        if every == "year" and are_years:
            type = type._replace(kind="moment", patterns=("%Y",))
        elif format in UNITS and (every or likely_unit(type) == format):
            type = _in_unit(type, format, name, column)
        elif type.are_strings and any(re.fullmatch(r"0\d+", text) for text in type.examples):
            type = type._replace(kind="text")
    if every and (type.kind != "moment" or _are_times(type)):
        raise UsageError(_holds(type, name, column) + _how_to_date(type))
    return Grouping(column, type, every)


def _in_unit(type: ColumnType, unit: str, name: str, column: str | int) -> ColumnType:
    """Seconds that are taken for milliseconds would all fall in January 1970."""
    if (likely := format_for(type)) not in (None, unit):
        raise UsageError(
            _holds(type, name, column)
            + "They hardly count in "
            + option("date_format", unit)
            + ". Give "
            + option("date_format", likely)
            + "."
        )
    return type._replace(kind="moment", date_format=unit)


def _holds(type: ColumnType, name: str, column: str | int) -> Phrase:
    noun = "times of day" if _are_times(type) else NOUNS[type.kind]
    return (
        f"{name}: column {shown(str(column))} of "
        + option("by")
        + f" holds {noun}, such as {shown(type.examples[0])}. "
    )


def _how_to_date(type: ColumnType) -> Phrase:
    by_value = "For a row for each value, leave out " + option("every") + "."
    if type.kind == "number" and (format := format_for(type)) != "%Y":
        say = "If they are dates, say how they count, as in "
        return say + option("date_format", format or "seconds") + ". " + by_value
    if type.kind == "text":
        return (
            "If they are dates, give their pattern with " + option("date_format") + ". " + by_value
        )
    return by_value


def _are_times(type: ColumnType) -> bool:
    """Times of day, with no date."""
    if type.kind != "moment" or not type.is_told_from_text:
        return False
    return bool(type.patterns) and not re.search("%[Yy]", type.patterns[0])


def _spelled_once(cells: Cells) -> Cells:
    assert not isinstance(cells.values, Texts)
    if cells.values.dtype.kind in "iu" and cells.nulls is None:
        return Cells(as_texts(cells))
    distinct, places = np.unique(cells.values, return_inverse=True)
    if cells.nulls is not None:
        places[cells.nulls] = len(distinct)
    texts = as_texts(Cells(distinct))
    return Cells(texts._replace(bounds=np.append(texts.bounds, texts.bounds[-1])).take(places))


def _periods(days: NDArray[np.int64], every: Period) -> Groups:
    periods = days.view("M8[D]").astype(f"M8[{_NUMPY_UNITS[every]}]")
    names = np.arange(periods.min(), periods.max() + 1) if len(days) else periods
    return Groups(from_strings(names.astype(str).tolist()), names.searchsorted(periods))


def _moments(ticks: NDArray[np.int64]) -> Groups:
    """As dates if all are at midnight, and with no more of the time than some need."""
    distinct, places = np.unique(ticks >> 1, return_inverse=True)
    values = distinct.view("M8[us]")
    unit = next(unit for unit in ("D", "s", "us") if np.all(values.astype(f"M8[{unit}]") == values))
    if len(ticks) and ticks.max() < moments.FIRST_DATE:
        return Groups(from_strings(map(_time_of_day, distinct.tolist())), places)
    return Groups(from_strings(values.astype(f"M8[{unit}]").astype(str).tolist()), places)


def _time_of_day(microseconds: int) -> str:
    """It may be a duration of many hours."""
    seconds, rest = divmod(microseconds - int(np.datetime64("0000-01-01", "us").astype(int)), 10**6)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}" + f".{rest:06}" * bool(
        rest
    )


def _values(keys: Texts, type: ColumnType) -> Groups:
    """Numbers or booleans, and after them any other texts. A value has its shortest spelling."""
    numbers, _, strays, _ = read_column(Cells(keys), type)
    assert not isinstance(numbers, Texts)
    if type.kind == "number" and np.all(np.abs(numbers) < LARGEST_EXACT_FLOAT):
        integers = numbers.astype(np.int64)
        plain = decimal(integers)
        if np.array_equal(plain.bounds, keys.bounds) and np.array_equal(plain.data, keys.data):
            return Groups(*np.unique(integers, return_inverse=True))
    texts: list[str] = keys.to_strings().tolist()
    spellings: dict[tuple[bool, Any], str] = {}
    values = []
    for text, number, is_stray in zip(texts, numbers.tolist(), strays.tolist(), strict=True):
        value: Any = text
        if type.kind == "boolean" and not is_stray:
            value, text = number, ("false", "true")[int(number)]
        elif not is_stray:
            text = type.notation.plain(text) if re.search(r"\d", text) else f"{number:g}"
            value = Decimal(text)
        values.append((is_stray, value))
        spellings[values[-1]] = min(
            spellings.get(values[-1], text), text, key=lambda t: (len(t), t)
        )
    places = {value: place for place, value in enumerate(sorted(spellings))}
    stray = next((spellings[value] for value in places if value[0]), None)
    names = _as_numbers([spellings[value] for value in places])
    return Groups(names, np.array([places[value] for value in values], np.int64), stray)


def _as_numbers(names: list[str]) -> NDArray[Any] | Texts:
    """Text if any is no number, has a leading zero, or has more digits than an array would keep."""
    if all(re.fullmatch(r"-?(0|[1-9]\d{0,17})(\.0*)?", name) for name in names):
        return np.array([int(name.partition(".")[0]) for name in names], np.int64)
    is_plain = (re.fullmatch(r"-?(0|[1-9]\d*)?\.?\d+(e[-+]?\d\d?)?", name, re.I) for name in names)
    if all(is_plain) and not any(re.match(r"-?0\d", name) for name in names):
        floats = list(map(float, names))
        if all(Decimal(repr(x)) == Decimal(name) for x, name in zip(floats, names, strict=True)):
            return np.array(floats)
    return from_strings(names)
