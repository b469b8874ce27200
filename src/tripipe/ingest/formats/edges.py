"""Delimited edge lists: SNAP, KONECT, Graph Challenge, LDBC, CSV and networkx's."""

import re
from collections.abc import Iterator

from tripipe.errors import InputError
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.part import Block, Reading, shown
from tripipe.ingest.rows.reader import RowReader
from tripipe.ingest.rows.sample import Row
from tripipe.ingest.rows.sniff import sniff
from tripipe.ingest.text import Text

_DECLARED_EDGES = re.compile(r"^(?:# Nodes: \d+,? Edges: (\d+)|% (\d+) \d+ \d+\s*$)", re.MULTILINE)


def fits(text: Text, options: ReadOptions) -> bool:
    return True


def read(text: Text, reading: Reading) -> Iterator[Block]:
    if re.match(rb"(%[^\n]*\n)*%\s*bip\b", text.head) and not reading.options.format:
        raise InputError(
            f"{text.name}: the graph is marked bipartite, so its two columns are different "
            "sets of vertices and it has no triangles. To read them as one set, add --format edges."
        )
    if not (sniffed := sniff(text, reading)):
        return
    dialect, body = sniffed
    reader = RowReader(text, dialect, reading)
    yield from reader.blocks()
    rows = reader.rows + reader.skipped
    if not reading.inputs[-1]["header"] and _could_be_sizes(body[0], rows - 1):
        reading.note(
            f"{text.name}, line {body[0].line + 1}: the first row, "
            f"{shown(' '.join(body[0].fields))}, "
            'is read as an edge, but it may be "vertices edges". If so, add --header.'
        )
    declared = _DECLARED_EDGES.search("\n".join(text.lines[: min(20, body[0].line)]))
    if declared and rows < (edges := int((declared[1] or declared[2])[:30])):
        reading.note(
            f"{text.name} speaks of {edges:,} edges but has {rows:,} rows. It may be cut short."
        )


def _could_be_sizes(first: Row, other_rows: int) -> bool:
    if len(first.fields) < 2 or not all(f.isdecimal() and len(f) < 20 for f in first.fields):
        return False
    vertices, *middle, edges = map(int, first.fields)
    is_possible = 0 < edges <= vertices * (vertices - 1) and middle in ([], [vertices])
    return is_possible and other_rows in (edges, 2 * edges)
