"""A condition, with its value read in its column's type."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import UsageError
from tripipe.ingest.conditions import OPERATORS, Condition
from tripipe.ingest.date_formats import UNITS
from tripipe.ingest.labels.missing import MISSING_CELLS
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.reading import shown
from tripipe.ingest.rows import Cells, Mask
from tripipe.ingest.values import date_patterns, moments
from tripipe.ingest.values.types import TRUTHS, ColumnType, read_column
from tripipe.ingest.values.words import have_any, order_against
from tripipe.runtime.texts import Texts, from_strings
from tripipe.wording import Phrase, option

_NUMBER = r"(?i)[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]{1,4})?|inf(inity)?)"
_STARTS_WITH_A_YEAR = r"(1[5-9]|20)\d\d(?![\d,.])"
# Two different numbers of up to this many digits are different floats.
_SAFE_DIGITS = 15
NOUNS = {"number": "numbers", "moment": "dates or times", "boolean": "booleans", "text": "text"}


class Compared(NamedTuple):
    met: Mask
    missing: Mask
    # Cells of another type, which neither meet the condition nor fail it.
    strays: Mask
    # How many cells of another type there are, also those that the condition can pass over.
    others: int = 0
    has_open_order: bool = False


class Comparison(NamedTuple):
    condition: Condition
    type: ColumnType
    # A Decimal, a text, or ticks with the month first and with the day first. None asks whether
    # the cell is missing.
    value: Any
    # Such a cell is simply unequal.
    takes_any_stray: bool = False
    # The value is a word among cells of another type. Unless some cell is one too, this is why.
    misfit: Phrase = ""

    @property
    def ignores_order(self) -> bool:
        """As day = 01/02/2020 does, among dates that are written like it."""
        return self.condition.is_equality and self.value[0] != self.value[1]

    def apply(self, cells: Cells, missing: Sequence[str], *, day_first: bool) -> Compared:
        values, lacking, strays, is_open = read_column(
            cells, self.type, missing, day_first=day_first
        )
        compare, condition = OPERATORS[self.condition.operator], self.condition
        others = int(np.count_nonzero(strays))
        if self.value is None:
            return Compared(compare(lacking, True), np.zeros_like(lacking), np.zeros_like(lacking))
        if isinstance(self.value, str):
            texts = read_column(cells, ColumnType("text")).values
            assert isinstance(texts, Texts)
            order = order_against(texts, self.value)
            met = compare(order, 0) & (~lacking | (order == 0))
            return Compared(met, lacking, np.zeros_like(lacking), others)
        assert not isinstance(values, Texts)
        if self.type.kind == "moment":
            ticks = self.value[day_first]
            met = compare(values, ticks)
            strays |= ~lacking & ((values < moments.FIRST_DATE) != (ticks < moments.FIRST_DATE))
        else:
            met = self._numbers_that_meet(values, cells.values)
        if others:
            met[strays] = condition.operator == "!="
            if condition.is_equality and isinstance(cells.values, Texts):
                strays &= ~self._are_words(cells.values)
        return Compared(met & ~lacking, lacking, strays, others, is_open)

    def _numbers_that_meet(self, numbers: NDArray[Any], cells: NDArray[Any] | Texts) -> Mask:
        compare, value = OPERATORS[self.condition.operator], self.value
        if self.condition.is_absolute:
            numbers = np.abs(numbers)
            numbers = numbers.view(f"u{numbers.itemsize}") if numbers.dtype.kind == "i" else numbers
        is_whole = numbers.dtype.kind in "iu" and abs(value) < 2**65 and value == int(value)
        with np.errstate(over="ignore"):
            met: Mask = compare(numbers, int(value) if is_whole else float(value))
        if not isinstance(cells, Texts) or self.type.kind != "number":
            return met
        ties = np.flatnonzero(numbers == float(value))
        if len(str(value)) <= _SAFE_DIGITS:
            ties = ties[cells.bounds[ties + 1] - cells.bounds[ties] > _SAFE_DIGITS]
        if len(ties):
            spellings, places = np.unique(cells.take(ties).to_strings(), return_inverse=True)
            exact = [Decimal(self.type.notation.plain(text)) for text in spellings]
            exact = [each.copy_abs() if self.condition.is_absolute else each for each in exact]
            met[ties] = np.array([compare(each, value) for each in exact])[places]
        return met

    def _are_words(self, cells: Texts) -> Mask | np.bool_:
        """And so surely no other spelling of the value."""
        if self.takes_any_stray:
            return np.True_
        are_worded = have_any(cells, (cells.data | 32) - ord("a") < 26)
        if self.type.kind == "moment":
            return are_worded & ~have_any(cells, cells.data - ord("0") < 10)
        return are_worded


def comparison_for(
    condition: Condition, type: ColumnType | None, name: str, options: ReadOptions
) -> Comparison:
    """`name` is that of the column's table. A column with no type has only missing cells."""
    value = condition.value
    if value in MISSING_CELLS and condition.is_equality:
        return Comparison(condition, type or ColumnType("text"), None)
    if not type:
        return Comparison(condition, ColumnType("text"), value)
    type = _as_meant(condition, type, options)
    misfit = _misfit(condition, type, name)
    if condition.is_absolute and type.kind != "number":
        raise UsageError(misfit + "Only numbers have an absolute value. Leave out abs().")
    if type.kind == "text":
        return _on_text(condition, type, misfit)
    is_padded = type.are_strings and any(re.fullmatch(r"0\d+", text) for text in type.examples)
    if is_padded and condition.is_equality and type.kind == "number":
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


def _as_meant(condition: Condition, type: ColumnType, options: ReadOptions) -> ColumnType:
    """The value shows whether ones and zeros are booleans, and large numbers moments."""
    value, examples = condition.value, type.examples
    if value.lower() in ("true", "false") and type.kind in ("number", "text"):
        are_truths = [text.lower() in TRUTHS for text in examples]
        if all(are_truths) or (type.kind == "text" and any(are_truths)):
            return type._replace(kind="boolean")
    if type.kind != "number" or options.date_format not in UNITS:
        return type
    dated = [each.column for each in options.conditions if _is_a_date(each.value)]
    are_large = 2 * sum(len(text.partition(".")[0]) > 4 for text in examples) > len(examples)
    is_a_year = re.fullmatch(r"\d{4}", value) and (
        condition.column in dated if dated else are_large
    )
    if is_a_year or _is_a_date(value):
        return type._replace(kind="moment", date_format=options.date_format)
    return type


def _on_text(condition: Condition, type: ColumnType, misfit: Phrase) -> Comparison:
    """A value that is no text is a sign that the cells were meant as none either."""
    value, as_text = condition.value, Comparison(condition, type, condition.value)
    are_years = all(re.match(_STARTS_WITH_A_YEAR, text) for text in (value, *type.examples))
    if condition.is_quoted or are_years:
        return as_text
    if re.fullmatch(_NUMBER, value) and condition.is_equality:
        numbers = type._replace(kind="number")
        return Comparison(condition, numbers, Decimal(value), takes_any_stray=True)
    is_numeric = re.fullmatch(r"[\W\d]*\d[\W\d]*", value) or re.fullmatch(_NUMBER, value)
    is_typed = value.lower() in ("true", "false") or _is_a_date(value)
    if condition.is_equality and (value in type.examples or not is_typed):
        return as_text
    if not (is_typed or is_numeric):
        return as_text
    if _is_a_date(value):
        remedy = "If they are dates, give their pattern with " + option("date_format")
    else:
        remedy = "If that cell is no value, add " + option("missing", type.examples[0])
    quoted = option("where", condition.written(quoted=True))
    raise UsageError(
        misfit + remedy + ". To compare them as text, quote the value: " + quoted + "."
    )


def _value_in(value: str, type: ColumnType) -> Any:
    """None if it is not of this type."""
    if type.kind == "moment":
        return _ticks_of(value, type)
    if type.kind == "boolean" and value.lower() in TRUTHS:
        return Decimal(TRUTHS[value.lower()])
    if type.notation.has_decimal_comma and not re.search(r",\d{3}$", value):
        value = value.replace(",", ".")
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
    if not _is_a_date(value):
        return "Write a number as in 1000 or 0.5."
    digits = len(type.examples[0].partition(".")[0])
    likely = {5: "excel", 8: "%Y%m%d", 4: "%Y", 12: UNITS[1], 13: UNITS[1]}.get(digits, UNITS[0])
    return (
        "If the numbers are dates, say how they count, as in " + option("date_format", likely) + "."
    )
