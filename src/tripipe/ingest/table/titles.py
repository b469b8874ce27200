"""Rows above a text's table: titles, and a header that is written as a comment."""

from tripipe.ingest.options import ReadOptions
from tripipe.ingest.sources.text import Text
from tripipe.ingest.table.decision import thresholds as t
from tripipe.ingest.table.decision.facts import is_number, share
from tripipe.ingest.table.decision.names import sounds_like_header, sure_ends
from tripipe.ingest.table.decision.shapes import is_entry
from tripipe.ingest.table.decision.top_row import names_each_column, recurs
from tripipe.ingest.table.sample import Row, split, usual_width

_MOST_TITLES = 20


def count_titles(rows: list[Row]) -> int:
    return _above_named_ends(rows) or _of_another_width(rows)


def is_rule(row: Row) -> bool:
    """Database shells and Markdown draw one under the header."""
    return not "".join(row.fields).strip("-=+: ")


def commented_header(
    text: Text, rows: list[Row], delimiter: str, options: ReadOptions
) -> Row | None:
    """The last comment before the rows, if it names their columns."""
    above = [
        (i, line.lstrip("#% ")) for i, line in enumerate(text.lines[: rows[0].line]) if line.strip()
    ]
    for row in split(above[-1:], delimiter):
        is_named = sounds_like_header(row.fields) or bool(options.names_asked_for & set(row.fields))
        fits = len(row.fields) == usual_width(rows) and not sure_ends(rows[0].fields)
        if is_named and fits and options.header is not False:
            return row
    return None


def _above_named_ends(rows: list[Row]) -> int:
    """Above a header such as source,target, a title may have as many words as a row has fields."""
    worded = (
        i
        for i, row in enumerate(rows[:_MOST_TITLES])
        if not all(map(is_number, row.fields[: t.TINY])) and sure_ends(row.fields)
    )
    if not (header := next(worded, 0) or _below_merged_cells(rows)):
        return 0
    above, names = rows[:header], rows[header].fields
    below = [row.fields for row in rows[header + 1 :]]
    like_rows = [row for row in above if len(row.fields) == len(names)]
    are_wordy = not any(all(map(is_number, row.fields[:2])) for row in above)
    are_labels = recurs(names, below, sure_ends(names) or (0, 1)) or any(
        recurs(row.fields[:1], below, (0, 1)) for row in like_rows
    )
    return header if are_wordy and len(like_rows) < 2 and not are_labels else 0


def _below_merged_cells(rows: list[Row]) -> int:
    """A row that groups the columns has gaps or repeats, and their names stand below it."""
    top = rows[0].fields
    if len(rows) <= t.TINY or sure_ends(top) or len(set(top) - {""}) >= len(rows[1].fields):
        return 0
    is_index = not top[0] and len(set(top)) == len(rows[1].fields)
    below = [row.fields for row in rows[2 : t.GLANCE]]
    return int(not is_index and names_each_column(rows[1].fields, below))


def _of_another_width(rows: list[Row]) -> int:
    width, titles = usual_width(rows[len(rows) // 2 :]), 0
    for row in rows[: min(_MOST_TITLES, len(rows) - 1)]:
        fields = row.fields
        # Rows may end in empty cells.
        fits = len(fields) in (width, rows[-1].written)
        could_be_header = fits or (len(fields) > 1 and sounds_like_header(fields))
        if could_be_header or is_number(fields[0]) or _lists_labels(row, rows[titles + 1 :]):
            break
        if _heads_matrix(row, rows[titles + 1]):
            break
        titles += 1
    # R and pandas leave their column of row names out of the header.
    is_short_header = titles > 0 and len(rows[titles - 1].fields) == width - 1 > 1
    return titles - (is_short_header and bool(is_number(rows[titles].fields[0])))


def _lists_labels(row: Row, below: list[Row]) -> bool:
    """As the header of a matrix does, or an adjacency list."""
    labels = {text for other in below for text in other.fields[: t.ENOUGH_ROWS]}
    words = list(filter(None, row.fields))[: len(below)]
    is_cornered = not row.fields[0] and len(row.fields) > t.TINY
    is_colon = row.fields[0].endswith(":") and below[0].fields[0].endswith(":")
    return is_cornered or is_colon or share(word in labels for word in words) > t.MAJORITY


def _heads_matrix(row: Row, below: Row) -> bool:
    """As R writes one, with no corner. A sample may have too few of its rows to show the names."""
    is_one_short = len(set(row.fields)) == below.written - 1 >= t.TINY
    is_named = below.fields[0] in row.fields or row.written > t.WIDE
    return is_one_short and is_named and all(map(is_entry, below.fields[1 : t.GLANCE]))
