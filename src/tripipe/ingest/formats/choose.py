"""Tell a stream's format by its content, with its name as a hint, and call that format's reader."""

import re
from collections.abc import Callable, Iterator
from types import ModuleType

from tripipe.errors import InputError
from tripipe.ingest.formats import edges, signatures
from tripipe.ingest.formats.size_lines import numbered_format, speaks_of_a_table
from tripipe.ingest.formats.unread import refuse_binary, refuse_text
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.reading import Reading
from tripipe.ingest.rows import Rows
from tripipe.ingest.sources.paths import Part, is_wrapped
from tripipe.ingest.sources.roles import Role
from tripipe.ingest.sources.stream import Stream
from tripipe.ingest.sources.text import Text
from tripipe.ingest.table.dialect import Dialect
from tripipe.wording import Keyword, option

# These say what a table means, in whatever kind of file it is.
_TABLES = ("edges", "matrix", "adjlist")
_BINARY = ("parquet", "npy", "mat", "npz", "xlsx")
_NUMBERED = ("mtx", "dimacs", "metis")
# The readers of these have `row_dialect`.
_OF_ROWS = ("edges", "mtx", "dimacs")
# These need no sample of lines, and may be one long line.
_DOCUMENTS = ("graphml", "gexf", "gml", "json", "pajek")
# Options of texts that mean nothing there. For the other documents and SIF, it is --comments.
_UNUSABLE: dict[str, tuple[Keyword, ...]] = {
    "xlsx": ("delimiter", "encoding"),
    "npz": ("delimiter", "encoding", "comments"),
    "mat": ("delimiter", "encoding", "comments"),
    "json": ("delimiter", "comments"),
}


def read_part(part: Part, reading: Reading) -> Iterator[Rows]:
    stream, options = part.stream, reading.options
    if format := binary_format(part, options.format):
        if format in _UNUSABLE:
            _refuse_unusable(stream.name, format, reading)
        return _reader(format).read(stream, reading)
    if not stream.peek(1):
        return iter(())
    refuse_binary(stream)
    text = Text(stream, options.encoding)
    format = _text_format(text, options)
    if format not in _TABLES:
        _refuse_other_options(text.name, format, reading)
    return _reader(format).read(text, reading)


def rows_in(
    stream: Stream, options: ReadOptions, make_trial: Callable[[], Reading]
) -> tuple[Text, Dialect] | None:
    """If the file can be read from any row on: its text, moved to the first, and their dialect."""
    part = Part(stream, Role.EDGES, found=False)
    if is_wrapped(stream) or binary_format(part, options.format):
        return None
    refuse_binary(stream)
    text = Text(stream, options.encoding)
    if text.stream is not stream or (format := _text_format(text, options)) not in _OF_ROWS:
        return None
    dialect = _reader(format).row_dialect(text, make_trial())
    return (text, dialect) if dialect else None


def binary_format(part: Part, asked: str | None) -> str | None:
    stream = part.stream
    if part.format and asked not in (None, part.format, "npy", *_TABLES):
        raise InputError(
            f"{stream.name} is in the {part.format} format. Leave out " + option("format") + "."
        )
    if part.format or not stream.peek(1):
        return part.format
    if asked and asked not in _TABLES:
        return asked if asked in _BINARY else None
    return signatures.binary_signature(stream)


def _refuse_other_options(name: str, format: str, reading: Reading) -> None:
    from tripipe.ingest.formats.declared import refuse_table_options

    if format != "json":  # It may hold a table.
        refuse_table_options(name, format, reading.options)
    if format not in _NUMBERED:
        _refuse_unusable(name, format, reading)


def _refuse_unusable(name: str, format: str, reading: Reading) -> None:
    given = {key for key, value in vars(reading.options).items() if value is not None}
    if "vertices" in given:
        given -= {"encoding", "comments"}  # They may be meant for that table.
    for keyword in _UNUSABLE.get(format, ("comments",)):
        if keyword in given:
            raise InputError(
                f"{name} is in the {format} format. Leave out " + option(keyword) + "."
            )


def _text_format(text: Text, options: ReadOptions) -> str:
    head, asked = text.stream.peek(signatures.HEAD_BYTES), options.format
    is_json_table = asked in _TABLES and re.match(rb"\s*\[\s*\[", head)
    format = "json" if is_json_table else asked or signatures.text_format(head)
    refuse_text(text, head, trusted=bool(format))
    if format in _DOCUMENTS:
        return format
    text.take_sample()
    if format := format or numbered_format(text, options):
        return format
    return "sif" if not speaks_of_a_table(options) and signatures.is_sif(text) else "edges"


def _reader(format: str) -> ModuleType:
    """Each has `read`. It is imported only for a file of its own, to keep start-up short."""
    match format:
        case "graphml":
            from tripipe.ingest.formats import graphml

            return graphml
        case "gexf":
            from tripipe.ingest.formats import gexf

            return gexf
        case "gml":
            from tripipe.ingest.formats import gml

            return gml
        case "json":
            from tripipe.ingest.formats import json_graph

            return json_graph
        case "pajek":
            from tripipe.ingest.formats import pajek

            return pajek
        case "sif":
            from tripipe.ingest.formats import sif

            return sif
        case "xlsx":
            from tripipe.ingest.formats import xlsx

            return xlsx
        case "npz":
            from tripipe.ingest.formats import npz

            return npz
        case "mat":
            from tripipe.ingest.formats import mat

            return mat
        case "parquet":
            from tripipe.ingest.formats import parquet

            return parquet
        case "npy":
            from tripipe.ingest.formats import npy

            return npy
        case "mtx":
            from tripipe.ingest.formats import mtx

            return mtx
        case "dimacs":
            from tripipe.ingest.formats import dimacs

            return dimacs
        case "metis":
            from tripipe.ingest.formats import metis

            return metis
    return edges
