"""A sparse adjacency matrix, from scipy or from a file. Every stored entry is an edge."""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError
from tripipe.ingest.formats.attributes import describe
from tripipe.ingest.formats.declared import declare_vertices, numbered_schema, require_sane_size
from tripipe.ingest.reading import Reading
from tripipe.ingest.rows import BATCH_ROWS, Cells, Ends, Rows, entry_place, numbered_vertices
from tripipe.ingest.symmetry import imbalance, is_balanced
from tripipe.ingest.values.cells import from_array
from tripipe.runtime.pool import spans
from tripipe.wording import option


class Entries(NamedTuple):
    shape: tuple[int, ...]
    rows: NDArray[Any]
    columns: NDArray[Any]
    values: NDArray[Any]


def from_scipy(name: str, matrix: Any) -> Entries:
    _require_square(name, matrix.shape)
    entries = matrix.tocoo(copy=matrix.format == "bsr")
    if matrix.format == "bsr":
        entries.eliminate_zeros()  # These only fill its blocks.
    return Entries(matrix.shape, entries.row, entries.col, entries.data)


def expanded(name: str, starts: NDArray[Any], entries: int) -> NDArray[np.int64]:
    """The row of each entry of a compressed matrix, from where each row starts."""
    is_sound = starts.ndim == 1 and starts.dtype.kind in "iu" and len(starts) > 0
    lengths: NDArray[Any] = np.diff(starts.astype(np.int64)) if is_sound else np.array([-1])
    if lengths.min(initial=0) < 0 or starts[0] != 0 or starts[-1] != entries:
        raise _damaged(name)
    return np.repeat(np.arange(len(lengths)), lengths)


def read(name: str, format: str, entries: Entries, reading: Reading) -> Iterator[Rows]:
    _require_square(name, entries.shape)
    vertices, values = entries.shape[0], entries.values
    declare_vertices(name, vertices, reading)
    require_sane_size(name, vertices, None if format == "sparse" else len(entries.rows))
    for ends in (entries.rows, entries.columns):
        is_sound = ends.dtype.kind in "iu" and ends.ndim == 1 and ends.shape == values.shape
        if not is_sound or (len(ends) and not 0 <= ends.min() <= ends.max() < vertices):
            raise _damaged(name)
    may_repeat = reading.options.needs_whole_entries and not _is_in_order(entries)
    schema = numbered_schema(name, 2, lists_both_ways=True, adds_repeats=may_repeat)
    describe(
        name,
        format,
        reading,
        is_directed=_is_directed(entries),
        has_weights=bool(np.any((values != 1) & (values != 0))),
    )
    if (zeros := len(values) - np.count_nonzero(values)) and not reading.options.where:
        reading.note(
            f"{zeros:,} stored entries are zero. They count as edges; to leave them out, add "
            + option("where", "value != 0")
            + " or call eliminate_zeros()."
        )
    yield from numbered_vertices(schema, 0, vertices)
    for ends, some in _batches(entries):
        yield Rows(schema, Ends(ends), functools.partial(_cells, some), entry_place(ends))


def _batches(entries: Entries) -> Iterator[tuple[NDArray[np.int64], NDArray[Any]]]:
    for rows in (slice(*span) for span in spans(0, len(entries.values), BATCH_ROWS)):
        ends = np.empty((rows.stop - rows.start, 2), np.int64)
        ends[:, 0], ends[:, 1] = entries.rows[rows], entries.columns[rows]
        yield ends.ravel(), entries.values[rows]


def _cells(values: NDArray[Any], _: object) -> Cells:
    return from_array(values)


def _is_in_order(entries: Entries) -> bool:
    from tripipe.ingest.selection.entry_sums import ascending_in

    orders = {0, 1}
    for first, stop in spans(0, len(entries.rows), BATCH_ROWS):
        ends = [side[first : stop + 1] for side in (entries.rows, entries.columns)]
        orders &= ascending_in(np.column_stack(ends).astype(np.int64))
    return bool(orders)


def _is_directed(entries: Entries) -> bool:
    """One triangle alone is a way to store an undirected graph."""
    above, below = (
        np.count_nonzero(compare(entries.rows, entries.columns))
        for compare in (np.less, np.greater)
    )
    if not above or not below:
        return False
    balances = (imbalance(ends[::2], ends[1::2]) for ends, _ in _batches(entries))
    return above != below or not is_balanced(sum(balances))


def _require_square(name: str, shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"{name} has the shape {shape}. An adjacency matrix is square.")


def _damaged(name: str) -> InputError:
    return InputError(f"{name}: the arrays of the sparse matrix do not agree. Save it again.")
