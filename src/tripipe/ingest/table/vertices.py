"""A table of vertices, whose labels are kept even if they are in no edge.

It is read after the edges, whose labels show which of its columns holds them.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tripipe.ingest.options import WHITESPACE
from tripipe.ingest.reading import Reading
from tripipe.ingest.rows import BATCH_ROWS, Ends, Rows, Schema, without_columns
from tripipe.ingest.sources.stream import Stream
from tripipe.ingest.sources.text import Text
from tripipe.ingest.table import faults
from tripipe.ingest.table.columnar import numbered, sample_places
from tripipe.ingest.table.columns import ends_in
from tripipe.ingest.table.decision.vertex_table import has_header, label_column
from tripipe.ingest.table.dialect import Dialect
from tripipe.ingest.table.parquet_file import is_parquet, parquet_table
from tripipe.ingest.table.reader import RowReader
from tripipe.ingest.table.sample import choose_delimiter, comment_marks, data_lines, split
from tripipe.ingest.values.cells import spellings_in


def read_vertices(stream: Stream, reading: Reading) -> Iterator[Rows]:
    return _parquet(stream, reading) if is_parquet(stream) else _text(stream, reading)


def _parquet(stream: Stream, reading: Reading) -> Iterator[Rows]:
    with parquet_table(stream, reading) as table:
        columns = map(spellings_in, table.rows_at(sample_places(table.rows, 1000)))
        rows = list(map(list, zip(*columns, strict=True)))
        names = list(map(str, table.names))
        _look_up([cell for row in rows for cell in row], reading)
        place, _ = _choose(rows, names, len(rows) == table.rows, stream.name, reading)
        schema, first = _schema(stream.name), 0
        for (column,) in table.batches([place], BATCH_ROWS):
            ends = ends_in([column], stream.name, reading.options)
            yield Rows(schema, ends, place=numbered("row", first), are_edges=False)
            first += len(column)


def listed_vertices(labels: list[Any], reading: Reading) -> Rows:
    name = "the vertices"
    ends = ends_in([np.array(labels, object)], name, reading.options)
    return Rows(_schema(name), ends, place=numbered("label", 0), are_edges=False)


def _look_up(texts: list[str], reading: Reading) -> None:
    if reading.known_among:
        reading.sample_labels |= reading.known_among(texts)


def _schema(name: str) -> Schema:
    return Schema(name, without_columns(name, "vertices"))


def _text(stream: Stream, reading: Reading) -> Iterator[Rows]:
    options = reading.options
    text = Text(stream, options.encoding)
    text.take_sample()
    comments = comment_marks(text, options.comments)
    first_lines = [line.strip() for _, line in data_lines(text, "")] if reading.known_among else []
    _look_up([*first_lines, *re.split(r'\s*[,;|"\s]\s*', "\n".join(first_lines))], reading)
    if reading.known_among:
        starts = {label[:1] for label in reading.sample_labels}
        comments = "".join(mark for mark in comments if mark not in starts)
    if not (lines := data_lines(text, comments)):
        return
    delimiter = _delimiter(lines, text.name, reading)
    if not (rows := split(lines, delimiter)):
        return
    cells = [row.fields for row in rows]
    _look_up([cell for row in cells for cell in row], reading)
    # In a bare watch list, only a column's name is a header. Any other word is reported.
    is_bare = reading.known_among and len(cells[0]) == 1
    if is_headed := has_header(cells[:1] if is_bare else cells, reading.sample_labels):
        names = cells.pop(0)
        # R leaves its column of row names out of the header.
        names = [""] * (bool(cells) and len(cells[0]) == len(names) + 1) + names
    else:
        above = [(0, line.lstrip("#% ")) for line in text.lines[: rows[0].line][-1:]]
        names = next((row.fields for row in split(above, delimiter)), [])
    if not cells:
        return
    is_whole = text.whole and lines[-1][0] + 2 >= len(text.lines)
    place, are_words = _choose(cells, names, is_whole, text.name, reading)
    has_text_edges = any(edges.get("labels") == "text" for edges in reading.inputs)
    text.skip(rows[0].line + is_headed)
    dialect = Dialect(
        delimiter=delimiter,
        ends=(place, place),
        least_width=1,
        least_fields=1,
        text_labels=options.labels == "text" if options.labels else are_words or has_text_edges,
        comments=comments,
        header=text.raw_line(rows[0].line) * is_headed,
        lenient=options.labels == "integer",
    )
    yield from map(_as_vertices, RowReader(text, dialect, _schema(text.name), reading).batches())


def _as_vertices(loops: Rows) -> Rows:
    """Each row has its label twice. One with none is passed over."""
    ends, firsts = loops.ends, 2 * np.arange(loops.size)
    blame, meant = None if ends.faults is None else ends.faults[::2], loops.meant
    if blame is not None:
        meant = (blame != faults.EMPTY) & (True if meant is None else meant)
    single = Ends(
        ends.written.take(firsts),
        blame,
        lambda label: ends.explain(2 * label),
        lambda places: ends.at(firsts if places is None else 2 * places),
    )
    return loops._replace(ends=single, are_edges=False, meant=meant)


def _delimiter(lines: list[tuple[int, str]], name: str, reading: Reading) -> str:
    """A single column has none, though its labels may hold spaces or commas."""
    delimiter = choose_delimiter(lines, name)
    rows = split(lines, delimiter)
    known = reading.sample_labels
    whole = sum(line.strip() in known for _, line in lines)
    is_ragged = delimiter == WHITESPACE and len({len(row.fields) for row in rows}) > 1
    is_one_column = whole > sum(row.fields[0] in known for row in rows) or (
        is_ragged and any(" " in label for label in known)
    )
    if reading.known_among:
        wide = {row.line for row in rows if len(row.fields) > 1}
        is_one_column |= is_ragged or any(text.strip() in known for n, text in lines if n in wide)
    return "\x01" if is_one_column else delimiter


def _choose(
    rows: list[list[str]], names: Sequence[str], is_whole: bool, name: str, reading: Reading
) -> tuple[int, bool]:
    """The column, and whether it holds words."""
    column, shared = label_column(rows, names, reading.sample_labels)
    if reading.known_among:
        if (width := max(map(len, rows), default=1)) > 1 and not any(names):
            reading.note(
                f"{name} is read as a table, whose column {column.place + 1} of {width} has the "
                f"labels, such as {column.cells[0]!r}. If that is wrong, put each label on a line "
                "of its own, under a header such as: vertex"
            )
    elif is_whole and rows and reading.sample_labels and not shared:
        reading.note(
            f"{name}: its labels, such as {column.cells[0]!r}, are in none of the edges that were "
            "sampled. Check that it spells the vertices as the edges do."
        )
    return column.place, column.kind != "integer"
