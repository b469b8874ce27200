"""Parse the blocks of a text on all threads, and account for every row that is not an edge."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError
from tripipe.ingest import integers
from tripipe.ingest import text as texts
from tripipe.ingest.part import Block, Labels, Reading
from tripipe.ingest.rows import faults, tokens
from tripipe.ingest.rows.dialect import Dialect
from tripipe.ingest.rows.plain import parse_plain
from tripipe.ingest.text import Text, line_ends_in, padded
from tripipe.runtime.texts import is_utf8

_Data = NDArray[np.uint8]


class _Parsed(NamedTuple):
    data: _Data
    labels: list[Labels]
    lines: int
    stop: int
    # For each verdict but GOOD: how many rows got it, and where the first starts.
    remarks: dict[int, tuple[int, int]]
    # The label that the first bad row is blamed on.
    culprit: bytes = b""


class RowReader:
    def __init__(self, text: Text, dialect: Dialect, reading: Reading) -> None:
        self.rows = self.skipped = 0
        self._text, self._dialect, self._reading = text, dialect, reading
        self._line = text.lines_read + 1

    def blocks(self, inspect: Callable[[_Data], None] | None = None) -> Iterator[Block]:
        """Each block is parsed as if it began a row. If a quote was open, it is parsed again."""
        open_row = b""
        for parsed in self._reading.crew.in_order(self._parse, self._text.blocks()):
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
        dialect = self._dialect
        plain: list[Labels] = []
        lines = start = 0
        if not dialect.text_labels and dialect.columns == (0, 1):
            labels = np.empty(len(data) // 2 + 2, np.int64)
            widths = max(dialect.least_width, dialect.least_fields), dialect.most_width
            limits = (
                (0, 1 << 62)
                if dialect.declared_vertices is None
                else (1, dialect.declared_vertices)
            )
            count, lines, start = parse_plain(
                data, ord(dialect.delimiter), *widths, *limits, labels
            )
            plain.append(labels[:count])
            if start == len(data):
                return _Parsed(data, plain, lines, start, {})
        found = tokens.tokenize(data[start:], dialect, final=final)
        rest, remarks, culprit = _judge(found, dialect)
        remarks = {verdict: (count, start + at) for verdict, (count, at) in remarks.items()}
        return _Parsed(
            data, [*plain, rest], lines + found.lines, start + found.stop, remarks, culprit
        )

    def _accept(self, parsed: _Parsed) -> Iterator[Block]:
        reading, name = self._reading, self._text.name
        for verdict, (count, at) in sorted(parsed.remarks.items(), key=lambda item: item[1][1]):
            where = f"{name}, line {self._line + line_ends_in(parsed.data[:at])}"
            row = parsed.data[at : at + 400].tobytes().splitlines()[0]
            if verdict == faults.HAS_PADDING:
                reading.first_padded = reading.first_padded or where
            elif verdict in faults.NOTES:
                reading.note(f"{name}: {faults.NOTES[verdict]}")
            elif verdict in faults.FATAL:
                raise InputError(f"{where}: {faults.fatal(verdict, row)}")
            else:
                reading.bad_rows(
                    count, where, *faults.explain(verdict, row, parsed.culprit, self._dialect)
                )
                self.skipped += count
        self._line += parsed.lines
        for labels in parsed.labels:
            if count := len(labels) if isinstance(labels, np.ndarray) else len(labels.bounds) - 1:
                self.rows += count // 2
                yield Block(labels)


def _judge(
    found: tokens.Tokens, dialect: Dialect
) -> tuple[Labels, dict[int, tuple[int, int]], bytes]:
    """The labels of the good rows, and what there is to say of the others."""
    verdicts, labels = found.verdicts, found.labels
    kinds: NDArray[Any] = np.zeros(2 * len(verdicts), np.uint8)
    if not dialect.text_labels:
        values, kinds = integers.read_integers(
            labels, lenient=dialect.lenient, three_decimals=dialect.three_decimals
        )
        blame = faults.of_integers(values, kinds, dialect)
        worst = np.maximum(blame[::2], blame[1::2])
        verdicts = np.where((verdicts <= tokens.SPANS_LINES) & (worst > 0), worst, verdicts)
    good = (verdicts <= tokens.SPANS_LINES) | (verdicts == faults.HAS_PADDING)
    culprit = b""
    if not good.all():
        bad = np.flatnonzero(~good & (verdicts != tokens.HEADER_AGAIN))[:1].tolist()
        for row in bad:
            culprit = labels.at(
                2 * row + int(not dialect.text_labels and blame[2 * row + 1] > blame[2 * row])
            )
        kept = np.flatnonzero(good.repeat(2))
        labels, kinds = labels.take(kept), kinds[kept]
        if not dialect.text_labels:
            values = values[kept]
    if dialect.text_labels and not is_utf8(labels):
        label = next(i for i in range(len(kinds)) if not faults.is_text(labels.at(i)))
        is_binary = b"\0" in labels.at(label)
        verdicts[np.flatnonzero(good)[label // 2]] = faults.BINARY if is_binary else faults.NOT_UTF8
    counts = np.bincount(verdicts)
    remarks = {
        verdict: (int(counts[verdict]), int(found.starts[(verdicts == verdict).argmax()]))
        for verdict in np.flatnonzero(counts).tolist()
        if verdict != tokens.GOOD
    }
    return (
        labels if dialect.text_labels else integers.as_labels(labels, values, kinds),
        remarks,
        culprit,
    )
