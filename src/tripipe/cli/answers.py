"""The flags that ask for answers beyond the total."""

from collections.abc import Callable
from typing import Any, cast

import click

from tripipe.choices import EXTRAS, MEASURES, ORDERS, TABLES
from tripipe.cli.options import POSITIVE, formula_guard
from tripipe.wording import Keyword, Option, in_flags

_Command = Callable[..., Any]
_FURTHER = [
    click.option(
        "--null",
        type=POSITIVE,
        metavar="N",
        help="Compare with N random graphs of the same degrees: mean, spread and z-score.",
    ),
    click.option(
        "--seed", type=click.IntRange(min=0), metavar="S", help="For --null.  [default: a new one]"
    ),
    click.option(
        "--top", type=POSITIVE, metavar="N", help="Only the N vertices with the most triangles."
    ),
    click.option(
        "--only",
        metavar="FILE",
        help="Only these vertices, without counting the whole graph: a label on each line, or a "
        "table.",
    ),
    click.option(
        "--extra",
        type=click.Choice(list(EXTRAS)),
        multiple=True,
        help="Further columns: type for --list, the others for the vertices. Repeatable.",
    ),
    click.option(
        "--order",
        type=click.Choice(ORDERS),
        default="degree",
        show_default=True,
        help="How the rows of --per-vertex are sorted.",
    ),
    formula_guard,
]


def flags(command: _Command) -> _Command:
    """The tables first."""
    for option in reversed(_FURTHER):
        command = option(command)
    for keyword in sorted(MEASURES, key=lambda keyword: keyword not in TABLES)[::-1]:
        flag, text = Option(cast(Keyword, keyword)).flag, in_flags(MEASURES[keyword].help)
        form: dict[str, Any] = {"metavar": "FILE"} if keyword in TABLES else {"is_flag": True}
        command = click.option(flag, keyword, help=text, **form)(command)
    return command
