"""METIS: a line `n m [format [weights]]`, then a line of neighbours for each vertex.

A blank line is an isolated vertex. A hub's line can be of any length, so lines are read in pieces.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tripipe.errors import InputError
from tripipe.ingest.compression import cut_short
from tripipe.ingest.formats.declared import all_vertices, require_sane_size, whole_numbers
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.part import Block, Reading, shown
from tripipe.ingest.rows.sample import data_lines
from tripipe.ingest.text import Text
from tripipe.runtime.jit import Bytes, Kernel, OutI64s, signed
from tripipe.runtime.texts import GOLDEN

_NAME = re.compile(r"\.(m?graph|metis|chaco)(\.\w+)?$", re.IGNORECASE)
_LF, _CR, _SPACE, _PERCENT, _ZERO = b"\n\r %0"
_VERTEX, _FIELD, _LINE, _IN_COMMENT, _BALANCE = range(5)


class _Header(NamedTuple):
    line: int
    vertices: int
    edges: int
    # Numbers before the first neighbour, and numbers for each neighbour.
    lead: int
    step: int


def _header(text: Text) -> _Header | None:
    for number, line in data_lines(text, "%")[:1]:
        numbers = whole_numbers(line) or []
        flags = f"{numbers[2]:03}" if len(numbers) > 2 else "000"
        if 2 <= len(numbers) <= 4 and re.fullmatch("[01]{3}", flags):
            weights = min(numbers[3], 1 << 30) if len(numbers) == 4 and numbers[3] else 1
            lead = int(flags[0]) + int(flags[1]) * weights
            return _Header(number, numbers[0], numbers[1], lead, 1 + int(flags[2]))
    return None


def fits(text: Text, options: ReadOptions) -> bool:
    """Without a hint in the name, the sample must be sound METIS and no plain edge list."""
    if (
        options.columns
        or options.delimiter
        or options.header is not None
        or not (header := _header(text))
    ):
        return False
    sample = text.lines[header.line + 1 :]
    rows = [line.split() for line in sample[:2000] if not line.lstrip().startswith("%")]
    lists = [whole_numbers(" ".join(row[header.lead :: header.step])) for row in rows]
    is_uniform = {len(row) for row in rows if row} <= {len(text.lines[header.line].split())}
    if None in lists:
        return bool(_NAME.search(text.name)) and not is_uniform
    arcs = {(v, u) for v, neighbours in enumerate(lists, 1) for u in neighbours or ()}
    is_possible = all(v <= header.vertices and 0 < u <= header.vertices for v, u in arcs)
    if _NAME.search(text.name):
        return is_possible or not is_uniform
    is_mutual = all((u, v) in arcs for v, u in arcs if u <= len(lists))
    if not (arcs and is_possible and is_mutual and len(arcs) <= 2 * header.edges):
        return False
    is_complete = len(arcs) == 2 * header.edges and all(u != v for v, u in arcs)
    return is_complete or (
        not is_uniform and header.edges <= header.vertices**2 and header.vertices > 2
    )


def read(text: Text, reading: Reading) -> Iterator[Block]:
    if not (header := _header(text)):
        raise InputError(
            f"{text.name} does not start with a METIS line: vertices, edges. Check --format."
        )
    where = f"{text.name}, line {header.line + 1}"
    require_sane_size(where, header.vertices)
    text.skip(header.line + 1)
    reading.describe(text.name, "metis")
    state, entries, last = np.array([1, 0, header.line + 2, 0, 0]), 0, _LF
    for data in text.blocks(split_lines=True):
        if data is None:
            raise text.line_too_long(state[_LINE])
        labels = np.empty(len(data) + 2, np.int64)
        count, bad = _parse(data, header.vertices, header.lead, header.step, state, labels)
        if bad >= 0:
            raise InputError(
                f"{text.name}, line {state[_LINE]}: {_fault(data[bad:], state, header)}"
            )
        entries, last = entries + count // 2, data[-1]
        yield Block(labels[:count])
    lines = state[_VERTEX] - 1 + (last not in (_LF, _CR))
    # Editors drop the blank lines of isolated vertices at the end.
    if (entries < 2 * header.edges and lines < header.vertices) or (
        entries < 2 * header.edges and state[_BALANCE]
    ):
        raise cut_short(
            text.name, f"it declares {header.edges:,} edges and lists {entries / 2:,.0f}"
        )
    if state[_BALANCE]:
        raise InputError(
            f"{text.name}: not every edge is listed from both its ends, as METIS requires. "
            "Check its first line; if it is an edge list, add --format edges."
        )
    if entries < 2 * header.edges and entries != header.edges:
        raise cut_short(text.name, f"it declares {header.edges:,} edges and lists {entries // 2:,}")
    if entries != 2 * header.edges or lines < header.vertices:
        reading.note(
            f"{where}: {entries // 2:,} edges on {lines:,} lines follow, not what is declared."
        )
    yield from all_vertices(where, header.vertices, entries + lines)


def _fault(rest: Bytes, state: OutI64s, header: _Header) -> str:
    if state[_VERTEX] > header.vertices:
        cause = f"there are more lines than the {header.vertices:,} declared vertices"
    else:
        cause = (
            f"{shown(rest[:80].tobytes().split()[0])} is no vertex from 1 to {header.vertices:,}"
        )
    return f"{cause}. Mend the METIS file; if it is an edge list, add --format edges."


@Kernel
def _parse(
    data: Bytes, vertices: int, lead: int, step: int, state: OutI64s, labels: OutI64s
) -> tuple[int, int]:
    """The number of labels, and where a bad number starts, or -1."""
    count = at = 0
    while at < len(data):
        byte, start, v = data[at], at, state[_VERTEX]
        at += 1
        if byte in (_LF, _CR):
            at += byte == _CR and at < len(data) and data[at] == _LF
            state[_VERTEX] += not state[_IN_COMMENT]
            state[_FIELD], state[_IN_COMMENT], state[_LINE] = 0, 0, state[_LINE] + 1
        elif byte == _PERCENT and not state[_FIELD]:
            state[_IN_COMMENT] = 1
        elif byte > _SPACE and not state[_IN_COMMENT]:
            u, at = 0, start
            while at < len(data) and data[at] > _SPACE:
                is_digit = _ZERO <= data[at] <= _ZERO + 9
                u, at = min(10 * u + data[at] - _ZERO if is_digit else 1 << 40, 1 << 40), at + 1
            if state[_FIELD] >= lead and not (state[_FIELD] - lead) & (step - 1):
                if v > vertices or not 0 < u <= vertices:
                    return count, start
                labels[count], labels[count + 1], count = v, u, count + 2
                # The two listings of an edge cancel.
                mixed = (np.uint64(min(u, v)) << np.uint64(32) | np.uint64(max(u, v))) * GOLDEN
                mixed = (mixed ^ mixed >> np.uint64(31)) * GOLDEN
                state[_BALANCE] += signed(mixed ^ mixed >> np.uint64(29)) * ((u > v) - (u < v))
            state[_FIELD] += 1
    return count, -1
