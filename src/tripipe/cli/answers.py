"""The flags that ask for answers beyond the total."""

from collections.abc import Callable
from typing import Any, cast

import click

from tripipe.choices import MEASURES, ORDERS, TABLES
from tripipe.wording import Keyword, Option, in_flags

_Command = Callable[..., Any]
_FOR_THE_TABLES = [
    click.option(
        "--order",
        type=click.Choice(ORDERS),
        default="degree",
        show_default=True,
        help="How the rows of --per-vertex are sorted.",
    ),
    click.option(
        "--formula-guard/--no-formula-guard",
        default=True,
        help="Put ' before a label that a spreadsheet would run.  [default: on]",
    ),
]


def flags(command: _Command) -> _Command:
    """The tables first."""
    for option in reversed(_FOR_THE_TABLES):
        command = option(command)
    for keyword in sorted(MEASURES, key=lambda keyword: keyword not in TABLES)[::-1]:
        flag, text = Option(cast(Keyword, keyword)).flag, in_flags(MEASURES[keyword].help)
        form: dict[str, Any] = {"metavar": "FILE"} if keyword in TABLES else {"is_flag": True}
        command = click.option(flag, keyword, help=text, **form)(command)
    return command
