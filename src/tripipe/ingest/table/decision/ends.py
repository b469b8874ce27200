"""The evidence on which two columns of an edge list are the ends."""

import itertools

from tripipe.ingest.table.decision import names as naming
from tripipe.ingest.table.decision import thresholds as t
from tripipe.ingest.table.decision.engine import Rule, apply
from tripipe.ingest.table.decision.facts import Column, ColumnPair, columns_of, is_number
from tripipe.ingest.table.decision.layout import Sample, usual_width
from tripipe.runtime.caching import cached_property


class Contest:
    """`first`, the first two columns that can be ends, against a `named` pair and a `rival`."""

    def __init__(
        self,
        sample: Sample,
        rows: list[list[str]],
        names: list[str],
        on_rival: "list[Rule[Rivalry]]",
    ) -> None:
        self._on_rival = on_rival
        self.sample, self.rows, self.names = sample, rows, names
        self.sure = naming.sure_ends(names)
        self.name_pairs = naming.named_pairs(names)
        self.width = max(len(names), usual_width(rows))
        # The commonest table, which needs no look at its columns.
        self.is_bare = self.width == len(rows[0]) == 2 and not any(names) and "." not in rows[0][1]
        self.is_bare = self.is_bare and is_number(rows[0][0]) == is_number(rows[0][1])

    def ends_for(self, outcome: str) -> tuple[int, int]:
        if self.sure or outcome == "only two":
            return self.sure or self.in_order((0, 1))
        if outcome == "rival":
            return self.in_order(self.rivalry.rival.places)
        return self.in_order((self.named if outcome == "named" else self.first).places)

    def in_order(self, places: tuple[int, int]) -> tuple[int, int]:
        """Source, then target."""
        for named in self.name_pairs:
            if set(named.ends) == set(places):
                return named.ends
        is_index_last = places[1] in self.sample.index and places[0] not in self.sample.index
        return places[::-1] if is_index_last else places

    @cached_property
    def columns(self) -> list[Column]:
        width = max(min(self.width, t.MOST_COLUMNS), max(self.sure or (0,)) + 1)
        return columns_of(self.rows, self.names, width)

    def pair(self, first: int, second: int) -> ColumnPair:
        is_whole = self.sample.reach == "whole"
        return ColumnPair(self.columns[first], self.columns[second], is_whole=is_whole)

    @cached_property
    def conflict(self) -> list[ColumnPair]:
        """An earlier named pair and the sure one, if only the earlier shares its labels."""
        earlier = [pair.ends for pair in self.name_pairs if self.sure and pair.ends < self.sure]
        if not (self.sure and earlier):
            return []
        other, sure = self.pair(*earlier[0]), self.pair(*self.sure)
        is_weak = not sure.shares or t.FAR * sure.labels < other.labels
        return [other, sure] if is_weak and other.shares else []

    @cached_property
    def _candidates(self) -> list[Column]:
        """The index of a data frame is one only if its name or the lack of others says so."""
        found = [c for c in self.columns if c.holds_labels and not naming.names_attribute(c.name)]
        found, index = found[: t.MOST_CANDIDATES], self.sample.index
        others = [c for c in found if c.place not in index or not naming.names_row_number(c.name)]
        return others if len(others) > 1 else found

    @cached_property
    def scored(self) -> list[ColumnPair]:
        """The pairs that share any labels, from the best on."""
        pairs = itertools.combinations([column.place for column in self._candidates], 2)
        found = (pair for pair in itertools.starmap(self.pair, pairs) if pair.score)
        return sorted(found, key=lambda pair: -pair.score)

    @cached_property
    def first(self) -> ColumnPair:
        leading, candidates = self.pair(0, 1), self._candidates
        unnumbered = [column for column in candidates if not self._is_called_row_number(column)]
        choices = (unnumbered, [column for column in candidates if column.name], candidates)
        possible = next((columns for columns in choices if len(columns) > 1), leading.columns)
        chosen = self.pair(possible[0].place, possible[1].place)
        timeless = [column.place for column in possible if not column.holds_times]
        if not chosen.shares and len(timeless) > 1 and self.pair(*timeless[:2]).shares_many:
            return self.pair(*timeless[:2])
        # Labels too can look like fractions or dates, but then those of both ends do.
        kinds = {column.kind for column in leading.columns}
        are_odd_labels = kinds in ({"fraction"}, {"date"}) and not any(self.names)
        return leading if are_odd_labels and not chosen.shares else chosen

    def _is_called_row_number(self, column: Column) -> bool:
        later = [other for other in self._candidates if other.place > column.place]
        if not column.name:
            return any(self.names) and column.place == 0
        if naming.names_row_number(column.name):
            return not (len(later) == 1 and naming.names_role(later[0].name))
        return column is self._candidates[0] and len(later) > 1 and _is_row_id(column, *later[:2])

    @cached_property
    def _paired(self) -> list[ColumnPair]:
        """By their names. Two flags are no ends, however they are named."""
        pairs = [self.pair(*p.ends) for p in self.name_pairs if max(p.ends) < len(self.columns)]
        pairs = [pair for pair in pairs if all(column.holds_labels for column in pair.columns)]
        return [pair for pair in pairs if pair.labels > 2 or pair.repeats < t.FEW]

    @cached_property
    def is_first_named(self) -> bool:
        return any(set(pair.places) == set(self.first.places) for pair in self._paired)

    @cached_property
    def named(self) -> ColumnPair:
        """The best pair whose names pair them, or `first` if it has none to fear."""
        first, pairs = self.first, self._paired
        if self.is_first_named:
            pairs = [p for p in pairs if p.score > t.FAR * first.score and not first.shares_many]
        top = max((pair.score for pair in pairs), default=0)
        best = next((pair for pair in pairs if t.FAR * pair.score >= top), first)
        return first if first.shares and first.score > t.FAR * best.score else best

    @property
    def is_named_ahead(self) -> bool:
        named, first = self.named, self.first
        fewest = min(t.FEW, len(self.rows) + 1, *(column.distinct for column in first.columns))
        return named.labels >= fewest and (not first.shares or named.score >= first.score)

    @cached_property
    def _rivals(self) -> list[ColumnPair]:
        rivals, lead = list(filter(self._can_rival, self.scored)), self.first.columns[0]
        if _is_index(lead, self.sample):
            # It shares the labels of any column, so its other pairs are the last to be weighed.
            rivals = [pair for pair in rivals if lead not in pair.columns] or rivals
        # Labels that were seen in both columns count for more than their looks.
        seen = [pair for pair in rivals if pair.seen_likeness >= t.SHARING]
        return seen if any(pair.labels > t.FEW**2 for pair in seen) else rivals

    def _can_rival(self, pair: ColumnPair) -> bool:
        first = self.first
        is_counted = any(c.counts_rows for c in pair.columns if c not in first.columns)
        if pair.places == first.places or (is_counted and not first.columns[0].counts_rows):
            return False
        if all(column.holds_times for column in pair.columns):
            return first.columns[0].kind != first.columns[1].kind or first.labels <= t.FEW
        leaving = [column for column in first.columns if column not in pair.columns]
        if len(leaving) == 2 and _are_scores(pair):
            return False
        after_index = all(_is_index(column, self.sample) for column in leaving) and pair.is_ordered
        after_time = all(column.holds_times for column in leaving) and len(pair.shared) > 1
        return pair.shares or after_index or after_time or (pair.is_simple and pair.labels > t.FEW)

    @cached_property
    def rivalry(self) -> "Rivalry":
        return Rivalry(self.sample, self.first, self._rivals)

    @cached_property
    def verdict(self) -> str:
        """Whether the best rival "wins", "may win" or "loses"."""
        is_open = not self.is_first_named and self._rivals
        return apply(self._on_rival, self.rivalry).outcome if is_open else "loses"

    @cached_property
    def triple(self) -> list[Column]:
        """The first two and the next, if only their looks are left, as in a bipartite graph."""
        after = [column for column in self._candidates if column.place > self.first.places[1]]
        is_open = after and not (self.first.shares or self.is_first_named)
        return [*self.first.columns, after[0]] if is_open else []

    @property
    def has_relation_between(self) -> bool:
        one, two, three = self.triple
        is_relation = two.kind == "word" and two.distinct <= min(one.distinct, t.FEW)
        is_varied = three.distinct > max(two.distinct, min(t.MAJORITY * len(self.rows), t.FEW))
        is_alone = len(self._candidates) == len(self.triple) and not any(self.names)
        are_apart = one.kind == three.kind and not self.first.shared
        return is_relation and is_varied and is_alone and are_apart

    @property
    def is_first_the_odd_one(self) -> bool:
        one, two, three = self.triple
        is_counted = one.counts_rows and len(self.rows) > t.ENOUGH_ROWS
        # A sample of several parts has gaps between its row numbers.
        is_key = one.counts_rows or (one.never_repeats and self.sample.reach != "whole")
        is_key = is_key and not self.first.range_likeness and two.distinct > t.FEW
        is_serial = is_counted or (is_key and self.pair(two.place, three.place).spans_alike)
        is_unlike = one.kind != two.kind and one.distinct < three.distinct
        is_varied = three.distinct > t.FEW or three.kind == "word"
        is_odd = is_varied and (is_unlike or (is_serial and self.first.likeness < t.OUTLIERS))
        is_time = one.holds_times and not two.holds_times
        return (is_odd or is_time) and two.kind == three.kind and not three.holds_times

    @property
    def is_collapsed(self) -> bool:
        """Nearly all rows are loops, or repeats of one edge beside other columns."""
        is_one_edge = self.first.labels <= 2 and len(self.columns) > t.TINY + 1
        rows = len(self.rows)
        return rows >= t.ENOUGH_ROWS and (is_one_edge or self.first.loops > t.NEARLY_ALL * rows)

    @cached_property
    def passed_over(self) -> list[Column]:
        """But for an index that has no name, which is passed over as a matter of course."""
        before = [c for c in self.columns[: self.first.places[1]] if c not in self.first.columns]
        return [column for column in before if column.name or not any(self.names)]


class Rivalry:
    """The best `rival` of the first two columns, and those of the two that would be `leaving`."""

    def __init__(self, sample: Sample, first: ColumnPair, rivals: list[ColumnPair]) -> None:
        top = rivals[0].score
        close = [p for p in rivals if (t.FAR if p.is_simple else t.CLEARLY) * p.score >= top]
        best = min(close, key=lambda p: (p.agrees_by_chance, p.is_like_chance, p.places))
        tied = [
            pair
            for pair in rivals
            if not (set(pair.places) & set(best.places) or _are_scores(pair))
            and (pair in close or t.CLEARLY * len(pair.shared) >= len(best.shared) > t.FEW)
        ]
        # These are as good, and would give another graph.
        self.tied = [pair for pair in tied if not _is_same_graph(best, pair)]
        self.rival = rival = min({best, *tied} - {*self.tied}, key=lambda pair: pair.places)
        self.sample, self.first = sample, first
        self.leaving = [column for column in first.columns if column not in rival.columns]
        self.reasons = [_why_no_end(column, rival) for column in self.leaving]
        self.after_index = any(_is_index(column, sample) for column in self.leaving)
        is_noisy = not first.is_simple and (first.is_like_chance or self.after_index)
        self.is_cleaner = rival.is_simple and rival.shares and is_noisy
        self.is_level = t.CLEARLY * rival.score > first.score
        # Small integers share a few values by chance.
        floor = 1 if first.shared and rival.columns[0].kind == "integer" else 0
        factor = t.CLEARLY if self.after_index else t.FAR
        self.is_far_ahead = rival.score >= factor * max(first.score, floor)
        # Row numbers share the labels of any graph on 0 to n, so their score means little.
        rows = len(first.columns[0].cells)
        self.is_dense = self.after_index and rows >= max(t.ENOUGH_ROWS, t.CLEARLY * rival.labels)

    @property
    def has_a_hint(self) -> bool:
        """That it holds the ends, although it is not far ahead."""
        first, rival = self.first, self.rival
        return (
            (rival.score > t.ABOUT * first.score > 1 and rival.seen_likeness > t.ALIKE)
            or (first.agrees_by_chance and rival.loops_by_chance >= t.HINT_BY_CHANCE)
            or (self.is_dense and (not rival.repeats or rival.likeness > t.ALIKE))
            or (self.after_index and rival.labels > t.FEW and rival.range_likeness >= t.NEAR_RANGE)
        )

    @property
    def after_times(self) -> bool:
        are_timeless = not any(column.holds_times for column in self.rival.columns)
        return are_timeless and all(column.holds_times for column in self.leaving)

    @property
    def looks_like_ends(self) -> bool:
        rival, ranges = self.rival, self.rival.range_likeness
        after_marks = all(c.distinct == 1 and c.kind != rival.columns[0].kind for c in self.leaving)
        is_alike = rival.likeness >= t.ALIKE or ranges >= t.LIKE_RANGE or after_marks
        return rival.is_simple or ranges >= t.SAME_RANGE or (is_alike and not rival.loops)

    @property
    def is_one_numbering(self) -> bool:
        """The first two columns number one set of vertices, and a weight falls in its range."""
        rival, leaving = self.rival, self.leaving[0]
        staying = next((c for c in self.first.columns if c in rival.columns), None)
        if not (staying and staying.numbers and leaving.numbers) or rival.is_simple:
            return False
        ours, theirs = leaving.span, staying.span
        gap = max(ours.start - theirs.stop, theirs.start - ours.stop)
        step = (theirs.stop - theirs.start) // staying.distinct
        if staying.never_repeats and (gap < step or leaving.distinct == 1):
            is_serial = leaving.counts_rows or (self.after_index and self.sample.reach == "spread")
            return not is_serial  # A star or a tree.
        if self.sample.reach == "head" and gap < step and leaving.comes_in_runs:
            return leaving.distinct > t.FEW  # The start of a sorted file.
        # The two sides of a bipartite graph.
        unseen = min(t.UNSEEN_LABELS * step, t.RARE * (ours.stop - ours.start))
        is_weight = rival.range_likeness < t.SAME_RANGE or bool(rival.loops and ours.start)
        return gap >= 0 and (
            (leaving.distinct > t.FEW and gap < unseen) or (is_weight and gap < t.CLEARLY * step)
        )

    @property
    def may_be_luck(self) -> bool:
        """Weights may share values in a few rows, or fall among the parents of a shuffled tree."""
        first, lead = self.first, self.first.columns[0]
        if lead.kind != "integer" or not first.shared or lead in self.rival.columns:
            return False
        if len(lead.cells) < t.FEW:
            return min(self.rival.places) > first.places[1]
        is_shuffled = _is_index(lead, self.sample) and not lead.counts_rows
        return is_shuffled and first.is_one_sided and not self.rival.is_ordered


def _is_index(column: Column, sample: Sample) -> bool:
    """It numbers the rows, though they may have been sorted or sifted since."""
    numbers, span = column.numbers, column.span
    if column.counts_rows or column.place or len(numbers) < max(t.ENOUGH_ROWS, len(column.cells)):
        return column.counts_rows
    fits = numbers == sorted(numbers) or not sample.total or t.is_about(span.stop, sample.total)
    return fits and span.start <= t.RARE * span.stop


def _is_row_id(lead: Column, source: Column, target: Column) -> bool:
    """As tx_id before payer_id and payee_id. Not so employee_id, among which the managers are."""
    if not (lead.never_repeats and all(naming.names_id(c.name) for c in (lead, source, target))):
        return False
    own, ends = (ColumnPair(source, other, is_whole=True) for other in (lead, target))
    is_tree = own.shared or (lead.numbers and source.numbers and own.range_likeness > 0)
    if naming.names_thing(lead.name):
        is_apart = not is_tree and ends.range_likeness > 0
    else:
        is_apart = not is_tree or (ends.spans_alike and source.distinct > t.FEW)
    return is_apart and source.kind == target.kind and naming.two_sets(source.name, target.name) < 1


def _is_same_graph(pair: ColumnPair, other: ColumnPair) -> bool:
    """As with codes and names."""
    ours, theirs = ([*p.columns[0].cells, *p.columns[1].cells] for p in (pair, other))
    return len(set(ours)) == len(set(theirs)) == len(set(zip(ours, theirs, strict=True)))


def _are_scores(pair: ColumnPair) -> bool:
    """Two columns of few values that now and then agree."""
    return pair.labels <= t.FEW and pair.loops > (pair.labels > t.FEWEST_SCORES)


def _why_no_end(column: Column, ends: ColumnPair) -> str | None:
    is_unique = column.distinct >= t.NEARLY_ALL * len(column.cells)
    if column.holds_times:
        return "holds times"
    if column.counts_rows:
        return "numbers the rows"
    if t.CLEARLY * column.distinct <= ends.labels:
        return "has few values"
    if any(ColumnPair(column, end, is_whole=True).is_one_thing for end in ends.columns):
        return "only describes one of them"
    if ends.labels <= t.FEW < column.distinct and not is_unique:
        return None  # The pair is more likely two scores.
    if column.comes_in_runs:
        return "only groups the rows"
    if column.kind != ends.columns[0].kind:
        return "holds another kind of value"
    return "hardly ever repeats" if is_unique and not column.place else None
