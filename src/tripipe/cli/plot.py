"""The command `plot`."""

import click

from tripipe.cli.summaries import print_text
from tripipe.parallel.launcher import is_the_one_to_work


@click.command()
@click.argument("source", metavar="TABLE_OR_JSON")
@click.option("-o", "--output", metavar="FILE", help="A .png, .svg or .pdf.  [default: NAME.png]")
def plot(source: str, output: str | None) -> None:
    """Draw clustering against degree, the table of a series, or the load of each rank.

    \b
    Examples:
      tripipe count --per-vertex vertices.csv && tripipe plot vertices.csv
      mpirun -n 8 tripipe count --json > run.json && tripipe plot run.json -o ranks.svg
    """
    if is_the_one_to_work("plot"):
        from tripipe.tables.plot import draw

        print_text(str(draw(source, output)))
