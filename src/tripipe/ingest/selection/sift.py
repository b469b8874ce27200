"""One batch of rows to blocks. It depends on no other batch, so that any thread can do it."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.labels.missing import MISSING_VALUES
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.reading import Block
from tripipe.ingest.rows import BROKEN, NULL, Ends, Mask, Rows
from tripipe.ingest.values.words import are_among
from tripipe.runtime.texts import Texts
from tripipe.wording import Phrase

if TYPE_CHECKING:
    from tripipe.ingest.selection.columns import Columns

_UNDIRECTED = [
    spell(word) for word in ("undirected", "mutual") for spell in (str.lower, str.title, str.upper)
]


class BadRows(NamedTuple):
    """Those of one fault, and what is wrong with the first."""

    row: int
    rows: int
    where: str
    cause: Phrase
    remedy: Phrase | None


@dataclass(eq=False, repr=False)
class Sifted:
    blocks: list[Block] = field(default_factory=list)
    bad: list[BadRows] = field(default_factory=list)
    # The rows that --where left out, and those among them that lack a cell that it tests.
    filtered: int = 0
    missing: int = 0
    # Those that lack a cell in the column of a series.
    ungrouped: int = 0
    # For each condition and for that column, the cells of another type.
    others: list[int] = field(default_factory=list)
    # A date whose day and month may come in either order, with its place.
    open_date: tuple[str, str] | None = None

    def drop(
        self, rows: Rows, bad: Mask, explain: Callable[[int], tuple[Phrase, Phrase | None]]
    ) -> None:
        if bad.any():
            row = int(bad.argmax())
            where = f"{rows.schema.name}, {rows.place(row)}"
            self.bad.append(BadRows(row, int(np.count_nonzero(bad)), where, *explain(row)))


def sift(
    rows: Rows, columns: "Columns | None", options: ReadOptions, *, day_first: bool = False
) -> Sifted:
    """`columns` are those that the options test and weigh by."""
    ends, sifted = rows.ends, Sifted()
    words = options.missing if rows.schema.may_lack == "labels" else ()
    direction = rows.schema.direction if options.directed and rows.are_edges else None
    if not (columns or words) and ends.faults is None and rows.meant is None and direction is None:
        return Sifted([Block(ends.at(None), rows.are_edges, None, rows.mutual)])

    width = 1 + rows.are_edges
    kept = np.ones(rows.size, bool) if rows.meant is None else rows.meant.copy()
    keys = None
    if columns:
        is_broken = None if ends.faults is None else ends.faults[::width] >= BROKEN
        keys = columns.filter(rows, kept, is_broken, sifted, day_first=day_first)
    absent = _are_absent(ends, words) if words else None
    if ends.faults is not None:
        _drop_faulty(rows, ends.faults if absent is None else ends.faults * ~absent, kept, sifted)
    if absent is not None:
        lacks_an_end = kept & absent.reshape(-1, width).any(axis=1)
        if len(lone := np.flatnonzero(lacks_an_end.repeat(width) & ~absent)):
            groups = None if keys is None else keys.take(lone // width)
            sifted.blocks.append(Block(ends.at(lone), are_edges=False, groups=groups))
        kept &= ~lacks_an_end
    weights = columns.weights(rows, kept, sifted) if columns else None
    for chosen, is_mutual in _by_direction(rows, direction, kept):
        if chosen.any():
            groups = keys if keys is None or chosen.all() else keys.take(np.flatnonzero(chosen))
            sifted.blocks.append(_block(rows, chosen, weights, is_mutual)._replace(groups=groups))
    return sifted


def _are_absent(ends: Ends, words: Sequence[str]) -> Mask:
    absent = are_among(ends.written, words)
    if ends.faults is None:
        return absent
    # Among integers, a faulty label is held as 0.
    absent &= ends.faults < (BROKEN if isinstance(ends.written, Texts) else NULL)
    is_null = ends.faults == NULL
    return absent | is_null if {"", *MISSING_VALUES}.intersection(words) else absent & ~is_null


def _drop_faulty(rows: Rows, faults: NDArray[np.uint8], kept: Mask, sifted: Sifted) -> None:
    by_row, explain = faults.reshape(rows.size, -1), rows.ends.explain
    worst = np.maximum(by_row[:, 0], by_row[:, -1]) * kept
    for fault in np.unique(worst[worst > 0]).tolist():
        sifted.drop(
            rows,
            worst == fault,
            lambda row: explain(row * by_row.shape[1] + int(by_row[row].argmax())),
        )
    kept &= worst == 0


def _by_direction(rows: Rows, column: Hashable | None, kept: Mask) -> list[tuple[Mask, bool]]:
    if column is None or not isinstance(cells := rows.cells(column).values, Texts):
        return [(kept, rows.mutual)]
    is_mutual = are_among(cells, _UNDIRECTED)
    return [(kept & ~is_mutual, False), (kept & is_mutual, True)]


def _block(rows: Rows, chosen: Mask, weights: NDArray[np.float64] | None, mutual: bool) -> Block:
    ends, width = rows.ends, 1 + rows.are_edges
    if chosen.all():
        return Block(ends.at(None), rows.are_edges, weights, mutual)
    if ends.read or isinstance(ends.written, Texts):
        labels = ends.at(np.flatnonzero(chosen.repeat(width)))
    else:
        labels = ends.written.reshape(-1, width).compress(chosen, axis=0).ravel()
    return Block(labels, rows.are_edges, None if weights is None else weights[chosen], mutual)
