"""What a sample shows of each column, and of each pair of columns."""

import itertools
import math
import operator
import re
from collections import Counter
from collections.abc import Sequence
from typing import Literal

from tripipe.ingest.labels.missing import MISSING_VALUES
from tripipe.runtime.caching import cached_property

Kind = Literal["integer", "fraction", "date", "word", "empty"]
is_integer = re.compile(r"[-+]?[0-9]+(\.0*|(\.[0-9]*)?[eE]\+?[0-9]{1,2})?").fullmatch
is_number = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?").fullmatch
is_date = re.compile(
    r"(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d|(19|20)\d\d-[01]\d"
    r"|\d\d?:\d\d(:\d\d(\.\d+)?)?)([T ]\d\d?:\d\d.*| [AP]M)?"
).fullmatch
_NOTHING = ("", *MISSING_VALUES)
# This many different cells tell a column's kind.
_ENOUGH_CELLS = 60
# Seconds since 1970, from 1985 to 2040.
_EPOCH = (473_000_000, 2_209_000_000)


class Column:
    def __init__(self, place: int, cells: Sequence[str], name: str = "") -> None:
        self.place = place
        self.name = name
        self.cells = cells
        self.counts = _counted(cells)
        self.kind = _kind_of(list(itertools.islice(self.counts, _ENOUGH_CELLS)))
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
        cut = len(ordered) // 20
        return range(ordered[cut], ordered[-cut - 1] + 1) if ordered else range(0)

    @cached_property
    def step(self) -> int:
        """More than 1 for a clock that ticks evenly."""
        return math.gcd(*(number - self.numbers[0] for number in self.numbers[:200]))

    @cached_property
    def equal_pairs(self) -> int:
        """Of rows."""
        return sum(count * (count - 1) for count in self.counts.values()) // 2

    @cached_property
    def comes_in_runs(self) -> bool:
        """Equal cells stand together, as in a column that the rows are sorted by."""
        changes = sum(map(operator.ne, self.cells, self.cells[1:]))
        return changes < 1.1 * self.distinct and self.distinct < len(self.cells)

    @cached_property
    def counts_rows(self) -> bool:
        """It rises in every row, at first by ones."""
        numbers = self.numbers
        if len(numbers) < max(3, len(self.cells)):
            return False
        first = numbers[:20]
        return first[-1] - first[0] == len(first) - 1 and numbers == sorted(numbers)

    @property
    def holds_times(self) -> bool:
        return self.kind == "date" or any(
            _EPOCH[0] * unit <= self.span.start < self.span.stop <= _EPOCH[1] * unit
            for unit in (1, 10**3, 10**6, 10**9)
        )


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
        return 2 * self.loops > self.loops_by_chance and self.loops > 1

    @cached_property
    def repeats(self) -> int:
        return self._rows - self.different_rows

    @cached_property
    def repeats_by_chance(self) -> float:
        first, second = (column.equal_pairs for column in self.columns)
        return min(first * second / max(1, math.comb(self._rows, 2)), self._rows / 2)

    @property
    def is_simple(self) -> bool:
        """It has far fewer loops, or loops and repeats, than chance would give."""
        by_chance = self.loops_by_chance + self.repeats_by_chance
        lacks_loops = self.loops_by_chance >= 5 and 5 * self.loops <= self.loops_by_chance
        return lacks_loops or (by_chance >= 4.5 and 10 * (self.loops + self.repeats) <= by_chance)

    @property
    def is_ordered(self) -> bool:
        """As edges are often written, and as two columns of one range are not by chance."""
        return self.range_likeness >= 0.55 and self.is_one_sided

    @cached_property
    def is_one_sided(self) -> bool:
        """The lower integer is always in the same column."""
        first, second = self.columns
        if self.different_rows < 10 or not first.numbers or not second.numbers:
            return False
        pairs = zip(first.cells, second.cells, strict=True)
        return len({int(u) < int(v) for u, v in pairs if _is_plain(u) and _is_plain(v)}) == 1

    @property
    def is_like_chance(self) -> bool:
        found = self.loops + self.repeats
        return self.agrees_by_chance or (
            found > 1 and 2 * found > self.loops_by_chance + self.repeats_by_chance
        )

    @cached_property
    def different_rows(self) -> int:
        return len(set(zip(*(column.cells for column in self.columns), strict=True)))

    @property
    def is_one_thing(self) -> bool:
        """One column describes the other, as a name does a code."""
        counts = [column.distinct for column in self.columns]
        return self.different_rows <= 1.02 * min(counts) and 1 < max(counts) < 0.9 * self._rows

    @cached_property
    def score(self) -> float:
        """|A ∩ B|² / |A ∪ B|, which favours the pair with more labels."""  # noqa: RUF002
        if not self.likeness or (self.shared and 2 * self.loops > self._rows):
            return 0
        return self.likeness**2 * self.labels

    @property
    def range_likeness(self) -> float:
        """From 0 to 1 for integers, and 1 for words, which have no range to tell against them."""
        first, second = self.columns
        return _overlap(first.span, second.span) if first.numbers and second.numbers else 1

    def _likeness_beyond_the_sample(self) -> float:
        """Few labels of a large graph come twice in a sample, so their looks must do."""
        first, second = self.columns
        fewer, more = sorted((first.distinct, second.distinct))
        if fewer < 20 or 3 * more < self._rows or first.kind != second.kind:
            return 0
        # The sample has most labels of such a column, so what is shared has been seen.
        if any(5 * c.distinct < 2 * self._rows and not c.comes_in_runs for c in self.columns):
            return 0
        if first.kind == "integer":
            return _overlap(first.core, second.core) * (first.step == second.step)
        patterns = [
            {re.sub(r"\d+", "0", label) for label in itertools.islice(column.counts, 20)}
            for column in self.columns
        ]
        are_alike = len(self.shared) > 2 or len(patterns[0] | patterns[1]) == 1
        return 0.5 if first.kind == "word" and are_alike else 0


def columns_of(rows: list[list[str]], names: Sequence[str], width: int) -> list[Column]:
    cells = itertools.chain(itertools.zip_longest(*rows, fillvalue=""), _blanks(len(rows)))
    return [
        Column(place, next(cells), names[place] if place < len(names) else "")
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


def _blanks(rows: int) -> "itertools.repeat[tuple[str, ...]]":
    return itertools.repeat(("",) * rows)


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
    if 5 * len(numbers) >= 4 * len(cells):
        are_whole = 10 * sum(bool(is_integer(text)) for text in numbers) >= 9 * len(numbers)
        return "integer" if are_whole else "fraction"
    return "date" if 5 * sum(bool(is_date(text)) for text in cells) >= 4 * len(cells) else "word"


def _is_plain(text: str) -> bool:
    return text.removeprefix("-").isdecimal() and len(text) < 40


def _plainly(text: str) -> str:
    """12 for 12.0."""
    return str(int(float(text))) if "." in text and len(text) < 40 and is_integer(text) else text


def _overlap(some: range, others: range) -> float:
    both = min(some.stop, others.stop) - max(some.start, others.start)
    either = max(some.stop, others.stop) - min(some.start, others.start)
    return max(0, both) / max(1, either)
