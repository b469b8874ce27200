"""From the rows of any reader to blocks, with an account of every row that gives no edge."""

import contextlib
import itertools
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from tripipe.errors import InputError, UsageError
from tripipe.ingest.reading import Block, Reading, Trial, shown
from tripipe.ingest.rows import Rows, Schema
from tripipe.ingest.selection.sift import Sifted, sift
from tripipe.parallel.job import Job
from tripipe.wording import option

if TYPE_CHECKING:
    from tripipe.ingest.selection.columns import Columns
    from tripipe.ingest.selection.entry_sums import EntrySums
    from tripipe.ingest.spool import Spool


class _Outcome(NamedTuple):
    lists_both_ways: Schema | None
    sifted: Sifted
    # With the day first, while the dates have not shown their order.
    otherwise: Sifted | None = None


def select(batches: Iterable[Rows], reading: Reading) -> Iterator[Block]:
    """On several ranks, it leaves a collective step for `afterwards`."""
    selection = _Selection(reading)
    yield from selection.blocks(batches)
    if reading.job.size == 1:
        yield from selection.close()
    else:
        reading.afterwards.append(selection.close)


def select_vertices(batches: Iterable[Rows], reading: Reading) -> Iterator[Block]:
    return _Selection(reading).blocks(batches)


class _Selection:
    def __init__(self, reading: Reading) -> None:
        self._reading, self._options = reading, reading.options
        self._looks_at_cells = bool(self._options.columns_of_values)
        self._columns: Columns | None = None
        # For each condition and for a series' column, the cells that are not of its type.
        self._others = [0] * (len(self._options.conditions) + (self._options.by is not None))
        # A trial may never see the date that settles it.
        self._day_first: bool | None = False if isinstance(reading, Trial) else None
        self._open_date: tuple[str, str] | None = None
        # Each is sifted in both orders, and waits for a date that fits only one.
        self._waiting: Spool[tuple[Sifted, Sifted]] | None = None
        self._waiting_schema: Schema | None = None
        self._scratch = contextlib.ExitStack()
        self._split_sums: EntrySums | None = None

    def blocks(self, batches: Iterable[Rows]) -> Iterator[Block]:
        return self._sifted(self._as_declared(batches))

    def _sifted(self, batches: Iterable[Rows]) -> Iterator[Block]:
        if self._looks_at_cells:
            from tripipe.ingest.selection.columns import with_columns

            work = with_columns(batches, self._reading)
            outcomes = self._reading.pool.in_order(lambda each: self._sift(*each), work)
        else:
            outcomes = (self._sift(rows, None) for rows in batches)
        return self._accepted(self._in_one_order(outcomes))

    def close(self) -> Iterator[Block]:
        """Collective, until it returns."""
        reading = self._reading
        if self._others and not isinstance(reading, Trial):
            own = self._day_first, self._open_date, self._others
            orders, dates, others = zip(*reading.job.allgather(own), strict=True)
            self._settle({*orders} - {None}, next(filter(None, dates), None))
            comparisons = self._columns.comparisons if self._columns else ()
            for comparison, *counts in zip(comparisons, *others, strict=False):
                if comparison.misfit and not sum(counts):
                    raise UsageError(comparison.misfit)
        late, reading.late_rows = reading.late_rows, []
        is_split = self._options.needs_whole_entries and not reading.job.is_true_on_all(
            self._split_sums is None
        )
        sums = (self._split_sums or self._new_sums()).summed(reading.job) if is_split else ()
        return self._last_blocks(itertools.chain(late, sums))

    def _last_blocks(self, batches: Iterable[Rows]) -> Iterator[Block]:
        with self._scratch:
            yield from self._accepted(self._released())
            yield from self._sifted(batches)

    def _new_sums(self) -> "EntrySums":
        from tripipe.ingest.selection.entry_sums import EntrySums

        return self._scratch.enter_context(contextlib.closing(EntrySums(self._reading)))

    def _as_declared(self, batches: Iterable[Rows]) -> Iterator[Rows]:
        for schema, rows in itertools.groupby(batches, lambda rows: rows.schema):
            if schema.may_lack == "nothing" and self._options.missing:
                raise InputError(
                    f"{schema.name} numbers its vertices, so none of them can be missing. Leave "
                    "out " + option("missing") + "."
                )
            if schema.adds_repeats and self._options.needs_whole_entries:
                sums = self._new_sums()
                yield from sums.hold(rows)
                if schema.is_split:
                    self._split_sums = sums
                else:
                    yield from sums.summed(Job())
                    sums.close()
            else:
                yield from rows

    def _sift(self, rows: Rows, columns: "Columns | None") -> _Outcome:
        self._columns, day_first = columns or self._columns, self._day_first
        sifted = sift(rows, columns, self._options, day_first=bool(day_first))
        is_open = day_first is None and sifted.open_date
        otherwise = sift(rows, columns, self._options, day_first=True) if is_open else None
        is_halved = rows.schema.lists_both_ways and self._options.adds_up_rows
        return _Outcome(rows.schema if is_halved else None, sifted, otherwise)

    def _in_one_order(self, outcomes: Iterable[_Outcome]) -> Iterator[_Outcome]:
        """The first batch in which one order reads more dates than the other settles it."""
        for schema, sifted, otherwise in outcomes:
            if otherwise and self._day_first is None:
                self._open_date = self._open_date or sifted.open_date
                if sifted.others == otherwise.others:
                    self._keep_waiting(schema, sifted, otherwise)
                    continue
                self._day_first = sum(otherwise.others) < sum(sifted.others)
                yield from self._released()
            yield _Outcome(schema, otherwise if otherwise and self._day_first else sifted)

    def _keep_waiting(self, schema: Schema | None, sifted: Sifted, otherwise: Sifted) -> None:
        from tripipe.ingest.spool import Spool

        if self._waiting is None:
            self._waiting = self._scratch.enter_context(Spool(self._reading.temp_dir))
        # A graph that lists its edges both ways is the only input.
        self._waiting_schema = schema
        self._waiting.add((sifted, otherwise))
        self._reading.job.poll()

    def _released(self) -> Iterator[_Outcome]:
        waiting, self._waiting = self._waiting, None
        with waiting or contextlib.nullcontext():
            for both in waiting or ():
                yield _Outcome(self._waiting_schema, both[bool(self._day_first)])

    def _settle(self, orders: set[bool], open_date: tuple[str, str] | None) -> None:
        if len(orders) == 1:
            self._day_first = orders.pop()
        elif open_date:
            from tripipe.ingest.values.date_patterns import in_order, pattern_of

            self._scratch.close()
            where, date = open_date
            pattern = pattern_of(date) or "%1/%2/%Y"
            shown_by = (
                "Some dates have it one way and some the other" if orders else "No date shows"
            )
            raise InputError(
                f"{where}: does {shown(date)} start with the day or the month? {shown_by}. Say "
                "which: "
                + option("date_format", in_order(pattern, day_first=True))
                + " or "
                + option("date_format", in_order(pattern, day_first=False))
                + "."
            )

    def _accepted(self, outcomes: Iterable[_Outcome]) -> Iterator[Block]:
        for schema, group in itertools.groupby(outcomes, lambda each: each.lists_both_ways):
            blocks = (block for outcome in group for block in self._account_for(outcome.sifted))
            if schema:
                from tripipe.ingest.selection.listings import once_if_symmetric

                yield from once_if_symmetric(blocks, self._reading)
            else:
                yield from blocks

    def _account_for(self, sifted: Sifted) -> list[Block]:
        reading = self._reading
        for _, rows, where, cause, remedy in sorted(sifted.bad, key=lambda bad: bad.row):
            if remedy is None:
                raise InputError(f"{where}: " + cause)
            reading.bad_rows(rows, where, cause, remedy)
        reading.filtered_rows += sifted.filtered
        reading.missing_rows += sifted.missing
        reading.ungrouped_rows += sifted.ungrouped
        for place, count in enumerate(sifted.others):
            self._others[place] += count
        return sifted.blocks
