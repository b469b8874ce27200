"""Formats that list an edge in several rows: from both its ends, or as the terms of a sum."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.reading import Block, Reading
from tripipe.ingest.rows import Cells, Ends, Rows, Schema, entry_place, same_cells
from tripipe.ingest.spool import Spool
from tripipe.ingest.symmetry import imbalance, is_balanced, mixed
from tripipe.ingest.values.types import ColumnType, read_column
from tripipe.runtime.texts import Texts, decimal, hashes_of
from tripipe.wording import option

# Entries are sorted so many at a time, 16 bytes each.
_ENTRIES_AT_ONCE = 1 << 20
# The row and the column of each in one word, and its value.
_Entries = tuple[NDArray[np.uint64], NDArray[Any]]


def once_if_symmetric(blocks: Iterable[Block], reading: Reading) -> Iterator[Block]:
    """An edge that is listed from both its ends must not double its weight."""
    balance = 0
    with Spool[tuple[Block, NDArray[np.bool_]]](reading.temp_dir) as spool:
        for block in blocks:
            if not block.are_edges:
                yield block
                continue
            # One label may be an integer in one block, and text in another.
            labels = block.labels if isinstance(block.labels, Texts) else decimal(block.labels)
            u, v = hashes_of(labels).reshape(-1, 2).T
            balance += imbalance(u, v, block.weights)
            spool.add((block, u <= v))
        for block, is_first in spool:
            if is_balanced(balance):
                weights = None if block.weights is None else block.weights[is_first]
                ends = block.labels.take(np.flatnonzero(is_first.repeat(2)))
                block = Block(ends, weights=weights, mutual=True)
            yield block


def with_repeats_added(batches: Iterable[Rows], schema: Schema, reading: Reading) -> Iterator[Rows]:
    """Entries in the order of their rows or columns have no repeats, and need no sorting."""
    repeats, count, mutual, orders, last = 0, 0, False, {0, 1}, np.zeros((1, 2), np.int64) - 1
    with Spool[_Entries](reading.temp_dir) as spool:
        for rows in batches:
            if not rows.are_edges:
                yield rows
                continue
            cells = rows.cells(schema.find("weight", "weight"))
            values = np.asarray(read_column(cells, ColumnType("number")).values)
            is_sound = np.isfinite(values)
            if rows.ends.faults is not None:
                is_sound &= ~rows.ends.faults.reshape(-1, 2).any(axis=1)
            if not is_sound.all():
                yield rows._replace(meant=~is_sound)
            ends = np.asarray(rows.ends.at(np.flatnonzero(is_sound.repeat(2)))).reshape(-1, 2)
            since = np.concatenate((last, ends.astype(np.int64)))
            orders = orders & ascending_in(since)
            last, count, mutual = since[-1:], count + len(ends), rows.mutual
            keys = ends[:, 0].astype(np.uint64) << np.uint64(32) | ends[:, 1].astype(np.uint64)
            spool.add((keys, values[is_sound]))
        for keys, values in spool if orders else _in_classes(spool, count, reading):
            if not orders:
                keys, places = np.unique(keys, return_inverse=True)
                if len(keys) < len(places):
                    repeats, values = repeats + len(places) - len(keys), np.bincount(places, values)
                else:
                    values = values[np.argsort(places)]
            yield _as_rows(schema, keys, values, mutual)
    if repeats:
        reading.note(
            f"{schema.name}: repeated entries are added up, as scipy does ({repeats:,} in all). "
            "To merge them in another way, add " + option("repeats") + "."
        )


def ascending_in(ends: NDArray[np.int64]) -> set[int]:
    """0 if the entries ascend by row and then by column, and 1 if by column and then by row."""
    steps = np.sign(np.diff(ends, axis=0))
    return {major for major in (0, 1) if np.all(2 * steps[:, major] + steps[:, 1 - major] > 0)}


def _in_classes(spool: Spool[_Entries], count: int, reading: Reading) -> Iterator[_Entries]:
    """Few enough to sort at once, with all the repeats of an entry in one."""
    classes = count // _ENTRIES_AT_ONCE + 1
    with Spool[_Entries](reading.temp_dir) as dealt:
        for keys, values in _in_runs(spool):
            homes = (mixed(keys) % np.uint64(classes)).astype(np.min_scalar_type(classes))
            order = np.argsort(homes, kind="stable")
            for some in np.split(order, np.bincount(homes, minlength=classes).cumsum()[:-1]):
                dealt.add((keys[some], values[some]))
        for home in range(classes * bool(count)):
            yield _joined([dealt[index] for index in range(home, len(dealt), classes)])


def _in_runs(pieces: Iterable[_Entries]) -> Iterator[_Entries]:
    run: list[_Entries] = []
    for piece in pieces:
        run.append(piece)
        if sum(len(keys) for keys, _ in run) >= _ENTRIES_AT_ONCE:
            yield _joined(run)
            run = []
    yield from [_joined(run)] if run else []


def _joined(pieces: list[_Entries]) -> _Entries:
    keys, values = map(np.concatenate, zip(*pieces, strict=True))
    return keys, values


def _as_rows(schema: Schema, keys: NDArray[np.uint64], values: NDArray[Any], mutual: bool) -> Rows:
    ends = np.column_stack(np.divmod(keys, np.uint64(1 << 32))).astype(np.int64).ravel()
    return Rows(schema, Ends(ends), same_cells(Cells(values)), entry_place(ends), mutual)
