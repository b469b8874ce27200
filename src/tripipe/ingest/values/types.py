"""The type of a column, told from its first cells, and the reading of any cells in that type."""

import itertools
import re
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.date_formats import UNITS
from tripipe.ingest.labels.missing import MISSING_CELLS
from tripipe.ingest.rows import Cells, Mask
from tripipe.ingest.values import date_patterns, moments
from tripipe.ingest.values.cells import as_texts
from tripipe.ingest.values.numbers import Notation, notation_of, read_floats
from tripipe.ingest.values.words import are_among
from tripipe.runtime.texts import Texts, from_strings

Kind = Literal["number", "moment", "boolean", "text"]
_SAMPLED_CELLS = 1000
_BOOLEANS = ("true", "false")
# Only the first two make a column boolean. The others are read where a condition asks for one.
TRUTHS = {"true": 1, "false": 0, "t": 1, "f": 0, "yes": 1, "no": 0, "y": 1, "n": 0}
TRUTHS |= {"1": 1, "0": 0, "1.0": 1, "0.0": 0}
_INFINITIES = {
    sign + word: float(sign + word) for sign in ("", "+", "-") for word in ("inf", "infinity")
}
_KINDS_OF_ARRAYS: dict[str, Kind] = {"b": "boolean", "M": "moment"}


class ColumnType(NamedTuple):
    kind: Kind
    # Different cells of the sample, those of its kind first.
    examples: tuple[str, ...] = ()
    # If not, the format has declared the kind, and no later cell can be of another.
    is_told_from_text: bool = False
    are_strings: bool = False
    notation: Notation = Notation()
    # Of moments: those of the sample, or the one of --date-format.
    patterns: tuple[str, ...] = ()
    date_format: str | None = None


class Column(NamedTuple):
    """Cells in their type: numbers, ticks, ones and zeros, or text."""

    values: NDArray[Any] | Texts
    missing: Mask
    # Those that are not missing and not of the type.
    strays: Mask
    # Some are dates whose day and month may come in either order.
    has_open_order: bool = False


def type_of(
    batches: Sequence[Cells], missing: Sequence[str], date_format: str | None
) -> ColumnType | None:
    """None if all cells are missing. `missing` are the user's further words for that."""
    found = [(cells, _sampled(cells, _SAMPLED_CELLS // len(batches) + 1)) for cells in batches]
    found = [(cells, sample) for cells, sample in found if sample]
    if not found:
        return None
    examples = list(dict.fromkeys(text for _, sample in found for text in sample))
    examples = [text for text in examples if text not in missing] or examples
    texts, first = from_strings(examples), found[0][0]
    notation = notation_of(examples, first.decimal_comma)
    column = ColumnType("text", (), isinstance(first.values, Texts), first.are_strings, notation)
    column = column._replace(patterns=tuple(date_patterns.patterns_among(texts)))
    if not isinstance(first.values, Texts):
        kind = _KINDS_OF_ARRAYS.get(first.values.dtype.kind, "number")
        column = column._replace(kind=kind, examples=tuple(examples))
        if kind != "number":
            return column
    if date_format and date_format not in UNITS:
        dated = column._replace(kind="moment", patterns=(date_format,), date_format=date_format)
        fitting = _fitting(texts, dated)
        is_meant = any(map(date_patterns.has_open_order, column.patterns))
        if is_meant or 2 * fitting.sum() > len(examples):
            return _with_examples(dated, examples, fitting)
    if not column.is_told_from_text:
        return column
    if all(text.lower() in _BOOLEANS for text in examples):
        return column._replace(kind="boolean", examples=tuple(examples))
    return _number_moment_or_text(column, examples, texts)


def _number_moment_or_text(column: ColumnType, examples: list[str], texts: Texts) -> ColumnType:
    """The first that half of the examples fit. Years among dates are dates."""
    number, moment = column._replace(kind="number"), column._replace(kind="moment")
    are_numbers = _fitting(texts, number)
    # The season 2011-12 is no December.
    has_seasons = any(re.fullmatch(r"\d{4}[-/](00|1[3-9]|[2-9]\d)", text) for text in examples)
    may_be_moments = not (has_seasons or are_numbers.all())
    are_moments = _fitting(texts, moment) if may_be_moments else np.zeros_like(are_numbers)
    are_years = are_moments.all() and {*map(len, itertools.compress(examples, are_numbers))} == {4}
    if 2 * are_numbers.sum() >= len(examples) and not are_years:
        return _with_examples(number, examples, are_numbers)
    if 2 * are_moments.sum() >= len(examples):
        return _with_examples(moment, examples, are_moments)
    return _with_examples(column, examples, ~are_numbers)


def read_column(
    cells: Cells, type: ColumnType, missing: Sequence[str] = (), *, day_first: bool = False
) -> Column:
    """A word of `missing` counts only where it is no value of the type, as 0 may be both."""
    values, has_open_order = cells.values, False
    if type.kind == "text":
        texts = as_texts(cells)
        words = [word for word in missing if isinstance(values, Texts)]
        lacking = _are_null(cells) | are_among(texts, [*MISSING_CELLS, *words])
        return Column(texts, lacking, np.zeros_like(lacking))
    if type.kind == "moment":
        read, has_open_order = _moments(cells, type, day_first)
        unread = read == moments.UNREAD
    else:
        read = _numbers(values, type)
        unread = np.isnan(read) if read.dtype.kind == "f" else np.zeros(len(read), bool)
    lacking = _are_null(cells)
    if isinstance(values, Texts) and len(places := np.flatnonzero(unread)):
        lacking[places] = are_among(values.take(places), [*MISSING_CELLS, *missing])
    return Column(read, lacking, unread & ~lacking, has_open_order)


def _are_null(cells: Cells) -> Mask:
    values = cells.values
    if isinstance(values, Texts):
        return np.zeros(len(values.bounds) - 1, bool)
    nulls = np.isnan(values) if values.dtype.kind in "fM" else np.zeros(len(values), bool)
    return nulls if cells.nulls is None else nulls | cells.nulls


def _numbers(values: NDArray[Any] | Texts, type: ColumnType) -> NDArray[Any]:
    """NaN for a cell that is none."""
    if isinstance(values, Texts):
        if type.kind == "boolean":
            return _by_word(values, TRUTHS)
        numbers = read_floats(values, type.notation)
        if len(places := np.flatnonzero(np.isnan(numbers))):
            # A later part may spell ones and zeros out.
            are_flags = type.examples and {*type.examples} <= TRUTHS.keys()
            words = _INFINITIES | {word: TRUTHS[word] for word in _BOOLEANS if are_flags}
            numbers[places] = _by_word(values.take(places), words)
        return numbers
    if values.dtype.kind == "M":
        return np.full(len(values), np.nan)
    if type.kind == "boolean":
        return np.where((values == 0) | (values == 1), values, np.nan)
    return values.astype(np.uint8) if values.dtype.kind == "b" else values


def _by_word(cells: Texts, meanings: dict[str, Any]) -> NDArray[np.float64]:
    """In any case of letters."""
    is_capital = cells.data - ord("A") < 26
    lower = Texts(cells.bounds, np.where(is_capital, cells.data + 32, cells.data))
    numbers = np.full(len(cells.bounds) - 1, np.nan)
    for number in set(meanings.values()):
        numbers[are_among(lower, [word for word in meanings if meanings[word] == number])] = number
    return numbers


def _moments(cells: Cells, type: ColumnType, day_first: bool) -> tuple[moments.Ticks, bool]:
    values = cells.values
    if not isinstance(values, Texts) and values.dtype.kind == "M":
        return moments.from_datetimes(values), False
    if type.date_format in UNITS:
        return moments.from_numbers(_numbers(values, type), type.date_format), False
    texts, patterns = as_texts(cells), type.patterns
    ticks = moments.read_moments(texts, patterns, day_first=day_first)
    if len(places := np.flatnonzero(ticks == moments.UNREAD)):
        others = texts.take(places)
        # Numbers become moments only by --date-format.
        further = [
            each for each in date_patterns.patterns_among(others) if each not in ("%Y", "%Y%m%d")
        ]
        if type.date_format:
            further = date_patterns.with_the_date_of(type.date_format, further)
        ticks[places] = moments.read_moments(others, further, day_first=day_first)
        patterns += tuple(further)
    return ticks, any(map(date_patterns.has_open_order, patterns))


def _sampled(cells: Cells, wanted: int) -> list[str]:
    """Cells from all over the batch that are not missing."""
    values = cells.values
    lacking = are_among(values, MISSING_CELLS) if isinstance(values, Texts) else _are_null(cells)
    places = np.flatnonzero(~lacking)
    texts = as_texts(Cells(values.take(places[:: len(places) // wanted + 1])))
    return [texts.at(i)[:200].decode(errors="replace") for i in range(len(texts.bounds) - 1)]


def _fitting(texts: Texts, type: ColumnType) -> Mask:
    """In either order of day and month."""
    first, second = (read_column(Cells(texts), type, day_first=order) for order in (False, True))
    return ~(first.strays & second.strays)


def _with_examples(type: ColumnType, examples: list[str], fitting: Mask) -> ColumnType:
    order = np.argsort(~fitting, kind="stable").tolist()
    return type._replace(examples=tuple(examples[place] for place in order))
