"""From the tokens of a block to its edges: labels, --where, --missing and weights."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.labels import integers
from tripipe.ingest.reading import Block, Labels
from tripipe.ingest.table import faults, tokens
from tripipe.ingest.table.cells import field_of_rows
from tripipe.ingest.table.dialect import Dialect
from tripipe.ingest.table.numbers import read_floats
from tripipe.ingest.table.selection import are_among, texts_that_meet
from tripipe.ingest.table.spelling import respelled
from tripipe.runtime.texts import Texts

_Bytes = NDArray[np.uint8]
_Places = NDArray[np.int64]


class Remark(NamedTuple):
    """About the rows of one verdict."""

    # Where the first of them starts.
    at: int
    verdict: int
    rows: int
    # The cell that the first is blamed on.
    culprit: bytes


class Judged(NamedTuple):
    blocks: list[Block]
    rows: int
    remarks: list[Remark]
    is_respelled: bool = False


class _Weights(NamedTuple):
    cells: Texts
    values: NDArray[np.float64]


def judge_plain(data: _Bytes, labels: _Places, starts: _Places, dialect: Dialect) -> Judged:
    """For rows whose labels are known to be sound."""
    verdicts = np.zeros(len(starts), np.uint8)
    _filter(data, starts, verdicts, dialect)
    weights = _weigh(data, starts, verdicts, dialect)
    good = verdicts == tokens.GOOD
    ends = labels.reshape(-1, 2)[:, :: 1 if dialect.columns[0] < dialect.columns[1] else -1]
    kept = (ends if good.all() else ends.compress(good, axis=0)).ravel()
    block = Block(kept, weights=weights.values[good] if weights else None)
    remarks = [
        Remark(int(starts[row]), verdict, rows, weights.cells.at(row) if weights else b"")
        for verdict, rows, row in _tally(verdicts)
    ]
    return Judged([block], len(kept) // 2, sorted(remarks))


def judge(data: _Bytes, found: tokens.Tokens, dialect: Dialect) -> Judged:
    verdicts, starts = found.verdicts, found.starts
    labels = respelled(found.labels) if dialect.text_labels else found.labels
    _filter(data, starts, verdicts, dialect)
    absent = _absent(labels, verdicts, dialect)
    if dialect.text_labels:
        blame = _blame_zero_bytes(labels)
    else:
        values, kinds = integers.read_integers(
            labels, lenient=dialect.lenient, three_decimals=dialect.three_decimals
        )
        blame = faults.of_integers(values, kinds, dialect)
    blame[absent] = 0
    worst = np.maximum(blame[::2], blame[1::2])
    verdicts = np.where((verdicts <= tokens.SPANS_LINES) & (worst > 0), worst, verdicts)
    has_one_end = _are_sound(verdicts) & (absent[::2] | absent[1::2])
    verdicts[has_one_end] = faults.ONE_END
    weights = _weigh(data, starts, verdicts, dialect)
    good = _are_sound(verdicts)

    def labels_at(places: _Places | None) -> Labels:
        if places is None:
            return labels if dialect.text_labels else integers.as_labels(labels, values, kinds)
        if dialect.text_labels:
            return labels.take(places)
        return integers.as_labels(labels.take(places), values[places], kinds[places])

    kept = None
    if (is_reversed := dialect.columns[0] > dialect.columns[1]) or not good.all():
        kept = np.flatnonzero(good.repeat(2)) ^ is_reversed
    blocks = [Block(labels_at(kept), weights=weights.values[good] if weights else None)]
    if has_one_end.any():
        lone = np.flatnonzero(has_one_end.repeat(2) & ~absent)
        blocks = blocks * bool(good.any()) + [Block(labels_at(lone), False)] * bool(len(lone))

    def culprit(verdict: int, row: int) -> bytes:
        if weights and verdict == faults.BAD_WEIGHT:
            return weights.cells.at(row)
        return labels.at(2 * row + int(blame[2 * row + 1] > blame[2 * row]))

    remarks = [
        Remark(int(starts[row]), verdict, rows, culprit(verdict, row))
        for verdict, rows, row in _tally(verdicts)
        if verdict != faults.ONE_END
    ]
    rows = int(np.count_nonzero(good | has_one_end))
    return Judged(blocks, rows, sorted(remarks), labels is not found.labels)


def _are_sound(verdicts: _Bytes) -> NDArray[np.bool_]:
    return (verdicts <= tokens.SPANS_LINES) | (verdicts == faults.HAS_PADDING)


def _filter(data: _Bytes, starts: _Places, verdicts: _Bytes, dialect: Dialect) -> None:
    for field, condition in dialect.conditions:
        cells = field_of_rows(data, starts, dialect.delimiter, field)
        # In a row of another width, only the first field is surely what it seems.
        is_read = (verdicts <= tokens.SPANS_LINES) | (verdicts == tokens.MISSING)
        is_read |= (verdicts == tokens.RAGGED) & (field.column == 0)
        met = texts_that_meet(condition, cells, decimal_comma=dialect.decimal_comma)
        np.putmask(verdicts, is_read & ~met, faults.FILTERED)


def _absent(labels: Texts, verdicts: _Bytes, dialect: Dialect) -> NDArray[np.bool_]:
    """Which labels are --missing. A row that lacks one is then no fault."""
    if "" in dialect.missing:
        verdicts[verdicts == tokens.MISSING] = tokens.GOOD
    return are_among(labels, dialect.missing)


def _blame_zero_bytes(labels: Texts) -> _Bytes:
    blame = np.zeros(len(labels.bounds) - 1, np.uint8)
    if not labels.data.all():
        blame[labels.bounds.searchsorted(np.flatnonzero(labels.data == 0), "right") - 1] = (
            faults.BINARY
        )
    return blame


def _weigh(data: _Bytes, starts: _Places, verdicts: _Bytes, dialect: Dialect) -> _Weights | None:
    if not dialect.weight:
        return None
    cells = field_of_rows(data, starts, dialect.delimiter, dialect.weight)
    values = read_floats(cells, decimal_comma=dialect.decimal_comma)
    verdicts[_are_sound(verdicts) & ~np.isfinite(values)] = faults.BAD_WEIGHT
    return _Weights(cells, values)


def _tally(verdicts: NDArray[Any]) -> list[tuple[int, int, int]]:
    """Each verdict but GOOD, how many rows got it, and the first of them."""
    counts = np.bincount(verdicts) if verdicts.any() else verdicts[:0]
    return [
        (verdict, int(counts[verdict]), int((verdicts == verdict).argmax()))
        for verdict in np.flatnonzero(counts).tolist()
        if verdict != tokens.GOOD
    ]
