"""The order and the names of the groups, once all keys are known. Several keys may be one group."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.choices import Period
from tripipe.errors import InputError
from tripipe.ingest.labels.integers import LARGEST_EXACT_FLOAT
from tripipe.ingest.labels.order import vertex_order
from tripipe.ingest.reading import Labels, count_of, shown
from tripipe.ingest.rows import Cells
from tripipe.ingest.values import moments
from tripipe.ingest.values.grouping import Grouping
from tripipe.ingest.values.types import ColumnType, read_column
from tripipe.runtime.texts import Texts, decimal, from_strings, is_utf8
from tripipe.wording import Phrase, option

_NUMPY_UNITS = {"year": "Y", "month": "M", "day": "D"}


class Groups(NamedTuple):
    # In order, with any periods that no row has.
    names: NDArray[Any] | Texts
    # For each key, the place of its group.
    places: NDArray[np.int64]
    notes: Sequence[Phrase] = ()
    # Then nothing says that the order means anything.
    are_in_byte_order: bool = False


def groups_of(keys: Labels, grouping: Grouping, categories: Sequence[str]) -> Groups:
    """`categories` are the column's values in the order that its table declares, if it does."""
    column = shown(str(grouping.column))
    if not isinstance(keys, Texts):
        return _periods(keys, grouping.every) if grouping.every else _moments(keys)
    if not is_utf8(keys):
        raise InputError(
            f"column {column} holds bytes that are no text. Save them as text, or name another "
            "column with " + option("by") + "."
        )
    declared = {name: place for place, name in enumerate(categories)}
    if declared and declared.keys() >= set(texts := keys.to_strings().tolist()):
        present, places = np.unique([declared[text] for text in texts], return_inverse=True)
        return Groups(_as_numbers([categories[place] for place in present]), places)
    if grouping.type.kind != "text":
        return _values(keys, grouping.type, column)
    order = vertex_order(keys, np.zeros(count_of(keys), np.uint32))
    return Groups(keys.take(order), order.argsort(), are_in_byte_order=True)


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


def _values(keys: Texts, type: ColumnType, column: str) -> Groups:
    """Numbers or booleans, and after them any other texts. A value has its shortest spelling.

    Numbers that their format calls text are codes, and each spelling is a group of its own.
    """
    numbers, _, strays, _ = read_column(Cells(keys), type)
    assert not isinstance(numbers, Texts)
    if type.kind == "number" and np.all(np.abs(numbers) < LARGEST_EXACT_FLOAT):
        integers = numbers.astype(np.int64)
        digits = decimal(integers)
        if np.array_equal(digits.bounds, keys.bounds) and np.array_equal(digits.data, keys.data):
            return Groups(*np.unique(integers, return_inverse=True))
    texts: list[str] = keys.to_strings().tolist()
    spellings = defaultdict[tuple[bool, Any, str], list[str]](list)
    values = []
    for text, number, is_stray in zip(texts, numbers.tolist(), strays.tolist(), strict=True):
        value: Any = text
        code = ""
        if type.kind == "boolean" and not is_stray:
            value, text = number, ("false", "true")[int(number)]
        elif not is_stray:
            plain = type.notation.plain(text) if re.search(r"\d", text) else f"{number:g}"
            value, code = Decimal(plain), text * type.are_strings
            text = code or plain
        values.append((is_stray, value, code))
        spellings[values[-1]].append(text)
    places = {value: place for place, value in enumerate(sorted(spellings))}
    alike = [sorted(spellings[value], key=lambda text: (len(text), text)) for value in places]
    stray = next((value for is_stray, value, _ in places if is_stray), None)
    return Groups(
        _as_numbers([texts[0] for texts in alike]),
        np.array([places[value] for value in values], np.int64),
        list(_doubts(alike, stray, column)),
    )


def _doubts(spellings: list[list[str]], stray: str | None, column: str) -> Iterator[Phrase]:
    if stray:
        yield (
            f"{shown(stray)} is unlike the other values of column {column}. Such groups "
            "come last. If it is no value, add " + option("missing", stray) + "."
        )
    for shortest, *_, longest in (texts for texts in spellings if len(texts) > 1):
        if longest not in (shortest, shortest + ".0"):
            yield (
                f"{shown(shortest)} and {shown(longest)} in column {column} are one number, and so "
                "one group. If they are codes, put a letter in front, or save them as Parquet text."
            )
            return


def _as_numbers(names: list[str]) -> NDArray[Any] | Texts:
    """Text if any is no number or has a leading zero, or if an array would lose a difference."""
    if all(re.fullmatch(r"-?(0|[1-9]\d{0,17})(\.0*)?", name) for name in names):
        integers = [int(name.partition(".")[0]) for name in names]
        if len({*integers}) == len(names):
            return np.array(integers, np.int64)
    is_plain = (re.fullmatch(r"-?(0|[1-9]\d*)?\.?\d+(e[-+]?\d\d?)?", name, re.I) for name in names)
    if all(is_plain) and not any(re.match(r"-?0\d", name) for name in names):
        floats = list(map(float, names))
        are_exact = (
            Decimal(repr(x)) == Decimal(name) for x, name in zip(floats, names, strict=True)
        )
        if all(are_exact) and len({*floats}) == len(names):
            return np.array(floats)
    return from_strings(names)
