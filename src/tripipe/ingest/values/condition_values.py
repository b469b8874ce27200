"""Read the value of a condition in its column's type, or say why it does not fit."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from tripipe.errors import UsageError
from tripipe.ingest.conditions import Condition
from tripipe.ingest.date_formats import UNITS
from tripipe.ingest.labels.missing import MISSING_CELLS
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.reading import shown
from tripipe.ingest.values import date_patterns, moments
from tripipe.ingest.values.comparisons import Comparison
from tripipe.ingest.values.numbers import read_floats
from tripipe.ingest.values.types import TRUTHS, ColumnType
from tripipe.runtime.texts import from_strings
from tripipe.wording import Phrase, option

_NUMBER = r"(?i)[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]{1,4})?|inf(inity)?)"
_STARTS_WITH_A_YEAR = r"(1[5-9]|20)\d\d(?![\d,.])"
_YEAR = r"(19|2[01])\d\d"
# The numbers that are likely to be dates in each unit.
_LIKELY = {"seconds": (1e8, 1e10), "milliseconds": (1e11, 1e13), "excel": (1e4, 8e4)}
_PACKED_DATES = {4: "%Y", 6: "%Y%m", 8: "%Y%m%d", 14: "%Y%m%d%H%M%S"}
_Types = Mapping[str | int, ColumnType]
NOUNS = {"number": "numbers", "moment": "dates or times", "boolean": "booleans", "text": "text"}


def comparison_for(
    condition: Condition, types: _Types, name: str, options: ReadOptions
) -> Comparison:
    """`name` is that of the column's table. A column with no type has only missing cells."""
    value, type = condition.value, types.get(condition.column)
    is_a_word = value and condition.is_quoted and (not type or type.kind == "text")
    if value in MISSING_CELLS and condition.is_equality and not is_a_word:
        return Comparison(condition, type or ColumnType("text"), None)
    if not type:
        return Comparison(condition, ColumnType("text"), value)
    type = _as_meant(condition, types, name, options)
    misfit = _misfit(condition, type, name)
    if condition.is_absolute and type.kind != "number":
        raise UsageError(misfit + "Only numbers have an absolute value. Leave out abs().")
    if type.kind == "text":
        return _on_text(condition, type, misfit, options.date_format)
    if type.kind == "number" and condition.is_equality and _is_a_code(condition, type):
        return Comparison(condition, type, value)
    if (typed := _value_in(value, type)) is not None:
        return Comparison(condition, type, typed)
    misfit += _remedy(value, type)
    if condition.is_equality and type.is_told_from_text:
        if condition.is_quoted:
            return Comparison(condition, type, value)
        if re.search(r"[^\W\d]", value):
            return Comparison(condition, type, value, misfit=misfit)
    raise UsageError(misfit)


def _is_a_code(condition: Condition, type: ColumnType) -> bool:
    """Then it equals only a cell that is spelled like it."""
    value, examples = condition.value, type.examples
    if not type.is_told_from_text or condition.is_absolute:
        return False
    if condition.is_quoted and (type.are_strings or value in examples or re.match(r"0\d", value)):
        return True
    is_padded = type.are_strings and any(re.fullmatch(r"0\d+", text) for text in examples)
    return is_padded or (value in examples and _value_in(value, type) is None)


def _as_meant(condition: Condition, types: _Types, name: str, options: ReadOptions) -> ColumnType:
    """The value shows whether ones and zeros are booleans, and large numbers moments."""
    value, format, type = condition.value, options.date_format, types[condition.column]
    if value.lower() in ("true", "false") and type.kind in ("number", "text"):
        are_truths = [text.lower() in TRUTHS for text in type.examples]
        if all(are_truths) or (type.kind == "text" and any(are_truths)):
            return type._replace(kind="boolean")
    if type.kind != "number" or not format:
        return type
    dated: set[str | int] = {each.column for each in options.conditions if _is_a_date(each.value)}
    dated |= {options.by} if options.by is not None and options.every else set()
    year = r"\d{4}" if format in ("seconds", "milliseconds") else _YEAR
    unit = likely_unit(type) if re.fullmatch(year, value) else None
    if format in UNITS and condition.column in dated:
        is_dated = _is_a_date(value) or re.fullmatch(r"\d{4}", value)
        return type._replace(kind="moment", date_format=format) if is_dated else type
    # Days since 1900 are as large as many other numbers.
    rivals = dated | {each.column for each in options.conditions if re.fullmatch(_YEAR, each.value)}
    if unit == format == "excel" and any(
        likely_unit(types.get(column, ColumnType("text"))) == unit
        for column in rivals - {condition.column}
    ):
        raise UsageError(
            option("where", condition.written())
            + f" may mean a year or a number. Write {value}-01-01 or {value}.0."
        )
    if unit not in (None, format, "excel") and not dated:
        raise UsageError(_misfit(condition, type, name) + _as_dates(value, type))
    return type._replace(kind="moment", date_format=format) if unit == format else type


def likely_unit(type: ColumnType) -> str | None:
    numbers = read_floats(from_strings(type.examples), type.notation)
    for unit, (least, most) in _LIKELY.items():
        if 2 * np.count_nonzero((numbers >= least) & (numbers < most)) > len(numbers):
            return unit
    return None


def _on_text(
    condition: Condition, type: ColumnType, misfit: Phrase, date_format: str | None
) -> Comparison:
    """A value that is no text is a sign that the cells were meant as none either."""
    value, as_text = condition.value, Comparison(condition, type, condition.value)
    is_a_pattern = date_format is not None and date_format not in UNITS
    if condition.is_quoted or (_sort_as_years(value, type.examples) and not is_a_pattern):
        return as_text
    if re.fullmatch(_NUMBER, value) and condition.is_equality:
        numbers = type._replace(kind="number")
        return Comparison(condition, numbers, Decimal(value), takes_any_stray=True)
    is_numeric = re.fullmatch(r"[\W\d]*\d[\W\d]*", value) or re.fullmatch(_NUMBER, value)
    is_typed = value.lower() in ("true", "false") or _is_a_date(value)
    if condition.is_equality and (value in type.examples or not is_typed):
        return as_text
    if not (is_typed or is_numeric or _sort_badly(value, type.examples)):
        return as_text
    if any(re.fullmatch(_NUMBER, text) for text in type.examples) and not _is_a_date(value):
        remedy = "If that cell is no value, add " + option("missing", type.examples[0])
    elif is_a_pattern:
        remedy = (
            "If they are dates, " + option("date_format", date_format) + " is not their pattern"
        )
    else:
        remedy = "If they are dates, give their pattern with " + option("date_format")
        remedy += "" if _is_a_date(value) else ". Numbers must have no unit or other mark"
    quoted = option("where", condition.written(quoted=True))
    raise UsageError(
        misfit + remedy + ". To compare them as text, quote the value: " + quoted + "."
    )


def _sort_as_years(value: str, cells: Sequence[str]) -> bool:
    """As 2020-Q4 does. All start with a year, and have their digits in the same places."""
    look = re.sub(r"\d", r"\\d", re.escape(value))
    return all(
        re.match(_STARTS_WITH_A_YEAR, text) and re.match(rf"{look}(?!\d)|\d{{4}}$", text)
        for text in (value, *cells)
    )


def _sort_badly(value: str, cells: Sequence[str]) -> bool:
    """As 5 km and 10 km do, or Q1 2021 and Q2 2020."""
    if re.fullmatch(rf".*\D{_YEAR}", value):
        return any(re.search(f"{_YEAR}$", text) and text[:-4] != value[:-4] for text in cells)
    alike = (text for text in cells if re.sub(r"\d+", "0", text) == re.sub(r"\d+", "0", value))
    return value[:1].isdecimal() and any(len(text) != len(value) for text in alike)


def _value_in(value: str, type: ColumnType) -> Any:
    """None if it is not of this type."""
    if type.kind == "moment":
        return _ticks_of(value, type)
    if type.kind == "boolean" and value.lower() in TRUTHS:
        return Decimal(TRUTHS[value.lower()])
    notation, has_commas = type.notation, any("," in text for text in type.examples)
    if notation.thousands == "." and re.fullmatch(r"[-+]?[1-9]\d?\d?\.\d{3}", value):
        return None
    is_like_the_cells = has_commas or notation.thousands or not re.search(r",\d{3}$", value)
    if is_like_the_cells and not re.fullmatch(_NUMBER, value):
        is_number = not np.isnan(read_floats(from_strings([value]), notation)[0])
        value = notation.plain(value) if is_number else value
    return Decimal(value) if re.fullmatch(_NUMBER, value) else None


def _ticks_of(value: str, type: ColumnType) -> tuple[int, int] | None:
    """With the month first, and with the day first."""

    def read(text: str, pattern: str | None) -> list[int]:
        cell, patterns = from_strings([text]), [pattern] if pattern else []
        both = (moments.read_moments(cell, patterns, day_first=order) for order in (False, True))
        return [int(ticks[0]) for ticks in both if ticks[0] != moments.UNREAD]

    own = None if type.date_format in UNITS else type.date_format
    found = read(value, own) or read(value, date_patterns.pattern_of(value))
    if not found:
        return None
    if found[0] != found[-1] and not any(map(date_patterns.has_open_order, type.patterns)):
        # The order of a pattern holds for a value that lacks only its time.
        if not own or not {"d", "m"} <= set(letters := re.findall("%-?(.)", own)):
            return None
        found = [found[letters.index("d") < letters.index("m")]]
    cell = read(type.examples[0], own or date_patterns.pattern_of(type.examples[0]))
    is_a_time = bool(cell) and cell[0] < moments.FIRST_DATE
    return (found[0], found[-1]) if (found[0] < moments.FIRST_DATE) == is_a_time else None


def _is_a_date(value: str) -> bool:
    return not value.isdecimal() and date_patterns.pattern_of(value) is not None


def _misfit(condition: Condition, type: ColumnType, name: str) -> Phrase:
    return (
        option("where", condition.written())
        + f" does not fit {name}: its column {shown(condition.column)} holds {NOUNS[type.kind]}, "
        f"such as {shown(type.examples[0])}, and the value is {shown(condition.value)}. "
    )


def _remedy(value: str, type: ColumnType) -> Phrase:
    if type.kind == "moment":
        return "Write a date as in 2020-03-31 or 2020-03-31T10:00, and a time alone as in 10:00."
    if type.kind == "boolean":
        return "Write true or false."
    return _as_dates(value, type) if _is_a_date(value) else "Write a number as in 1000 or 0.5."


def format_for(type: ColumnType) -> str | None:
    """The --date-format that these numbers look like."""
    first = type.examples[0].partition(".")[0]
    packed = _PACKED_DATES.get(len(first)) if re.match(_YEAR, first) else None
    return packed or likely_unit(type)


def _as_dates(value: str, type: ColumnType) -> Phrase:
    """How to compare numbers with a date."""
    first = type.examples[0].partition(".")[0]
    if format := format_for(type):
        return (
            "If the numbers are dates, say how they count, as in "
            + option("date_format", format)
            + "."
        )
    if len(first) < 16:
        return (
            "If the numbers are dates, give a pattern that fits them with "
            + option("date_format")
            + "."
        )
    ticks = _ticks_of(value, type) if len(first) in (16, 19) else None
    number = f", as in {ticks[0] // 2 * 10 ** (len(first) - 16)}" if ticks else ""
    return f"Write the value as a number that counts as they do{number}."
