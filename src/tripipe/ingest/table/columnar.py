"""Tables that are held by column: Parquet, arrays and data frames."""

import contextlib
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from tripipe.errors import InputError
from tripipe.ingest.reading import Reading
from tripipe.ingest.rows import BATCH_ROWS, Cells, Rows, Schema, without_columns
from tripipe.ingest.sources.folder_keys import folder_keys
from tripipe.ingest.table.columns import LabelColumn, ends_in, labels_in
from tripipe.ingest.table.decision.layout import Sample, TableLayout, counts_up
from tripipe.ingest.table.decision.names import find_column, sure_ends
from tripipe.ingest.table.dropped import direction_column, dropped_from
from tripipe.ingest.table.joint_sample import PartSample
from tripipe.ingest.table.matrix import Band, band_of, matrix_rows
from tripipe.ingest.table.parts import decide_for_part
from tripipe.ingest.values.cells import from_array, spellings_in
from tripipe.ingest.values.periods import period_starts
from tripipe.runtime.pool import spans
from tripipe.runtime.texts import Texts
from tripipe.wording import Keyword

BATCH_CELLS = 1 << 20
_SAMPLE_ROWS = 1000
_SAMPLE_CELLS = 30_000
_FIRST_ROWS = 40


class Table(NamedTuple):
    name: str
    format: str
    # One for each column, as the table has them: a data frame's may be numbers.
    names: Sequence[object]
    rows: int
    # Each column at these rows, which ascend. A column is a numpy or an Arrow array.
    rows_at: Callable[[np.ndarray], list[Any]]
    # These columns, so many rows at a time.
    batches: Callable[[list[int], int], Iterator[list[Any]]]
    # The columns that hold a data frame's index.
    indexes: tuple[int, ...] = ()
    # Of the columns that hold pandas' periods. As labels, those stay numbers.
    frequencies: Mapping[int, str | None] = {}
    # Of a column of ordered categories: an array of them, in that order. Else None.
    categories: Callable[[int], Any] = lambda _: None


def read_table(table: Table, reading: Reading) -> Iterator[Rows]:
    table = _with_folder_keys(table)
    sample, layout = decide_on(table, reading)
    if layout.shape == "matrix":
        return _matrix(table, layout, reading)
    if layout.shape == "transposed":
        rows = next(table.batches(list(range(len(table.names))), table.rows))
        cells = np.array(list(map(spellings_in, rows))[layout.row_names is not None :], object)
        return transposed_rows(_as_integers(cells.T), table.name, table.format, reading)
    if layout.shape == "adjlist":
        return list_rows(table, reading)
    return edge_rows(table, sample, layout, reading)


def _with_folder_keys(table: Table) -> Table:
    """As its last columns."""
    keys = {key: text for key, text in folder_keys(table.name).items() if key not in table.names}
    if not keys or (table.format != "parquet" and sure_ends(list(map(str, table.names)))):
        return table
    width = len(table.names)
    values = [
        np.array(int(text))
        if re.fullmatch(r"0|-?[1-9][0-9]{0,17}", text)
        else np.array(text or None, object)
        for text in keys.values()
    ]

    def rows_at(rows: np.ndarray) -> list[Any]:
        own = table.rows_at(rows)
        return own + [np.broadcast_to(value, len(own[0] if own else rows)) for value in values]

    def batches(places: list[int], step: int) -> Iterator[list[Any]]:
        stored = [place for place in places if place < width] or [0]
        for batch in table.batches(stored, step):
            own, size = dict(zip(stored, batch, strict=True)), len(batch[0])
            yield [
                own[i] if i < width else np.broadcast_to(values[i - width], size) for i in places
            ]

    return table._replace(names=[*table.names, *keys], rows_at=rows_at, batches=batches)


def decide_on(table: Table, reading: Reading) -> tuple[Sample, TableLayout]:
    options, names = reading.options, list(map(str, table.names))
    if options.columns:
        # A frame's columns may be named by numbers.
        options.columns = [str(c) if c in table.names else c for c in options.columns]
    elif not table.indexes and counts_up(names) and names[0] == "0":
        names = [""] * len(names)
    is_settled = options.columns or (sure_ends(names) and not options.vertices)
    wanted = _FIRST_ROWS if is_settled else min(_SAMPLE_ROWS, _SAMPLE_CELLS // max(1, len(names)))
    # Of two columns, only the names can be in doubt. Rows from all over may be dear to reach.
    within = min(table.rows, BATCH_ROWS) if len(names) == 2 else table.rows
    places = sample_places(within, max(wanted, _FIRST_ROWS))
    rows = list(map(list, zip(*map(spellings_in, table.rows_at(places)), strict=True)))
    for row in rows:
        while len(row) > 1 and not row[-1]:
            row.pop()
    sample = Sample(
        where=table.name,
        rows=rows,
        names=names,
        reach="whole" if len(rows) == table.rows else "spread",
        total=table.rows,
        index=table.indexes,
    )
    layout = decide_for_part(PartSample(table.name, sample), reading)
    for note in layout.notes:
        reading.note(f"{table.name}: " + note)
    return sample, layout


def sample_places(rows: int, wanted: int) -> np.ndarray:
    """The first rows, and short runs from all over the rest."""
    if rows <= wanted:
        return np.arange(rows)
    spots = np.linspace(_FIRST_ROWS, rows - 4, (wanted - _FIRST_ROWS) // 4).astype(np.int64)
    runs = (spots[:, None] + np.arange(4)).ravel()
    return np.unique(np.concatenate((np.arange(_FIRST_ROWS), runs)))


def edge_rows(
    table: Table, sample: Sample, layout: TableLayout, reading: Reading
) -> Iterator[Rows]:
    options, names = reading.options, list(map(str, table.names))

    def find(column: str | int, _: Keyword) -> int:
        return find_column(names, str(column) if column in table.names else column, table.name)

    dropped = dropped_from(sample, layout, options)
    reading.describe(
        table.name,
        table.format,
        columns=[names[end] or end + 1 for end in layout.ends],
        width=len(names),
        **({"dropped": dropped} if dropped else {}),
    )
    reading.announced_rows += table.rows
    schema = Schema(table.name, find, direction=direction_column(names, sample.rows))
    needed = {*layout.ends, schema.direction if options.directed else None}
    for column in options.columns_of_values:
        with contextlib.suppress(InputError):
            needed.add(place := find(column, "where"))
            if column == options.by and isinstance(place, int) and not reading.decided.categories:
                declared = table.categories(place)
                reading.decided.categories = () if declared is None else spellings_in(declared)
    places, first = sorted(place for place in needed if isinstance(place, int)), 0
    for batch in table.batches(places, BATCH_ROWS):
        columns = dict(zip(places, batch, strict=True))
        yield _rows(
            schema, columns, layout.ends, numbered("row", first), reading, table.frequencies
        )
        first += len(batch[0])


def numbered(noun: str, first: int) -> Callable[[int], str]:
    """The places of a batch that starts after so many."""
    return lambda row: f"{noun} {first + row + 1}"


def _rows(
    schema: Schema,
    columns: dict[int, Any],
    ends: tuple[int, int],
    place: Callable[[int], str],
    reading: Reading,
    frequencies: Mapping[int, str | None] | None = None,
) -> Rows:
    def cells(key: int) -> Cells:
        frequency = frequencies and frequencies.get(key)
        column = period_starts(columns[key], frequency) if frequency else columns[key]
        return Cells(column.labels) if isinstance(column, LabelColumn) else from_array(column)

    sides = [columns[end] for end in ends]
    return Rows(schema, ends_in(sides, schema.name, reading.options), cells, place)


def transposed_rows(
    rows: Sequence[Any], name: str, format: str, reading: Reading
) -> Iterator[Rows]:
    """A row of sources, one of targets and perhaps more. Options count these rows as columns."""
    if format:
        reading.describe(name, format)
    reading.inputs[-1]["transposed"] = True
    if len(rows) > 2 and reading.options.weight is None:
        reading.inputs[-1]["dropped"] = ["weights"]
    schema = Schema(name, lambda column, _: find_column([""] * len(rows), column, name))
    length = len(rows[0].nulls if isinstance(rows[0], LabelColumn) else rows[0])
    reading.announced_rows += length
    for first, stop in spans(0, length, BATCH_ROWS):
        columns = {
            place: row.take(np.arange(first, stop))
            if isinstance(row, LabelColumn)
            else np.asarray(row[first:stop])
            for place, row in enumerate(rows)
        }
        yield _rows(schema, columns, (0, 1), numbered("column", first), reading)


def _as_integers(rows: np.ndarray) -> list[np.ndarray]:
    """Those rows of cells that are plain integers."""
    return [
        np.array(list(map(int, row)), object)
        if all(text.removeprefix("-").isdecimal() and str(int(text)) == text for text in row)
        else row
        for row in rows
    ]


def _matrix(table: Table, layout: TableLayout, reading: Reading) -> Iterator[Rows]:
    own = [] if layout.row_names is None else [layout.row_names]
    places = [place for place in range(len(table.names)) if place not in own]

    def bands() -> Iterator[Band]:
        for batch in table.batches(own + places, max(256, BATCH_CELLS // len(places))):
            columns = [from_array(column).values for column in batch[len(own) :]]
            if any(isinstance(column, Texts) or column.dtype.kind == "M" for column in columns):
                cells = np.array(list(map(spellings_in, batch[len(own) :])))
            else:
                cells = np.array(columns)
            yield band_of(cells.T, spellings_in(batch[0]) if own else [], table.name)

    reading.describe(table.name, "matrix")
    names = [str(table.names[place]) for place in places]
    return matrix_rows(bands(), names if any(names) else [], len(places), table.name, reading)


def list_rows(table: Table, reading: Reading) -> Iterator[Rows]:
    if table.indexes:
        raise InputError(f"{table.name} has an index. Make it the first column, or drop it.")
    reading.describe(table.name, "adjlist")
    schema, first = Schema(table.name, without_columns(table.name, "adjacency lists")), 0
    for batch in table.batches(list(range(len(table.names))), BATCH_ROWS):
        (owners, *others), place = map(labels_in, batch), numbered("row", first)
        yield Rows(
            schema, ends_in([owners], table.name, reading.options), place=place, are_edges=False
        )
        for column in others:
            rows = _rows(schema, {0: owners, 1: column}, (0, 1), place, reading)
            yield rows._replace(meant=~column.nulls & ~owners.unusable)
        first += len(owners.nulls)
