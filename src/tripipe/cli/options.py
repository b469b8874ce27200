"""Options that several commands share, and finding the store when none is named."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from tripipe.choices import FORMATS, LABEL_KINDS, STORE_SUFFIX
from tripipe.errors import StoreError

_Command = Callable[..., Any]
POSITIVE = click.IntRange(min=1)

as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
threads = click.option(
    "--threads",
    type=POSITIVE,
    metavar="N",
    help="Threads in each process.  [default: its share of the cores]",
)
store = click.argument("store", required=False)
_READING = [
    click.option(
        "--format", type=click.Choice(FORMATS), help="The format, if the content misleads."
    ),
    click.option("--delimiter", metavar="CHAR", help="One character, or: tab, whitespace."),
    click.option("--header/--no-header", default=None, help="Whether the first row is no edge."),
    click.option("--columns", metavar="A,B", help="The two ends, by name or counted from 1."),
    click.option("--labels", type=click.Choice(LABEL_KINDS), help="How labels are compared."),
    click.option("--encoding", metavar="NAME", help="Such as cp1252.  [default: UTF-8 or UTF-16]"),
    click.option("--comments", metavar="CHARS", help="What starts a comment line.  [default: #%]"),
    click.option("--skip-bad-rows", is_flag=True, help="Count and report bad rows, and go on."),
    click.option("--temp-dir", metavar="FOLDER", help="Where scratch data goes."),
]


def reading(command: _Command) -> _Command:
    for option in reversed(_READING):
        command = option(command)
    return command


def find_store(named: str | None, command: str, comm: Any = None) -> str:
    """In a job, rank 0 chooses for all."""
    if comm:
        from tripipe.parallel.job import start_job

        with start_job(comm) as job:
            return job.from_first(lambda: find_store(named, command))
    if found := named or os.environ.get("TRIPIPE_STORE"):
        return found
    stores = sorted(path.name for path in Path().glob("*" + STORE_SUFFIX) if path.name[:2] != "._")
    if len(stores) == 1:
        return stores[0]
    if stores:
        raise StoreError(
            f"there are {len(stores)} stores here: {', '.join(stores)}. "
            f"Name one, as in: tripipe {command} {stores[0]}"
        )
    raise StoreError(
        f"there is no store (*{STORE_SUFFIX}) in this folder. "
        "Name one, set TRIPIPE_STORE, or make one with: tripipe ingest FILE"
    )
