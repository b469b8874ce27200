"""Options that several commands share, and finding the store when none is named."""

import os
from pathlib import Path
from typing import Any

import click

from tripipe.choices import STORE_SUFFIX
from tripipe.errors import StoreError

POSITIVE = click.IntRange(min=1)

as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
threads = click.option(
    "--threads",
    type=POSITIVE,
    metavar="N",
    help="Threads in each process.  [default: its share of the cores]",
)
store = click.argument("store", required=False)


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
