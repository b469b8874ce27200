"""A dense adjacency matrix as text: with or without names, blanks, or one of its triangles."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tripipe.errors import InputError
from tripipe.ingest.reading import Reading, shown
from tripipe.ingest.rows import Rows
from tripipe.ingest.sources.text import Text
from tripipe.ingest.table.cells import CellRows, all_rows
from tripipe.ingest.table.matrix import Band, cell_values, matrix_rows
from tripipe.ingest.table.sniff import Sniffed
from tripipe.ingest.table.spelling import as_utf8
from tripipe.runtime.texts import bounds_of
from tripipe.wording import option


class _Stairs(NamedTuple):
    """Row i has `first + i * step` cells. The step is 0 unless only a triangle is written."""

    first: int
    step: int
    # One triangle with no names and no diagonal has no line for its empty row.
    lacks_a_row: bool = False


def read(text: Text, sniffed: Sniffed, reading: Reading) -> Iterator[Rows]:
    is_named = sniffed.layout.row_names is not None
    header: list[str] = []
    if (row := sniffed.header) and sniffed.layout.names:
        header = row.fields
        has_corner = sniffed.layout.names[1:2] != tuple(header[:1])
        header = header[is_named and has_corner :]
    batches = all_rows(text, sniffed.dialect, reading)
    if is_named or all(sniffed.body[0].fields):
        batches = (rows for rows in map(_without_blank_rows, batches) if len(rows.lines))
    first = next(batches)
    stairs = _stairs(first, sniffed, len(header))
    if stairs.step and not (header or is_named):
        reading.note(
            f"{text.name} is read as one triangle of a matrix, "
            f"{'without' if stairs.lacks_a_row else 'with'} its diagonal. If not, fill it in."
        )
    width = len(header) or (None if stairs.step > 0 else stairs.first + stairs.lacks_a_row)
    bands = _bands(itertools.chain([first], batches), stairs, width, text.name, sniffed, reading)
    return matrix_rows(bands, header, width, text.name, reading)


def _without_blank_rows(rows: CellRows) -> CellRows:
    """Where rows have names or zeros are written, a row of empty cells is no vertex."""
    is_filled = np.diff(rows.cells.bounds[rows.bounds]) > 0
    if is_filled.all():
        return rows
    widths = np.diff(rows.bounds)
    cells = rows.cells.take(np.flatnonzero(is_filled.repeat(widths)))
    return CellRows(cells, bounds_of(widths[is_filled]), rows.lines[is_filled])


def _stairs(first: CellRows, sniffed: Sniffed, named_columns: int) -> _Stairs:
    is_named = sniffed.layout.row_names is not None
    widths = np.diff(first.bounds) - is_named
    steps = set(np.diff(widths[:25]).tolist())
    if steps not in ({1}, {-1}):
        ends_in_blanks = np.diff(first.cells.bounds)[first.bounds[1:] - 1] == 0
        is_longer = widths[0] - 1 == (sniffed.sample.total or 0) - sniffed.layout.header
        return _Stairs(named_columns or int(widths[0] - (is_longer and ends_in_blanks.all())), 0)
    step = steps.pop()
    diagonal = first.bounds[1:26] - 1 if step > 0 else first.bounds[:-1][:25]
    is_even = len({first.cells.at(cell) for cell in diagonal.tolist()}) == 1
    return _Stairs(int(widths[0]), step, not (is_even or is_named or named_columns))


def _bands(
    batches: Iterator[CellRows],
    stairs: _Stairs,
    width: int | None,
    name: str,
    sniffed: Sniffed,
    reading: Reading,
) -> Iterator[Band]:
    is_named, options = sniffed.layout.row_names is not None, reading.options
    takes_commas = sniffed.dialect.delimiter == ";" or options.weight_column is None
    empty_row = Band(1, [], np.zeros(0, int), np.zeros(0, int), np.zeros(0))
    yield from [empty_row] * (stairs.lacks_a_row and stairs.step > 0)
    done = 0
    for rows in batches:
        starts, height = rows.bounds[:-1], len(rows.lines)
        widths = np.diff(rows.bounds) - is_named
        due = stairs.first + stairs.step * np.arange(done, done + height)
        ends_in_blank = np.diff(rows.cells.bounds)[rows.bounds[1:] - 1] == 0
        is_odd = (widths != due) & ~(ends_in_blank & (widths == due + 1))
        for row in np.flatnonzero(is_odd | (due > (width or due)))[:1].tolist():
            raise InputError(
                f"{name}, line {rows.lines[row]}: this row of the matrix has {widths[row]:,} "
                f"cells, not {min(due[row], width or due[row]):,}. Mend it; if each row starts "
                "with an edge, add " + option("columns", "1,2") + "."
            )
        values = cell_values(rows.cells, options.missing, comma=takes_commas)
        names: list[str] = []
        if is_named:
            values[starts] = 0
            spelled = as_utf8(rows.cells.take(starts), name, reading)
            names = [spelled.at(row).decode() for row in range(height)]
        for cell in np.flatnonzero(np.isnan(values))[:1].tolist():
            raise InputError(
                f"{name}, line {rows.line_of(cell)}: the matrix holds "
                f"{shown(rows.cells.at(cell))}, which is no number. Mend it; if it means no "
                "edge, name it with " + option("missing") + "."
            )
        cells = np.flatnonzero(values)
        owners = rows.bounds.searchsorted(cells, "right") - 1
        columns = cells - starts[owners] - is_named
        if stairs.step < 0:
            columns += (width or 0) - due[owners]
        yield Band(height, names, owners, columns, values[cells])
        done += height
    yield from [empty_row] * (stairs.lacks_a_row and stairs.step < 0)
