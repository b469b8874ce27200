"""The command `partition`."""

from typing import TYPE_CHECKING, Any

import click

import tripipe as api
from tripipe.choices import COSTS, COUNT_MEMORY
from tripipe.cli import options
from tripipe.cli.summaries import print_json, print_lines
from tripipe.parallel.launcher import launched_rank
from tripipe.runtime.machine import format_size

if TYPE_CHECKING:
    from tripipe import Partition


@click.command()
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
@options.rank_timeout
@options.as_json
def partition(store: str | None, as_json: bool, **keywords: Any) -> None:
    """Cut a store into a balanced slice for each rank.

    Under mpirun, any number of ranks share the work, with the same result. A partition file
    that is already the right one is kept.

    \b
    Examples:
      tripipe partition --ranks 200
      mpirun -n 16 tripipe partition twitter.tri.h5 --ranks 200
    """
    job = options.job_keywords()
    store = options.find_store(store, "partition", job["comm"])
    result = api.partition_store(store, **job, **keywords)
    if launched_rank() == 0:
        show_partition(result, as_json)


def show_partition(partition: "Partition", as_json: bool) -> None:
    if as_json:
        return print_json(partition, path="partition")
    largest = format_size(max(rank["bytes"] for rank in partition.per_rank))
    print_lines(
        [
            ("partition", str(partition.path) + " (kept, as it fits)" * bool(partition.reused)),
            ("ranks", f"{partition.ranks:,}"),
            ("cost", f"largest {partition.cost_imbalance:.2f} times the mean ({partition.cost})"),
            ("bytes", f"largest {partition.bytes_imbalance:.2f} times the mean ({largest})"),
            (
                "memory",
                f"at most {format_size(partition.memory_bytes)} for each rank, before any table",
            ),
        ]
    )
