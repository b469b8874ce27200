"""The evidence that a table is no edge list: a matrix, a 2 x m array or adjacency lists."""

import itertools
import re
from collections.abc import Sequence

from tripipe.ingest.labels.missing import MISSING_VALUES
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.table.decision import thresholds as t
from tripipe.ingest.table.decision.facts import Column, columns_of, is_integer, is_number, share
from tripipe.ingest.table.decision.layout import Sample, TableLayout, cell, counts_up
from tripipe.ingest.table.decision.names import are_numbered_alike, is_generic, sure_ends
from tripipe.runtime.caching import cached_property

_ENDLESS_WORDS = ("inf", "Inf", "INF", "infinity", "Infinity", "INFINITY", "∞")
INFINITE = frozenset(sign + word for sign in ("", "+", "-") for word in _ENDLESS_WORDS)
NO_ENTRY = INFINITE | {"", "-", ".", "False", "FALSE", "false", *MISSING_VALUES}
ENTRY = frozenset(("True", "TRUE", "true", "x", "X"))


class Grid:
    """A table as a matrix. `rows` are without the header and the row names that it then has."""

    def __init__(self, sample: Sample, options: ReadOptions) -> None:
        self.sample, self.layout = sample, _margins(sample, options)
        self.names, place = list(self.layout.names), self.layout.row_names
        self.rows = self._body = sample.rows[self.layout.header :]
        self.row_names = [] if place is None else [cell(row, place) for row in self.rows]
        if place is not None:
            self.rows = [row[:place] + row[place + 1 :] for row in self.rows]
            del self.names[place : place + 1]
        self.size = max(len(self.names), *map(len, self.rows[: t.LONG_LOOK]), 0)
        self.is_bare = not (self.names or self.row_names)
        self.is_whole = sample.reach == "whole"
        self.height = None if sample.total is None else sample.total - self.layout.header

    @cached_property
    def holds_entries(self) -> bool:
        """A few words in a wide table are damage, which the reader of matrices will point to."""
        cells = _cells(self.rows if self.size > t.WIDE else self.rows[: t.GLANCE])
        words = {text for text in set(cells) if not is_entry(text)}
        return not words or (self.size > t.WIDE and share(map(words.__contains__, cells)) < t.STRAY)

    @cached_property
    def misplaced_names(self) -> int:
        """The column that repeats the header but leaves no matrix, from 1. Or else 0."""
        names, rows = set(self.layout.names), self._body
        if len(rows) <= t.TINY or (self.row_names and self.holds_entries):
            return 0
        for place, text in enumerate(rows[0] if names else ()):
            is_name = text in names and text and not is_number(text)
            if is_name and len(names & {cell(row, place) for row in rows}) == len(rows):
                return place + 1
        return 0

    @cached_property
    def header_names_rows(self) -> bool:
        return len(set(self.row_names) & set(self.layout.names)) == len(self.row_names) > 1

    @property
    def is_staircase(self) -> bool:
        """One triangle is written, without the other's cells."""
        rows = self.rows if self.is_whole else self.rows[: t.VERY_WIDE]
        steps = {len(below) - len(above) for above, below in itertools.pairwise(rows)}
        if len(rows) <= t.TINY or steps not in ({1}, {-1}):
            return False
        is_pointed = min(len(rows[0]), len(rows[-1])) <= 1 or len(rows[0]) > t.VERY_WIDE
        return is_pointed and (_has_repeats(rows) or not all(map(is_integer, _cells(rows))))

    @property
    def is_about_square(self) -> bool:
        return not self.is_whole and self.size > t.VERY_WIDE and _is_about(self.height, self.size)

    @cached_property
    def is_square(self) -> bool:
        """Blanks may end a row, but not where spaces part the cells or the rows may be lists."""
        if not self.is_whole or len(self.rows) != self.size:
            return False
        if self.names or all(len(row) == self.size for row in self.rows):
            return True
        are_sets = not _has_repeats(self.rows) and all(map(str.isdecimal, _cells(self.rows)))
        return not (self.sample.is_spaced or (self.is_bare and are_sets))

    @cached_property
    def _values(self) -> list[tuple[float, ...]]:
        return [tuple(_value(cell(row, i)) for i in range(self.size)) for row in self.rows]

    @property
    def is_hollow(self) -> bool:
        return not any(row[i] for i, row in enumerate(self._values))

    @property
    def is_symmetric(self) -> bool:
        return self._values == list(zip(*self._values, strict=True))

    @property
    def is_binary(self) -> bool:
        return all(_value(text) in (0, 1) for text in set(_cells(self.rows)))

    @property
    def is_sparse(self) -> bool:
        return self.size > t.WIDE and share(map(_value, _cells(self.rows))) < t.MAJORITY

    @property
    def has_pattern(self) -> bool:
        """Of a square. No edge list has it."""
        is_upper = not any(any(row[: i + 1]) for i, row in enumerate(self._values))
        has_infinity = not INFINITE.isdisjoint(_cells(self.rows))
        return (
            self.is_binary or is_upper or (self.is_hollow and (self.is_symmetric or has_infinity))
        )

    @property
    def is_likelier_than_edges(self) -> bool:
        """Of a square with a part of that pattern, or with the margins of a matrix."""
        is_marked = self.is_hollow or self.is_symmetric
        are_generic = all(map(is_generic, self.names))
        if self.row_names:
            are_same = are_generic or set(self.row_names) == set(self.names)
            return is_marked or (are_same and not self.could_be_edges)
        is_unnamed = self.size > t.TINY + 1 and (are_generic or counts_up(self.names))
        return not self._starts_with_integers or (
            (is_marked or is_unnamed) and not self.could_be_edges
        )

    @property
    def _starts_with_integers(self) -> bool:
        return all(is_integer(text) for row in self.rows for text in row[:2])

    @property
    def could_be_edges(self) -> bool:
        """The first two columns hold integers, and mostly different pairs of them."""
        rows = self.rows
        if not self._starts_with_integers or min(map(len, rows)) < 2:
            return False
        if len(rows[0]) > t.WIDE and _starts_like_matrix(rows):
            return False
        different = len({frozenset(row[:2]) for row in rows if row[0] != row[1]})
        return different == len(rows) or different > max(t.FEW, t.RARE * len(rows))


def _margins(sample: Sample, options: ReadOptions) -> TableLayout:
    """The header and the column of row names that the table has if it is a matrix."""
    rows, names, has_header = sample.rows, sample.names or [], False
    if sample.names is None:
        has_header = _heads_matrix(sample) if options.header is None else options.header
        names, rows = (rows[0], rows[1:]) if has_header else ([], rows)
    if len(sample.index) == 1:
        return TableLayout("matrix", names=tuple(names), row_names=sample.index[0])
    own = [cell(row, 0) for row in rows]
    height = None if sample.total is None else sample.total - has_header
    widest = max(map(len, rows[: t.LONG_LOOK]), default=0)
    is_one_wider = _is_about(height, widest - 1)
    is_cornerless = _lacks_corner(names, rows, height)
    if is_cornerless or len(set(own)) < len(own) or not all(map(is_entry, own)):
        is_named = len(set(own)) == len(own)
    elif any(names):
        is_named = not names[0] or widest > len(names) or (is_one_wider and {*own} <= {*names[1:]})
    else:
        is_named = widest > t.TINY + 1 and is_one_wider and all(map(str.isdecimal, own))
        is_named = is_named and _starts_like_matrix([row[1:] for row in rows])
        is_named = is_named and not (height == widest and _starts_like_matrix(rows))
    if is_named and names and (is_cornerless or names[0] in own or widest > len(names)):
        names = ["", *names]  # R leaves the corner out.
    return TableLayout(
        "matrix", has_header, tuple(names) if any(names) else (), row_names=0 if is_named else None
    )


def _heads_matrix(sample: Sample) -> bool:
    """The first row has words, or it numbers each vertex once, where a row of cells has repeats."""
    first, below, total = sample.rows[0], sample.rows[1 : t.FEW + 1], sample.total
    if not all(map(is_entry, first[1 : t.LONG_LOOK])):
        return True
    has_corner = not is_number(first[0])
    labels = first[has_corner:]
    if len(first) < t.TINY or "" in labels or _has_repeats([labels]):
        return False
    if has_corner:
        return counts_up(labels) or {row[0] for row in below[:2]} <= set(labels)
    if _lacks_corner(first, below, total and total - 1):
        return True
    is_short = bool(below) and len(below[0]) > len(first)
    are_cells = len(labels) > t.TINY + 1 and all(_has_repeats([row]) for row in below)
    is_listed = counts_up(labels) or (are_cells and all(map(str.isdecimal, labels)))
    return is_listed and (total != len(first) or is_short)


def _lacks_corner(header: list[str], below: list[list[str]], height: int | None) -> bool:
    """Its numbers name the rows, which are longer by that name unless they end in blanks."""
    if not (header and below and is_number(header[0]) and _is_about(height, len(header))):
        return False
    excess = max(map(len, below)) - len(header)
    has_blanks = len(header) > t.TINY and any("" in row for row in below)
    is_longer = excess == 1 or (excess < 1 and has_blanks)
    return is_longer and {row[0] for row in below} <= set(header)


def _is_about(rows: int | None, columns: int) -> bool:
    """The rows of a large text are only estimated, and those of a large pipe are unknown."""
    return rows is None or rows == columns or (columns > t.VERY_WIDE and t.is_about(rows, columns))


def _starts_like_matrix(rows: list[list[str]]) -> bool:
    """Its corner is symmetric, or each of its first two columns has many zeros."""
    size = min(len(rows), t.WIDE)
    corner = [tuple(cell(row, i) for i in range(size)) for row in rows[:size]]
    zeros = min(share(not _value(cell(row, i)) for row in rows) for i in (0, 1))
    is_symmetric = size > t.TINY and corner == list(zip(*corner, strict=True))
    return is_symmetric or (len(rows) > t.FEW and zeros > t.MANY)


class LongRows:
    """A table as a row of sources above a row of targets, and perhaps one of weights."""

    def __init__(self, sample: Sample) -> None:
        self.sample, self.layout = sample, TableLayout("transposed")
        rows, self.names = sample.rows, sample.names or []
        if sample.reach == "whole" and len(rows) <= t.TINY + 1:
            is_numbered = len(rows[0]) > t.NUMBERED_CELLS and counts_up(rows[0][not rows[0][0] :])
            has_header = sample.names is None and len(rows) > 2 and is_numbered
            self.names, rows = (rows[0], rows[1:]) if has_header else (self.names, rows)
            is_named = (any(self.names) and not self.names[0]) or all(
                is_number(cell(row, 1)) and not is_number(cell(row, 0)) for row in rows
            )
            rows = [row[is_named:] for row in rows]
            self.layout = TableLayout("transposed", has_header, row_names=0 if is_named else None)
        self.rows, self.width = rows, len(rows[0])

    @property
    def is_endless(self) -> bool:
        is_cut_off = self.sample.reach != "whole" and len(self.rows) <= t.TINY
        is_long = self.width > t.ENDLESS and not counts_up(self.rows[0])
        return is_cut_off and is_long and not any(self.names)

    @property
    def could_be_ends(self) -> bool:
        """Endless rows may differ in length: that is damage, which their reader will point to."""
        rows, names = self.rows, list(filter(None, self.names))
        if self.sample.reach != "whole" or not 1 < len(rows) <= min(t.TINY, self.width - 1):
            return False
        is_even = self.width == len(rows[1]) or min(self.width, len(rows[1])) >= t.ENDLESS
        sources, targets = Column(0, rows[0]), Column(1, rows[1])
        are_alike = sources.holds_labels and sources.kind == targets.kind
        return is_even and are_alike and (not names or counts_up(names))

    @property
    def is_array(self) -> bool:
        is_pair = self.sample.names is not None and len(self.rows) == 2
        return is_pair and Column(0, self.rows[0]).kind == "integer"

    @property
    def has_loops(self) -> bool:
        return any(u == v for u, v in zip(self.rows[0], self.rows[1], strict=True))

    @property
    def are_linked(self) -> bool:
        sources, targets, *weights = (Column(0, row).counts.keys() for row in self.rows)
        return not weights and len(sources & targets) > 1


class Lists:
    """Each row as a vertex and then its neighbours. `rows` are those below any header."""

    def __init__(self, sample: Sample, rows: list[list[str]], names: Sequence[str]) -> None:
        self._is_listing = are_numbered_alike(names[1:])
        if self._is_listing:
            rows = [[row[0], *(text for text in row[1:] if text not in NO_ENTRY)] for row in rows]
        self.sample, self.rows, self.names = sample, rows, names
        self.widths = set(map(len, rows))
        self._owners = {row[0].removesuffix(":") for row in rows}
        self.owners_repeat = len(self._owners) < len(rows)
        self._is_partial = sample.reach != "whole"

    @property
    def is_multiline(self) -> bool:
        seconds = [cell(row, 1) for row in self.rows[: t.ENOUGH_ROWS]]
        return seconds[0].isdecimal() and any(text.startswith("{") for text in seconds)

    @property
    def has_lists_in_cells(self) -> bool:
        return max(self.widths) == 2 and bool(separator_in_cells(self.rows))

    @cached_property
    def later(self) -> Column:
        """The cells after the second."""
        return Column(2, _cells([row[2:] for row in self.rows]))

    @property
    def goes_on_with_labels(self) -> bool:
        return self.later.holds_labels and self.later.kind == Column(0, list(self._owners)).kind

    @property
    def is_ragged(self) -> bool:
        """The rows have many lengths, and their later cells are vertices rather than attributes."""
        labels = self._owners | {cell(row, 1) for row in self.rows}
        known = sum(self.later.counts[label] for label in labels) / self.later.counts.total()
        are_known = known > (t.STRAY if self._is_partial else t.MAJORITY)
        has_lengths = len(self.widths - {1}) > 2 or (len(self.widths) > 2 and known > t.TWO_THIRDS)
        is_headed = self._is_listing and (self._is_partial or are_known)
        fits_names = is_headed or sum(map(bool, self.names)) <= 2
        return has_lengths and fits_names and (are_known or self.later.kind == "integer")

    @property
    def are_of_one_length(self) -> bool:
        """Every column holds labels of the first, and no name explains that."""
        rows, names = self.rows, self.names
        if len(self.widths) > 1 or len(rows) < t.TINY or sure_ends(names):
            return False
        if (any(names) and not names[0]) or share(_has_repeats([r]) for r in rows) > t.OUTLIERS:
            return False
        first, *others = columns_of(rows, (), min(len(rows[0]), t.WIDE))
        return all(self._draws_on(first, column) for column in others)

    def _draws_on(self, first: Column, column: Column) -> bool:
        if t.CLASS_SIZE * column.distinct < len(self.rows) or column.kind != first.kind:
            return False
        if self._is_partial and first.numbers:
            reach, own = (c.span.stop - c.span.start for c in (column, first))
            return abs(reach / own - 1) < 1 - t.SAME_RANGE
        known = len(column.counts.keys() & self._owners)
        return known >= (t.TINY if self._is_partial else column.distinct)

    @cached_property
    def are_mutual(self) -> bool:
        arcs = {(row[0], neighbour) for row in self.rows for neighbour in row[1:]}
        return not self._is_partial and all((v, u) in arcs for u, v in arcs)


def separator_in_cells(rows: list[list[str]]) -> str | None:
    """What parts the neighbours, if the second column lists several in a cell."""
    owners = {row[0] for row in rows}
    cells = [row[1] for row in rows[: t.LONG_LOOK] if len(row) > 1]
    for mark in filter("".join(cells).__contains__, ";|, "):
        lists = [pieces_of(text, mark) for text in cells if mark in text]
        if len(lists) <= t.MANY * len(cells) or any(mark in owner for owner in owners):
            continue
        pieces = list(itertools.chain.from_iterable(lists))
        are_numbers = "".join(pieces).isdecimal() and "".join(owners).isdecimal()
        is_ragged = max(map(len, lists)) > 2 and len(set(map(len, lists))) > 1
        if share(piece in owners for piece in pieces) > t.THIRD or (are_numbers and is_ragged):
            return mark
    return None


def pieces_of(text: str, separator: str) -> list[str]:
    """The labels in a cell such as a;b or ['a', 'b']."""
    is_bracketed = re.fullmatch(r"\[.*\]|\{.*\}", text, re.DOTALL)
    pieces = (text[1:-1] if is_bracketed else text).split(separator)
    return list(filter(None, (piece.strip(" '\"" if is_bracketed else " ") for piece in pieces)))


def is_entry(text: str) -> bool:
    return text in NO_ENTRY or text in ENTRY or bool(is_number(text))


def _cells(rows: list[list[str]]) -> list[str]:
    """Of wide rows, the first cells."""
    cells = itertools.chain.from_iterable(row[: t.MOST_COLUMNS] for row in rows)
    return list(itertools.islice(cells, t.MOST_CELLS))


def _has_repeats(rows: list[list[str]]) -> bool:
    return any(len(set(row)) < len(row) for row in rows)


def _value(text: str) -> float:
    return float(text.replace(",", ".")) if is_number(text) else float(text in ENTRY)
