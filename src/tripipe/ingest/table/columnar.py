"""Tables that are held by column: Parquet, arrays and data frames."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from tripipe.errors import InputError
from tripipe.ingest.reading import Block, Reading
from tripipe.ingest.table.column_reader import ColumnReader
from tripipe.ingest.table.columns import Column, cells_in, labels_in, values_in
from tripipe.ingest.table.decision.layout import Sample, TableLayout, counts_up
from tripipe.ingest.table.decision.names import find_column, sure_ends
from tripipe.ingest.table.dropped import dropped_from
from tripipe.ingest.table.matrix import Band, band_of, matrix_blocks, refuse_row_options
from tripipe.ingest.table.parts import decide_for_part
from tripipe.ingest.table.selection import values_that_meet
from tripipe.runtime.texts import Texts

BATCH_ROWS = 1 << 16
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


def read_table(table: Table, reading: Reading) -> Iterator[Block]:
    sample, layout = decide_on(table, reading)
    if layout.shape == "matrix":
        return _matrix(table, layout, reading)
    if layout.shape == "transposed":
        rows = next(table.batches(list(range(len(table.names))), table.rows))
        cells = np.array(list(map(cells_in, rows))[layout.row_names is not None :], object)
        return transposed_blocks(_as_integers(cells.T), table.name, table.format, reading)
    if layout.shape == "adjlist":
        return list_blocks(table, reading)
    return edge_blocks(table, sample, layout, reading)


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
    rows = list(map(list, zip(*map(cells_in, table.rows_at(places)), strict=True)))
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
    layout = decide_for_part(sample, reading)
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


def edge_blocks(
    table: Table, sample: Sample, layout: TableLayout, reading: Reading
) -> Iterator[Block]:
    options, names = reading.options, list(map(str, table.names))

    def find(column: str | int) -> int:
        return find_column(names, str(column) if column in table.names else column, table.name)

    conditions = [(find(condition.column), condition) for condition in options.conditions]
    weight = [] if options.weight_column is None else [find(options.weight_column)]
    dropped = dropped_from(sample, layout, options)
    reading.describe(
        table.name,
        table.format,
        columns=[names[end] or end + 1 for end in layout.ends],
        width=len(names),
        **({"dropped": dropped} if dropped else {}),
    )
    reading.announced_rows += table.rows
    reader = ColumnReader(table.name, reading)
    needed = sorted({*layout.ends, *weight, *(place for place, _ in conditions)})
    for batch in table.batches(needed, BATCH_ROWS):
        column = dict(zip(needed, batch, strict=True))
        met = [values_that_meet(test, values_in(column[place])) for place, test in conditions]
        yield from reader.blocks(
            labels_in(column[layout.ends[0]]),
            labels_in(column[layout.ends[1]]),
            np.logical_and.reduce(met) if met else None,
            values_in(column[weight[0]]) if weight else None,
        )


def transposed_blocks(
    rows: Sequence[Any], name: str, format: str, reading: Reading
) -> Iterator[Block]:
    """A row of sources, one of targets and perhaps more. Options count these rows as columns."""
    options, names = reading.options, [""] * len(rows)
    if format:
        reading.describe(name, format)
    reading.inputs[-1]["transposed"] = True
    if len(rows) > 2 and options.weight is None:
        reading.inputs[-1]["dropped"] = ["weights"]
    conditions = [(rows[find_column(names, c.column, name)], c) for c in options.conditions]
    weight = options.weight_column
    weights = None if weight is None else rows[find_column(names, weight, name)]
    length = len(rows[0].nulls if isinstance(rows[0], Column) else rows[0])
    reading.announced_rows += length
    first = 0
    reader = ColumnReader(name, reading, lambda place: f"column {first + place + 1}")
    for first in range(0, length, BATCH_ROWS):
        stop = min(first + BATCH_ROWS, length)
        met = [values_that_meet(c, values_in(_cut(row, first, stop))) for row, c in conditions]
        yield from reader.blocks(
            labels_in(_cut(rows[0], first, stop)),
            labels_in(_cut(rows[1], first, stop)),
            np.logical_and.reduce(met) if met else None,
            None if weights is None else values_in(_cut(weights, first, stop)),
        )


def _cut(row: Any, first: int, stop: int) -> Any:
    if isinstance(row, Column):
        labels = row.labels.take(np.arange(first, stop))
        return Column(labels, row.unusable[first:stop], row.nulls[first:stop])
    return np.asarray(row[first:stop])


def _as_integers(rows: np.ndarray) -> list[np.ndarray]:
    """Those rows of cells that are plain integers."""
    return [
        np.array(list(map(int, row)), object)
        if all(text.removeprefix("-").isdecimal() and str(int(text)) == text for text in row)
        else row
        for row in rows
    ]


def _matrix(table: Table, layout: TableLayout, reading: Reading) -> Iterator[Block]:
    own = [] if layout.row_names is None else [layout.row_names]
    places = [place for place in range(len(table.names)) if place not in own]

    def bands() -> Iterator[Band]:
        for batch in table.batches(own + places, max(256, BATCH_CELLS // len(places))):
            columns = list(map(values_in, batch[len(own) :]))
            if any(isinstance(column, Texts) or column.dtype.kind == "M" for column in columns):
                cells = np.array(list(map(cells_in, batch[len(own) :])))
            else:
                cells = np.array(columns)
            yield band_of(cells.T, cells_in(batch[0]) if own else [], table.name)

    reading.describe(table.name, "matrix")
    names = [str(table.names[place]) for place in places]
    return matrix_blocks(bands(), names if any(names) else [], len(places), table.name, reading)


def list_blocks(table: Table, reading: Reading) -> Iterator[Block]:
    if table.indexes:
        raise InputError(f"{table.name} has an index. Make it the first column, or drop it.")
    refuse_row_options(table.name, "adjacency lists", reading.options)
    reading.describe(table.name, "adjlist")
    for batch in table.batches(list(range(len(table.names))), BATCH_ROWS):
        owners, *others = map(labels_in, batch)
        yield from ColumnReader(table.name, reading).vertices(owners)
        for column in others:
            rows = np.flatnonzero(~column.nulls & ~owners.unusable)
            ends = (
                Column(end.labels.take(rows), end.unusable[rows], end.nulls[rows])
                for end in (owners, column)
            )
            yield from ColumnReader(table.name, reading).blocks(next(ends), next(ends))
