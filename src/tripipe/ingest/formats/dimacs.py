"""DIMACS: a line `p KIND n m`, then `e u v` for an edge or `a u v ...` for an arc."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

from tripipe.errors import InputError
from tripipe.ingest.formats.attributes import describe
from tripipe.ingest.formats.declared import declare_vertices, numbered_schema, own_vertices
from tripipe.ingest.formats.size_lines import problem_line
from tripipe.ingest.options import WHITESPACE
from tripipe.ingest.reading import Reading
from tripipe.ingest.rows import Rows
from tripipe.ingest.sources.compression import cut_short
from tripipe.ingest.sources.text import Text
from tripipe.ingest.table.dialect import Dialect
from tripipe.ingest.table.reader import RowReader
from tripipe.ingest.table.sample import data_lines
from tripipe.wording import option

# Comments, and lines about vertices or parameters.
_OTHER_LINES = "c%#ndvx"


class _Header(NamedTuple):
    where: str
    vertices: int
    edges: int
    has_arcs: bool
    # The column of the values.
    value: int | None
    dialect: Dialect


def read(text: Text, reading: Reading) -> Iterator[Rows]:
    header = _header(text, reading)
    has_values = header.value is not None
    describe(text.name, "dimacs", reading, is_directed=header.has_arcs, has_weights=has_values)
    schema = numbered_schema(text.name, header.value)
    reader = RowReader(text, header.dialect, schema, reading)
    yield from (rows._replace(mutual=not header.has_arcs) for rows in reader.batches())
    text.stream.at_end(reader.count, functools.partial(_check, text.name, header, reading))
    yield from own_vertices(text, schema, header.where, header.vertices, reader.count)


def row_dialect(text: Text, reading: Reading) -> Dialect | None:
    return _header(text, reading).dialect


def _header(text: Text, reading: Reading) -> _Header:
    """The text is moved past it."""
    if not (found := problem_line(text)):
        raise InputError(
            f"{text.name} does not start with a DIMACS line such as: p edge 4 5. Check "
            + option("format")
            + "."
        )
    line, (kind, vertices, edges) = found[0], (found[1][1], int(found[1][2]), int(found[1][3]))
    where = f"{text.name}, line {line + 1}"
    if kind in ("cnf", "wcnf", "sat"):
        raise InputError(f"{where}: this DIMACS file holds a formula. Give one that holds a graph.")
    if kind in ("htd", "hs", "hg", "hgr", "hyper", "hypergraph"):
        raise InputError(
            f"{where}: this file holds a hypergraph. Give a graph whose edges have two ends."
        )
    declare_vertices(where, vertices, reading)
    text.skip(line + 1)
    # The sample may end among the lines about vertices. Then the kind of problem must tell.
    usual = ["a", "u", "v", "value"] if kind in ("sp", "max", "min", "asn") else ["e", "u", "v"]
    first = next((row.split() for _, row in data_lines(text, _OTHER_LINES)[1:]), usual)
    # The PACE challenges leave out the letter before an edge.
    is_marked = not first[0][0].isdigit()
    has_values = len(first) > 2 + is_marked
    # In a problem of least cost, the cost comes after two capacities.
    value = len(first) - 1 if has_values else None
    dialect = Dialect(
        delimiter=WHITESPACE,
        ends=(1, 2) if is_marked else (0, 1),
        marks="ea" if is_marked else "",
        comments=_OTHER_LINES,
        declared_vertices=vertices,
        lenient=True,
    )
    return _Header(where, vertices, edges, first[0] == "a", value, dialect)


def _check(name: str, header: _Header, reading: Reading, counts: list[int]) -> None:
    rows, edges = sum(counts), header.edges
    if rows < edges:
        raise cut_short(name, f"it declares {edges:,} edges and has {rows:,}")
    if rows > edges:
        reading.note(
            f"{header.where}: {edges:,} edges are declared, and all {rows:,} that follow are read."
        )
