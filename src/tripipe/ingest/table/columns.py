"""Columns of numbers, strings or objects as labels, and two of them as the ends of edges."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError
from tripipe.ingest.labels import integers
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.reading import MAX_LABEL_BYTES, Labels
from tripipe.ingest.rows import NULL, Ends
from tripipe.ingest.values.cells import as_label, decoded, holds_strings, spelled, strings_in
from tripipe.runtime.texts import Texts, concatenated, decimal, from_strings, is_utf8
from tripipe.wording import Phrase, option

_UNUSABLE = NULL + 1


class LabelColumn(NamedTuple):
    labels: Labels
    # Rows that hold no label, and among them those that hold nothing at all.
    unusable: NDArray[np.bool_]
    nulls: NDArray[np.bool_]

    def take(self, rows: NDArray[np.int64]) -> "LabelColumn":
        return LabelColumn(self.labels.take(rows), self.unusable[rows], self.nulls[rows])


def ends_in(columns: list[Any], name: str, options: ReadOptions) -> Ends:
    """Of the sources and the targets, or of one column of vertices."""
    sides = [_as_asked(labels_in(column), options) for column in columns]
    labels, faults = _interleaved([side.labels for side in sides]), None
    if any(side.unusable.any() for side in sides):
        codes = [side.unusable * np.uint8(_UNUSABLE) - side.nulls for side in sides]
        faults = np.column_stack(codes).ravel()

    def explain(label: int) -> tuple[Phrase, Phrase]:
        if faults is None or faults[label] != NULL:
            return "a label is too long, or is no exact integer", "Mend the row"
        remedy = "To keep the row's other end as a vertex, add " + option("missing", "")
        return "a label is missing or empty", remedy + ". Else mend the row"

    def read(places: NDArray[np.int64] | None) -> Labels:
        taken = labels if places is None else labels.take(places)
        if isinstance(taken, Texts) and not is_utf8(taken):
            raise InputError(
                f"{name}: a label is not UTF-8 text, or holds a NUL. Decode the labels first."
            )
        return taken

    return Ends(labels, faults, explain, read if isinstance(labels, Texts) else None)


def labels_in(raw: Any) -> LabelColumn:
    """Of a numpy or Arrow array, or of what is a column already."""
    if isinstance(raw, LabelColumn):
        return raw
    return from_numpy(raw) if isinstance(raw, np.ndarray) else _from_arrow(raw)


def from_numpy(values: NDArray[Any]) -> LabelColumn:
    kind = values.dtype.kind
    if kind in "iu":
        none = np.zeros(len(values), bool)
        return LabelColumn(values.astype(np.uint64 if kind == "u" else np.int64), none, none)
    if kind == "f":
        # Beyond this, different integers may have become the same float.
        is_exact = np.abs(values) < 2.0 ** min(53, np.finfo(values.dtype).nmant + 1)
        usable = is_exact & (np.trunc(values) == values)
        return LabelColumn(np.where(usable, values, 0).astype(np.int64), ~usable, np.isnan(values))
    if kind not in "OUST":
        raise _no_labels(values.dtype)
    objects = [as_label(value) for value in values.tolist()]
    unusable = np.array([value is None for value in objects], bool)
    nulls = unusable.copy()
    nulls[unusable] = [not spelled(value) for value in values[unusable].tolist()]
    if all(not isinstance(value, str) for value in objects):
        numbers: list[Any] = [value or 0 for value in objects]
        for dtype, lowest in (("i8", -(2**63)), ("u8", 0)):
            if lowest <= min(numbers, default=0) and max(numbers, default=0) < lowest + 2**64:
                return LabelColumn(np.array(numbers, dtype), unusable, nulls)
    return LabelColumn(from_strings(map(str, objects)), unusable, nulls)


def from_cells(cells: Texts, *, text_labels: bool, lenient: bool) -> LabelColumn:
    """Of the cells of a text."""
    nulls = np.diff(cells.bounds) == 0
    if text_labels:
        return LabelColumn(cells, nulls, nulls)
    values, kinds = integers.read_integers(cells, lenient=lenient)
    unusable = kinds >= (integers.HUGE if lenient else integers.ROUNDED)
    return LabelColumn(integers.as_labels(cells, values, kinds * ~unusable), unusable, nulls)


def _from_arrow(array: Any) -> LabelColumn:
    import pyarrow as arrow

    array = decoded(array)
    nulls = array.is_null().to_numpy(zero_copy_only=False)
    if arrow.types.is_integer(array.type):
        return LabelColumn(from_numpy(array.fill_null(0).to_numpy()).labels, nulls, nulls)
    if holds_strings(array):
        return LabelColumn(strings_in(array), nulls, nulls)
    if arrow.types.is_nested(array.type):
        raise _no_labels(array.type)
    return from_numpy(array.to_numpy(zero_copy_only=False))


def _no_labels(kind: object) -> InputError:
    return InputError(
        f"a column of {kind} cannot hold labels. Choose others with " + option("columns") + "."
    )


def _as_asked(column: LabelColumn, options: ReadOptions) -> LabelColumn:
    labels, unusable, nulls = column
    if not isinstance(labels, Texts):
        return column
    lengths = np.diff(labels.bounds)
    nulls = nulls | (lengths == 0)
    if options.labels == "integer":
        labels, are_words, _ = from_cells(labels, text_labels=False, lenient=True)
        unusable = unusable | are_words
    return LabelColumn(labels, unusable | nulls | (lengths > MAX_LABEL_BYTES), nulls)


def _interleaved(sides: list[Labels]) -> Labels:
    if len(sides) == 1:
        return sides[0]
    u, v = sides
    if isinstance(u, np.ndarray) and isinstance(v, np.ndarray):
        are_signed = u.dtype.kind == v.dtype.kind == "i" or not len(u)
        are_signed = are_signed or max(u.max(), v.max()) < 2**63
        if are_signed or min(u.min(), v.min()) >= 0:
            pairs = np.empty((len(u), 2), np.int64 if are_signed else np.uint64)
            pairs[:, 0], pairs[:, 1] = u, v
            return pairs.ravel()
    both = concatenated([side if isinstance(side, Texts) else decimal(side) for side in sides])
    return both.take(np.arange(len(both.bounds) - 1).reshape(2, -1).T.ravel())
