"""The command `generate` and its models."""

from collections.abc import Callable
from typing import Any

import click

from tripipe.parallel.launcher import is_the_one_to_work

_vertices = click.option(
    "--vertices", type=click.IntRange(2, 2**32 - 1), required=True, metavar="N"
)
_degree = click.option(
    "--degree", type=click.IntRange(min=1), required=True, metavar="D", help="The mean degree."
)


def _seed_and_output(command: Callable[..., Any]) -> Callable[..., Any]:
    output = click.option(
        "-o", "--output", metavar="FILE", help="Plain, .gz or .zst.  [default: standard output]"
    )
    seed = click.option("--seed", type=click.IntRange(min=0), default=1, show_default=True)
    return seed(output(command))


def _write(model: str, output: str | None, **sizes: int) -> None:
    if is_the_one_to_work("generate"):
        from tripipe.generate import models
        from tripipe.generate.write import write_edges

        write_edges(models.MODELS[model](**sizes), output)


@click.group()
def generate() -> None:
    """Write a random graph as an edge list, with shuffled labels.

    \b
    Example:
      tripipe generate rmat --scale 20 | tripipe ingest - -o rmat.tri.h5
    """


@generate.command()
@_vertices
@_degree
@_seed_and_output
def pa(**keywords: Any) -> None:
    """Preferential attachment: the paper's PA(n, d).

    \b
    Example:
      tripipe generate pa --vertices 1000000 --degree 50 -o pa.txt
    """
    _write("pa", **keywords)


@generate.command()
@click.option(
    "--scale", type=click.IntRange(1, 31), required=True, metavar="S", help="2^S vertices."
)
@click.option(
    "--edge-factor",
    type=click.IntRange(min=1),
    default=16,
    show_default=True,
    help="Rows for each vertex.",
)
@_seed_and_output
def rmat(**keywords: Any) -> None:
    """R-MAT with Graph500's parameters, loops and repeats included.

    \b
    Example:
      tripipe generate rmat --scale 20 -o rmat.txt
    """
    _write("rmat", **keywords)


@generate.command()
@_vertices
@_degree
@_seed_and_output
def geometric(**keywords: Any) -> None:
    """Random points on a torus, joined where they are near.

    \b
    Example:
      tripipe generate geometric --vertices 1000000 --degree 48 -o geometric.txt
    """
    _write("geometric", **keywords)
