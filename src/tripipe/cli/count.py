"""The command `count`."""

import contextlib
import os
import select
import stat
import sys
from typing import TYPE_CHECKING, Any

import click

import tripipe as api
from tripipe.choices import (
    COSTS,
    COUNT_MEMORY,
    KERNELS,
    MODES,
    ORDERS,
    TABLES,
    TASK_SIZES,
    ModeName,
)
from tripipe.cli import options, reading
from tripipe.cli.summaries import print_json, print_lines, some
from tripipe.errors import UsageError
from tripipe.parallel.launcher import launched_rank, start_world, under_launcher

if TYPE_CHECKING:
    from tripipe import Count


@click.command()
@click.argument("inputs", nargs=-1, metavar="[STORE | INPUT...]")
@click.option("--per-vertex", metavar="FILE", help="Write vertex,degree,triangles,clustering.")
@click.option("--per-edge", metavar="FILE", help="Write u,v,triangles.")
@click.option("--list", "triangle_list", metavar="FILE", help="Write u,v,w for each triangle.")
@click.option("--truss", metavar="FILE", help="Write u,v,truss: the truss number of each edge.")
@click.option("--clustering", is_flag=True, help="Give the average clustering coefficients.")
@click.option("--census", is_flag=True, help="Count the 16 types of triad. Needs --directed.")
@click.option("--signs", is_flag=True, help="Count the triangles by sign. Needs --weight.")
@click.option(
    "--order",
    type=click.Choice(ORDERS),
    default="degree",
    show_default=True,
    help="How the rows of --per-vertex are sorted.",
)
@click.option(
    "--formula-guard/--no-formula-guard",
    default=True,
    help="Put ' before a label that a spreadsheet would run.  [default: on]",
)
@click.option(
    "--mode",
    type=click.Choice(MODES),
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
@click.option("--mmap/--no-mmap", default=True, help="Map the store, or read it into memory.")
@reading.flags
@options.as_json
def count(inputs: tuple[str, ...], mode: ModeName | None, as_json: bool, **keywords: Any) -> None:
    """Count triangles in a store, or straight from raw files.

    With no argument, the store is $TRIPIPE_STORE, or the only *.tri.h5 in this folder. Several
    ranks need a store. The options from --format to --repeats say how to read raw files: for a
    store, give them to ingest. Directions and weights add their own clustering coefficients.

    A table's name ends in .csv or .tsv, either one with .gz or .zst, or in .parquet. It replaces
    an older file. The name - gives CSV on standard output.

    \b
    Modes:
      threads     one process on all cores; needs no MPI
      stream      one process, a part of the store at a time, within --memory
      surrogate   each rank holds only its slice of the graph
      dynamic     each rank maps the whole graph; fastest if that fits
      plain, direct, overlap   the paper's methods, for comparison

    \b
    Examples:
      tripipe count edges.csv --per-vertex clustering.csv
      tripipe count follows.csv --directed --census
      mpirun -n 200 tripipe count --mode surrogate
      mpirun -n 4 tripipe count twitter.tri.h5 --mode dynamic --json
    """
    comm = start_world()
    mode = mode or ("surrogate" if under_launcher() else None)
    if not inputs and launched_rank() == 0 and _has_piped_input():
        raise UsageError(
            "there is data on standard input, but no input is named. To count that data, "
            "give - as the input: tripipe count - (or else name the store)."
        )
    graph = inputs or options.find_store(None, "count", comm)
    result = api.count_triangles(graph, comm=comm, mode=mode, **keywords)
    if launched_rank() == 0:
        is_table_shown = any(keywords[name] == "-" for name in TABLES)
        with contextlib.redirect_stdout(sys.stderr if is_table_shown else sys.stdout):
            show_count(result, as_json)


def _has_piped_input() -> bool:
    """Without waiting: a launcher or a script may leave a pipe open and never write to it."""
    with contextlib.suppress(OSError, ValueError):
        kind = os.fstat(0).st_mode
        is_stream = stat.S_ISFIFO(kind) or stat.S_ISSOCK(kind)
        if stat.S_ISREG(kind) or (is_stream and select.select([0], [], [], 0)[0]):
            return bool(os.read(0, 64).strip())
    return False


def show_count(count: "Count", as_json: bool) -> None:
    if as_json:
        return print_json(count)
    lines = [(name, f"{getattr(count, name):,}") for name in ("vertices", "edges", "wedges")]
    lines = [
        ("triangles", str(count.triangles)),
        *lines,
        ("transitivity", f"{count.transitivity:.6g}"),
    ]
    if count.average_clustering is not None:
        without = f"{count.average_clustering_without_low_degree:.6g} without degrees 0 and 1"
        lines.append(("average clustering", f"{count.average_clustering:.6g} ({without})"))
    lines += _further_answers(count)
    lines += reading.summary(count.ingest) if count.ingest else [("store", str(count.store))]
    crew = f"{some(count.ranks, 'rank')} of " * (count.mode not in ("threads", "stream")) + some(
        count.threads, "thread"
    )
    lines.append(("mode", f"{count.mode}, {crew}"))
    print_lines(
        [*lines, ("seconds", "{count:.3f} counting, {total:.3f} in all".format(**count.seconds))]
    )


def _further_answers(count: "Count") -> list[tuple[str, str]]:
    averages = {
        "directed clustering": count.average_directed_clustering,
        "Onnela clustering": count.average_onnela_clustering,
        "Barrat clustering": count.average_barrat_clustering,
    }
    lines = [
        (name, f"{mean:.6g} on average") for name, mean in averages.items() if mean is not None
    ]
    if count.max_truss is not None:
        lines.append(("max truss", str(count.max_truss)))
    lines += [(f"triads {name}", f"{found:,}") for name, found in (count.census or {}).items()]
    if count.signs:
        kinds = ", ".join(f"{kind} {found:,}" for kind, found in count.signs.items())
        lines += [("signs", kinds), ("balance", f"{count.balance:.6g}")]
    return lines
