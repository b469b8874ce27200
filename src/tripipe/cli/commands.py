"""The commands. They import nothing heavy until they run."""

import click

import tripipe as api
from tripipe.cli.compile import compile_kernels
from tripipe.cli.count import count
from tripipe.cli.generate import generate
from tripipe.cli.ingest import info, ingest, verify
from tripipe.cli.partition import partition
from tripipe.cli.plan import plan
from tripipe.cli.plot import plot
from tripipe.cli.series import series


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(api.__version__, message="tripipe %(version)s")
def tripipe() -> None:
    """Exact triangle counts and clustering, from the raw file to the answer.

    \b
    Examples:
      tripipe count edges.csv         one step, on all cores
      tripipe ingest twitter.txt      once: make the store twitter.tri.h5
      tripipe partition --ranks 200   once: a slice for each rank
      mpirun -n 200 tripipe count     as often as you like
      tripipe plan twitter.txt        what to ask the scheduler for
      tripipe series mails.csv --by sent --every month
    """


for command in (
    ingest,
    partition,
    count,
    series,
    plan,
    info,
    verify,
    plot,
    generate,
    compile_kernels,
):
    tripipe.add_command(command)
