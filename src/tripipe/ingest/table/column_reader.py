"""Columns of labels to blocks, with an account of every row that gives no edge."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError
from tripipe.ingest.labels.missing import MISSING_VALUES
from tripipe.ingest.reading import MAX_LABEL_BYTES, Block, Labels, Reading
from tripipe.ingest.table import faults
from tripipe.ingest.table.columns import Column, from_cells, spelled
from tripipe.ingest.table.numbers import read_floats
from tripipe.ingest.table.selection import are_among
from tripipe.runtime.texts import Texts, concatenated, decimal, is_utf8
from tripipe.wording import Phrase, option

_Mask = NDArray[np.bool_]


class ColumnReader:
    """`place` says where a row of the present batch is, if not by its number in the table."""

    def __init__(
        self, name: str, reading: Reading, place: Callable[[int], str] | None = None
    ) -> None:
        self._name, self._reading, self._rows = name, reading, 0
        self._place = place or (lambda row: f"row {self._rows + row + 1}")

    def blocks(
        self,
        source: Column,
        target: Column,
        wanted: _Mask | None = None,
        weights: NDArray[Any] | Texts | None = None,
    ) -> Iterator[Block]:
        """Of the next rows, of which --where may leave only the `wanted`."""
        ends = self._as_asked(source), self._as_asked(target)
        absent = [self._absent(end) for end in ends]
        kept = np.ones(len(source.nulls), bool) if wanted is None else wanted.copy()
        self._reading.filtered_rows += len(kept) - int(np.count_nonzero(kept))
        for end, is_absent in zip(ends, absent, strict=True):
            self._drop_unusable(end, kept & ~is_absent, kept)
        for end, is_absent, is_alone in zip(ends, absent, absent[::-1], strict=True):
            if len(lone := np.flatnonzero(kept & is_alone & ~is_absent)):
                yield Block(self._checked(end.labels.take(lone)), are_edges=False)
        kept &= ~(absent[0] | absent[1])
        values = None if weights is None else self._weights(weights, kept)
        if kept.any():
            labels = self._checked(_paired(ends[0].labels, ends[1].labels, kept))
            yield Block(labels, weights=None if values is None else values[kept])
        self._rows += len(kept)

    def vertices(self, column: Column) -> Iterator[Block]:
        column = self._as_asked(column)
        kept = ~self._absent(column)
        self._drop_unusable(column, kept, kept)
        if kept.any():
            yield Block(self._checked(column.labels.take(np.flatnonzero(kept))), are_edges=False)
        self._rows += len(kept)

    def _drop_unusable(self, column: Column, among: _Mask, kept: _Mask) -> None:
        if not (bad := among & column.unusable).any():
            return
        if column.nulls[bad.argmax()]:
            remedy = (
                "Add "
                + option("missing", "")
                + " to keep the row's other end as a vertex. Else mend the row"
            )
            self._drop(bad, kept, "a label is missing or empty", remedy)
        else:
            self._drop(bad, kept, "a label is too long, or is no exact integer", "Mend the row")

    def _drop(self, bad: _Mask, kept: _Mask, cause: str, remedy: Phrase) -> None:
        where = f"{self._name}, {self._place(int(bad.argmax()))}"
        self._reading.bad_rows(int(bad.sum()), where, cause, remedy)
        kept &= ~bad

    def _weights(self, cells: NDArray[Any] | Texts, kept: _Mask) -> NDArray[np.float64]:
        if isinstance(cells, Texts):
            values = read_floats(cells)
        else:
            values = np.full(len(cells), np.nan) if cells.dtype.kind == "M" else cells.astype(float)
        if (bad := kept & ~np.isfinite(values)).any():
            row = int(bad.argmax())
            cell = cells.at(row) if isinstance(cells, Texts) else spelled(cells[row])
            self._drop(bad, kept, faults.bad_weight(cell), "Mend the row")
        return values

    def _absent(self, column: Column) -> _Mask:
        """Any of the usual words for a missing value stands for a null too."""
        words = self._reading.options.missing
        has_null = any(word in ("", *MISSING_VALUES) for word in words)
        absent = column.nulls & has_null
        if words and isinstance(column.labels, Texts):
            absent |= are_among(column.labels, words) & ~column.nulls
        for word in words if isinstance(column.labels, np.ndarray) else ():
            if word.removeprefix("-").isdecimal():
                absent |= (column.labels == int(word)) & ~column.unusable
        return absent

    def _as_asked(self, column: Column) -> Column:
        labels, unusable, nulls = column
        if not isinstance(labels, Texts):
            return column
        lengths = np.diff(labels.bounds)
        nulls = nulls | (lengths == 0)
        if self._reading.options.labels == "integer":
            labels, are_words, _ = from_cells(labels, text_labels=False, lenient=True)
            unusable = unusable | are_words
        return Column(labels, unusable | nulls | (lengths > MAX_LABEL_BYTES), nulls)

    def _checked(self, labels: Labels) -> Labels:
        if isinstance(labels, Texts) and not is_utf8(labels):
            raise InputError(
                f"{self._name}: a label is not UTF-8 text, or holds a NUL. Decode the labels first."
            )
        return labels


def _paired(u: Labels, v: Labels, kept: _Mask) -> Labels:
    if isinstance(u, np.ndarray) and isinstance(v, np.ndarray):
        are_signed = u.dtype.kind == v.dtype.kind == "i" or max(u.max(), v.max()) < 2**63
        if are_signed or min(u.min(), v.min()) >= 0:
            pairs = np.empty((len(kept), 2), np.int64 if are_signed else np.uint64)
            pairs[:, 0], pairs[:, 1] = u, v
            return (pairs if kept.all() else pairs.compress(kept, axis=0)).ravel()
    both = concatenated([side if isinstance(side, Texts) else decimal(side) for side in (u, v)])
    rows = np.flatnonzero(kept)
    return both.take(np.column_stack((rows, rows + len(kept))).ravel())
