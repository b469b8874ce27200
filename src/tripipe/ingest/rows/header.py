"""Tell title rows and a header from the edges below them."""

import re
from typing import NamedTuple

from tripipe.errors import InputError
from tripipe.ingest.column_names import sounds_like_header, sure_ends
from tripipe.ingest.part import Reading, shown
from tripipe.ingest.rows.faults import MISSING_VALUES
from tripipe.ingest.rows.sample import Row, is_integer, is_number, usual_width

_MOST_TITLES = 20


class Top(NamedTuple):
    titles: list[Row]
    header: Row | None
    body: list[Row]


def find_header(rows: list[Row], name: str, reading: Reading) -> Top:
    options, width = reading.options, usual_width(rows[len(rows) // 2 :])
    titles = 0
    while titles < min(_MOST_TITLES, len(rows) - 1) and _could_be_title(rows[titles], width):
        titles += 1
    # A title may happen to have as many words as the rows have fields.
    named = (i for i, row in enumerate(rows[:_MOST_TITLES]) if sure_ends(row.fields))
    first_named = next(named, 0) if any(not is_integer(row.fields[0]) for row in rows[:2]) else 0
    if first_named and not any(
        _reappears(row, rows[first_named + 1 :]) for row in rows[: first_named + 1]
    ):
        if not any(is_number(field) for row in rows[:first_named] for field in row.fields[:1]):
            titles = first_named
    elif titles and _names_fewer(rows[titles - 1], rows[titles:], width):
        titles -= 1
    first, rest = rows[titles], rows[titles + 1 :]
    asked = {str(column).lower() for column in options.columns or () if not str(column).isdecimal()}
    if options.header is not None:
        is_header = options.header
    else:
        is_header = bool(asked & {field.lower() for field in first.fields}) or _is_header(
            first, rest, name, reading
        )
    if is_header:
        return Top(rows[:titles], first, rest)
    if not _are_integers(rows[titles:]):
        titles = 0  # Among text labels, a row of words may be a bad edge.
    return Top(rows[:titles], None, rows[titles:])


def _could_be_title(row: Row, width: int) -> bool:
    is_wordy = not is_number(row.fields[0]) and not is_number(
        row.field(1) if width == len(row.fields) else ""
    )
    return (
        is_wordy and len(row.fields) != width and not sounds_like_header(row.fields[: width + 8])
    ) or (is_wordy and len(row.fields) == 1)


def _names_fewer(row: Row, rest: list[Row], width: int) -> bool:
    """R leaves its column of row names out of the header."""
    return len(row.fields) == width - 1 > 1 and counts_up(rest)


def counts_up(rows: list[Row]) -> bool:
    firsts = [row.fields[0] for row in rows]
    return any(firsts == [str(i + base) for i in range(len(rows))] for base in (0, 1))


def _are_integers(rows: list[Row]) -> bool:
    return 2 * sum(bool(is_integer(r.field(0)) and is_integer(r.field(1))) for r in rows) > len(
        rows
    )


def _reappears(row: Row, rest: list[Row]) -> bool:
    ends = sure_ends(row.fields) or (0, 1)
    labels = {row.field(end) for end in ends} - {""}
    return any(
        other.field(end) in labels for other in rest if other.fields != row.fields for end in ends
    )


def _is_header(first: Row, rest: list[Row], name: str, reading: Reading) -> bool:
    fields = first.fields
    rest = [row for row in rest if row.fields != fields]
    if not fields[0] and first.written > 2:
        return all(row.fields[0] for row in rest)  # Over an index column.
    if any(is_number(field) or field in MISSING_VALUES for field in fields[:2]):
        return False
    if not rest:
        return sounds_like_header(fields)
    for column, field in enumerate(fields[:50]):
        below = [row.field(column) for row in rest if row.field(column)]
        is_word = field and not is_number(field) and field not in MISSING_VALUES
        if is_word and below and sum(map(bool, map(is_number, below))) > 0.6 * len(below):
            return not _reappears(first, rest) or bool(sure_ends(fields))
    if any(map(is_number, fields)) or (_reappears(first, rest) and not sure_ends(fields)):
        return False
    where = f"{name}, line {first.line + 1}"
    if sounds_like_header(fields):
        shapes = {_shape(field) for row in rest for field in row.fields[:2]}
        if (sure_ends(fields) and not _reappears(first, rest)) or not shapes & {_shape(fields[0])}:
            return True
        if not any(character.isdigit() for character in fields[0]):
            raise InputError(
                f"{where}: is {shown(' '.join(fields))} a header or an edge? "
                "Say which with --header or --no-header."
            )
        return False
    if reading.column_names is None:
        reading.note(
            f"{where}: {shown(' '.join(fields))} is read as an edge. If it is a header, add --header."
        )
    return False


def _shape(label: str) -> str:
    """The same for node1 and node27, and for all single letters."""
    return "a" if len(label) == 1 and label.isalpha() else re.sub(r"\d+", "0", label)
