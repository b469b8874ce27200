"""numpy arrays: a row for each edge, a column for each edge, or a matrix."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError
from tripipe.ingest.reading import Reading
from tripipe.ingest.rows import BATCH_ROWS, Ends, Rows, Schema, without_columns
from tripipe.ingest.table import columnar
from tripipe.ingest.table.columnar import BATCH_CELLS, Table
from tripipe.ingest.table.matrix import band_of, matrix_rows
from tripipe.runtime.pool import spans

# The decision sees no more columns than this of an array with few rows.
_MOST_COLUMNS = 1000


def array_rows(
    get: Callable[[], NDArray[Any]], name: str, format: str, reading: Reading
) -> Iterator[Rows]:
    """`get` gives the array anew for each batch, so that a mapped file's pages can be let go."""
    array, options = get(), reading.options
    shape, fields = array.shape, array.dtype.names
    is_plain = array.dtype.kind == "i" or (array.dtype.kind == "u" and array.itemsize < 8)
    is_shaped = options.columns or options.format in ("matrix", "adjlist")
    if is_plain and shape[1:] == (2,) and not (is_shaped or options.columns_of_values):
        # Two columns of integers with no names leave nothing to decide.
        reading.describe(name, format, columns=[1, 2], width=2)
        reading.announced_rows += shape[0]
        return _pairs(get, shape[0], Schema(name, without_columns(name, "pairs")))
    if len(shape) != (1 if fields else 2) or (not fields and shape[1] < 2):
        raise InputError(
            f"{name} has the shape {shape}. Give an array of shape (m, 2) or (2, m), which may "
            "have further columns, or a square matrix."
        )
    width = len(fields or ()) or shape[1]
    seen = min(width, _MOST_COLUMNS) if shape[0] < 4 and not options.columns else width

    def columns(rows: NDArray[Any], places: Any) -> list[NDArray[Any]]:
        return [np.asarray(rows[fields[place]] if fields else rows[:, place]) for place in places]

    table = Table(
        name,
        format,
        fields or [""] * seen,
        shape[0],
        lambda rows: columns(get()[rows] if fields else get()[rows, :seen], range(seen)),
        lambda places, step: (
            columns(get()[first:stop], places) for first, stop in spans(0, shape[0], step)
        ),
    )
    if fields or options.format == "adjlist":
        return columnar.read_table(table, reading)
    is_matrix = array.dtype.kind == "b" and shape[0] == width
    sample, layout = (None, None) if is_matrix else columnar.decide_on(table, reading)
    if sample and layout and layout.shape == "edges":
        return columnar.edge_rows(table, sample, layout, reading)
    if layout and layout.shape == "transposed":
        rows = array[:, layout.row_names is not None :]
        return columnar.transposed_rows(list(rows), name, format, reading)
    if layout and layout.shape == "adjlist":
        return columnar.list_rows(table, reading)
    reading.describe(name, "matrix")
    steps = spans(0, shape[0], max(1, BATCH_CELLS // width))
    bands = (band_of(np.asarray(get()[first:stop]), [], name) for first, stop in steps)
    return matrix_rows(bands, [], width, name, reading)


def _pairs(get: Callable[[], NDArray[Any]], rows: int, schema: Schema) -> Iterator[Rows]:
    for first in range(0, rows, BATCH_ROWS):
        pairs = np.ascontiguousarray(get()[first : first + BATCH_ROWS], np.int64)
        yield Rows(schema, Ends(pairs.reshape(-1)))
