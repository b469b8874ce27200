"""Read all files as the parts of one graph."""

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from tripipe.errors import InputError
from tripipe.ingest.formats.choose import binary_format, read_part
from tripipe.ingest.reading import Block, Reading
from tripipe.ingest.rows import Rows
from tripipe.ingest.selection.select import select, select_vertices
from tripipe.ingest.sources.paths import File, Part, is_shared, list_files, parts_in
from tripipe.ingest.sources.roles import Role
from tripipe.runtime.progress import progress
from tripipe.runtime.texts import Texts, decimal

# Any other input that has no columns declares a whole graph.
_LISTS = ("edges", "adjlist", "sif")
# Enough to show which column of a table of vertices holds the labels.
_SAMPLED_LABELS = 2000


def read_files(paths: list[str], reading: Reading) -> Iterator[Block]:
    """On several ranks, each gets its share. The first step is collective."""
    if reading.job.size > 1:
        from tripipe.ingest.formats.shares import own_files

        files = own_files(paths, reading)
    else:
        files = list_files(paths, reading)
    yield from select(rows_of_files(files, reading), reading)


def rows_of_files(files: list[File], reading: Reading) -> Iterator[Rows]:
    survey_files(files, reading)
    tu_vertices = 0
    for part in _parts(files, reading):
        if part.role is Role.EDGES:
            survey_members(part, reading)
            yield from _checked(read_part(part, reading), part, reading)
        elif part.role is Role.VERTICES:
            yield from _vertices(part, reading)
        elif part.role is Role.TU_VERTICES:
            from tripipe.ingest.formats.tudataset import count_vertices

            tu_vertices = count_vertices(part.stream, reading)
        else:
            from tripipe.ingest.formats.tudataset import read

            yield from _checked(read(part.stream, tu_vertices, reading), part, reading)


def survey_files(files: list[File], reading: Reading) -> None:
    """A pipe cannot be read twice, so then the first part must speak for all."""
    files = [file._replace(span=None) for file in files if file.role is Role.EDGES]
    if all(map(is_shared, files)):
        _survey([functools.partial(parts_in, file) for file in files], reading)


def survey_members(part: Part, reading: Reading) -> None:
    """Those of the archive that the part is in, if it is the first to be read."""
    if not reading.inputs:
        _survey(part.members, reading)


def _survey(openers: Sequence[Callable[[Reading], Iterator[Part]]], reading: Reading) -> None:
    def rows(opener: Callable[[Reading], Iterator[Part]], trial: Reading) -> Iterator[Rows]:
        for part in opener(trial):
            yield from read_part(part, trial) if part.role is Role.EDGES else ()

    if len(openers) > 1:
        from tripipe.ingest.formats.survey import survey

        survey([functools.partial(rows, opener) for opener in openers], reading)


def with_vertices(blocks: Iterable[Block], reading: Reading) -> Iterator[Block]:
    """The blocks of any graph, and then the vertices of --vertices."""
    tables = reading.options.vertex_tables if reading.job.rank == 0 else []
    files = list_files(tables, reading, Role.VERTICES)
    for block in blocks:
        if files and len(reading.sample_labels) < _SAMPLED_LABELS:
            reading.sample_labels.update(_first_labels(block))
        yield block
    for part in _parts(files, reading) if files else ():
        yield from select_vertices(_vertices(part, reading), reading)
    if labels := reading.options.vertex_labels:
        from tripipe.ingest.table.vertices import listed_vertices

        yield from select_vertices([listed_vertices(labels, reading)], reading)


def _first_labels(block: Block) -> list[str]:
    texts = block.labels
    texts = texts if isinstance(texts, Texts) else decimal(texts[:_SAMPLED_LABELS])
    return texts.take(np.arange(min(_SAMPLED_LABELS, len(texts.bounds) - 1))).to_strings().tolist()


def _parts(files: list[File], reading: Reading) -> Iterator[Part]:
    sizes = [_own_bytes(file, file.size) for file in files if file.size is not None]
    with progress("reading", sum(sizes) if len(sizes) == len(files) else None, "bytes") as advance:
        for file in files:
            yield from parts_in(file, reading, advance)


def _own_bytes(file: File, size: int) -> int:
    return (file.span.stop or size) - file.span.start if file.span else size


def _vertices(part: Part, reading: Reading) -> Iterator[Rows]:
    from tripipe.ingest.table.vertices import read_vertices

    stream = part.stream
    if binary_format(part, None) == "xlsx":
        from tripipe.ingest.formats import xlsx

        stream = xlsx.vertex_sheet(stream, reading)
    elif part.format:
        raise InputError(f"{stream.name} is no table of vertices. Save their labels as CSV.")
    if stream.peek(1):
        yield from read_vertices(stream, reading)


def _checked(batches: Iterator[Rows], part: Part, reading: Reading) -> Iterator[Rows]:
    for place, rows in enumerate(batches):
        if not place and len(reading.inputs) > 1:
            _require_alike(reading.inputs[0], reading.inputs[-1], strictly=part.found)
        yield rows


def _require_alike(first: dict[str, Any], other: dict[str, Any], *, strictly: bool) -> None:
    """Files that were found, and not named, must look like parts of one table."""
    if any("columns" not in how and how["format"] not in _LISTS for how in (first, other)):
        raise InputError(
            f"{first['name']} and {other['name']} cannot be parts of one graph, as one of them "
            "declares a whole graph of its own. Name only one."
        )
    ours, theirs = _looks(first), _looks(other)
    for key in ours if strictly else ():
        if ours[key] != theirs[key]:
            raise InputError(
                f"{other['name']} is not like {first['name']}: its {key} is {other.get(key)!r}, "
                f"not {first.get(key)!r}. Name the files that hold the graph's edges."
            )


def _looks(how: dict[str, Any]) -> dict[str, Any]:
    """Where the ends have names, the other columns do not matter."""
    ends = how.get("columns", ())
    return {
        "format": how["format"],
        "delimiter": how.get("delimiter", "").replace("tab", "whitespace"),
        "columns": [str(end).lower() for end in ends],
        "width": None if any(isinstance(end, str) for end in ends) else how.get("width"),
    }
