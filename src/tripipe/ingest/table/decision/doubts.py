"""The evidence that the rows are no edges of one graph, before and after the ends are chosen."""

import math

from tripipe.ingest.options import ReadOptions
from tripipe.ingest.table.decision import names as naming
from tripipe.ingest.table.decision import thresholds as t
from tripipe.ingest.table.decision.ends import Contest
from tripipe.ingest.table.decision.facts import ColumnPair, columns_of, is_integer
from tripipe.ingest.table.decision.layout import cell
from tripipe.runtime.caching import cached_property

_ZEROS = ("0", "0.0", "False", "FALSE")


class Content:
    """The table as a `key`, after any index, and `others` that describe it."""

    def __init__(self, contest: Contest, options: ReadOptions) -> None:
        self.sample, self._contest, self._options = contest.sample, contest, options
        first, second, *rest = columns = contest.columns
        has_index = bool(rest and not first.name and second.name and first.counts_rows)
        self.key, *self.others = columns[has_index:]
        self.is_key_a_vertex = naming.names_vertex(self.key.name)
        self.is_mapping = naming.names_mapping(contest.names) and first.holds_labels
        self.is_mapping = self.is_mapping and second.holds_labels

    @property
    def has_marked_rows(self) -> bool:
        marks, ends, *rest = self._contest.columns
        if self._options.where or not (rest and {"e"} < marks.counts.keys() <= set("evtn")):
            return False
        return all(is_integer(v) for m, v in zip(marks.cells, ends.cells, strict=True) if m == "e")

    @cached_property
    def _sharing(self) -> list[ColumnPair]:
        return [pair for pair in self._contest.scored if pair.shares]

    @property
    def has_key(self) -> bool:
        """It never repeats, and no two other columns look like ends."""
        key, name = self.key, self.others[0].name
        if not (key.never_repeats and key.holds_labels and len(key.cells) > 1):
            return False
        is_described = naming.names_attribute(name) or naming.names_vertex(name)
        return is_described or all(key in pair.columns for pair in self._sharing)

    @property
    def is_key_described(self) -> bool:
        """By its label, by attributes alone, or by many columns that share nothing."""
        key, second = self.key, self.others[0]
        if naming.names_role(second.name) or self._contest.name_pairs:
            return False
        is_open = naming.names_row_number(key.name) or naming.names_vertex(second.name)
        is_tree = key.kind == "word" and self._contest.pair(key.place, second.place).shared
        return (
            naming.words_in(second.name) in (("label",), ("name",))
            or all(naming.names_attribute(c.name) or not c.holds_labels for c in self.others)
            or (len(self.others) > 2 and not (self._sharing or is_open or is_tree))
        )


class ChosenEnds:
    def __init__(self, contest: Contest, places: tuple[int, int]) -> None:
        self.sample, self.names, self.places = contest.sample, contest.names, places
        self._contest, self._rows = contest, contest.rows
        self.next_place = max(places) + 1

    @cached_property
    def pair(self) -> ColumnPair:
        return self._contest.pair(*self.places)

    @cached_property
    def attribute(self) -> str | None:
        """The name of an end, if that one alone is called as an attribute is and holds numbers."""
        odd = [column for column in self.pair.columns if naming.names_attribute(column.name)]
        return odd[0].name if len(odd) == 1 and odd[0].kind != "word" else None

    @property
    def are_like_edges(self) -> bool:
        return (self.pair.is_simple and self.pair.shares) or naming.names_mapping(self.names)

    @cached_property
    def two_sets(self) -> float:
        """As `names.two_sets`, but 0 unless the numbers of the two may collide."""
        pair, (first, second) = self.pair, self.pair.columns
        may_collide = pair.shared or (self.sample.reach != "whole" and pair.range_likeness > 0)
        are_numbered = may_collide and first.kind == second.kind == "integer"
        return naming.two_sets(first.name, second.name) if are_numbered else 0

    @property
    def may_describe_vertices(self) -> bool:
        """The first column never repeats, and the ends are classes or names of its labels."""
        key, ends, rows = self._contest.columns[0], self.pair, len(self._rows)
        own, other = ends.columns
        if rows < (t.TINY if key.name else t.FEW) or not key.never_repeats:
            return False
        is_class = other.distinct <= min(t.FEW, rows / t.CLASS_SIZE)
        if not key.name:
            is_unlike = own.kind == "integer" and other.kind == "word" and other.distinct > 1
            return own is key and is_class and is_unlike
        is_linked = naming.names_role(other.name) or naming.named_pairs([own.name, other.name])
        if is_linked or not naming.names_vertex(key.name):
            return False
        if own is key:
            is_tree = (ends.shared and own.kind == "word") or "id" in naming.words_in(other.name)
            is_apart = is_class or not ends.shares
            return is_apart and not is_tree and not naming.names_vertex(other.name)
        is_name = rows >= t.FEW and own.never_repeats and own.kind == "word" and not ends.shared
        return is_name or (is_class and ends.repeats > t.THIRD * rows)

    @cached_property
    def zeros(self) -> list[str]:
        """In the column after the ends."""
        place = self.next_place
        if len(self._rows[0]) <= place or place in self.sample.index:
            return []
        return [row[place] for row in self._rows if cell(row, place) in _ZEROS]

    @property
    def is_long_form(self) -> bool:
        """Of a matrix, as R's melt and pandas' stack give it. A league has fewer zeros."""
        rows, zeros = len(self._rows), len(self.zeros)
        if rows < t.TINY**2 or zeros < t.RARE * rows:
            return False
        columns = columns_of(self._rows, (), self.next_place)
        pair = ColumnPair(*(columns[place] for place in self.places), is_whole=True)
        has_all = (self.sample.total or rows) >= t.NEARLY_ALL * math.comb(pair.labels, 2)
        return has_all and not pair.repeats and (pair.loops > 0 or zeros >= t.THIRD * rows)
