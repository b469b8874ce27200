"""The command `series`."""

import contextlib
import dataclasses
import sys
from typing import TYPE_CHECKING, Any

import click

import tripipe as api
from tripipe.choices import PERIODS
from tripipe.cli import options, reading
from tripipe.cli.summaries import print_json, print_lines, print_table, some
from tripipe.parallel.launcher import is_the_one_to_work

if TYPE_CHECKING:
    from tripipe import Series


@click.command()
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@click.option("--by", required=True, metavar="COLUMN", help="By name, or counted from 1.")
@click.option(
    "--every", type=click.Choice(PERIODS), help="For dates, in UTC.  [default: each value]"
)
@click.option("--cumulative", is_flag=True, help="Each group has the rows of all before it too.")
@click.option("-o", "--output", metavar="TABLE", help="[default: show the rows after the summary]")
@click.option("--plot", metavar="FILE", help="Draw it, into a .png, .svg or .pdf.")
@options.formula_guard
@click.option(
    "--memory",
    metavar="SIZE",
    help="For the rows and the counts; the rest goes to disk.  [default: a quarter of the memory]",
)
@options.threads
@reading.flags
@options.as_json
def series(inputs: tuple[str, ...], as_json: bool, **keywords: Any) -> None:
    """Count each year, month or day of a table, or each value of a column.

    The input is read once. A row of the result has group, rows, vertices, edges, triangles,
    transitivity and average_clustering. A table's name is as for count.

    \b
    Examples:
      tripipe series mails.csv --by sent --every month -o months.csv --plot months.png
      tripipe series calls.txt --by 3 --date-format seconds --every day --cumulative
      tripipe series multiplex.csv --by layer
    """
    if not is_the_one_to_work("series"):
        return
    result = api.count_series(inputs, **keywords)
    with contextlib.redirect_stdout(sys.stderr if keywords["output"] == "-" else sys.stdout):
        _show(result, keywords["output"], as_json)


def _show(result: "Series", output: str | None, as_json: bool) -> None:
    if as_json:
        lacking: dict[str, Any] = {} if output is None else {"table": None}
        return print_json(dataclasses.replace(result, **lacking), "every")
    groups = some(result.groups, result.every or "value") + ", cumulative" * result.cumulative
    lines = [("groups", f"{groups}, of column {result.by}")]
    # No option would make a series use directions or weights.
    lines += [line for line in reading.summary(result.ingest) if line[0] != "ignored"]
    print_lines([*lines, ("seconds", f"{result.seconds['total']:.3f} in all")])
    if output is None:
        print_table(result.table)
