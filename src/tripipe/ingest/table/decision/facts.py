"""What a sample shows of each column, and of each pair of columns."""

import itertools
import math
import operator
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Literal

from tripipe.ingest.labels.missing import MISSING_VALUES
from tripipe.ingest.table.decision import thresholds as t
from tripipe.runtime.caching import cached_property

Kind = Literal["integer", "fraction", "date", "word", "empty"]
is_integer = re.compile(r"[-+]?[0-9]+(\.0*|(\.[0-9]*)?[eE]\+?[0-9]{1,2})?").fullmatch
is_number = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?").fullmatch
is_date = re.compile(
    r"(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d|(19|20)\d\d-[01]\d"
    r"|\d\d?:\d\d(:\d\d(\.\d+)?)?)([T ]\d\d?:\d\d.*| [AP]M)?"
).fullmatch
_NOTHING = ("", *MISSING_VALUES)


class Column:
    def __init__(self, place: int, cells: Sequence[str], name: str = "") -> None:
        self.place = place
        self.name = name
        self.cells = cells
        self.counts = _counted(cells)
        self.kind = _kind_of(list(itertools.islice(self.counts, t.GLANCE)))
        if self.kind == "integer" and "." in "".join(self.counts):
            self.cells = [_plainly(text) for text in cells]
            self.counts = _counted(self.cells)
        self.distinct = len(self.counts)

    @property
    def holds_labels(self) -> bool:
        return self.kind in ("integer", "word")

    @property
    def never_repeats(self) -> bool:
        return self.distinct == len(self.cells)

    @cached_property
    def numbers(self) -> list[int]:
        """The different integers, in the order in which they come."""
        if self.kind != "integer":
            return []
        return [int(text) for text in self.counts if _is_plain(text)]

    @cached_property
    def span(self) -> range:
        return range(min(self.numbers, default=0), max(self.numbers, default=-1) + 1)

    @cached_property
    def core(self) -> range:
        """The span without its outliers."""
        ordered = sorted(self.numbers)
        cut = int(t.OUTLIERS * len(ordered))
        return range(ordered[cut], ordered[-cut - 1] + 1) if ordered else range(0)

    @cached_property
    def step(self) -> int:
        """More than 1 for a clock that ticks evenly."""
        return math.gcd(*(number - self.numbers[0] for number in self.numbers[: t.LONG_LOOK]))

    @cached_property
    def equal_pairs(self) -> int:
        """Of rows."""
        return sum(count * (count - 1) for count in self.counts.values()) // 2

    @cached_property
    def comes_in_runs(self) -> bool:
        """Equal cells stand together, as in a column that the rows are sorted by."""
        changes = sum(map(operator.ne, self.cells, self.cells[1:]))
        return changes < (1 + t.RARE) * self.distinct and not self.never_repeats

    @cached_property
    def counts_rows(self) -> bool:
        """It rises in every row, at first by ones."""
        numbers = self.numbers
        if len(numbers) < max(t.TINY, len(self.cells)):
            return False
        first = numbers[: t.ENOUGH_ROWS]
        return first[-1] - first[0] == len(first) - 1 and numbers == sorted(numbers)

    @property
    def holds_times(self) -> bool:
        low, high = self.span.start, self.span.stop
        return self.kind == "date" or any(low in epoch and high in epoch for epoch in t.EPOCHS)


class ColumnPair:
    """Two columns as the ends of edges."""

    def __init__(self, first: Column, second: Column, *, is_whole: bool) -> None:
        self.columns = first, second
        self.places = first.place, second.place
        self._rows = len(first.cells)
        self.shared = first.counts.keys() & second.counts.keys()
        self.labels = first.distinct + second.distinct - len(self.shared)
        # From 0 to 1: how far the two draw on the same labels.
        self.seen_likeness = self.likeness = len(self.shared) / max(1, self.labels)
        if not is_whole:
            self.likeness = max(self.likeness, self._likeness_beyond_the_sample())

    @property
    def shares(self) -> bool:
        return self.likeness >= t.SHARING

    @property
    def shares_many(self) -> bool:
        return self.shares and self.labels > t.FEW

    @cached_property
    def loops(self) -> int:
        first, second = self.columns
        return sum(u == v for u, v in zip(first.cells, second.cells, strict=True) if u)

    @cached_property
    def loops_by_chance(self) -> float:
        """How many there would be if one column had nothing to do with the other."""
        first, second = (column.counts for column in self.columns)
        return sum(first[label] * second[label] for label in self.shared) / self._rows

    @property
    def agrees_by_chance(self) -> bool:
        """As a label and a weight do. The ends of edges seldom agree."""
        return t.CLEARLY * self.loops > self.loops_by_chance and self.loops > 1

    @cached_property
    def repeats(self) -> int:
        return self._rows - self.different_rows

    @cached_property
    def repeats_by_chance(self) -> float:
        first, second = (column.equal_pairs for column in self.columns)
        return min(first * second / max(1, math.comb(self._rows, 2)), t.MAJORITY * self._rows)

    @property
    def is_simple(self) -> bool:
        """It has far fewer loops, or loops and repeats, than chance would give."""
        by_chance = self.loops_by_chance + self.repeats_by_chance
        return self.loops_by_chance >= t.LACK_OF_LOOPS * max(1, self.loops) or (
            by_chance >= t.PROOF_BY_CHANCE and self.loops + self.repeats <= t.RARE * by_chance
        )

    @property
    def is_ordered(self) -> bool:
        """As edges are often written, and as two columns of one range are not by chance."""
        return self.spans_alike and self.is_one_sided

    @cached_property
    def is_one_sided(self) -> bool:
        """The lower integer is always in the same column."""
        first, second = self.columns
        if self.different_rows < t.TELLING_ROWS or not first.numbers or not second.numbers:
            return False
        pairs = zip(first.cells, second.cells, strict=True)
        return len({int(u) < int(v) for u, v in pairs if _is_plain(u) and _is_plain(v)}) == 1

    @property
    def is_like_chance(self) -> bool:
        found = self.loops + self.repeats
        return self.agrees_by_chance or (
            found > 1 and t.CLEARLY * found > self.loops_by_chance + self.repeats_by_chance
        )

    @cached_property
    def different_rows(self) -> int:
        return len(set(zip(*(column.cells for column in self.columns), strict=True)))

    @property
    def is_one_thing(self) -> bool:
        """One column describes the other, as a name does a code."""
        fewer, more = sorted(column.distinct for column in self.columns)
        return self.different_rows <= (1 + t.STRAY) * fewer and 1 < more < t.NEARLY_ALL * self._rows

    @cached_property
    def score(self) -> float:
        """|A ∩ B|² / |A ∪ B|, which favours the pair with more labels."""  # noqa: RUF002
        is_copy = self.shared and self.loops > t.MAJORITY * self._rows
        return 0 if is_copy else self.likeness**2 * self.labels

    @property
    def range_likeness(self) -> float:
        """From 0 to 1 for integers, and 1 for words, which have no range to tell against them."""
        first, second = self.columns
        return _overlap(first.span, second.span) if first.numbers and second.numbers else 1

    @property
    def spans_alike(self) -> bool:
        return all(c.numbers for c in self.columns) and self.range_likeness >= t.LIKE_RANGE

    def _likeness_beyond_the_sample(self) -> float:
        """Few labels of a large graph come twice in a sample, so their looks must do."""
        first, second = self.columns
        fewer, more = sorted((first.distinct, second.distinct))
        if fewer < t.ENOUGH_ROWS or t.CLASS_SIZE * more < self._rows or first.kind != second.kind:
            return 0
        # The sample has most labels of such a column, so what is shared has been seen.
        if any(c.distinct < t.ALL_SEEN * self._rows and not c.comes_in_runs for c in self.columns):
            return 0
        if first.kind == "integer":
            return _overlap(first.core, second.core) * (first.step == second.step)
        patterns = [
            {re.sub(r"\d+", "0", label) for label in itertools.islice(column.counts, t.ENOUGH_ROWS)}
            for column in self.columns
        ]
        are_alike = len(self.shared) > 2 or len(patterns[0] | patterns[1]) == 1
        return t.ALIKE if first.kind == "word" and are_alike else 0


def columns_of(rows: list[list[str]], names: Sequence[str], width: int) -> list[Column]:
    cells, blanks = itertools.zip_longest(*rows, fillvalue=""), ("",) * len(rows)
    return [
        Column(place, next(cells, blanks), names[place] if place < len(names) else "")
        for place in range(width)
    ]


def style_of(label: str) -> str:
    """The same for node1 and node27, and for all single letters or all words in one case."""
    if any(map(str.isdigit, label)):
        return re.sub(r"\d+", "0", label) if re.fullmatch(r"\D*\d+\D?", label) else "code"
    if len(label) == 1:
        return "capital" if label.isupper() else "letter"
    case = "lower" if label.islower() else "upper" if label.isupper() else "mixed"
    return case if label.isascii() or re.search("[a-zA-Z]", label) else f"foreign {case}"


def share(flags: Iterable[object]) -> float:
    """Of those that are true. 0 if there are none."""
    truths = list(map(bool, flags))
    return sum(truths) / max(1, len(truths))


def _counted(cells: Sequence[str]) -> Counter[str]:
    counts = Counter(cells)
    for word in _NOTHING:
        counts.pop(word, None)
    return counts


def _kind_of(cells: list[str]) -> Kind:
    if not cells:
        return "empty"
    if "".join(cells).isdecimal():
        return "integer"
    numbers = [text for text in cells if is_number(text)]
    if len(numbers) / len(cells) >= t.MOST:
        return "integer" if share(map(is_integer, numbers)) >= t.NEARLY_ALL else "fraction"
    return "date" if share(map(is_date, cells)) >= t.MOST else "word"


def _is_plain(text: str) -> bool:
    return text.removeprefix("-").isdecimal() and len(text) < t.MOST_DIGITS


def _plainly(text: str) -> str:
    """12 for 12.0."""
    is_whole = "." in text and len(text) < t.MOST_DIGITS and is_integer(text)
    return str(int(float(text))) if is_whole else text


def _overlap(some: range, others: range) -> float:
    both = min(some.stop, others.stop) - max(some.start, others.start)
    either = max(some.stop, others.stop) - min(some.start, others.start)
    return max(0, both) / max(1, either)
