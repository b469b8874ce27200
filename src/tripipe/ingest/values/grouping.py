"""The column that a series goes by: its type, and each row's key.

A key is a day, a moment's ticks, or a cell's text.
"""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tripipe.choices import Period
from tripipe.errors import UsageError
from tripipe.ingest.date_formats import UNITS
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.reading import shown
from tripipe.ingest.rows import Cells
from tripipe.ingest.values import moments
from tripipe.ingest.values.cells import as_texts
from tripipe.ingest.values.comparisons import Compared
from tripipe.ingest.values.condition_values import NOUNS, format_for, likely_unit
from tripipe.ingest.values.types import ColumnType, read_column
from tripipe.runtime.texts import Texts, from_strings
from tripipe.wording import Phrase, option

_DIGITS_OF_MICROSECONDS = 15
_YEAR = r"[12]\d{3}(\.0)?"


class Grouping(NamedTuple):
    """Rows are tested against it as against a `Comparison`, which any cell of its type meets."""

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


def grouping_for(type: ColumnType | None, name: str, options: ReadOptions) -> Grouping:
    """`name` is that of the column's table. A column with no type has only missing cells."""
    column, every, format = options.by, options.every, options.date_format
    assert column is not None
    if not type:
        return Grouping(column, ColumnType("text"), every)
    if type.kind == "number":
        years = sum(bool(re.fullmatch(_YEAR, text)) for text in type.examples)
        if every == "year" and 2 * years >= len(type.examples):
            type = type._replace(kind="moment", patterns=("%Y", "%Y.0"))
        elif format in UNITS and (every or likely_unit(type) == format):
            type = type._replace(kind="moment", date_format=format)
    if every and (type.kind != "moment" or _are_times(type)):
        raise UsageError(_holds(type, name, column) + _how_to_date(type))
    return Grouping(column, type, every)


def _holds(type: ColumnType, name: str, column: str | int) -> Phrase:
    noun = "times of day" if _are_times(type) else NOUNS[type.kind]
    return (
        f"{name}: column {shown(str(column))} of "
        + option("by")
        + f" holds {noun}, such as {shown(type.examples[0])}. "
    )


def _how_to_date(type: ColumnType) -> Phrase:
    by_value = "For a row for each value, leave out " + option("every") + "."
    if type.kind == "number" and len(type.examples[0].partition(".")[0]) >= _DIGITS_OF_MICROSECONDS:
        return (
            "Microseconds and nanoseconds are not read as dates. Save them as seconds. " + by_value
        )
    if type.kind == "number" and (format := format_for(type)) != "%Y":
        return (
            "If they are dates, say how they count, as in "
            + option("date_format", format or "seconds")
            + ". "
            + by_value
        )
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
    # A short float has the fewest digits that give it, not those of the double that holds it.
    is_short = distinct.dtype.kind == "f" and distinct.itemsize < 8
    texts = as_texts(Cells(distinct.astype(str).astype(float) if is_short else distinct))
    return Cells(texts._replace(bounds=np.append(texts.bounds, texts.bounds[-1])).take(places))
