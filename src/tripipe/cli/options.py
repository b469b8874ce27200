"""Options that several commands share, and finding the store when none is named."""

import contextlib
import os
import re
from pathlib import Path
from typing import Any

import click

from tripipe.choices import RANK_TIMEOUT, STORE_SUFFIX, require_timeout
from tripipe.errors import StoreError
from tripipe.parallel.launcher import start_world

POSITIVE = click.IntRange(min=1)

as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
formula_guard = click.option(
    "--formula-guard/--no-formula-guard",
    default=True,
    help="Put ' before a label that a spreadsheet would run.  [default: on]",
)
threads = click.option(
    "--threads",
    type=POSITIVE,
    metavar="N",
    help="Threads in each process.  [default: its share of the cores]",
)
rank_timeout = click.option(
    "--rank-timeout",
    type=float,
    default=RANK_TIMEOUT,
    metavar="SECONDS",
    callback=lambda _context, _option, seconds: require_timeout(seconds),
    expose_value=False,
    help="Under a launcher, end the job when a rank gives no sign of life for so long. 0 for "
    f"never.  [default: {RANK_TIMEOUT}]",
)
store = click.argument("store", required=False)
# What `find_store` gave last, for the verdict of a `verify` that fails.
found_store: str | None = None


def rank_timeout_in(arguments: list[str]) -> float:
    """The watch starts before the command is parsed. A wrong value is refused then."""
    with contextlib.suppress(IndexError, ValueError):
        given = re.findall(r"\0--rank-timeout[=\0]([^\0]*)", "\0".join(["", *arguments]))
        return require_timeout(float(given[-1]))
    return RANK_TIMEOUT


def job_keywords() -> dict[str, Any]:
    """A command's ranks are watched from its start to its end, so a function need not do that."""
    return {"comm": start_world(), "rank_timeout": 0}


def find_store(named: str | None, command: str, comm: Any = None) -> str:
    """In a job, rank 0 chooses for all."""
    global found_store
    if comm:
        from tripipe.parallel.job import start_job

        with start_job(comm) as job:
            found_store = job.from_first(lambda: _store_here(named, command))
    else:
        found_store = _store_here(named, command)
    return found_store


def _store_here(named: str | None, command: str) -> str:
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
