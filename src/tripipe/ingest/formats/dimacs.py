"""DIMACS: a line `p KIND n m`, then `e u v` for an edge or `a u v ...` for an arc."""

import re
from collections.abc import Iterator

from tripipe.errors import InputError
from tripipe.ingest.compression import cut_short
from tripipe.ingest.formats.declared import all_vertices, require_sane_size
from tripipe.ingest.options import WHITESPACE, ReadOptions
from tripipe.ingest.part import Block, Reading
from tripipe.ingest.rows.dialect import Dialect
from tripipe.ingest.rows.reader import RowReader
from tripipe.ingest.rows.sample import data_lines
from tripipe.ingest.text import Text

_PROBLEM = re.compile(r"\s*p\s+([A-Za-z]\w*)\s+([0-9]{1,99})\s+([0-9]{1,99})\s*")
# Comments, and lines about vertices or parameters.
_OTHER_LINES = "c%#ndvx"


def _problem_line(text: Text) -> tuple[int, re.Match[str]] | None:
    for number, line in data_lines(text, "c%#")[:1]:
        if problem := _PROBLEM.fullmatch(line):
            return number, problem
    return None


def fits(text: Text, options: ReadOptions) -> bool:
    return _problem_line(text) is not None


def read(text: Text, reading: Reading) -> Iterator[Block]:
    if not (found := _problem_line(text)):
        raise InputError(
            f"{text.name} does not start with a DIMACS line such as: p edge 4 5. Check --format."
        )
    line, (kind, vertices, edges) = found[0], (found[1][1], int(found[1][2]), int(found[1][3]))
    where = f"{text.name}, line {line + 1}"
    if kind in ("cnf", "wcnf", "sat"):
        raise InputError(f"{where}: this DIMACS file holds a formula. Give one that holds a graph.")
    require_sane_size(where, vertices)
    text.skip(line + 1)
    reading.describe(text.name, "dimacs")
    # The PACE challenges leave out the letter before an edge.
    is_marked = not any(
        row.lstrip()[:1].isdigit() for _, row in data_lines(text, _OTHER_LINES)[1:2]
    )
    dialect = Dialect(
        delimiter=WHITESPACE,
        columns=(1, 2) if is_marked else (0, 1),
        marks="ea" if is_marked else "",
        comments=_OTHER_LINES,
        declared_vertices=vertices,
        lenient=True,
    )
    reader = RowReader(text, dialect, reading)
    yield from reader.blocks()
    if (rows := reader.rows + reader.skipped) < edges:
        raise cut_short(text.name, f"it declares {edges:,} edges and has {rows:,}")
    if rows > edges:
        reading.note(
            f"{where}: {edges:,} edges are declared, and all {rows:,} that follow are read."
        )
    yield from all_vertices(where, vertices, rows)
