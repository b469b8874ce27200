"""The evidence on a text's first row, against the rows below it."""

import itertools
import math
from collections import Counter

from tripipe.ingest.labels.missing import MISSING_VALUES
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.table.decision import thresholds as t
from tripipe.ingest.table.decision.facts import (
    ColumnPair,
    columns_of,
    is_date,
    is_integer,
    is_number,
    share,
    style_of,
)
from tripipe.ingest.table.decision.layout import Sample, cell, counts_up
from tripipe.ingest.table.decision.names import sounds_like_header, sure_ends
from tripipe.runtime.caching import cached_property

_NO_NAMES = {value.lower() for value in MISSING_VALUES} | {"inf", "unknown", "missing"}


class TopRow:
    """The first row, `cells`, against the rows that differ from it, `rest`."""

    def __init__(self, sample: Sample, options: ReadOptions) -> None:
        self.sample, self.cells = sample, sample.rows[0]
        self.rest = [row for row in sample.rows[1:] if row != self.cells]
        self.named_ends = sure_ends(self.cells)
        self.has_empty_corner = not self.cells[0] and len(self.cells) > 2
        self.starts_with_0_1 = self.cells[:2] == ["0", "1"] and bool(self.rest)
        self.names_weight = "weight" in map(str.lower, self.cells[2:])
        places = [int(end) - 1 for end in options.columns or (1, 2) if str(end).isdecimal()]
        ends = [cell(self.cells, place) for place in places]
        self.has_value_as_end = any(is_number(end) or end in MISSING_VALUES for end in ends)

    @property
    def numbers_columns_after_index(self) -> bool:
        """As index,0,1 does."""
        start = self.cells.index("0") if "0" in self.cells[1 : t.TINY] else 0
        is_numbered = start > 0 and counts_up(self.cells[start:])
        return is_numbered and _is_word_over_numbers(self.cells, self.rest, start - 1)

    @property
    def stands_over_index(self) -> bool:
        names = self.cells[1 : t.TINY]
        are_names = names == ["0", "1"] or not any(map(is_number, names))
        return bool(self.named_ends) or (are_names and all(row[0] for row in self.rest))

    @cached_property
    def has_word_over_numbers(self) -> bool:
        return _has_word_over_numbers(self.cells, self.rest)

    @property
    def is_over_words(self) -> bool:
        return not any(is_number(text) for row in self.rest[: t.GLANCE] for text in row[:2])

    @cached_property
    def ends_recur(self) -> bool:
        return recurs(self.cells, self.rest, self.named_ends or (0, 1))

    @cached_property
    def may_be_by_pandas(self) -> bool:
        """pandas heads unnamed columns 0, 1 and so on, which is also an edge."""
        return self.starts_with_0_1 and all(text == str(i) for i, text in enumerate(self.cells))

    @property
    def is_over_fractions(self) -> bool:
        thirds = [cell(row, 2) for row in self.rest[: t.GLANCE]] if len(self.cells) > 2 else []
        are_enough = len(thirds) > (t.ENOUGH_ROWS if self.ends_recur else 1)
        return are_enough and not any(map(is_integer, thirds))

    @property
    def stands_apart(self) -> bool:
        """A list that starts with 0,1 is sorted, or numbers its vertices as they come.

        Either way, one of the first four vertices is in the next row. If the edge comes again,
        the first row changes nothing.
        """
        below = self.sample.rows[1:]
        if len(below) < t.SHUFFLED_ROWS or not {"0", "1", "2", "3"}.isdisjoint(below[0][:2]):
            return False
        return not any(sorted(row[:2]) == ["0", "1"] for row in below)

    @property
    def other_labels_recur(self) -> bool:
        labels = [text for row in self.rest for text in row[:2]]
        return len(set(labels)) < len(labels)

    @cached_property
    def is_familiar(self) -> bool:
        return sounds_like_header(self.cells)

    @cached_property
    def _counts(self) -> Counter[str]:
        width = min(len(self.cells), t.MOST_COLUMNS)
        return Counter(itertools.chain.from_iterable(row[:width] for row in self.rest))

    @property
    def words_recur(self) -> bool:
        """A familiar name may also be a value in another column than the ends."""
        elsewhere = not self.is_familiar and any(map(self._counts.get, filter(None, self.cells)))
        return elsewhere or recurs(self.cells, self.rest, (0, 1))

    @cached_property
    def like_labels(self) -> list[bool]:
        """Whether each of the first two words is spelled in the style of the labels."""
        styles = {style_of(text) for row in self.rest[: t.LONG_LOOK] for text in row[:2]}
        return [style_of(text) in styles for text in self.cells[:2]]

    @property
    def is_code(self) -> bool:
        """As a and node1 are, above labels of that pattern."""
        word = self.cells[0]
        return self.like_labels[0] and (len(word) == 1 or any(map(str.isdigit, word)))

    @cached_property
    def _is_rare(self) -> list[list[bool]]:
        places = range(min(len(self.cells), t.MOST_COLUMNS))
        return [[self._counts[cell(row, i)] <= 1 for i in places] for row in self.rest]

    @property
    def lonely_rows(self) -> float:
        """The share of the other rows whose words do not come again either."""
        return share(map(all, self._is_rare))

    @cached_property
    def is_unlikely_edge(self) -> bool:
        columns = zip(*self._is_rare, strict=True)
        chance = math.prod((sum(column) + 1) / (len(self.rest) + 2) for column in columns)
        return not self.lonely_rows and chance < t.UNLIKELY[self.sample.reach]


class ShortHeader:
    """A header with fewer names than the rows have cells."""

    def __init__(self, sample: Sample, options: ReadOptions, width: int) -> None:
        self.sample, self.options, self.width = sample, options, width
        self._rows = sample.rows[1:]
        self._first, *others = columns_of(self._rows, (), t.TINY)
        self._next = ColumnPair(*others, is_whole=sample.reach == "whole")
        self.may_have_index = self._first.never_repeats and len(sample.rows[0]) == width - 1
        self.are_ends_numbered = all(str(column).isdecimal() for column in options.columns or "?")

    @property
    def has_ends_after_index(self) -> bool:
        ends, are_enough = self._next, len(self._rows) > t.FEW
        is_index = self._first.counts_rows or (self._first.kind == "integer" and are_enough)
        are_words = all(column.kind == "word" for column in ends.columns)
        is_clean = ends.shares and not ends.is_like_chance and are_enough
        are_ends = are_words or is_clean or ends.likeness > t.ALIKE
        return is_index and are_ends and not self.options.columns

    @property
    def ends_in_fractions(self) -> bool:
        return any(is_number(row[-1]) and not is_integer(row[-1]) for row in self._rows)


def recurs(row: list[str], rest: list[list[str]], columns: tuple[int, ...]) -> bool:
    labels = {cell(row, column) for column in columns} - {""}
    return any(cell(other, i) in labels for other in rest if other != row for i in columns)


def names_each_column(row: list[str], rest: list[list[str]]) -> bool:
    """By different words, one of which stands over numbers."""
    are_words = len(set(row)) == len(row) > 2 and all(row) and not any(map(is_number, row))
    return are_words and _has_word_over_numbers(row, rest)


def _has_word_over_numbers(row: list[str], rest: list[list[str]]) -> bool:
    return any(_is_word_over_numbers(row, rest, i) for i in range(min(len(row), t.MOST_COLUMNS)))


def _is_word_over_numbers(first: list[str], rest: list[list[str]], column: int) -> bool:
    word = first[column]
    is_value = word.lower() in _NO_NAMES or is_number(word) or is_date(word)
    if is_value or not any(map(str.isalpha, word)):
        return False
    below = itertools.islice(filter(None, (cell(row, column) for row in rest)), t.GLANCE)
    return share(is_number(text) or is_date(text) for text in below) >= t.TWO_THIRDS
