"""A sparse adjacency matrix, from scipy or from a file. Every stored entry is an edge."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError
from tripipe.ingest.formats.attributes import Attributes, describe, one_value, refuse_missing
from tripipe.ingest.formats.declared import declare_vertices, require_sane_size
from tripipe.ingest.formats.spool import imbalance, once_if_symmetric
from tripipe.ingest.reading import Block, Reading
from tripipe.ingest.table.arrays import BATCH_ROWS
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


def read(name: str, format: str, entries: Entries, reading: Reading) -> Iterator[Block]:
    _require_square(name, entries.shape)
    vertices, values = entries.shape[0], entries.values
    declare_vertices(name, vertices, reading)
    require_sane_size(name, vertices, None if format == "sparse" else len(entries.rows))
    for ends in (entries.rows, entries.columns):
        is_sound = ends.dtype.kind in "iu" and ends.ndim == 1 and ends.shape == values.shape
        if not is_sound or (len(ends) and not 0 <= ends.min() <= ends.max() < vertices):
            raise _damaged(name)
    refuse_missing(name, reading)
    attributes = Attributes(name, reading, one_value())
    describe(
        name,
        format,
        reading,
        is_directed=_is_directed(entries),
        has_weights=bool(np.any((values != 1) & (values != 0))),
    )
    if (zeros := len(values) - np.count_nonzero(values)) and not attributes.conditions:
        reading.note(
            f"{zeros:,} stored entries are zero. They count as edges; to leave them out, add "
            + option("where", "value != 0")
            + " or call eliminate_zeros()."
        )
    for first, stop in spans(0, vertices, BATCH_ROWS):
        yield Block(np.arange(first, stop), are_edges=False)
    attributes.require(["weight"])
    yield from once_if_symmetric(_blocks(name, entries, attributes), reading)
    attributes.finish(["weight"])


def _batches(entries: Entries) -> Iterator[tuple[NDArray[np.int64], NDArray[Any]]]:
    for rows in (slice(*span) for span in spans(0, len(entries.values), BATCH_ROWS)):
        ends = np.empty((rows.stop - rows.start, 2), np.int64)
        ends[:, 0], ends[:, 1] = entries.rows[rows], entries.columns[rows]
        values = entries.values[rows]
        yield ends.ravel(), values.view(np.uint8) if values.dtype == bool else values


def _blocks(name: str, entries: Entries, attributes: Attributes) -> Iterator[Block]:
    for ends, values in _batches(entries):

        def where(entry: int, ends: NDArray[np.int64] = ends) -> str:
            return f"{name}, entry ({ends[2 * entry]}, {ends[2 * entry + 1]})"

        yield attributes.block(ends, {"weight": values}, where)


def _is_directed(entries: Entries) -> bool:
    """One triangle alone is a way to store an undirected graph."""
    above, below = (
        np.count_nonzero(compare(entries.rows, entries.columns))
        for compare in (np.less, np.greater)
    )
    if not above or not below:
        return False
    return above != below or sum(imbalance(Block(e)) for e, _ in _batches(entries)) % 2**64 != 0


def _require_square(name: str, shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"{name} has the shape {shape}. An adjacency matrix is square.")


def _damaged(name: str) -> InputError:
    return InputError(f"{name}: the arrays of the sparse matrix do not agree. Save it again.")
