"""The first rows of a text, and the choice of their delimiter."""

import re
from typing import NamedTuple

import numpy as np

from tripipe.errors import InputError
from tripipe.ingest.labels.missing import MISSING_VALUES
from tripipe.ingest.options import WHITESPACE
from tripipe.ingest.reading import shown
from tripipe.ingest.sources.text import Text, padded
from tripipe.ingest.table.cells import split_cells
from tripipe.ingest.table.decision import layout
from tripipe.ingest.table.decision.facts import is_integer, is_number
from tripipe.ingest.table.decision.names import sure_ends
from tripipe.ingest.table.dialect import Dialect
from tripipe.wording import option

MOST_ROWS = 500
_ENOUGH_LINES = 150
# So much of a line shows its delimiter. Of very long lines, a sample has few.
_LONGEST = 100_000
_MOST_CHARACTERS, _LEAST_ROWS = 1 << 22, 4
_PUNCTUATION = "\x01\t;,|"


class Row(NamedTuple):
    # Of its first line, from 0.
    line: int
    # Without the empty ones at the end, but `written` counts those too.
    fields: list[str]
    written: int

    def field(self, index: int) -> str:
        return self.fields[index] if index < len(self.fields) else ""


def comment_marks(text: Text, asked: str | None) -> str:
    if asked is not None:
        return asked
    has_slashes = {line[:3] for line in text.lines[:MOST_ROWS] if line[:1] == "/"} == {"// "}
    # A table that was copied from Markdown stands between fences.
    return "#%" + "/" * has_slashes + "`" * text.head.startswith(b"```")


def rows_among(
    lines: list[str], dialect: Dialect, first_rows: list[Row], *, is_whole: bool
) -> list[list[str]]:
    """Of further lines. One from the middle of a text may be the inside of a quoted field."""
    kept = [line for line in lines if not _is_comment(line.lstrip(" \t"), dialect.comments)]
    kept = kept if is_whole else [line for line in kept if line.count('"') % 2 == 0]
    rows = split(list(enumerate(kept)), dialect.delimiter)
    header, usual = first_rows[0].fields, {row.written for row in first_rows[1:]}
    is_free = is_whole or len(usual) > 1
    is_worded = not is_number(header[0])
    return [
        row.fields
        for row in rows
        if (is_free or row.written in usual) and not (is_worded and row.fields == header)
    ]


def data_lines(text: Text, comments: str, most: int = MOST_ROWS) -> list[tuple[int, str]]:
    lines, size = [], 0
    for number, line in enumerate(text.lines):
        if (bare := line.lstrip(" \t\ufeff")) and not _is_comment(bare, comments):
            lines.append((number, line.lstrip("\ufeff")))
            size += len(line)
            if len(lines) == most or (size > _MOST_CHARACTERS and is_full(lines)):
                break
    return lines


def _is_comment(line: str, marks: str) -> bool:
    """A row may start with a spreadsheet's #N/A."""
    return line[:1] in marks and not line.startswith(MISSING_VALUES)


def is_full(lines: list[tuple[int, str]]) -> bool:
    """Then the text may have more."""
    is_long = sum(len(line) for _, line in lines) > _MOST_CHARACTERS
    return len(lines) == MOST_ROWS or (is_long and len(lines) >= _LEAST_ROWS)


def split(lines: list[tuple[int, str]], delimiter: str) -> list[Row]:
    if not lines:
        return []
    joined = "\n".join([line for _, line in lines]).encode()
    (cells, bounds, places), remarks, *_ = split_cells(
        padded(joined, b"\n"), delimiter, as_edges=True
    )
    # No line holds a CR, so it can part the cells.
    texts = np.insert(cells.data, cells.bounds[1:], ord("\r")).tobytes().decode().split("\r")
    if b'"' in joined:
        texts = [text.strip(" \t") for text in texts]
    rows, starts = [], bounds.tolist()
    for place, start, stop, has_remark in zip(
        places.tolist(), starts, starts[1:], remarks.tolist(), strict=False
    ):
        fields = texts[start:stop]
        while fields and not fields[-1]:
            fields.pop()
        if fields:
            rows.append(Row(lines[place][0], fields, stop - start + has_remark))
    return rows


def usual_width(rows: list[Row]) -> int:
    return layout.usual_width([row.fields for row in rows])


def mostly_integers(rows: list[Row]) -> bool:
    return 2 * sum(bool(is_integer(r.field(0)) and is_integer(r.field(1))) for r in rows) > len(
        rows
    )


def choose_delimiter(lines: list[tuple[int, str]], name: str) -> str:
    lines = [(number, line[:_LONGEST]) for number, line in lines]
    joined = "".join(line for _, line in lines)
    present = [mark for mark in _PUNCTUATION if mark in joined]
    if not present:
        return WHITESPACE
    if declared := re.fullmatch(r'"?sep=([\t;,|])"?', lines[0][1]):
        return declared[1]
    splits = {mark: split(lines[:_ENOUGH_LINES], mark) for mark in (*present, WHITESPACE)}

    def share(mark: str) -> float:
        return sum(len(row.fields) > 1 for row in splits[mark]) / max(1, len(splits[mark]))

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
    if all(field.count("(") > field.count(")") for field in first) and not is_ambiguous:
        raise InputError(
            f"{name}, line {words[0].line + 1}: the labels look like tuples that hold the "
            "delimiter or spaces. Put them in quotes, or number the vertices."
        )
    if is_ambiguous:
        raise InputError(
            f"{name}, line {words[0].line + 1}: is {mark!r} the delimiter, or part of labels such "
            f"as {shown(words[0].fields[0])}? Say which with "
            + option("delimiter")
            + ", or put labels in quotes."
        )
    return mark
