"""The commands that make and examine a store: `ingest`, `info` and `verify`."""

import dataclasses
import json
from typing import TYPE_CHECKING, Any

import click

import tripipe as api
from tripipe.cli import options, reading
from tripipe.cli.summaries import print_json, print_lines, print_text
from tripipe.parallel.launcher import is_the_one_to_work, launched_rank, under_launcher
from tripipe.runtime.machine import format_size
from tripipe.wording import in_flags

if TYPE_CHECKING:
    from tripipe import Store


@click.command()
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@click.option("-o", "--output", metavar="STORE", help="[default: NAME.tri.h5 in this folder]")
@click.option("--force", is_flag=True, help="Replace an existing store.")
@click.option(
    "--if-changed",
    is_flag=True,
    help="Keep the store if it was made from the same, unchanged files with the same reading "
    "options. Else replace it.",
)
@click.option(
    "--memory",
    metavar="SIZE",
    help="For sorting, on each rank; the rest goes to disk.  "
    "[default: a quarter of the memory, shared by a node's ranks]",
)
@options.threads
@options.rank_timeout
@reading.flags
@options.as_json
def ingest(inputs: tuple[str, ...], as_json: bool, **keywords: Any) -> None:
    """Read raw files into a store.

    INPUT is a file, a folder of parts, or - for standard input. Format and compression are told
    from the content. Several inputs make one graph. Under mpirun, the ranks share the work.

    \b
    Examples:
      tripipe ingest twitter.txt.gz
      tripipe ingest calls.csv --columns caller,callee -o calls.tri.h5
      tripipe ingest trust.csv --directed --weight rating --repeats mean
      zcat part-*.gz | tripipe ingest - --memory 4G
      mpirun -n 16 tripipe ingest parts/ -o big.tri.h5
    """
    store = api.build_store(inputs, **options.job_keywords(), **keywords)
    if launched_rank() == 0:
        show_store(
            store if under_launcher() else dataclasses.replace(store, per_rank=None), as_json
        )


@click.command()
@options.store
@options.as_json
def info(store: str | None, as_json: bool) -> None:
    """Describe a store, and how it was read.

    \b
    Example:
      tripipe info twitter.tri.h5
    """
    if is_the_one_to_work("info"):
        show_store(api.open_store(options.find_store(store, "info")), as_json, notes=True)


@click.command()
@options.store
@click.option(
    "--partition", "partitions", metavar="FILE", multiple=True, help="Check this partition too."
)
@options.as_json
def verify(store: str | None, partitions: tuple[str, ...], as_json: bool) -> None:
    """Check every checksum and invariant of a store.

    \b
    Example:
      tripipe verify twitter.tri.h5 --partition twitter.200.part.h5
    """
    if is_the_one_to_work("verify"):
        show_verdict(options.find_store(store, "verify"), partitions, as_json)


def show_store(store: "Store", as_json: bool, *, notes: bool = False) -> None:
    if as_json:
        return print_json(store, path="store")
    lines = [("store", f"{store.path} ({format_size(store.bytes)}, format {store.format_version})")]
    lines += [("reused", "its files and options have not changed")] * bool(store.reused)
    lines += [("vertices", f"{store.vertices:,}"), ("edges", f"{store.edges:,}")]
    lines += [("max degree", f"{store.max_degree:,}"), ("labels", store.label_kind)]
    lines += reading.summary(vars(store))
    print_lines(lines + [("note", in_flags(note)) for note in store.notes if notes])


def show_verdict(path: str, partitions: tuple[str, ...], as_json: bool) -> None:
    store = api.verify_store(path, partitions=partitions)
    sound = f"{path} is sound: {store.vertices:,} vertices, {store.edges:,} edges."
    if as_json:
        return click.echo(json.dumps({"store": path, "ok": True, "error": None}))
    print_text(sound, *(f"{partition} is sound." for partition in partitions))
