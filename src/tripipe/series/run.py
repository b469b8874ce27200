"""count_series: from any table of edges to a row of figures for each of its groups."""

import os
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tripipe.choices import PERIODS, FormatName, LabelKind, Period, Repeats, require_choice
from tripipe.count.request import STANDARD_OUTPUT
from tripipe.errors import InputError, UsageError, own_errors
from tripipe.ingest.edges.build import why_empty
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.reading import Labels, Reading, count_of, shown
from tripipe.ingest.run import blocks_of, budget_for, files_named, pool_for
from tripipe.parallel.job import Job
from tripipe.protocols import GraphLike, PathLike
from tripipe.runtime.files import paths_in
from tripipe.runtime.pool import spans
from tripipe.runtime.run_record import Stopwatch, run_record
from tripipe.series.graphs import Resources
from tripipe.series.groups import Groups, groups_of
from tripipe.series.result import Series
from tripipe.series.rows import GroupedRows
from tripipe.series.sums import SUMS, columns_of
from tripipe.store.graph import as_array, looks_like_store
from tripipe.tables.files import Columns, check_table, table_file
from tripipe.wording import as_note, option

_MOST_GROUPS = (1 << 31) - 1
_WRITTEN_AT_ONCE = 1 << 16
# More empty periods in a row than this, and than there are others, hint at a wrong date.
_LONGEST_LIKELY_GAP = {"year": 50, "month": 300, "day": 3000}


@own_errors
def count_series(
    graph: GraphLike,
    by: str | int,
    *,
    every: Period | None = None,
    cumulative: bool = False,
    output: PathLike | None = None,
    plot: PathLike | None = None,
    formula_guard: bool = True,
    threads: int | None = None,
    memory: int | str | None = None,
    temp_dir: PathLike | None = None,
    format: FormatName | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    columns: Sequence[str | int] | str | None = None,
    labels: LabelKind | None = None,
    encoding: str | None = None,
    comments: str | None = None,
    skip_bad_rows: bool = False,
    vertices: PathLike | Collection[int | str] | None = None,
    missing: Sequence[str] | str = (),
    where: Sequence[str] | str = (),
    directed: bool = False,
    weight: str | int | None = None,
    repeats: Repeats | None = None,
    date_format: str | None = None,
    default_weight: float | None = None,
    allow_empty: bool = False,
) -> Series:
    """Count the rows of each value of the column `by` as a graph, or with `every` of each period.

    `graph` is one or more raw files, or a table or graph in memory. If `cumulative`, each group has
    the rows of all before it too. `output` names a table to write, and `plot` a picture.
    """
    stopwatch = Stopwatch()
    options = ReadOptions.among(locals())
    paths = paths_in(graph)
    _check(options, paths or [], output, plot)
    budget, folder = budget_for(memory, Job()), Path(temp_dir) if temp_dir else None
    with pool_for(threads, Job()) as pool:
        reading = Reading(options, pool, folder)
        with GroupedRows(reading, budget // 4 if cumulative else budget // 2) as rows:
            groups = _groups_of(rows.read(blocks_of(graph, paths, reading)), reading, paths)
            rows.regroup(groups.places, count_of(groups.names))
            _note_doubts(groups, rows, reading, cumulative)
            stopwatch.lap("read")
            table = {"group": groups.names} | _figures(
                rows, cumulative, Resources(pool, budget, folder)
            )
    stopwatch.lap("count")
    if output is not None:
        _write(table, output, formula_guard, reading)
    arrays = {name: as_array(column) for name, column in table.items()}
    if plot is not None:
        from tripipe.tables.plot import draw_series

        title = f"{'Up to each' if cumulative else 'Each'} {every or 'value'} of column {by}"
        draw_series(arrays, Path(plot), title)
    stopwatch.lap("write")
    return Series(
        by=by,
        every=every,
        cumulative=bool(cumulative),
        groups=len(rows.rows),
        ungrouped_rows=reading.ungrouped_rows,
        table=arrays,
        ingest=_account(reading),
        notes=list(map(as_note, reading.notes)),
        run=run_record(Job().hosts, budget),
        seconds=stopwatch.seconds(),
    )


def _check(
    options: ReadOptions, paths: list[str], output: PathLike | None, plot: PathLike | None
) -> None:
    """Before the input is read in vain."""
    require_choice("every", options.every, PERIODS)
    if options.by is None:
        raise UsageError("a series goes by a column. Name it with " + option("by") + ".")
    for store in filter(looks_like_store, paths):
        raise UsageError(
            f"{store} is a store, which keeps no column to go by. Name the raw files instead."
        )
    inputs: list[PathLike] = ["/dev/stdin" if path == "-" else path for path in paths]
    inputs += options.vertex_tables
    if output is not None and output != STANDARD_OUTPUT:
        check_table(Path(output), inputs)
    if plot is not None:
        from tripipe.tables.plot import check_picture

        check_picture(Path(plot), inputs)


def _groups_of(keys: Labels, reading: Reading, paths: list[str] | None) -> Groups:
    options, files = reading.options, files_named(paths)
    if count_of(keys):
        groups = groups_of(keys, reading.decided.grouping, reading.decided.categories)
        if count_of(groups.names) > _MOST_GROUPS:
            raise InputError(f"a series has up to {_MOST_GROUPS:,} groups. Choose another column.")
        return groups
    if options.allow_empty or not (files or reading.filtered_rows or reading.ungrouped_rows):
        return Groups(np.empty(0, np.int64), np.empty(0, np.int64))
    if not reading.ungrouped_rows:
        raise InputError(why_empty(files, reading))
    raise InputError(
        f"{files}: "
        * bool(files)
        + f"all {reading.ungrouped_rows:,} rows lack a cell in column {shown(str(options.by))}. "
        "Name another with " + option("by") + "."
    )


def _note_doubts(groups: Groups, rows: GroupedRows, reading: Reading, cumulative: bool) -> None:
    options, column = reading.options, shown(str(reading.options.by))
    if lacking := reading.ungrouped_rows:
        rows_lack = f"{lacking:,} rows lack" if lacking > 1 else "1 row lacks"
        reading.note(
            f"{rows_lack} a cell in column {column}: it is empty, or a word such as NA, None or "
            "null. Such a row is in no group."
        )
    for note in groups.notes:
        reading.note(note)
    if cumulative and groups.are_in_byte_order and len(rows.rows) > 1:
        first = ", ".join(map(shown, as_array(groups.names.take(np.arange(2)))))
        reading.note(
            f"column {column} holds text, so its groups add up in the order of their bytes, from "
            f"{first} on. For another order, go by a column of numbers or dates."
        )
    if options.directed or options.weight is not None:
        reading.note("the figures of a series take no account of directions or weights.")
    if options.every and len(filled := np.flatnonzero(rows.held)) > 1:
        gap = int(np.diff(filled).argmax())
        if filled[gap + 1] - filled[gap] > max(_LONGEST_LIKELY_GAP[options.every], len(filled)):
            before, after = as_array(groups.names.take(filled[gap : gap + 2]))
            reading.note(
                f"no row falls between {before} and {after}. If the dates on one side are wrong, "
                "leave them out with " + option("where") + "."
            )


def _figures(rows: GroupedRows, cumulative: bool, resources: Resources) -> dict[str, Any]:
    if not len(rows.rows):
        sums = np.zeros((0, SUMS), np.int64)
    elif cumulative:
        from tripipe.series.cumulative import cumulative_sums

        sums = cumulative_sums(rows, resources)
    else:
        from tripipe.series.apart import sums_apart

        sums = sums_apart(rows, resources)
    declared = int(np.count_nonzero(rows.is_declared))
    return {"rows": rows.rows.cumsum() if cumulative else rows.rows} | columns_of(sums, declared)


def _write(table: Columns, output: PathLike, formula_guard: bool, reading: Reading) -> None:
    path = None if os.fspath(output) == STANDARD_OUTPUT else Path(output)
    with table_file(path, formula_guard, reading.note, on_ranks=False) as file:
        for span in spans(0, count_of(table["group"]), _WRITTEN_AT_ONCE) or [(0, 0)]:
            rows = {name: column.take(np.arange(*span)) for name, column in table.items()}
            file.write(file.encode(rows))


def _account(reading: Reading) -> dict[str, Any]:
    account = {"rows": reading.rows, "skipped_rows": reading.skipped_rows, "inputs": reading.inputs}
    if where := reading.options.where:
        account |= {"where": list(where), "filtered_rows": reading.filtered_rows}
    return account | ({"missing_rows": reading.missing_rows} if reading.missing_rows else {})
