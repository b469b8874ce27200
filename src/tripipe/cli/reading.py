"""The flags that say how to read raw files, and the summary of how they were read."""

from collections.abc import Callable
from typing import Any

import click

from tripipe.choices import FORMATS, LABEL_KINDS, REPEATS
from tripipe.cli.summaries import some

_MOST_INPUTS = 3
_KEEPERS = {"direction": "--directed", "weights": "--weight"}
_Command = Callable[..., Any]
_FLAGS = [
    click.option(
        "--format", type=click.Choice(FORMATS), help="The format, if the content misleads."
    ),
    click.option("--delimiter", metavar="CHAR", help="One character, or: tab, whitespace."),
    click.option("--header/--no-header", default=None, help="Whether the first row is no edge."),
    click.option("--columns", metavar="A,B", help="Source and target, by name or from 1."),
    click.option("--labels", type=click.Choice(LABEL_KINDS), help="How labels are compared."),
    click.option("--encoding", metavar="NAME", help="Such as cp1252.  [default: UTF-8 or UTF-16]"),
    click.option("--comments", metavar="CHARS", help="What starts a comment line.  [default: #%]"),
    click.option("--skip-bad-rows", is_flag=True, help="Count and report bad rows, and go on."),
    click.option("--vertices", metavar="FILE", help="A table of vertices, all of which are kept."),
    click.option("--missing", metavar="WORD", multiple=True, help="This text is no vertex."),
    click.option("--where", metavar="'COLUMN OP VALUE'", multiple=True, help="Keep only these."),
    click.option(
        "--date-format",
        metavar="FORMAT",
        help="Of dates: a pattern such as %d/%m/%Y, or seconds, milliseconds or excel.",
    ),
    click.option("--allow-empty", is_flag=True, help="No rows are a graph with no edges."),
    click.option("--directed", is_flag=True, help="Keep the direction of each edge."),
    click.option("--weight", metavar="COLUMN", help="Keep a weight; count is the number of rows."),
    click.option("--default-weight", type=float, metavar="NUMBER", help="For rows that have none."),
    click.option("--repeats", type=click.Choice(REPEATS), help="How repeated weights merge."),
    click.option("--temp-dir", metavar="FOLDER", help="Where scratch data goes."),
]


def flags(command: _Command) -> _Command:
    for option in reversed(_FLAGS):
        command = option(command)
    return command


def summary(source: dict[str, Any]) -> list[tuple[str, str]]:
    """A store of release 1.0 has no filter, direction or weight among its keys."""
    lines = [("rows", _rows(source))]
    if source.get("where"):
        left_out = some(source.get("filtered_rows") or 0, "row")
        missing = source.get("missing_rows")
        why = f", {missing:,} of them for a missing cell" if missing else ""
        lines.append(("where", f"{' and '.join(source['where'])}: {left_out} left out{why}"))
    if kept := _kept(source):
        lines.append(("kept", kept))
    if ignored := _ignored(source["inputs"]):
        lines.append(("ignored", ignored))
    lines += [("input", _how_read(described)) for described in source["inputs"][:_MOST_INPUTS]]
    more = len(source["inputs"]) - _MOST_INPUTS
    return lines + [("input", f"and {more:,} more")] * (more > 0)


def _rows(source: dict[str, Any]) -> str:
    if "duplicates" not in source:  # A series has those of each group.
        skipped = f"; {some(source['skipped_rows'], 'bad row')} dropped"
        return f"{source['rows']:,} read" + skipped * bool(source["skipped_rows"])
    repeats = some(source["duplicates"], "duplicate")
    are_merged = bool(source.get("directed") or source.get("weight"))
    dropped = [some(source["self_loops"], "self-loop"), *[repeats] * (not are_merged)]
    dropped += [some(source["skipped_rows"], "bad row")] * bool(source["skipped_rows"])
    merged = f"; {repeats} merged" * are_merged
    return f"{source['rows']:,} read; {', '.join(dropped)} dropped{merged}"


def _kept(source: dict[str, Any]) -> str:
    kept = ["direction"] * bool(source.get("directed"))
    if weight := source.get("weight"):
        origin = "the number of rows" if weight == "count" else f"column {weight}"
        merged = f", the {source['repeats']} of repeats" if source.get("repeats") else ""
        default = source.get("default_weight")
        origin += "" if default is None else f", or else {default:g}"
        kept.append(f"weights ({origin}{merged})")
    return " and ".join(kept)


def _ignored(inputs: list[dict[str, Any]]) -> str:
    """What the files hold beyond a plain graph, once for all of them."""
    held = {what for described in inputs for what in described.get("dropped", ())}
    ignored = [what for what in _KEEPERS if what in held]
    remedy = " and ".join(_KEEPERS[what] for what in ignored)
    return f"{' and '.join(ignored)}, which {remedy} would keep" * bool(ignored)


def _how_read(described: dict[str, Any]) -> str:
    how = [described["format"]]
    if "delimiter" in described:
        delimiter = described["delimiter"]
        how += [f"delimiter {delimiter if len(delimiter) > 1 else repr(delimiter)}"]
        how += ["header" if described["header"] else "no header"]
        how += [described["encoding"]] * (described["encoding"] != "utf-8")
    if "columns" in described:
        how += ["columns {} and {} of {}".format(*described["columns"], described["width"])]
    how += ["a row of sources and a row of targets"] * bool(described.get("transposed"))
    return f"{described['name']}: {', '.join(how)}"
