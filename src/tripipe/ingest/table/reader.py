"""Parse the blocks of a text on all threads."""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.reading import Reading
from tripipe.ingest.rows import Cells, Ends, Rows, Schema
from tripipe.ingest.sources import text as texts
from tripipe.ingest.sources.text import Text, line_ends_in, padded, with_padding
from tripipe.ingest.table import tokens
from tripipe.ingest.table.cells import field_of_rows
from tripipe.ingest.table.dialect import Dialect, Field
from tripipe.ingest.table.plain import parse_plain
from tripipe.ingest.table.spelling import note_spelling, respelled
from tripipe.ingest.table.token_ends import TokenEnds, ends_of
from tripipe.runtime.platform import reuse_freed_memory
from tripipe.runtime.texts import decimal

_Data = NDArray[np.uint8]
_Starts = NDArray[np.int64]
_GAUGED_BYTES = 4096


class _Run(NamedTuple):
    """Rows that took the quick way, or the others."""

    found: TokenEnds
    # Where each row starts or, after the quick way, its third field.
    starts: _Starts
    # After the quick way, the first two fields of each.
    numbers: NDArray[np.int64] | None = None


class _Parsed(NamedTuple):
    data: _Data
    runs: list[_Run]
    lines: int
    stop: int


class RowReader:
    def __init__(self, text: Text, dialect: Dialect, schema: Schema, reading: Reading) -> None:
        # All that were given, also bad ones.
        self.count = 0
        self._text, self._dialect, self._schema, self._reading = text, dialect, schema, reading
        text.stream.keep_to_span()
        span = text.stream.span
        self._line = 1 + (span.lines_above if span and span.start else text.lines_read)
        self._may_be_plain = not dialect.text_labels and sorted(dialect.columns) == [0, 1]
        self._gives_cells = bool(reading.options.columns_of_values or schema.direction)

    def batches(self, inspect: Callable[[_Data], None] | None = None) -> Iterator[Rows]:
        """Each block is parsed as if it began a row. If a quote was open, it is parsed again."""
        open_row = b""
        reuse_freed_memory()
        for parsed in self._reading.pool.in_order(self._parse, self._text.blocks()):
            if parsed is None:
                raise self._text.line_too_long(self._line)
            if open_row:
                joined = padded(open_row, parsed.data.data)
                parsed = self._parse_rows(joined, final=len(open_row) > texts.MAX_LINE_BYTES)
            open_row = parsed.data[parsed.stop :].tobytes()
            if inspect:
                inspect(parsed.data)
            yield from self._accept(parsed)
        if open_row:
            yield from self._accept(self._parse_rows(padded(open_row), final=True))

    def _parse(self, data: _Data | None) -> _Parsed | None:
        return None if data is None else self._parse_rows(data, final=False)

    def _parse_rows(self, data: _Data, *, final: bool) -> _Parsed:
        plain = self._parse_plain(data) if self._may_be_plain else _Parsed(data, [], 0, 0)
        if plain.stop == len(data):
            return plain
        found = tokens.tokenize(data[plain.stop :], self._dialect, final=final)
        found = found._replace(starts=found.starts + plain.stop)
        runs = [*plain.runs, _Run(ends_of(data, found, self._dialect), found.starts)]
        return _Parsed(data, runs, plain.lines + found.lines, plain.stop + found.stop)

    def _parse_plain(self, data: _Data) -> _Parsed:
        dialect, declared = self._dialect, self._dialect.declared_vertices
        widths = max(dialect.least_width, dialect.least_fields), dialect.most_width
        limits = (0, 1 << 62) if declared is None else (1, declared)
        # Room for the shortest rows possible is mostly wasted, yet the system clears it.
        likely = (
            (line_ends_in(data[:_GAUGED_BYTES]) + 2) * (len(data) // _GAUGED_BYTES + 1) * 3 // 2
        )
        for rows in (likely, len(data) // 4 + 2):
            labels = np.empty(2 * rows, np.int64)
            starts = np.empty(rows * self._gives_cells, np.int64)
            count, lines, stop = parse_plain(
                with_padding(data), ord(dialect.delimiter), *widths, *limits, labels, starts
            )
            if count < len(labels):
                break
        numbers = labels[:count].reshape(-1, 2)
        ends = Ends((numbers if dialect.columns == (0, 1) else numbers[:, ::-1]).ravel())
        return _Parsed(data, [_Run(TokenEnds(ends), starts[: count // 2], numbers)], lines, stop)

    def _accept(self, parsed: _Parsed) -> Iterator[Rows]:
        name, reading = self._text.name, self._reading
        for run in parsed.runs:
            found, starts, _ = run
            place = functools.partial(_place, parsed.data, starts, self._line)
            cells = functools.partial(_cells, parsed.data, run, self._dialect)
            rows = Rows(self._schema, found.ends, cells, place, meant=found.meant)
            for note in found.notes:
                reading.note(f"{name}: {note}")
            if found.is_respelled:
                note_spelling(name, reading)
            if found.padded_row is not None and not reading.first_padded:
                reading.first_padded = f"{name}, {place(found.padded_row)}"
            if rows.size:
                self.count += rows.size if rows.meant is None else int(rows.meant.sum())
                yield rows
        self._line += parsed.lines


def _place(data: _Data, starts: _Starts, first_line: int, row: int) -> str:
    return f"line {first_line + line_ends_in(data[: starts[row]])}"


def _cells(data: _Data, run: _Run, dialect: Dialect, field: Field | int) -> Cells:
    field = field if isinstance(field, Field) else Field(field)
    if run.numbers is not None and not field.key:
        if field.column < 2:
            return Cells(decimal(run.numbers[:, field.column]))
        field = field._replace(column=field.column - 2)
    cells = respelled(field_of_rows(data, run.starts, dialect.delimiter, field))
    return Cells(cells, decimal_comma=dialect.decimal_comma)
