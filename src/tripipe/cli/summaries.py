"""Results on standard output, for people or as JSON."""

import dataclasses
import json
import os
from typing import Any

import click

from tripipe.wording import Note


def some(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def print_lines(lines: list[tuple[str, str]]) -> None:
    width = max(len(name) for name, _ in lines) + 2
    text = "\n".join(f"{name:<{width}}{value}" for name, value in lines)
    click.echo(text.encode(errors="backslashreplace"))


def print_json(result: Any, *nullable: str, **renamed: str) -> None:
    """A field that is None is left out, unless it is `nullable`."""
    fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    shown = {
        renamed.get(name, name): value
        for name, value in fields.items()
        if value is not None or name in nullable
    }
    click.echo(json.dumps(notes_in_flags(shown), default=os.fspath))


def notes_in_flags(value: Any) -> Any:
    """A copy of nested lists and dicts, with each note as the command line spells it."""
    if isinstance(value, dict):
        return {key: notes_in_flags(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(notes_in_flags, value))
    return value.with_flags if isinstance(value, Note) else value
