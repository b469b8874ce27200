"""Whether the first row of a text is a header."""

import itertools
import math
from collections import Counter
from typing import NamedTuple

from tripipe.ingest.labels.missing import MISSING_VALUES
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.reading import shown
from tripipe.ingest.table.decision.facts import is_date, is_integer, is_number, style_of
from tripipe.ingest.table.decision.layout import Sample, cell, counts_up
from tripipe.ingest.table.decision.names import names_attribute, sounds_like_header, sure_ends
from tripipe.wording import Phrase, option

_NO_NAMES = {value.lower() for value in MISSING_VALUES} | {"inf", "unknown", "missing"}
_MOST_COLUMNS = 50
# With fewer, a shuffled edge list may well start with 0,1.
_FEW_ROWS = 50
# A row is a header if an edge of labels as rare as its words would be less likely than this.
_UNLIKELY = {"whole": 0.02, "spread": 0.001, "head": 0.001}


class FirstRow(NamedTuple):
    is_header: bool
    # It is read as an edge, with a doubt that only the whole file can lift.
    is_suspect: bool = False
    notes: tuple[Phrase, ...] = ()


def judge_first_row(sample: Sample, options: ReadOptions) -> FirstRow:
    first = sample.rows[0]
    if options.header is not None:
        return FirstRow(options.header)
    if set(map(str.lower, options.names_asked_for)) & set(map(str.lower, first)):
        return FirstRow(True)

    rest = [row for row in sample.rows[1:] if row != first]
    if sample.is_ruled or _is_numbered_after_index(first, rest):
        return FirstRow(True)
    if not first[0] and len(first) > 2:
        are_names = first[1:3] == ["0", "1"] or not any(map(is_number, first[1:3]))
        # Over an index column.
        return FirstRow(bool(sure_ends(first)) or (are_names and all(row[0] for row in rest)))
    ends = sure_ends(first)
    if ends and not recurs(first, rest, ends):
        return FirstRow(True)
    has_names = any(
        _is_word_over_numbers(first, rest, i) for i in range(len(first[:_MOST_COLUMNS]))
    )
    if first[:2] == ["0", "1"] and rest:
        return FirstRow(True) if has_names else _numbered_by_pandas(sample, rest)
    places = [int(end) - 1 for end in options.columns or (1, 2) if str(end).isdecimal()]
    if any(is_number(cell(first, end)) or cell(first, end) in MISSING_VALUES for end in places):
        return FirstRow(False)
    if has_names or not rest:
        is_new = not recurs(first, rest, ends or (0, 1))
        is_weighted = (has_names and "weight" in map(str.lower, first[2:])) or (
            not rest and any(map(names_attribute, first[2:]))
        )
        return FirstRow(is_weighted or (is_new and (has_names or sounds_like_header(first))))
    if any(is_number(text) or is_date(text) for text in first):
        return FirstRow(False)
    return _words_over_words(first, rest, sample)


def recurs(row: list[str], rest: list[list[str]], columns: tuple[int, ...]) -> bool:
    labels = {cell(row, column) for column in columns} - {""}
    return any(cell(other, i) in labels for other in rest if other != row for i in columns)


def names_each_column(row: list[str], rest: list[list[str]]) -> bool:
    """By different words, one of which stands over numbers."""
    if len(set(row)) < max(3, len(row)) or not all(row) or any(map(is_number, row)):
        return False
    return any(_is_word_over_numbers(row, rest, i) for i in range(len(row[:_MOST_COLUMNS])))


def _is_word_over_numbers(first: list[str], rest: list[list[str]], column: int) -> bool:
    word = first[column]
    if not any(map(str.isalpha, word)) or word.lower() in _NO_NAMES:
        return False
    if is_number(word) or is_date(word):
        return False
    below = list(itertools.islice(filter(None, (cell(row, column) for row in rest)), 100))
    return sum(bool(is_number(text) or is_date(text)) for text in below) > 0.6 * len(below)


def _is_numbered_after_index(first: list[str], rest: list[list[str]]) -> bool:
    """As index,0,1 is."""
    start = first.index("0") if "0" in first[1:3] else 0
    is_numbered = start > 0 and counts_up(first[start:])
    return is_numbered and bool(rest) and _is_word_over_numbers(first, rest, start - 1)


def _numbered_by_pandas(sample: Sample, rest: list[list[str]]) -> FirstRow:
    """pandas heads unnamed columns 0, 1 and so on, which is also an edge."""
    first = sample.rows[0]
    if not any(is_number(text) for row in rest[:100] for text in row[:2]):
        return FirstRow(True)
    if first != [str(i) for i in range(len(first))]:
        return FirstRow(False)
    labels = [text for row in rest for text in row[:2]]
    is_new = {"0", "1"}.isdisjoint(labels)
    others = [cell(row, 2) for row in rest[:100]] if len(first) > 2 else []
    if len(others) > (1 if is_new else 20) and not any(map(is_integer, others)):
        return FirstRow(True)
    if not is_new and _stands_apart(sample.rows[1:]):
        note = (
            f"the first row, {shown(' '.join(first))}, is read as an edge, but it may be the "
            "header that pandas gives to unnamed columns. If so, add "
            + option("header", True)
            + "."
        )
        return FirstRow(False, notes=(note,))
    return FirstRow(False, is_suspect=is_new and len(set(labels)) < len(labels))


def _stands_apart(rest: list[list[str]]) -> bool:
    """From the edge 0,1 above these rows, which changes nothing if it comes again.

    A list that starts with it is sorted, or numbers its vertices as they come. Either way, one of
    the first four vertices is in the next row.
    """
    if len(rest) < _FEW_ROWS or any(sorted(row[:2]) == ["0", "1"] for row in rest):
        return False
    return {"0", "1", "2", "3"}.isdisjoint(rest[0][:2])


def _words_over_words(first: list[str], rest: list[list[str]], sample: Sample) -> FirstRow:
    """A header's words do not come again, while labels do."""
    width = min(len(first), _MOST_COLUMNS)
    counts = Counter(itertools.chain.from_iterable(row[:width] for row in rest))
    is_known = sounds_like_header(first)
    if recurs(first, rest, (0, 1)) or (not is_known and any(map(counts.get, filter(None, first)))):
        return FirstRow(False)
    styles = {style_of(text) for row in rest[:200] for text in row[:2]}
    are_alike = [style_of(text) in styles for text in first[:2]]
    is_patterned = are_alike[0] and (len(first[0]) == 1 or any(map(str.isdigit, first[0])))
    if is_known and is_patterned and len(first[0]) == 1:
        raise sample.refusal(
            f"is {shown(' '.join(first))} a header or an edge? Say which with "
            + option("header", True)
            + " or "
            + option("header", False)
            + "."
        )
    if is_known or (is_patterned and all(are_alike)):
        return FirstRow(not is_patterned)

    rare = [[counts[cell(row, i)] <= 1 for i in range(width)] for row in rest]
    lonely = sum(map(all, rare))
    if not any(are_alike) and 2 * lonely < len(rest):
        return FirstRow(True)
    chance = math.prod((sum(column) + 1) / (len(rest) + 2) for column in zip(*rare, strict=True))
    if not lonely and chance < _UNLIKELY[sample.reach]:
        note = (
            f"{shown(' '.join(first))} is read as a header, as its words do not come again. "
            "If it is an edge, add " + option("header", False) + "."
        )
        return FirstRow(True, notes=(note,) * all(are_alike))
    is_ordinary = sample.reach == "whole" and lonely == len(rest) and all(are_alike)
    return FirstRow(False, is_suspect=not is_ordinary)
