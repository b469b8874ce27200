"""The columns that --where, --weight and --by name: where each table has them, and their types."""

import contextlib
import functools
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.reading import Labels, Reading, shown
from tripipe.ingest.rows import Cells, Mask, Rows, Schema
from tripipe.ingest.selection.sift import Sifted
from tripipe.ingest.sources.folder_keys import folder_keys
from tripipe.ingest.values import date_patterns
from tripipe.ingest.values.cells import as_texts
from tripipe.ingest.values.comparisons import Comparison
from tripipe.ingest.values.condition_values import NOUNS, comparison_for
from tripipe.ingest.values.types import ColumnType, read_column, type_of
from tripipe.runtime.texts import from_strings
from tripipe.wording import Keyword, Phrase, option

if TYPE_CHECKING:
    from tripipe.ingest.values.grouping import Grouping

# The types are told once so many rows have come, from any number of parts.
_ROWS_FOR_A_TYPE = 1000
_Name = str | int


class Source(NamedTuple):
    """Of a column in one table."""

    cells: Callable[[Rows], Cells]
    # It is the first of a text, or the same in all rows.
    holds_in_broken_rows: bool


class Columns(NamedTuple):
    options: ReadOptions
    sources: Mapping[_Name, Source]
    comparisons: Sequence[Comparison]
    weight_type: ColumnType
    grouping: "Grouping | None"

    def filter(
        self, rows: Rows, kept: Mask, is_broken: Mask | None, sifted: Sifted, *, day_first: bool
    ) -> Labels | None:
        """In a series, give the key of each row's group.

        A cell of another type is a fault only in a row that the other conditions keep.
        A date with day and month the other way round is one in any row: it puts the rest in doubt.
        """
        meant, lacks_a_cell, contradicts = kept.copy(), np.zeros_like(kept), np.zeros_like(kept)
        cells_of = functools.cache(lambda column: self.sources[column].cells(rows))
        strays = []
        tests: list[Comparison | Grouping] = list(self.comparisons)
        tests += [self.grouping] if self.grouping else []
        for comparison in tests:
            column = comparison.column
            cells = cells_of(column)
            found = comparison.apply(cells, self.options.missing, day_first=day_first)
            is_undecided = found.strays
            if is_broken is not None and not self.sources[column].holds_in_broken_rows:
                is_undecided = is_undecided | is_broken
            kept &= found.met | is_undecided
            if found.keys is None:
                lacks_a_cell |= found.missing
            strays.append(found.strays if is_broken is None else found.strays & ~is_broken)
            if found.has_open_order and found.strays.any():
                turned = comparison.apply(cells, self.options.missing, day_first=not day_first)
                contradicts |= strays[-1] & ~turned.strays
            sifted.others.append(found.others)
            if found.has_open_order and not comparison.ignores_order and not found.missing.all():
                row = int(found.missing.argmin())
                sifted.open_date = f"{rows.schema.name}, {rows.place(row)}", _text_at(cells, row)
        kept |= meant & contradicts
        left_out = meant & ~kept
        sifted.filtered = int(np.count_nonzero(left_out))
        sifted.missing = int(np.count_nonzero(left_out & lacks_a_cell))
        for comparison, bad in zip(tests, strays, strict=True):
            cells = cells_of(comparison.column)
            sifted.drop(rows, bad & kept, functools.partial(_explain_stray, comparison, cells))
            kept &= ~bad
        if not self.grouping:
            return None
        ungrouped = kept & found.missing & (True if is_broken is None else ~is_broken)
        sifted.ungrouped = int(np.count_nonzero(ungrouped))
        kept &= ~ungrouped
        return found.keys

    def weights(self, rows: Rows, kept: Mask, sifted: Sifted) -> NDArray[np.float64] | None:
        options = self.options
        if options.weight_column is None:
            return None
        cells = self.sources[options.weight_column].cells(rows)
        values, missing, *_ = read_column(cells, self.weight_type, options.missing)
        weights = np.array(values, np.float64)
        weights[missing] = np.nan if options.default_weight is None else options.default_weight
        if options.default_weight is not None and cells.implied is not None:
            weights[cells.implied] = options.default_weight
        bad = kept & ~np.isfinite(weights)

        def explain(row: int) -> tuple[Phrase, Phrase]:
            text = _text_at(cells, row)
            if not missing[row]:
                return f"the weight {shown(text)} is no finite number", "Mend the row"
            is_written = text and cells.nulls is None
            cause = f"the weight {shown(text)} is missing" if is_written else "the weight is empty"
            return cause, "Give such rows one, as in " + option("default_weight", 1)

        sifted.drop(rows, bad, explain)
        kept &= ~bad
        return weights


def with_columns(
    batches: Iterable[Rows], reading: Reading
) -> Iterator[tuple[Rows, Columns | None]]:
    """A column's type is told from the first rows that have it, and later ones are held to it."""
    options, types = reading.options, reading.decided.types
    names = options.columns_of_values
    sources_of = functools.lru_cache(_ROWS_FOR_A_TYPE)(lambda schema: _sources(schema, reading))
    typed = _typed(reading)
    for group in _in_groups(batches, lambda: len(types) < len(names)):
        edges = [rows for rows in group if rows.are_edges and rows.size]
        for name in (name for name in names if edges and name not in types):
            cells = [sources_of(rows.schema)[name].cells(rows) for rows in edges]
            if found := type_of(cells, options.missing, options.date_format):
                types[name], reading.decided.typed_in = found, edges[0].schema.name
                typed = _typed(reading)
                _note_thousands(name, found, edges[0].schema.name, reading)
        for rows in group:
            yield rows, typed._replace(sources=sources_of(rows.schema)) if rows.are_edges else None


def would_keep(rows: Rows, reading: Reading) -> Mask:
    """For a sample. Any fault shows when the rows themselves are read."""
    kept, sources = np.ones(rows.size, bool), _sources(rows.schema, reading)
    options = reading.options
    for condition in options.conditions:
        cells = sources[condition.column].cells(rows)
        if type := type_of([cells], options.missing, options.date_format):
            try:
                comparison = comparison_for(
                    condition, {condition.column: type}, rows.schema.name, options
                )
            except ValueError:
                continue
            kept &= comparison.apply(cells, options.missing, day_first=False).met
    return kept


def _in_groups(batches: Iterable[Rows], lacks_types: Callable[[], bool]) -> Iterator[list[Rows]]:
    group, size = [], 0
    for rows in batches:
        group.append(rows)
        size += rows.size
        if size >= _ROWS_FOR_A_TYPE or not lacks_types():
            yield group
            group, size = [], 0
    yield group


def _typed(reading: Reading) -> Columns:
    options, decided = reading.options, reading.decided
    types, name = decided.types, decided.typed_in
    if options.by is not None:
        from tripipe.ingest.values.grouping import grouping_for

        decided.grouping = grouping_for(types.get(options.by), name, options)
    comparisons = [
        comparison_for(condition, types, name, options) for condition in options.conditions
    ]
    weight = types.get(options.weight_column or 0, ColumnType("number"))
    weight = weight if weight.kind == "boolean" else weight._replace(kind="number")
    return Columns(options, {}, comparisons, weight, decided.grouping)


def _sources(schema: Schema, reading: Reading) -> dict[_Name, Source]:
    options = reading.options
    askers: dict[_Name | None, Keyword] = {options.by: "by", options.weight_column: "weight"}
    return {
        name: _source(schema, name, askers.get(name, "where"), reading)
        for name in options.columns_of_values
    }


def _source(schema: Schema, name: _Name, asker: Keyword, reading: Reading) -> Source:
    """A table's own column, or else a key of its folders, or else one that other parts have."""
    try:
        key = schema.find(name, asker)
    except InputError:
        keys = {key.lower(): value for key, value in folder_keys(schema.name).items()}
        if str(name).lower() not in {*keys, *reading.decided.names}:
            raise
    else:
        _require_same_place(schema, name, key, asker, reading)
        return Source(lambda rows: rows.cells(key), key == 0)
    if str(name).lower() not in keys:
        reading.note(f"some parts have no column {shown(str(name))}. Its cells are missing there.")
    cell = from_strings([keys.get(str(name).lower(), "")])
    return Source(lambda rows: Cells(cell.take(np.zeros(rows.size, np.int64))), True)


def _require_same_place(
    schema: Schema, number: _Name, key: Hashable, asker: Keyword, reading: Reading
) -> None:
    agreement = reading.decided.agreement
    names = agreement.layout.names if agreement else ()
    if not str(number).isdecimal() or str(number) in names or not 0 < int(number) <= len(names):
        return
    name, place = names[int(number) - 1], key
    with contextlib.suppress(InputError):
        place = schema.find(name, asker) if names.count(name) == 1 else key
    if place != key and not name.isdecimal():
        raise InputError(
            f"{schema.name} has its columns in another order than {agreement.first.name}, whose "
            f"column {number} is {shown(name)}. Give that name to " + option(asker) + "."
        )


def _note_thousands(column: _Name, type: ColumnType, name: str, reading: Reading) -> None:
    if type.kind == "number" and (mark := type.notation.thousands) in (",", "."):
        example = next(text for text in type.examples if mark in text)
        reading.note(
            f"{name}: in column {shown(str(column))}, {mark!r} is read as the mark of thousands, "
            f"as in {shown(example)}. If it marks decimals, write all numbers with decimals."
        )


def _text_at(cells: Cells, row: int) -> str:
    return as_texts(Cells(cells.values.take(np.array([row])))).at(0).decode(errors="replace")


def _explain_stray(
    comparison: "Comparison | Grouping", cells: Cells, row: int
) -> tuple[Phrase, Phrase]:
    text, type, column = _text_at(cells, row), comparison.type, comparison.column
    cause: Phrase = f"{shown(text)} is unlike the {NOUNS[type.kind]} of column {shown(str(column))}"
    if type.date_format:
        cause = f"{shown(text)} does not fit " + option("date_format", type.date_format)
        return cause, "Give the format that the dates have"
    if date_patterns.has_open_order(date_patterns.pattern_of(text)) and type.kind == "moment":
        cause += ", as it is no date with day and month in their order"
    if any(map(str.isdecimal, text)) and type.kind == "moment":
        return cause, "Mend the row, or give the dates' pattern with " + option("date_format")
    return cause, "If it is no value, add " + option("missing", text) + ". Else mend the row"
