"""METIS: a line `n m [format [weights]]`, then a line of neighbours for each vertex.

A blank line is an isolated vertex. A hub's line can be of any length, so lines are read in pieces.
"""

from collections.abc import Iterator

import numpy as np

from tripipe.errors import InputError
from tripipe.ingest.formats.attributes import describe
from tripipe.ingest.formats.declared import all_vertices, declare_vertices, numbered_schema
from tripipe.ingest.formats.size_lines import MetisHeader, metis_header
from tripipe.ingest.reading import Reading, shown
from tripipe.ingest.rows import Cells, Ends, Rows, Schema
from tripipe.ingest.sources.compression import cut_short
from tripipe.ingest.sources.text import Text
from tripipe.runtime.jit import Bytes, Kernel, OutI64s, inlined, signed
from tripipe.runtime.texts import GOLDEN, cut_out
from tripipe.wording import Message, option

_LF, _CR, _SPACE, _PERCENT, _ZERO = b"\n\r %0"
_VERTEX, _FIELD, _LINE, _IN_COMMENT, _BALANCE, _NEIGHBOUR = range(6)


def read(text: Text, reading: Reading) -> Iterator[Rows]:
    if not (header := metis_header(text)):
        raise InputError(
            f"{text.name} does not start with a METIS line: vertices, edges. Check "
            + option("format")
            + "."
        )
    declare_vertices(f"{text.name}, line {header.line + 1}", header.vertices, reading)
    text.skip(header.line + 1)
    describe(text.name, "metis", reading, is_directed=False, has_weights=header.step > 1)
    where = f"{text.name}, line {header.line + 1}"
    schema = numbered_schema(text.name, 2 if header.step > 1 else None, lists_both_ways=True)
    gives_cells = header.step > 1 and bool(reading.options.columns_of_values)
    state, entries, last = np.array([1, 0, header.line + 2, 0, 0, 0]), 0, _LF
    for data in text.blocks(split_lines=True):
        if data is None:
            raise text.line_too_long(state[_LINE])
        labels = np.empty(len(data) + 2, np.int64)
        weights = np.empty(3 * len(labels) // 2 * gives_cells, np.int64)
        count, bad = _parse(data, header.vertices, header.lead, header.step, state, labels, weights)
        if bad >= 0:
            raise InputError(
                f"{text.name}, line {state[_LINE]}: " + _fault(data[bad:], state, header)
            )
        entries, last = entries + count // 2, data[-1]
        yield _rows(schema, data, labels[:count], weights[: 3 * count // 2])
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
            "Check its first line; if it is an edge list, add " + option("format", "edges") + "."
        )
    if entries < 2 * header.edges and entries != header.edges:
        raise cut_short(text.name, f"it declares {header.edges:,} edges and lists {entries // 2:,}")
    if entries != 2 * header.edges or lines < header.vertices:
        reading.note(
            f"{where}: {entries // 2:,} edges on {lines:,} lines follow, not what is declared."
        )
    yield from all_vertices(schema, where, header.vertices, entries + lines)


def _rows(schema: Schema, data: Bytes, ends: OutI64s, weights: OutI64s) -> Rows:
    starts, lengths, lines = weights.reshape(-1, 3).T.copy()
    return Rows(
        schema,
        Ends(ends),
        lambda _: Cells(cut_out(data, starts, lengths)),
        lambda row: f"line {lines[row]}",
    )


def _fault(rest: Bytes, state: OutI64s, header: MetisHeader) -> Message:
    if state[_VERTEX] > header.vertices:
        cause = f"there are more lines than the {header.vertices:,} declared vertices"
    else:
        cause = (
            f"{shown(rest[:80].tobytes().split()[0])} is no vertex from 1 to {header.vertices:,}"
        )
    return (
        f"{cause}. Mend the METIS file; if it is an edge list, add "
        + option("format", "edges")
        + "."
    )


@inlined
def _add_waiting(
    state: OutI64s, labels: OutI64s, weights: OutI64s, count: int, start: int, stop: int
) -> int:
    labels[count], labels[count + 1] = state[_VERTEX], state[_NEIGHBOUR]
    place = 3 * (count >> 1)
    weights[place], weights[place + 1], weights[place + 2] = start, stop - start, state[_LINE]
    state[_NEIGHBOUR] = 0
    return count + 2


@Kernel
def _parse(
    data: Bytes,
    vertices: int,
    lead: int,
    step: int,
    state: OutI64s,
    labels: OutI64s,
    weights: OutI64s,
) -> tuple[int, int]:
    """The number of labels, and where a bad number starts, or -1.

    If `weights` has room, an edge waits for its weight, whose start, length and line go there.
    """
    count = at = 0
    while at < len(data):
        byte, start, v = data[at], at, state[_VERTEX]
        at += 1
        if byte in (_LF, _CR):
            at += byte == _CR and at < len(data) and data[at] == _LF
            if state[_NEIGHBOUR]:
                count = _add_waiting(state, labels, weights, count, start, start)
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
                if len(weights):
                    state[_NEIGHBOUR] = u
                else:
                    labels[count], labels[count + 1], count = v, u, count + 2
                # The two listings of an edge cancel.
                mixed = (np.uint64(min(u, v)) << np.uint64(32) | np.uint64(max(u, v))) * GOLDEN
                mixed = (mixed ^ mixed >> np.uint64(31)) * GOLDEN
                state[_BALANCE] += signed(mixed ^ mixed >> np.uint64(29)) * ((u > v) - (u < v))
            elif state[_NEIGHBOUR]:
                count = _add_waiting(state, labels, weights, count, start, at)
            state[_FIELD] += 1
    return count, -1
