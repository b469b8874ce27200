"""Which two columns of an edge list are the ends.

Names such as source and target settle it. Otherwise the first two columns that can hold labels
stand, unless another pair shares far more labels and the column that must give way looks like a
time, a layer or a row number. Stars, trees and bipartite graphs share few labels, and still stand.
The thresholds were set on the random tables of tests/ingest/test_random_tables.py.
"""

import itertools
from typing import Literal, NamedTuple

from tripipe.ingest.table.decision import names as naming
from tripipe.ingest.table.decision.facts import Column, ColumnPair
from tripipe.ingest.table.decision.layout import Sample
from tripipe.wording import Message, Phrase, joined, option

# Two columns share their labels from this likeness on, and "far more" is by this factor.
SHARING = 0.25
_FAR = 4
# A column with no more values than this may be a score or a layer.
_FEW = 12
_MOST_CANDIDATES = 12
# On a rival of the first two columns.
_Verdict = Literal["wins", "may be", "loses"]


class Ends(NamedTuple):
    # Source, then target.
    places: tuple[int, int]
    by_default: bool = False
    notes: tuple[Phrase, ...] = ()


class Contest:
    def __init__(self, sample: Sample, columns: list[Column]) -> None:
        self._sample = sample
        self._columns = columns
        self._names = [column.name for column in columns]
        self._named = naming.named_pairs(self._names)
        self._candidates = [
            column
            for column in columns
            if column.holds_labels and not naming.names_attribute(column.name)
        ][:_MOST_CANDIDATES]
        # The index of a data frame is an end only if its name or the lack of others says so.
        others = [
            column
            for column in self._candidates
            if column.place not in sample.index or not naming.names_row_number(column.name)
        ]
        self._candidates = others if len(others) > 1 else self._candidates
        pairs = (
            self.pair(a.place, b.place) for a, b in itertools.combinations(self._candidates, 2)
        )
        self.rivals = sorted((pair for pair in pairs if pair.score), key=lambda pair: -pair.score)

    def pair(self, first: int, second: int) -> ColumnPair:
        is_whole = self._sample.reach == "whole"
        return ColumnPair(self._columns[first], self._columns[second], is_whole=is_whole)

    def choose(self) -> Ends:
        if len(self._columns) == 2:
            return Ends(self._in_order((0, 1)), by_default=True)
        first = self._first_two()
        if named := self._by_name(first):
            return named
        rivals = [pair for pair in self.rivals if self._can_rival(pair, first)]
        if self._is_index(first.columns[0]):
            # It shares the labels of any column, so its other pairs are the last to be weighed.
            rivals = [pair for pair in rivals if first.columns[0] not in pair.columns] or rivals
        ends = self._against(first, rivals) if rivals else None
        return ends or self._standing(first, self._other_doubt(first))

    def _first_two(self) -> ColumnPair:
        """The first two columns that can be ends."""
        possible = [column for column in self._candidates if not self._numbers_rows(column)]
        if len(possible) < 2:
            possible = [column for column in self._candidates if column.name]
        if len(possible) < 2:
            possible = self._candidates
        leading = self.pair(0, 1)
        if len(possible) < 2:
            return leading
        chosen = self.pair(possible[0].place, possible[1].place)
        timeless = [column.place for column in possible if not column.holds_times]
        if chosen.likeness < SHARING and len(timeless) > 1:
            after_times = self.pair(*timeless[:2])
            is_clear = after_times.likeness >= SHARING and after_times.labels > _FEW
            chosen = after_times if is_clear else chosen
        # Labels too can look like fractions or dates, but then those of both ends do.
        kinds = {column.kind for column in leading.columns}
        are_odd_labels = kinds in ({"fraction"}, {"date"}) and not any(self._names)
        return leading if are_odd_labels and chosen.likeness < SHARING else chosen

    def _numbers_rows(self, column: Column) -> bool:
        if not any(self._names) or not naming.names_row_number(column.name):
            return False
        if not column.name:
            return column.place == 0
        following = [other for other in self._candidates if other.place > column.place]
        return not (following and naming.names_role(following[0].name) and len(following) < 2)

    def _is_index(self, column: Column) -> bool:
        """It numbers the rows, though they may have been sorted or sifted since."""
        numbers, total = column.numbers, self._sample.total
        if column.counts_rows or column.place or len(numbers) < max(20, len(column.cells)):
            return column.counts_rows
        if column.span.start > column.span.stop / 10:
            return False
        return numbers == sorted(numbers) or not total or 0.7 < column.span.stop / total < 1.4

    def _by_name(self, first: ColumnPair) -> Ends | None:
        usable = [
            self.pair(*named.ends)
            for named in self._named
            if max(named.ends) < len(self._columns)
            and all(self._columns[end].holds_labels for end in named.ends)
        ]
        # Two flags are no ends, however they are named.
        usable = [pair for pair in usable if pair.labels > 2 or pair.repeats < _FEW]
        if not usable or any(set(pair.places) == set(first.places) for pair in usable):
            others = [pair for pair in usable if pair.score > _FAR * first.score]
            if not others or (first.likeness >= SHARING and first.labels > _FEW):
                return self._standing(first, None)._replace(by_default=False) if usable else None
            usable = others
        named = next(pair for pair in usable if _FAR * pair.score >= max(p.score for p in usable))
        fewest = min(column.distinct for column in first.columns)
        if first.likeness >= SHARING and first.score > _FAR * named.score:
            return None
        is_rich = named.labels >= min(fewest, _FEW) or named.labels > len(first.columns[0].cells)
        is_ahead = first.likeness < SHARING or named.score >= first.score
        if is_rich and is_ahead:
            return self._taken(named, "their names pair them")
        raise self.unclear([first, named])

    def _can_rival(self, pair: ColumnPair, first: ColumnPair) -> bool:
        is_counted = any(
            column.counts_rows for column in pair.columns if column not in first.columns
        )
        if pair.places == first.places or (is_counted and not first.columns[0].counts_rows):
            return False
        if all(column.holds_times for column in pair.columns):
            return first.columns[0].kind != first.columns[1].kind or first.labels <= _FEW
        gives_way = [column for column in first.columns if column not in pair.columns]
        if len(gives_way) == 2 and _are_scores(pair):
            return False
        if all(map(self._is_index, gives_way)) and pair.is_ordered:
            return True
        after_time = all(column.holds_times for column in gives_way) and len(pair.shared) > 1
        return pair.likeness >= SHARING or after_time or (pair.is_simple and pair.labels > _FEW)

    def _against(self, first: ColumnPair, rivals: list[ColumnPair]) -> Ends | None:
        """None if the rivals are no reason even for a doubt."""
        best, tied = self._best(rivals)
        verdict = self._judge(first, best)
        if verdict == "wins" and self._may_be_luck(first, best):
            verdict = "may be"
        if verdict != "wins":
            return self._standing(first, best) if verdict == "may be" else None
        if tied:
            raise self.unclear([best, *tied])
        leaving = [column for column in first.columns if column not in best.columns]
        why = [f"column {_called(c)} {why}" for c in leaving if (why := _why_no_end(c, best))]
        return self._taken(best, ", and ".join(["they share their labels", *why[:1]]))

    def _may_be_luck(self, first: ColumnPair, best: ColumnPair) -> bool:
        """Weights may share values in a few rows, or fall among the parents of a shuffled tree."""
        lead = first.columns[0]
        if lead.kind != "integer" or not first.shared or lead in best.columns:
            return False
        if len(lead.cells) < _FEW:
            return min(best.places) > first.places[1]
        is_shuffled = self._is_index(lead) and not lead.counts_rows
        return is_shuffled and first.is_one_sided and not best.is_ordered

    def _judge(self, first: ColumnPair, best: ColumnPair) -> _Verdict:
        leaving = [column for column in first.columns if column not in best.columns]
        staying = [column for column in first.columns if column in best.columns]
        is_counted = any(map(self._is_index, leaving))
        has_reasons = all(_why_no_end(column, best) for column in leaving)
        is_cleaner = best.is_simple and not first.is_simple and (first.is_like_chance or is_counted)
        if is_cleaner and best.likeness >= SHARING and 2 * best.score > first.score:
            is_ahead = has_reasons or best.score > first.score
            return "wins" if is_ahead else "may be"
        if is_cleaner and best.likeness >= SHARING and (first.loops or is_counted):
            return "may be"

        if is_counted and best.is_ordered:
            return "wins"

        floor = 1 if first.shared and best.columns[0].kind == "integer" else 0
        if best.score < (2 if is_counted else _FAR) * max(first.score, floor):
            is_closer = best.score > 1.5 * first.score > 1 and best.seen_likeness > 0.5
            is_loopless = first.agrees_by_chance and best.loops_by_chance >= 1.5
            # Row numbers share the labels of any graph on 0 to n, so their score means little.
            is_denser = is_counted and len(leaving[0].cells) >= max(20, 2 * best.labels)
            if is_denser and not best.loops and not best.repeats:
                return "wins" if best.likeness >= 0.4 else "may be"
            is_closer |= is_denser and best.likeness > 0.5
            is_closer |= is_counted and best.labels > _FEW and best.range_likeness >= 0.7
            is_likelier = not best.loops and (is_closer or is_loopless)
            return "may be" if is_likelier else "loses"
        if first.likeness >= SHARING and first.labels > _FEW and not is_counted:
            return "may be" if best.seen_likeness > SHARING else "loses"

        if all(c.holds_times for c in leaving) and not any(c.holds_times for c in best.columns):
            return "wins"
        if staying and self._is_one_numbering(leaving[0], staying[0], best):
            return "loses"
        if not has_reasons and not best.is_simple:
            return "may be" if best.likeness >= 0.5 and not best.loops else "loses"
        ranges = best.range_likeness
        are_marks = all(c.distinct == 1 and c.kind != best.columns[0].kind for c in leaving)
        is_clean = not best.loops and (best.likeness >= 0.5 or ranges >= 0.55 or are_marks)
        if best.is_simple or ranges >= 0.8 or is_clean:
            return "wins"
        return "may be" if ranges >= 0.55 or not best.loops else "loses"

    def _best(self, rivals: list[ColumnPair]) -> tuple[ColumnPair, list[ColumnPair]]:
        """The best pair, and those that are as good and would give another graph."""
        # Labels that were seen in both columns count for more than their looks.
        seen = [pair for pair in rivals if pair.seen_likeness >= SHARING]
        rivals = seen if any(pair.labels > _FEW**2 for pair in seen) else rivals
        top = rivals[0]
        close = [
            pair for pair in rivals if (_FAR if pair.is_simple else 2) * pair.score >= top.score
        ]
        best = min(
            close, key=lambda pair: (pair.agrees_by_chance, pair.is_like_chance, pair.places)
        )
        tied = [
            pair
            for pair in rivals
            if not (set(pair.places) & set(best.places) or _are_scores(pair))
            and (pair in close or 2 * len(pair.shared) >= len(best.shared) > _FEW)
        ]
        others = [pair for pair in tied if not self._is_same_graph(best, pair)]
        return min({best, *tied} - {*others}, key=lambda pair: pair.places), others

    def _is_same_graph(self, pair: ColumnPair, other: ColumnPair) -> bool:
        """As with codes and names."""
        ours, theirs = ([*p.columns[0].cells, *p.columns[1].cells] for p in (pair, other))
        return len(set(ours)) == len(set(theirs)) == len(set(zip(ours, theirs, strict=True)))

    def _is_one_numbering(self, leaving: Column, staying: Column, best: ColumnPair) -> bool:
        """The first two columns number one set of vertices, and a weight falls in its range."""
        if not (leaving.numbers and staying.numbers) or best.is_simple:
            return False
        ours, theirs = leaving.span, staying.span
        gap = max(ours.start - theirs.stop, theirs.start - ours.stop)
        step = (theirs.stop - theirs.start) // staying.distinct
        if staying.never_repeats and (gap < step or leaving.distinct == 1):
            return not leaving.counts_rows  # A star or a tree.
        if self._sample.reach == "head" and gap < step and leaving.comes_in_runs:
            return leaving.distinct > _FEW  # The start of a sorted file.
        if leaving.distinct > _FEW and 0 <= gap < min(8 * step, (ours.stop - ours.start) / 10):
            return True  # A bipartite graph, of whose first labels a sample may lack some.
        is_bipartite = 0 <= gap < 2 * step
        return is_bipartite and (best.range_likeness < 0.8 or bool(best.loops and ours.start))

    def _other_doubt(self, first: ColumnPair) -> ColumnPair | None:
        """No pair shares its labels, as in a bipartite graph. Only the columns' looks are left."""
        after = [column for column in self._candidates if column.place > first.places[1]]
        if first.likeness >= SHARING or not after:
            return None
        one, two, three = *first.columns, after[0]
        is_relation = (
            two.kind == "word"
            and one.kind == three.kind
            and two.distinct < three.distinct > min(len(one.cells) / 2, _FEW)
            and two.distinct <= min(one.distinct, _FEW)
            and not first.shared
        )
        if is_relation and len(self._candidates) == 3 and not any(self._names):
            raise self.unclear([self.pair(one.place, three.place), first])
        is_varied = three.distinct > _FEW or three.kind == "word"
        is_odd_one = (
            (one.holds_times and not two.holds_times)
            or (one.counts_rows and is_varied and len(one.cells) > 20 and first.likeness < 0.05)
            or (one.kind != two.kind and one.distinct < three.distinct and is_varied)
        )
        are_alike = two.kind == three.kind and not three.holds_times
        return self.pair(two.place, three.place) if is_odd_one and are_alike else None

    def _standing(self, first: ColumnPair, doubt: ColumnPair | None) -> Ends:
        if doubt:
            note = (
                f"columns {_both(first)} are read as the ends, but {_both(doubt)} may be. "
                "Say which: "
                + joined(" or ", map(self._option, (first, doubt)))
                + f".{self._spaces()}"
            )
            return Ends(self._in_order(first.places), by_default=True, notes=(note,))
        rows = len(first.columns[0].cells)
        is_collapsed = first.labels <= 2 and len(self._columns) > 4
        if rows >= 20 and (10 * first.loops > 9 * rows or is_collapsed):
            note = (
                f"columns {_both(first)} are read as the ends, but nearly all rows are then "
                "loops or repeats. Name others with "
                + option("columns")
                + ", or these: "
                + self._option(first)
                + "."
            )
            return Ends(self._in_order(first.places), by_default=True, notes=(note,))
        passed = [c for c in self._columns[: first.places[1]] if c not in first.columns]
        # An index that has no name is passed over as a matter of course.
        for column in (column for column in passed if column.name or not any(self._names)):
            why = "is not named as an end" if column.holds_labels else "holds no labels"
            why = "holds times" if column.holds_times else why
            return self._taken(first, f"column {_called(column)} {why}")
        return Ends(self._in_order(first.places), by_default=first.likeness < SHARING)

    def _taken(self, pair: ColumnPair, why: str) -> Ends:
        note = (
            f"columns {_both(pair)} are read as the ends, as {why}. "
            "To read the first two, add " + option("columns", "1,2") + f".{self._spaces()}"
        )
        return Ends(self._in_order(pair.places), notes=(note,) * (set(pair.places) != {0, 1}))

    def unclear(self, pairs: list[ColumnPair]) -> Exception:
        options = [self._option(pair) + f" (as in {_example(pair)})" for pair in pairs[:4]]
        return self._sample.refusal(
            "it is not clear which two columns are the ends of the edges. "
            "Say which: " + joined(" or ", options) + f".{self._spaces()}"
        )

    def _spaces(self) -> str:
        are_words = [column.kind for column in self._columns[:4]] == ["word"] * 4
        may_be_split = are_words and self._sample.is_spaced and not any(self._names)
        return " If labels hold spaces, quote them." if may_be_split else ""

    def _option(self, pair: ColumnPair) -> Message:
        return naming.columns_option(self._names, self._in_order(pair.places))

    def _in_order(self, places: tuple[int, int]) -> tuple[int, int]:
        """Source, then target."""
        for named in self._named:
            if set(named.ends) == set(places):
                return named.ends
        is_index_last = places[1] in self._sample.index and places[0] not in self._sample.index
        return places[::-1] if is_index_last else places


def _are_scores(pair: ColumnPair) -> bool:
    """Two columns of few values that now and then agree."""
    return pair.labels <= _FEW and pair.loops > (pair.labels > 5)


def _why_no_end(column: Column, ends: ColumnPair) -> str | None:
    if column.holds_times:
        return "holds times"
    if column.counts_rows:
        return "numbers the rows"
    if 2 * column.distinct <= ends.labels:
        return "has few values"
    if any(ColumnPair(column, end, is_whole=True).is_one_thing for end in ends.columns):
        return "only describes one of them"
    if ends.labels <= _FEW < column.distinct < 0.9 * len(column.cells):
        return None  # The pair is more likely two scores.
    if column.comes_in_runs:
        return "only groups the rows"
    if column.kind != ends.columns[0].kind:
        return "holds another kind of value"
    if not column.place and column.distinct >= 0.9 * len(column.cells):
        return "hardly ever repeats"
    return None


def _called(column: Column) -> str:
    return repr(column.name) if column.name else str(column.place + 1)


def _both(pair: ColumnPair) -> str:
    return " and ".join(map(_called, pair.columns))


def _example(pair: ColumnPair) -> str:
    return ", ".join(repr(column.cells[0][:30]) for column in pair.columns)
