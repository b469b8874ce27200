"""The cells of an adjacency matrix to edges, from text, Parquet, an array or a data frame.

Only its end shows whether a matrix is square and symmetric, and which row has which name. So its
entries wait in a scratch file, once they outgrow a small buffer.
"""

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.reading import Labels, Reading, shown
from tripipe.ingest.rows import (
    Cells,
    Ends,
    Rows,
    Schema,
    entry_place,
    one_value,
    same_cells,
    vertex_rows,
)
from tripipe.ingest.spool import Spool
from tripipe.ingest.symmetry import imbalance, is_balanced
from tripipe.ingest.table.columns import from_cells
from tripipe.ingest.table.decision.layout import counts_up
from tripipe.ingest.table.decision.names import is_generic
from tripipe.ingest.table.decision.shapes import ENTRY, NO_ENTRY
from tripipe.ingest.table.dropped import unkept
from tripipe.ingest.values.cells import spelled
from tripipe.ingest.values.numbers import Notation, read_floats
from tripipe.ingest.values.words import are_among
from tripipe.runtime.texts import Texts, from_strings
from tripipe.wording import Keyword, option

_ENTRY = np.dtype([("row", "u4"), ("column", "u4"), ("value", "f8")])


class Band(NamedTuple):
    """Some rows of a matrix, and their cells that are not zero or blank."""

    height: int
    # One for each row, or none.
    names: list[str]
    # Counted within the band.
    rows: NDArray[Any]
    columns: NDArray[Any]
    values: NDArray[np.float64]


def band_of(cells: NDArray[Any], names: list[str], name: str) -> Band:
    """Of a two-dimensional array. NaN is a blank, and so is infinity, as among distances."""
    if cells.dtype.kind not in "biuf":
        texts = from_strings(map(spelled, cells.ravel().tolist()))
        values = cell_values(texts)
        for bad in np.flatnonzero(np.isnan(values))[:1].tolist():
            raise InputError(
                f"{name}: the matrix holds {shown(texts.at(bad))}, which is no number."
            )
        cells = values.reshape(cells.shape)
    rows, columns = np.nonzero((cells != 0) & np.isfinite(cells))
    return Band(len(cells), names, rows, columns, cells[rows, columns].astype(float))


def cell_values(cells: Texts, missing: Iterable[str] = (), *, comma: bool = False) -> NDArray[Any]:
    """0 for a blank, and NaN for a cell that is no number."""
    values = read_floats(cells, Notation(comma))
    values[are_among(cells, ["", *missing])] = 0
    if len(places := np.flatnonzero(np.isnan(values))):
        words = cells.take(places)
        values[places[are_among(words, list(NO_ENTRY))]] = 0
        values[places[are_among(words, list(ENTRY))]] = 1
    return values


def matrix_rows(
    bands: Iterable[Band], header: list[str], width: int | None, name: str, reading: Reading
) -> Iterator[Rows]:
    """`width` is None for one triangle of a matrix, which is as wide as it turns out to be."""
    options, described = reading.options, reading.inputs[-1]

    def find(column: str | int, asker: Keyword) -> str:
        if asker == "where" and str(column).lower() not in ("weight", *one_value()):
            raise InputError(
                f"{name} is read as a matrix, which has no column {shown(str(column))}. "
                "To test its cells, call them weight, as in " + option("where", "weight > 1") + "."
            )
        return "weight"

    schema = Schema(name, find, may_lack="cells")
    with Spool[NDArray[Any]](reading.temp_dir) as waiting:
        height, row_names = _gather(bands, options, waiting)
        if height != (width or height):
            raise InputError(
                f"{name}: the matrix has {height:,} rows and {width:,} columns. If it is not cut "
                "short, they are two sets, which have no triangles. Give a square matrix; if "
                "each row starts with an edge, add " + option("columns", "1,2") + "."
            )
        by_name = set(row_names) == set(header) and len(set(header)) == height
        place_of = {column: place for place, column in enumerate(header)}
        places = np.array([place_of[row] for row in row_names] if by_name else range(height))
        is_symmetric, is_directed, has_weights = _survey(_entries(waiting, places))
        names = header if by_name else _names(row_names, header, is_symmetric, name)
        labels = _labels(names, height, name, options)
        if dropped := unkept(options, direction=is_directed, weights=has_weights):
            described["dropped"] = dropped
        yield vertex_rows(schema, labels)
        for entries in _entries(waiting, places):
            kept = entries[entries["row"] <= entries["column"]] if is_symmetric else entries
            ends = np.column_stack((kept["row"], kept["column"])).ravel()
            cells = same_cells(Cells(kept["value"].copy()))
            yield Rows(schema, Ends(labels.take(ends)), cells, entry_place(ends), is_symmetric)


def _gather(
    bands: Iterable[Band], options: ReadOptions, waiting: Spool[NDArray[Any]]
) -> tuple[int, list[str]]:
    height, names = 0, []
    missing = read_floats(from_strings(options.missing))
    for band in bands:
        entries = np.empty(len(band.values), _ENTRY)
        entries["row"] = band.rows + height
        entries["column"] = band.columns
        entries["value"] = band.values
        waiting.add(entries[~np.isin(band.values, missing)])
        height += band.height
        names += band.names
    return height, names


def _entries(waiting: Iterable[NDArray[Any]], places: NDArray[Any]) -> Iterator[NDArray[Any]]:
    """Each row is given the number of its column."""
    for entries in waiting:
        entries["row"] = places[entries["row"]]
        yield entries


def _survey(batches: Iterator[NDArray[Any]]) -> tuple[bool, bool, bool]:
    """Whether the matrix is symmetric, is directed, and has weights."""
    balance, above, below, has_weights = 0, False, False, False
    for entries in batches:
        rows, columns, values = entries["row"], entries["column"], entries["value"]
        balance += imbalance(rows, columns, values)
        above |= bool(np.any(rows < columns))
        below |= bool(np.any(rows > columns))
        has_weights |= bool(np.any(values != 1))
    return is_balanced(balance), above and below and not is_balanced(balance), has_weights


def _names(rows: list[str], header: list[str], is_symmetric: bool, name: str) -> list[str]:
    """Of a matrix whose rows and columns are taken to be in the same order."""
    if not rows or (header and counts_up(rows) and not _are_placeholders(header)):
        return header
    if not header or _are_placeholders(header) or is_symmetric:
        return rows
    if list(map(_as_in_r, rows)) == list(map(_as_in_r, header)):
        return rows
    odd = next((row for row in rows if row not in header), None)
    cause = f"the row {shown(odd)} has no column" if odd else "two rows have one name"
    raise InputError(
        f"{name}: in this matrix, {cause}. Give its rows and columns the same names. If they "
        "are two sets, there are no triangles."
    )


def _are_placeholders(names: list[str]) -> bool:
    return counts_up(names) or all(map(is_generic, names))


def _as_in_r(name: str) -> str:
    """R changes the names of columns, and leaves those of rows as they are."""
    return re.sub(r"^X(?=[\W\d_])|\W", "", name)


def _labels(names: list[str], size: int, name: str, options: ReadOptions) -> Labels:
    if not names:
        return np.arange(size)
    if len(set(names)) < size or "" in names or "\0" in "".join(names):
        raise InputError(f"{name}: the matrix has an empty name, or one name twice. Mend it.")
    texts = from_strings(names)
    labels, unusable, _ = from_cells(texts, text_labels=options.labels == "text", lenient=False)
    is_exact = isinstance(labels, np.ndarray) and len(np.unique(labels)) == size
    return labels if is_exact and not unusable.any() else texts
