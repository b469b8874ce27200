"""Results on standard output, for people or as JSON."""

import dataclasses
import json
import os
import re
from collections.abc import Mapping
from typing import Any

import click

from tripipe.wording import Note

# What a terminal obeys: C0, DEL, C1, line separators, and what overrides the direction of text.
# The last range stands for the bytes of C1 in a name that is not UTF-8.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\udc80-\udc9f]")


def printable(line: str) -> str:
    """Every line for people passes through this, as any may hold a user's text."""
    return _CONTROL.sub(lambda control: ascii(control[0])[1:-1], line)


def print_text(*lines: str) -> None:
    click.echo("\n".join(map(printable, lines)).encode(errors="backslashreplace"))


def print_script(script: str) -> None:
    """shlex has put each control character in quotes. Bash reads this spelling as the same."""

    def in_bash(control: re.Match[str]) -> str:
        return "'$'" + "".join(f"\\x{byte:02x}" for byte in os.fsencode(control[0])) + "''"

    script = re.sub("\"'\"|'[^']*'", lambda quoted: _CONTROL.sub(in_bash, quoted[0]), script)
    click.echo(f"\n{script}".encode(errors="surrogateescape"), nl=False)


def some(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def print_lines(lines: list[tuple[str, str]]) -> None:
    width = max(len(name) for name, _ in lines) + 2
    print_text(*(f"{name:<{width}}{value}" for name, value in lines))


def print_table(table: Mapping[str, Any]) -> None:
    """After a summary, for people. Numbers stand at the right."""
    columns = []
    for name, values in table.items():
        cells = [name, *(printable(_spelled(value)) for value in values.tolist())]
        width, side = max(map(len, cells)), "<" if values.dtype.kind in "OU" else ">"
        columns.append([f"{cell:{side}{width}}" for cell in cells])
    print_text("", *("  ".join(row).rstrip() for row in zip(*columns, strict=True)))


def _spelled(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def print_json(result: Any, *nullable: str, **renamed: str) -> None:
    """A field that is None is left out, unless it is `nullable`."""
    fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    shown = {
        renamed.get(name, name): value
        for name, value in fields.items()
        if value is not None or name in nullable
    }
    click.echo(json.dumps(notes_in_flags(shown), default=_as_json))


def _as_json(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else os.fspath(value)


def notes_in_flags(value: Any) -> Any:
    """A copy of nested lists and dicts, with each note as the command line spells it."""
    if isinstance(value, dict):
        return {key: notes_in_flags(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(notes_in_flags, value))
    return value.with_flags if isinstance(value, Note) else value
