"""The first rows of a text, split in Python, and the choice of their delimiter."""

import csv
import re
from collections import Counter
from typing import NamedTuple

from tripipe.errors import InputError
from tripipe.ingest.column_names import sure_ends
from tripipe.ingest.options import WHITESPACE
from tripipe.ingest.part import shown
from tripipe.ingest.text import Text

MOST_ROWS = 500
_PUNCTUATION = "\x01\t;,|"
_WORD = re.compile(r'"((?:[^"]|"")*)"(?![^ \t])|([^ \t]+)')
is_integer = re.compile(r"[-+]?[0-9]+(\.0*|(\.[0-9]*)?[eE]\+?[0-9]{1,2})?").fullmatch
is_number = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?").fullmatch


class Row(NamedTuple):
    # Of its first line, from 0.
    line: int
    # Without the empty ones at the end, but `written` counts those too.
    fields: list[str]
    written: int

    def field(self, index: int) -> str:
        return self.fields[index] if index < len(self.fields) else ""


def data_lines(text: Text, comments: str) -> list[tuple[int, str]]:
    lines = []
    for number, line in enumerate(text.lines):
        if (bare := line.lstrip(" \t\ufeff")) and bare[0] not in comments:
            lines.append((number, line.lstrip("\ufeff")[:100_000]))
            if len(lines) == MOST_ROWS:
                break
    return lines


def split(lines: list[tuple[int, str]], delimiter: str) -> list[Row]:
    rows, done = [], 0
    is_plain = not any('"' in line for _, line in lines)
    quoted = csv.reader((line for _, line in lines), delimiter=delimiter, skipinitialspace=True)
    while done < len(lines):
        number, line = lines[done]
        done += 1
        if delimiter == WHITESPACE:
            while (
                done < len(lines)
                and any(bare[:1] == '"' for _, bare in _WORD.findall(line))
                and line.count('"') % 2
            ):
                line, done = f"{line}\n{lines[done][1]}", done + 1
            fields = [bare or inner.replace('""', '"') for inner, bare in _WORD.findall(line)]
        elif is_plain:
            fields = line.split(delimiter)
        else:
            try:
                fields = next(quoted)
            except csv.Error:
                fields = line.split(delimiter)
            done = quoted.line_num
        fields = [field.strip(" \t") for field in fields]
        count = len(fields)
        remark = "{#" if delimiter == WHITESPACE else "{"
        for index in range(2, count):
            if fields[index].startswith(tuple(remark)) and '"' + fields[index][0] not in line:
                fields, count = fields[:index], index + 1
                break
        while fields and not fields[-1]:
            fields.pop()
        if fields:
            rows.append(Row(number, fields, count))
    return rows


def usual_width(rows: list[Row]) -> int:
    widths = Counter(len(row.fields) for row in rows if len(row.fields) > 1)
    return widths.most_common(1)[0][0] if widths else 2


def mostly_integers(rows: list[Row]) -> bool:
    return 2 * sum(bool(is_integer(r.field(0)) and is_integer(r.field(1))) for r in rows) > len(
        rows
    )


def choose_delimiter(lines: list[tuple[int, str]], name: str) -> str:
    present = [mark for mark in _PUNCTUATION if any(mark in line for _, line in lines)]
    if not present:
        return WHITESPACE
    splits = {mark: split(lines, mark) for mark in (*present, WHITESPACE)}

    def share(mark: str) -> float:
        return sum(len(row.fields) > 1 for row in splits[mark]) / max(1, len(splits[mark]))

    if declared := re.fullmatch(r'"?sep=([\t;,|])"?', lines[0][1]):
        return declared[1]
    # A header that names the ends shows the delimiter.
    in_first_line = [mark for mark in present if mark in lines[0][1]] or [WHITESPACE]
    for mark in in_first_line:
        names = splits[mark][0].fields if splits[mark] else []
        if sure_ends(names) and len(names) == usual_width(splits[mark][1:]) and share(mark) > 0.9:
            return mark

    for mark in (mark for mark in splits if mostly_integers(splits[mark])):
        # Tabs and spaces mix freely, unless a field is empty or holds a space.
        is_same = [row.fields for row in splits[mark]] == [row.fields for row in splits[WHITESPACE]]
        is_mixed = any(re.match(r"\d+ +\d", row.fields[0]) for row in splits[mark])
        return WHITESPACE if mark == "\t" and (is_same or is_mixed) else mark
    # Title rows aside, the delimiter is in every row.
    best = max(map(share, present))
    fitting = [mark for mark in present if share(mark) >= max(0.5, best - 0.05)]
    if not fitting:
        return WHITESPACE if share(WHITESPACE) > best else present[0]
    chosen = fitting[0]
    for other in fitting[1:]:
        if not any(chosen in field for row in splits[other] for field in row.fields[:2]):
            chosen = other  # The first one occurs only in its later columns.
    return chosen if chosen in "\x01\t" else _or_whitespace(chosen, splits, name)


def _or_whitespace(mark: str, splits: dict[str, list[Row]], name: str) -> str:
    """`mark` is in the rows, but it may be part of the labels or of their attributes."""
    words = splits[WHITESPACE]
    if all(len(row.fields) > 1 for row in words):
        inside = [sum(mark in word.strip(mark) for word in row.fields[:2]) for row in words]
        touching = any(mark in word for row in words for word in row.fields[:2])
        if not touching and all(all(map(is_number, row.fields[2:])) for row in words):
            return WHITESPACE
        if mark == "|" and min(inside) == 2:
            return WHITESPACE
        is_ambiguous = min(inside) == 2 and len({len(row.fields) for row in words}) == 1
    else:
        is_ambiguous = False
    first = [row.fields[0] for row in splits[mark]]
    if is_ambiguous or all(field.count("(") > field.count(")") for field in first):
        raise InputError(
            f"{name}, line {words[0].line + 1}: is {mark!r} the delimiter, or part of labels such "
            f"as {shown(words[0].fields[0])}? Say which with --delimiter, or put labels in quotes."
        )
    return mark
