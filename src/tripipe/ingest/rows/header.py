"""Tell title rows and a header from the edges below them."""

import re
from typing import NamedTuple

from tripipe.errors import InputError
from tripipe.ingest.column_names import sounds_like_header, sure_ends
from tripipe.ingest.part import Reading, shown
from tripipe.ingest.rows.faults import MISSING_VALUES
from tripipe.ingest.rows.sample import Row, is_number, mostly_integers, usual_width

_MOST_TITLES = 20
_NO_NAMES = {value.lower() for value in MISSING_VALUES} | {"inf", "unknown", "missing"}


class Top(NamedTuple):
    titles: list[Row]
    header: Row | None
    body: list[Row]


def find_header(rows: list[Row], name: str, reading: Reading) -> Top:
    options = reading.options
    titles = _titles_above_named_ends(rows) or _titles_of_another_width(rows)
    first, rest = rows[titles], rows[titles + 1 :]
    asked = {str(column).lower() for column in options.columns or () if not str(column).isdecimal()}
    is_header = options.header
    if is_header is None:
        is_named = bool(asked & {field.lower() for field in first.fields})
        is_header = is_named or _is_header(first, rest, f"{name}, line {first.line + 1}", reading)
    if is_header:
        # Database shells draw a rule under the header.
        rules = [row for row in rest[:1] if not "".join(row.fields).strip("-=+ ")]
        return Top(rows[:titles] + rules, first, rest[len(rules) :])
    if not mostly_integers(rows[titles:]):
        # Among text labels, a row of words may be a bad edge.
        titles = int(titles > 0 and rows[0].fields[0].startswith("sep="))
    return Top(rows[:titles], None, rows[titles:])


def _titles_above_named_ends(rows: list[Row]) -> int:
    """Above a header such as source,target, a title may have as many words as a row has fields."""
    header = next((i for i, row in enumerate(rows[:_MOST_TITLES]) if sure_ends(row.fields)), 0)
    above, width = rows[:header], len(rows[header].fields)
    like_rows = [row for row in above if len(row.fields) == width]
    are_wordy = not any(all(map(is_number, row.fields[:2])) for row in above)
    are_labels = any(
        _reappears(row, rows[header + 1 :])
        for row in [*(row._replace(fields=row.fields[:1]) for row in like_rows), rows[header]]
    )
    return header if are_wordy and len(like_rows) < 2 and not are_labels else 0


def _titles_of_another_width(rows: list[Row]) -> int:
    width, titles = usual_width(rows[len(rows) // 2 :]), 0
    for row in rows[: min(_MOST_TITLES, len(rows) - 1)]:
        could_be_header = len(row.fields) == width or (
            len(row.fields) > 1 and sounds_like_header(row.fields)
        )
        if could_be_header or is_number(row.fields[0]):
            break
        titles += 1
    # R and pandas leave their column of row names out of the header.
    is_short_header = titles > 0 and len(rows[titles - 1].fields) == width - 1 > 1
    return titles - (is_short_header and bool(is_number(rows[titles].fields[0])))


def _reappears(row: Row, rest: list[Row]) -> bool:
    ends = sure_ends(row.fields) or (0, 1)
    labels = {row.field(end) for end in ends} - {""}
    return any(
        other.field(end) in labels for other in rest if other.fields != row.fields for end in ends
    )


def _is_word_over_numbers(first: Row, rest: list[Row], column: int) -> bool:
    field, below = first.field(column), [row.field(column) for row in rest if row.field(column)]
    is_word = (
        any(map(str.isalpha, field)) and not is_number(field) and field.lower() not in _NO_NAMES
    )
    return is_word and sum(map(bool, map(is_number, below))) > 0.6 * len(below)


def _is_header(first: Row, rest: list[Row], where: str, reading: Reading) -> bool:
    fields, rest = first.fields, [row for row in rest if row.fields != first.fields]
    is_new = not _reappears(first, rest)
    if sure_ends(fields) and is_new:
        return True
    if not fields[0] and first.written > 2:
        are_names = fields[1:3] == ["0", "1"] or not any(map(is_number, fields[1:3]))
        return are_names and all(row.fields[0] for row in rest)  # Over an index column.
    has_names = any(
        _is_word_over_numbers(first, rest, column) for column in range(len(fields[:50]))
    )
    if fields[:2] == ["0", "1"] and rest:  # pandas numbers unnamed columns.
        return has_names or not any(is_number(field) for row in rest for field in row.fields[:2])
    numbered = [
        int(column) - 1 for column in reading.options.columns or (1, 2) if str(column).isdecimal()
    ]
    if any(is_number(first.field(end)) or first.field(end) in MISSING_VALUES for end in numbered):
        return False
    if has_names or not rest:
        return is_new and (has_names or sounds_like_header(fields))
    if any(map(is_number, fields)) or not is_new:
        return False
    if not sounds_like_header(fields):
        if reading.column_names is None:
            reading.note(
                f"{where}: {shown(' '.join(fields))} is read as an edge. If not, add --header."
            )
        return False
    if _shape(fields[0]) not in {_shape(field) for row in rest for field in row.fields[:2]}:
        return True
    if any(map(str.isdigit, fields[0])):
        return False
    raise InputError(
        f"{where}: is {shown(' '.join(fields))} a header or an edge? Say which with --header or "
        "--no-header."
    )


def _shape(label: str) -> str:
    """The same for node1 and node27, and for all single letters."""
    return "a" if len(label) == 1 and label.isalpha() else re.sub(r"\d+", "0", label)
