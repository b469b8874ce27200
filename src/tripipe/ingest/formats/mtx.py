"""Matrix Market. Every stored entry is an edge, whatever its value."""

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError
from tripipe.ingest.formats.attributes import describe
from tripipe.ingest.formats.declared import declare_vertices, numbered_schema, own_vertices
from tripipe.ingest.formats.size_lines import whole_numbers
from tripipe.ingest.options import WHITESPACE
from tripipe.ingest.reading import Reading, shown
from tripipe.ingest.rows import Cells, Ends, Rows, entry_place, same_cells
from tripipe.ingest.sources.compression import cut_short
from tripipe.ingest.sources.text import Text
from tripipe.ingest.table.dialect import Dialect
from tripipe.ingest.table.reader import RowReader
from tripipe.ingest.table.sample import data_lines
from tripipe.runtime.jit import Bytes, Kernel
from tripipe.runtime.texts import Texts
from tripipe.wording import option

_ZERO, _SPACE, _LF, _CR, _PERCENT, _D, _E = b"0 \n\r%de"


class _Header(NamedTuple):
    where: str
    vertices: int
    entries: int
    is_symmetric: bool
    # Its other half is negated.
    is_skew: bool
    dialect: Dialect


class _Tally(NamedTuple):
    rows: int
    zeros: int


def read(text: Text, reading: Reading) -> Iterator[Rows]:
    header = _header(text, reading)
    has_values = header.dialect.most_width > 2
    is_directed = not header.is_symmetric
    describe(text.name, "mtx", reading, is_directed=is_directed, has_weights=has_values)
    schema = numbered_schema(
        text.name,
        2 if has_values else None,
        lists_both_ways=is_directed,
        adds_repeats=has_values,
        is_split=text.stream.span is not None,
    )
    reader, zeros = RowReader(text, header.dialect, schema, reading), 0

    def count_zeros(data: NDArray[np.uint8]) -> None:
        nonlocal zeros
        zeros += _zero_entries(data)

    are_values_used = bool(reading.options.columns_of_values)
    for rows in reader.batches(count_zeros if has_values and not reading.options.where else None):
        rows = rows._replace(cells=functools.partial(_values, rows))
        if header.is_skew and are_values_used:
            yield from (rows, _mirrored(rows))
        else:
            yield rows._replace(mutual=header.is_symmetric)
    tally = _Tally(reader.count, zeros)
    text.stream.at_end(tally, functools.partial(_check, text.name, header, reading))
    yield from own_vertices(text, schema, header.where, header.vertices, reader.count)


def row_dialect(text: Text, reading: Reading) -> Dialect | None:
    """None if one reader must see all rows, to find those that are opposite."""
    header = _header(text, reading)
    return None if reading.options.adds_up_rows and not header.is_symmetric else header.dialect


def _values(rows: Rows, column: int) -> Cells:
    """Fortran writes 1.0D+00."""
    cells = rows.cells(column).values
    assert isinstance(cells, Texts)
    return Cells(Texts(cells.bounds, cells.data + (cells.data | 32 == _D)))


def _mirrored(rows: Rows) -> Rows:
    """The other half of a skew-symmetric matrix. A bad row is left to the first."""
    from tripipe.ingest.values.numbers import read_floats

    cells, faults = rows.cells(2).values, rows.ends.faults
    assert isinstance(cells, Texts)
    values = -read_floats(cells)
    is_sound = np.isfinite(values) & (faults is None or ~faults.reshape(-1, 2).any(axis=1))
    ends = np.asarray(rows.ends.at(np.flatnonzero(is_sound.repeat(2)) ^ 1))
    return Rows(rows.schema, Ends(ends), same_cells(Cells(values[is_sound])), entry_place(ends))


def _header(text: Text, reading: Reading) -> _Header:
    """The text is moved past it."""
    banner = text.head.lstrip().splitlines()[0].lower() if text.head.strip() else b""
    if re.search(rb"\barray\b", banner):
        raise InputError(f"{text.name} is a dense Matrix Market array. Save it in coordinate form.")
    options, is_skew = reading.options, b"skew" in banner
    if options.weight_column is not None and b"complex" in banner:
        raise InputError(
            f"{text.name} is complex, so an edge has no one real weight. Leave out "
            + option("weight")
            + "."
        )
    if options.weight_column is not None and is_skew and not (options.where or options.repeats):
        raise InputError(
            f"{text.name} is skew-symmetric, so an edge has a weight of each sign. Leave out "
            + option("weight")
            + ", or keep one sign with "
            + option("where", "weight > 0")
            + "."
        )
    line, (vertices, columns, entries) = _size_line(text, reading)
    where = f"{text.name}, line {line + 1}"
    if vertices != columns:
        raise InputError(
            f"{where}: the matrix is rectangular, {vertices} by {columns}, so its rows and columns "
            "are different sets: a bipartite graph, which has no triangles. Give a square matrix."
        )
    declare_vertices(where, vertices, reading)
    text.skip(line + 1)
    following = (row for number, row in data_lines(text, "%") if number > line)
    width = max(2, len(next(following, "").split()))
    dialect = Dialect(
        delimiter=WHITESPACE,
        comments="%",
        least_width=width,
        most_width=width,
        declared_vertices=vertices,
        lenient=True,
    )
    is_symmetric = b"symmetric" in banner or b"hermitian" in banner
    return _Header(where, vertices, entries, is_symmetric, is_skew and width > 2, dialect)


def _check(name: str, header: _Header, reading: Reading, tallies: list[_Tally]) -> None:
    found, zeros = map(sum, zip(*tallies, strict=True))
    if found < header.entries:
        raise cut_short(name, f"it declares {header.entries:,} entries and has {found:,}")
    if found > header.entries:
        raise InputError(
            f"{header.where}: {header.entries:,} entries are declared, but {found:,} follow. "
            "Mend that line."
        )
    if zeros:
        reading.note(f"{name}: {zeros:,} stored entries are zero. They count as edges.")


def _size_line(text: Text, reading: Reading) -> tuple[int, list[int]]:
    for number, line in data_lines(text, "%", 1):
        sizes = whole_numbers(line) or []
        above = whole_numbers(text.lines[number - 1].lstrip("%")) or [] if number else []
        if len(above) == 3 and above[0] == above[1] and (len(sizes) != 3 or sizes[0] != sizes[1]):
            reading.note(f"{text.name}, line {number}: this comment is taken for the size line.")
            return number - 1, above
        if len(sizes) == 3:
            return number, sizes
        raise InputError(
            f"{text.name}, line {number + 1}: {shown(line)} is not the size line of a Matrix "
            "Market file: rows, columns, entries. Add that line, or read the file with "
            + option("format", "edges")
            + "."
        )
    raise cut_short(text.name, "it has no size line")


@Kernel
def _zero_entries(data: Bytes) -> int:
    """The lines that have values, all of them zero."""
    zeros = field = 0
    in_field = in_exponent = is_other = False
    for byte in data:
        if byte in (_LF, _CR):
            zeros += field > 2 and not is_other
            field, is_other = 0, False
        if byte <= _SPACE:
            in_field = in_exponent = False
        else:
            field, in_field = field + (not in_field), True
            in_exponent |= byte | 32 in (_D, _E)
            is_other |= byte == _PERCENT or (field > 2 and byte > _ZERO and not in_exponent)
    return zeros
