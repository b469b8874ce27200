"""The checks of an edge list that must wait until all its rows are in."""

import dataclasses
import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError
from tripipe.ingest.reading import Reading, shown
from tripipe.ingest.rows import Rows
from tripipe.ingest.sources.text import Text, decoded, lines_within
from tripipe.ingest.table.decision.decide import decide
from tripipe.ingest.table.decision.names import columns_option
from tripipe.ingest.table.sample import rows_among
from tripipe.ingest.table.size_line import are_surely_sizes, could_be_sizes
from tripipe.ingest.table.sniff import Sniffed
from tripipe.ingest.values.words import are_among
from tripipe.wording import option

_DECLARED_EDGES = re.compile(r"^(?:# Nodes: \d+,? Edges: (\d+)|% (\d+) \d+ \d+\s*$)", re.MULTILINE)
_FOOTER = re.compile(
    rb'[\r\n]"?(?:grand )?(?:total|sum)s?:?"?[ \t,;|][^\r\n]*(?=\s*\Z)', re.IGNORECASE
)
_MOST_LINES = 2000
_SPOT_BYTES = 1 << 10
# The two suspects are seen once each, in the first row.
_SEEN_AGAIN = 3


@dataclass(eq=False, repr=False)
class Observed:
    """Of some of the rows. The observations of several readers add up, field by field."""

    # Also those that were skipped or filtered out.
    rows: int = 0
    # How often a label of a doubtful first row was seen. It stops soon after _SEEN_AGAIN.
    suspects: int = 0
    # From all over a text of which the decision saw only the start.
    lines: list[bytes] = field(default_factory=list)
    # Rows that end a block and start like a row of totals.
    footers: list[bytes] = field(default_factory=list)

    @staticmethod
    def sum_of(observations: list["Observed"]) -> "Observed":
        return Observed(
            rows=sum(observed.rows for observed in observations),
            suspects=sum(observed.suspects for observed in observations),
            lines=[line for observed in observations for line in observed.lines],
            footers=[footer for observed in observations for footer in observed.footers],
        )


class Watch:
    def __init__(self, text: Text, sniffed: Sniffed, reading: Reading) -> None:
        self.observed = Observed()
        self._text, self._sniffed, self._reading = text, sniffed, reading
        is_wide = len(sniffed.body[0].fields) > 2
        is_open = sniffed.layout.by_default and min(sniffed.layout.ends) >= 0
        self._keeps_lines = sniffed.sample.reach == "head" and is_wide and is_open
        self._may_have_sizes = (
            not (any(sniffed.layout.names) or sniffed.header)
            and reading.options.header is None
            and could_be_sizes(sniffed.body[0].fields)
        )
        span = text.stream.span
        self._is_at_start = not (span and span.start)
        self._first_row: Rows | None = None
        self._step = 1 << 17
        self._next_spot = self._step

    def see_text(self, data: NDArray[np.uint8]) -> None:
        while self._keeps_lines and self._next_spot < len(data):
            self.observed.lines += lines_within(data[self._next_spot :][:_SPOT_BYTES].tobytes())
            self._next_spot += self._step
            if len(self.observed.lines) > _MOST_LINES:
                del self.observed.lines[::2]
                self._step *= 2
        self._next_spot -= len(data)
        # A footer's first word is noted with the labels, if it is one.
        if 0 not in self._sniffed.layout.ends:
            self.observed.footers += _FOOTER.findall(data[-_SPOT_BYTES:].tobytes())

    def see_rows(self, rows: Rows) -> Rows:
        """A first row that may give the sizes is held back."""
        suspects = self._sniffed.layout.suspects
        if suspects and self.observed.suspects < _SEEN_AGAIN:
            self.observed.suspects += int(are_among(rows.ends.written, suspects).sum())
        if not (self._may_have_sizes and self._is_at_start) or self._first_row:
            return rows
        is_first = np.arange(rows.size) == 0
        self._first_row = rows._replace(meant=is_first)
        return rows._replace(meant=~is_first if rows.meant is None else rows.meant & ~is_first)

    def check(self, observed: Observed) -> None:
        """`observed` is that of the whole text."""
        name, note, first = self._text.name, self._reading.note, self._sniffed.body[0]
        row = shown(" ".join(first.fields))
        start = f"{name}, line {first.line + 1}: the first row, {row}, is read as an edge,"
        if self._sniffed.layout.suspects and observed.suspects < _SEEN_AGAIN:
            note(
                f"{start} but its labels occur nowhere else. If it is a header, add "
                + option("header", True)
                + "."
            )
        if self._first_row and self._gives_sizes(observed.rows - 1):
            note(
                f"{name}, line {first.line + 1}: {row} is read as the numbers of vertices and "
                "edges. If it is an edge, add " + option("header", False) + "."
            )
        elif self._sniffed.odd_first_row:
            raise self._sniffed.odd_first_row
        elif self._first_row:
            self._reading.late_rows.append(self._first_row)
            if could_be_sizes(first.fields, observed.rows - 1):
                note(
                    f'{start} but it may be "vertices edges". If so, add '
                    + option("header", True)
                    + "."
                )
        declared = _DECLARED_EDGES.search("\n".join(self._text.lines[: min(20, first.line)]))
        if declared and observed.rows < (edges := int((declared[1] or declared[2])[:30])):
            note(
                f"{name} speaks of {edges:,} edges but has {observed.rows:,} rows. "
                "It may be cut short."
            )
        for footer in observed.footers[-1:]:
            note(
                f"{name}: {shown(footer.strip())} is read as an edge. If it is a footer, remove it."
            )
        if observed.lines:
            self._decide_again(observed.lines)

    def _gives_sizes(self, rows: int) -> bool:
        first, *below = self._sniffed.sample.rows
        return are_surely_sizes(first, rows, [row[:2] for row in below])

    def _decide_again(self, lines: list[bytes]) -> None:
        layout, dialect, sample, _, body, *_ = self._sniffed
        rows = rows_among(list(map(decoded, lines)), dialect, body, is_whole=False)
        wider = dataclasses.replace(
            sample, rows=[*sample.rows[layout.header : 50], *rows], reach="spread"
        )
        options = dataclasses.replace(self._reading.options, format="edges", header=False)
        again = decide(wider, options, layout.names * any(layout.names))
        if set(again.ends) != set(layout.ends):
            used, better = (columns_option(layout.names, one.ends) for one in (layout, again))
            raise InputError(
                f"{self._text.name}: its first rows suggested other ends than the whole of it "
                "does. Say which: " + better + ", which share their labels, or " + used + "."
            )
        for note in again.notes if not layout.notes else ():
            self._reading.note(f"{self._text.name}: " + note)
