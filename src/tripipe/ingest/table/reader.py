"""Parse the blocks of a text on all threads, and account for every row that is not an edge."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError
from tripipe.ingest.reading import Block, Reading
from tripipe.ingest.sources import text as texts
from tripipe.ingest.sources.text import Text, line_ends_in, padded, with_padding
from tripipe.ingest.table import faults, tokens
from tripipe.ingest.table.dialect import Dialect
from tripipe.ingest.table.plain import find_rows, parse_plain
from tripipe.ingest.table.spelling import note_spelling
from tripipe.ingest.table.verdicts import Judged, judge, judge_plain

_Data = NDArray[np.uint8]


class _Parsed(NamedTuple):
    data: _Data
    # The rows that took the quick way, and the others.
    parts: list[Judged]
    lines: int
    stop: int


class RowReader:
    """`rows` are those that gave an edge, or a vertex. With the other two sums, they are all."""

    def __init__(self, text: Text, dialect: Dialect, reading: Reading) -> None:
        self.rows = self.skipped = self.filtered = 0
        self._text, self._dialect, self._reading = text, dialect, reading
        text.stream.keep_to_span()
        span = text.stream.span
        self._line = 1 + (span.lines_above if span and span.start else text.lines_read)
        self._may_be_plain = (
            not dialect.text_labels
            and sorted(dialect.columns) == [0, 1]
            and not any(map(str.isdecimal, dialect.missing))
        )

    def blocks(self, inspect: Callable[[_Data], None] | None = None) -> Iterator[Block]:
        """Each block is parsed as if it began a row. If a quote was open, it is parsed again."""
        open_row = b""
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
        rest = judge(data, found._replace(starts=found.starts + plain.stop), self._dialect)
        return _Parsed(
            data, [*plain.parts, rest], plain.lines + found.lines, plain.stop + found.stop
        )

    def _parse_plain(self, data: _Data) -> _Parsed:
        dialect, declared = self._dialect, self._dialect.declared_vertices
        labels = np.empty(len(data) // 2 + 2, np.int64)
        widths = max(dialect.least_width, dialect.least_fields), dialect.most_width
        limits = (0, 1 << 62) if declared is None else (1, declared)
        count, lines, stop = parse_plain(
            with_padding(data), ord(dialect.delimiter), *widths, *limits, labels
        )
        if dialect.weight or dialect.conditions or dialect.columns != (0, 1):
            starts = np.empty(count // 2, np.int64)
            find_rows(data, starts)
            return _Parsed(data, [judge_plain(data, labels[:count], starts, dialect)], lines, stop)
        return _Parsed(data, [Judged([Block(labels[:count])], count // 2, [])], lines, stop)

    def _accept(self, parsed: _Parsed) -> Iterator[Block]:
        for part in parsed.parts:
            for remark in part.remarks:
                self._account_for(parsed.data, *remark)
            if part.is_respelled:
                note_spelling(self._text.name, self._reading)
            if part.rows:
                self.rows += part.rows
                yield from part.blocks
        self._line += parsed.lines

    def _account_for(self, data: _Data, at: int, verdict: int, count: int, culprit: bytes) -> None:
        reading, name = self._reading, self._text.name
        if verdict == faults.FILTERED:
            self.filtered += count
            reading.filtered_rows += count
            return
        where = f"{name}, line {self._line + line_ends_in(data[:at])}"
        row = data[at : at + 400].tobytes().splitlines()[0]
        if verdict == faults.HAS_PADDING:
            reading.first_padded = reading.first_padded or where
        elif verdict in faults.NOTES:
            reading.note(f"{name}: {faults.NOTES[verdict]}")
        elif verdict in faults.FATAL:
            raise InputError(f"{where}: " + faults.fatal(verdict, row))
        else:
            reading.bad_rows(count, where, *faults.explain(verdict, row, culprit, self._dialect))
            self.skipped += count
