"""The one value of a matrix's entry is the sum of its repeats, as in scipy."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.reading import Reading
from tripipe.ingest.rows import Cells, Ends, Rows, Schema, entry_place, same_cells
from tripipe.ingest.spool import Spool
from tripipe.ingest.symmetry import mixed
from tripipe.ingest.values.types import ColumnType, read_column
from tripipe.parallel.job import Job
from tripipe.wording import option

# Entries are sorted so many at a time, 16 bytes each.
_ENTRIES_AT_ONCE = 1 << 20
# The row and the column of each in one word, and its value.
_Entries = tuple[NDArray[np.uint64], NDArray[Any]]


class EntrySums:
    """Entries in the order of their rows or columns have no repeats, and need no sorting."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._spool = Spool[_Entries](reading.temp_dir)
        self._schema: Schema | None = None
        self._mutual, self._count, self._orders = False, 0, {0, 1}
        self._first_and_last = np.zeros((0, 2), np.int64)

    def close(self) -> None:
        self._spool.__exit__()

    def hold(self, batches: Iterable[Rows]) -> Iterator[Rows]:
        """Give the vertices and the bad rows at once."""
        for rows in batches:
            if not rows.are_edges:
                yield rows
                continue
            cells = rows.cells(rows.schema.find("weight", "weight"))
            values = np.asarray(read_column(cells, ColumnType("number")).values)
            is_sound = np.isfinite(values)
            if rows.ends.faults is not None:
                is_sound &= ~rows.ends.faults.reshape(-1, 2).any(axis=1)
            if not is_sound.all():
                yield rows._replace(meant=~is_sound)
            ends = np.asarray(rows.ends.at(np.flatnonzero(is_sound.repeat(2)))).reshape(-1, 2)
            since = np.concatenate((self._first_and_last, ends.astype(np.int64)))
            self._orders &= ascending_in(since[len(self._first_and_last) > 1 :])
            self._first_and_last = since[[0, -1]] if len(since) > 1 else since
            self._schema, self._mutual = rows.schema, rows.mutual
            keys = ends[:, 0].astype(np.uint64) << np.uint64(32) | ends[:, 1].astype(np.uint64)
            self._add((keys, values[is_sound]))

    def summed(self, job: Job) -> Iterator[Rows]:
        """Collective, until it returns. The ranks of `job` hold the stretches of one file."""
        orders, edges = zip(*job.allgather((self._orders, self._first_and_last)), strict=True)
        is_in_order = bool(ascending_in(np.concatenate(edges)).intersection(*orders))
        if not is_in_order and job.size > 1:
            self._bring_together(job, np.flatnonzero(list(map(len, edges))))
        pieces = self._spool if is_in_order else map(self._added_up, self._in_classes())
        return (self._as_rows(*piece) for piece in pieces if len(piece[0]))

    def _add(self, entries: _Entries) -> None:
        self._spool.add(entries)
        self._count += len(entries[0])

    def _bring_together(self, job: Job, holders: NDArray[np.int64]) -> None:
        """All the repeats of an entry go to one of the ranks that have read entries."""
        from tripipe.parallel.by_owner import ByOwner
        from tripipe.parallel.exchange import Exchange

        exchange, nothing = Exchange(job), (np.zeros(0, np.uint64), np.zeros(0))
        with self._spool as own:
            self._spool, self._count = Spool(self._reading.temp_dir), 0
            for keys, values in exchange.in_rounds(own, nothing):
                places = (mixed(keys) >> np.uint64(32)).astype(np.int64) % len(holders)
                routes = ByOwner(holders[places].astype(np.uint32), job.size)
                exchange.send(
                    routes.parcel(np.column_stack((keys, values.view(np.uint64)))),
                    lambda got: self._add((got[0][:, 0], got[0][:, 1].view(np.float64))),
                )

    def _in_classes(self) -> Iterator[_Entries]:
        """Few enough to sort at once, with all the repeats of an entry in one."""
        classes = self._count // _ENTRIES_AT_ONCE + 1
        with Spool[_Entries](self._reading.temp_dir) as dealt:
            for keys, values in _in_runs(self._spool):
                homes = (mixed(keys) % np.uint64(classes)).astype(np.min_scalar_type(classes))
                order = np.argsort(homes, kind="stable")
                for some in np.split(order, np.bincount(homes, minlength=classes).cumsum()[:-1]):
                    dealt.add((keys[some], values[some]))
                self._reading.job.poll()
            for home in range(classes * bool(self._count)):
                yield _joined([dealt[index] for index in range(home, len(dealt), classes)])

    def _added_up(self, entries: _Entries) -> _Entries:
        keys, places = np.unique(entries[0], return_inverse=True)
        if len(keys) == len(places):
            return entries
        assert self._schema
        self._reading.note(
            f"{self._schema.name}: repeated entries are added up, as scipy does. "
            "To merge them in another way, add " + option("repeats") + "."
        )
        # In ascending order, the sums do not depend on which rank read which term.
        order = np.argsort(entries[1])
        return keys, np.bincount(places[order], entries[1][order])

    def _as_rows(self, keys: NDArray[np.uint64], values: NDArray[Any]) -> Rows:
        assert self._schema
        ends = np.column_stack(np.divmod(keys, np.uint64(1 << 32))).astype(np.int64).ravel()
        cells = same_cells(Cells(values))
        return Rows(self._schema, Ends(ends), cells, entry_place(ends), self._mutual)


def ascending_in(ends: NDArray[np.int64]) -> set[int]:
    """0 if the entries ascend by row and then by column, and 1 if by column and then by row."""
    steps = np.sign(np.diff(ends, axis=0))
    return {major for major in (0, 1) if np.all(2 * steps[:, major] + steps[:, 1 - major] > 0)}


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
