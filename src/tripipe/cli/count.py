"""The command `count`."""

import contextlib
import inspect
import os
import select
import stat
import sys
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, TypeVar

import click

import tripipe as api
from tripipe.choices import (
    COSTS,
    COUNT_MEMORY,
    KERNELS,
    MEASURES,
    MODES,
    TABLES,
    TASK_SIZES,
    ModeName,
)
from tripipe.cli import answers, options, reading
from tripipe.cli.summaries import print_json, print_lines, print_table, some
from tripipe.count.measures import measures_for
from tripipe.errors import UsageError
from tripipe.parallel.launcher import launched_rank, under_launcher

if TYPE_CHECKING:
    from tripipe import Count


_Command = TypeVar("_Command", bound=Callable[..., None])
_TOTALS = ("triangles", "wedges", "transitivity", "average_clustering")


def _with_modes(command: _Command) -> _Command:
    lines = "".join(f"\n  {name:<12}{text}" for name, text in MODES.items())
    command.__doc__ = inspect.cleandoc(command.__doc__ or "").format(modes=lines)
    return command


@click.command()
@_with_modes
@click.argument("inputs", nargs=-1, metavar="[STORE | INPUT...]")
@answers.flags
@click.option(
    "--mode",
    type=click.Choice(list(MODES)),
    help="[default: threads, or stream if the store does not fit; under mpirun, surrogate]",
)
@options.threads
@click.option(
    "--memory",
    metavar="SIZE",
    help="For the buffers and tables of each process, and for sorting raw files. Only stream mode "
    f"keeps the graph within it too.  [default: {COUNT_MEMORY}; for sorting, as in ingest]",
)
@click.option(
    "--kernel",
    type=click.Choice(KERNELS),
    default="auto",
    help="merge is the plain, slow way, for comparison.",
)
@click.option(
    "--partition",
    metavar="FILE",
    help="From tripipe partition.  [default: one beside the store that fits, or else made now]",
)
@click.option(
    "--cost",
    type=click.Choice(COSTS),
    help="The estimate of each vertex's work.  [default: paper; in dynamic mode, edges]",
)
@click.option(
    "--tasks",
    type=click.Choice(TASK_SIZES),
    help="Task sizes in dynamic mode.  [default: shrinking]",
)
@click.option(
    "--checkpoint",
    metavar="FILE",
    help="Record finished work there, and go on from it if it exists. For the total, --census and "
    "--signs, in threads, dynamic and stream mode.",
)
@click.option("--mmap/--no-mmap", default=True, help="Map the store, or read it into memory.")
@options.rank_timeout
@reading.flags
@options.as_json
def count(inputs: tuple[str, ...], mode: ModeName | None, as_json: bool, **keywords: Any) -> None:
    """Count triangles in a store, or straight from raw files.

    With no argument, the store is $TRIPIPE_STORE, or the only *.tri.h5 in this folder. Several
    ranks need a store. The options from --format to --repeats say how to read raw files: for a
    store, give them to ingest. Directions and weights add their own clustering coefficients.

    A table's name ends in .csv or .tsv, either one with .gz or .zst, or in .parquet. It replaces
    an older file. The name - gives CSV on standard output. Without --per-vertex, the rows of --top
    or --only follow the summary.

    \b
    Modes:{modes}

    \b
    Examples:
      tripipe count edges.csv --per-vertex clustering.csv
      tripipe count follows.csv --directed --census --null 100
      tripipe count edges.csv --top 10 --extra closure
      mpirun -n 200 tripipe count --mode surrogate
      mpirun -n 4 tripipe count twitter.tri.h5 --mode dynamic --json
      mpirun -n 64 tripipe count --mode stream --memory 2G --checkpoint count.ck
    """
    job = options.job_keywords()
    mode = mode or ("surrogate" if under_launcher() else None)
    if not inputs and launched_rank() == 0 and _has_piped_input():
        raise UsageError(
            "there is data on standard input, but no input is named. To count that data, "
            "give - as the input: tripipe count - (or else name the store)."
        )
    graph = inputs or options.find_store(None, "count", job["comm"])
    result = api.count_triangles(graph, mode=mode, **job, **keywords)
    if launched_rank() == 0:
        is_table_shown = any(keywords[name] == "-" for name in TABLES)
        with contextlib.redirect_stdout(sys.stderr if is_table_shown else sys.stdout):
            asked = [*filter(keywords.get, MEASURES), *["per_vertex"] * bool(keywords["top"])]
            show_count(result, asked, as_json)


def _has_piped_input() -> bool:
    """Without waiting: a launcher or a script may leave a pipe open and never write to it."""
    with contextlib.suppress(OSError, ValueError):
        kind = os.fstat(0).st_mode
        is_stream = stat.S_ISFIFO(kind) or stat.S_ISSOCK(kind)
        if stat.S_ISREG(kind) or (is_stream and select.select([0], [], [], 0)[0]):
            return bool(os.read(0, 64).strip())
    return False


def show_count(count: "Count", asked: Iterable[str], as_json: bool) -> None:
    if as_json:
        lacking = _TOTALS if count.triangles is None else ()
        return print_json(count, "partition", *lacking)
    spellings = {"triangles": "", "vertices": ",", "edges": ",", "wedges": ","}
    lines = [
        (name, format(value, spelling))
        for name, spelling in (spellings | {"transitivity": ".6g"}).items()
        if (value := getattr(count, name)) is not None
    ]
    for measure in measures_for(asked).values():
        lines += measure.summary(count)
    lines += _null_summary(count.null) if count.null else []
    lines += reading.summary(count.ingest) if count.ingest else [("store", str(count.store))]
    is_alone = count.ranks == 1 and count.mode in ("threads", "stream")
    ranks = "" if is_alone else f"{some(count.ranks, 'rank')} of "
    lines.append(("mode", f"{count.mode}, {ranks}{some(count.threads, 'thread')}"))
    if count.resumed:
        lines.append(("resumed", f"{count.resumed:.1%} of the work was in the checkpoint"))
    print_lines(
        [*lines, ("seconds", "{count:.3f} counting, {total:.3f} in all".format(**count.seconds))]
    )
    if count.per_vertex:
        print_table(count.per_vertex)


def _null_summary(null: dict[str, Any]) -> list[tuple[str, str]]:
    figures = {name.replace("_", " "): null[name] for name in _TOTALS if name in null}
    figures |= {f"triads {name}": found for name, found in null.get("census", {}).items()}
    lines = [("null", f"{some(null['samples'], 'random graph')}, seed {null['seed']}")]
    for name, found in figures.items():
        mean, sd = (f"{x:,.0f}" if x >= 1e4 else f"{x:.5g}" for x in (found["mean"], found["sd"]))
        z = "no z-score" if found["z"] is None else f"z = {found['z']:,.2f}"
        lines.append((f"null {name}", f"{mean}, sd {sd}, {z}"))
    return lines
