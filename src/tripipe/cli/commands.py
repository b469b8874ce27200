"""The commands. They import nothing heavy until they run."""

from typing import Any

import click

import tripipe as api
from tripipe.choices import COSTS, COUNT_MEMORY, KERNELS, MODES, TASK_SIZES
from tripipe.cli import options, summaries
from tripipe.cli.generate import generate
from tripipe.parallel.launcher import is_the_one_to_work, launched_rank, start_world, under_launcher


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(api.__version__, message="tripipe %(version)s")
def tripipe() -> None:
    """Exact triangle counts and clustering, from the raw file to the answer.

    \b
    Examples:
      tripipe count edges.csv                 one step, on all cores
      tripipe ingest twitter.txt              once: make the store twitter.tri.h5
      tripipe partition --ranks 200           once: a slice for each rank
      mpirun tripipe count --mode surrogate   as often as you like
    """


tripipe.add_command(generate)


@tripipe.command()
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@click.option("-o", "--output", metavar="STORE", help="[default: NAME.tri.h5 in this folder]")
@click.option("--force", is_flag=True, help="Replace an existing store.")
@click.option(
    "--memory",
    metavar="SIZE",
    help="For sorting; the rest goes to disk.  [default: a quarter of the memory]",
)
@options.threads
@options.reading
@options.as_json
def ingest(inputs: tuple[str, ...], as_json: bool, **keywords: Any) -> None:
    """Read raw files into a store.

    INPUT is a file, a folder of parts, or - for standard input. Format and compression are told
    from the content.

    \b
    Examples:
      tripipe ingest twitter.txt.gz
      tripipe ingest calls.csv --columns caller,callee -o calls.tri.h5
      zcat part-*.gz | tripipe ingest - --memory 4G
    """
    if is_the_one_to_work("ingest"):
        summaries.show_store(api.build_store(inputs, **keywords), as_json)


@tripipe.command()
@options.store
@click.option(
    "--ranks", type=options.POSITIVE, required=True, metavar="P", help="Ranks of the later job."
)
@click.option(
    "--cost",
    type=click.Choice(COSTS),
    default="paper",
    show_default=True,
    help="The estimate of each vertex's work.",
)
@click.option("-o", "--output", metavar="FILE", help="[default: NAME.P.part.h5 beside the store]")
@click.option(
    "--memory",
    metavar="SIZE",
    default=COUNT_MEMORY,
    show_default=True,
    help="The later job's --memory, for the estimate of its needs.",
)
@options.threads
@options.as_json
def partition(store: str | None, as_json: bool, **keywords: Any) -> None:
    """Cut a store into a balanced slice for each rank.

    Under mpirun, any number of ranks share the work, with the same result.

    \b
    Examples:
      tripipe partition --ranks 200
      mpirun -n 16 tripipe partition twitter.tri.h5 --ranks 200
    """
    comm = start_world()
    result = api.partition_store(
        options.find_store(store, "partition", comm), comm=comm, **keywords
    )
    if launched_rank() == 0:
        summaries.show_partition(result, as_json)


@tripipe.command()
@click.argument("inputs", nargs=-1, metavar="[STORE | INPUT...]")
@click.option("--per-vertex", metavar="FILE", help="Write vertex,degree,triangles,clustering.")
@click.option("--per-edge", metavar="FILE", help="Write u,v,triangles.")
@click.option("--list", "triangle_list", metavar="FILE", help="Write u,v,w for each triangle.")
@click.option(
    "--formula-guard/--no-formula-guard",
    default=True,
    help="Put ' before a label that a spreadsheet would run.  [default: on]",
)
@click.option(
    "--mode", type=click.Choice(MODES), help="[default: threads; under mpirun, surrogate]"
)
@options.threads
@click.option(
    "--memory",
    metavar="SIZE",
    help=f"For a rank's buffers and tables [default: {COUNT_MEMORY}], and for reading raw files.",
)
@click.option(
    "--kernel",
    type=click.Choice(KERNELS),
    default="auto",
    help="merge is the plain, slow way, for comparison.",
)
@click.option("--partition", metavar="FILE", help="[default: the one beside the store that fits]")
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
@options.reading
@options.as_json
def count(inputs: tuple[str, ...], mode: str | None, as_json: bool, **keywords: Any) -> None:
    """Count triangles in a store, or straight from raw files.

    A table's name ends in .csv or .tsv, either one with .gz or .zst, or in .parquet.

    \b
    Modes:
      threads     one process on all cores; needs no MPI
      surrogate   each rank holds only its slice of the graph
      dynamic     each rank maps the whole graph; fastest if that fits
      direct, overlap   older methods, for comparison

    \b
    Examples:
      tripipe count edges.csv --per-vertex clustering.csv
      mpirun -n 200 tripipe count --mode surrogate
      mpirun -n 4 tripipe count twitter.tri.h5 --mode dynamic --json
    """
    comm = start_world()
    mode = mode or ("surrogate" if under_launcher() else None)
    graph = inputs or options.find_store(None, "count", comm)
    result = api.count_triangles(graph, comm=comm, mode=mode, **keywords)
    if launched_rank() == 0:
        summaries.show_count(result, as_json)


@tripipe.command()
@options.store
@options.as_json
def info(store: str | None, as_json: bool) -> None:
    """Describe a store, and how it was read.

    \b
    Example:
      tripipe info twitter.tri.h5
    """
    if is_the_one_to_work("info"):
        summaries.show_store(api.open_store(options.find_store(store, "info")), as_json, notes=True)


@tripipe.command()
@options.store
@click.option(
    "--partition", "partitions", metavar="FILE", multiple=True, help="Check this one too."
)
@options.as_json
def verify(store: str | None, partitions: tuple[str, ...], as_json: bool) -> None:
    """Check every checksum and invariant of a store.

    \b
    Example:
      tripipe verify twitter.tri.h5 --partition twitter.200.part.h5
    """
    if is_the_one_to_work("verify"):
        summaries.show_verdict(options.find_store(store, "verify"), partitions, as_json)


@tripipe.command()
@click.argument("source", metavar="TABLE_OR_JSON")
@click.option("-o", "--output", metavar="FILE", help="A .png, .svg or .pdf.  [default: NAME.png]")
def plot(source: str, output: str | None) -> None:
    """Draw clustering against degree, or the load of each rank.

    \b
    Examples:
      tripipe count --per-vertex vertices.csv && tripipe plot vertices.csv
      mpirun -n 8 tripipe count --json > run.json && tripipe plot run.json -o ranks.svg
    """
    if is_the_one_to_work("plot"):
        from tripipe.tables.plot import draw

        click.echo(draw(source, output))
