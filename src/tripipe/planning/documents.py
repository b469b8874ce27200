"""The size of a file that gives no row before its end, from a search for its records."""

import itertools
import re
from typing import NamedTuple

import numpy as np

from tripipe.ingest.formats import signatures, whole
from tripipe.ingest.formats.choose import binary_format
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.sources.paths import Part
from tripipe.planning.heads import Head
from tripipe.runtime.files import bytes_at

SEARCHED_BYTES = 1 << 22
_SPOTS = 64
# Decompressors read ahead.
_MARGIN_OF_A_HEAD = 1.25
_LINES, _TAGS = (rb"\n", None), (rb"<(?:\w+:)?edge\s", rb"<(?:\w+:)?node\s")
# Those of an edge, and of a vertex.
_PATTERNS = {
    "graphml": _TAGS,
    "gexf": _TAGS,
    "gml": (rb"\bedge\s*\[", rb"\bnode\s*\["),
    "json": (rb'"(?:source|from|src|sourceID)"\s*:', rb'"id"\s*:'),
    "pajek": _LINES,
    "sif": _LINES,
}
# Where only vertices were seen, and in files that cannot be searched.
_BYTES_FOR_AN_EDGE, _BYTES_FOR_A_CELL = 30, 3
_BYTES_FOR_A_SHEET_ROW = 12
# With more, the key is that of a column, and not of each edge.
_MOST_COMMAS_FOR_AN_EDGE = 50
# What the readers hold: the names of the vertices, and all of a JSON document.
_HELD_FOR_A_VERTEX, _HELD_FOR_A_JSON_EDGE, _COPIES_OF_JSON = 220, 550, 2


class DocumentSize(NamedTuple):
    rows: int
    vertices: int
    held_bytes: int


class _Pieces(NamedTuple):
    data: bytes
    # The unpacked file, over these bytes.
    scale: float
    is_a_head: bool

    def count(self, pattern: bytes) -> int:
        return round(self.scale * len(re.findall(pattern, self.data)))


def document_size(head: Head, options: ReadOptions) -> DocumentSize | None:
    """None if the file is of another kind."""
    for part in itertools.islice(head.parts(), 1):
        if part.format == "xlsx":
            rows = (head.file.size or 0) // _BYTES_FOR_A_SHEET_ROW
            return DocumentSize(rows, rows // 2, 0)
        if (format := _format_of(part, options)) in _PATTERNS:
            return _size_from(_pieces_of(part, head), format, part.stream.name)
    return None


def lines_in(head: Head) -> int:
    """Of a table of vertices."""
    for part in head.parts():
        if binary_format(part, None):
            return (head.file.size or 0) // _BYTES_FOR_A_CELL
        pieces = _pieces_of(part, head)
        return pieces.count(rb"\n") or pieces.count(rb"\r")
    return 0


def _format_of(part: Part, options: ReadOptions) -> str:
    if binary_format(part, options.format):
        return ""
    seen = signatures.text_format(part.stream.peek(signatures.HEAD_BYTES))
    named = "sif" * bool(re.search(r"(?i)\.sif(\.\w+)?$", part.stream.name))
    return "json" if seen == "json" else options.format or seen or named


def _pieces_of(part: Part, head: Head) -> _Pieces:
    size = head.file.size or 0
    if part.stream.file and size > SEARCHED_BYTES:
        length, descriptor = SEARCHED_BYTES // _SPOTS, part.stream.file.fileno()
        spots = np.linspace(0, size - length, _SPOTS).astype(int).tolist()
        data = b"".join(bytes_at(descriptor, length, spot) for spot in spots)
        return _Pieces(data, size / SEARCHED_BYTES, is_a_head=False)
    data = part.stream.read(SEARCHED_BYTES)
    if len(data) < SEARCHED_BYTES:
        return _Pieces(data, 1, is_a_head=False)
    return _Pieces(data, _MARGIN_OF_A_HEAD * size / max(head.consumed_bytes, 1), is_a_head=True)


def _size_from(pieces: _Pieces, format: str, name: str) -> DocumentSize:
    of_an_edge, of_a_vertex = _PATTERNS[format]
    size, rows = int(pieces.scale * len(pieces.data)), pieces.count(of_an_edge)
    vertices = pieces.count(of_a_vertex) if of_a_vertex else 0
    if pieces.is_a_head and vertices:
        # The vertices come first, so the rest is like what follows the first edge.
        first = re.search(of_an_edge, pieces.data)
        after = len(pieces.data) - first.start() if first else 0
        rows = rows * len(pieces.data) // after if after else size // _BYTES_FOR_AN_EDGE
    if declared := re.search(rb"(?i)\*vertices\s+(\d{1,10})", pieces.data[: signatures.HEAD_BYTES]):
        vertices = int(declared[1])
    held = 0
    if format == "json":
        whole.require_small(
            name, "JSON", size * (not pieces.is_a_head), whole.most_document_bytes()
        )
        if (commas := pieces.count(rb",")) > _MOST_COMMAS_FOR_AN_EDGE * rows:
            rows = commas
        held = _HELD_FOR_A_JSON_EDGE * rows + _COPIES_OF_JSON * size
    vertices = vertices or rows // 2
    return DocumentSize(rows, vertices, max(held, _HELD_FOR_A_VERTEX * vertices))
