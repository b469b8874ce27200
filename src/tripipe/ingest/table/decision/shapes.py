"""Tables that are no edge lists: matrices, adjacency lists and 2 x m arrays."""

import itertools
import re
from collections.abc import Sequence

from tripipe.ingest.labels.missing import MISSING_VALUES
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.table.decision.facts import Column, is_integer, is_number
from tripipe.ingest.table.decision.layout import Sample, TableLayout, cell, counts_up, usual_width
from tripipe.ingest.table.decision.names import are_numbered_alike, is_generic, sure_ends
from tripipe.wording import option

NO_ENTRY = frozenset(("", "-", ".", "False", "FALSE", "false", *MISSING_VALUES))
ENTRY = frozenset(("True", "TRUE", "true", "x", "X"))
_IF_EDGES = "If each row starts with an edge, add " + option("columns", "1,2") + "."
# No edge list is both this wide and this short.
_WIDE = 12
_MOST_CELLS = 5000


def as_matrix(sample: Sample, options: ReadOptions) -> TableLayout | None:
    is_asked = options.format == "matrix"
    layout = _margins(sample, options)
    rows = sample.rows[layout.header :]
    if layout.row_names is not None:
        place = layout.row_names
        rows = [row[:place] + row[place + 1 :] for row in rows]
    if is_asked:
        return layout
    size = max(len(layout.names) - (layout.row_names is not None), *map(len, rows[:500]), 0)
    if layout.row_names is None or not _hold_entries(rows, size):
        _refuse_odd_matrix(sample, layout)
    if size < 2 or not rows or not _hold_entries(rows, size):
        return None
    if layout.row_names is not None and layout.names:
        own = [cell(row, layout.row_names) for row in sample.rows[layout.header :]]
        is_listed = len(set(own) & set(layout.names)) == len(own) > 1
        if is_listed and not all(map(str.isdecimal, own)):
            return layout
    if size < 3:
        return None
    total = None if sample.total is None else sample.total - layout.header
    if sample.reach == "whole":
        if _is_staircase(rows) or (len(rows) == size and _is_square_matrix(rows, layout, sample)):
            note = "this is read as an adjacency matrix. " + _IF_EDGES
            is_plain = size > 3 or layout.names or sample.names is not None
            return layout if is_plain else layout._replace(notes=(note,))
    elif size > 2 * _WIDE and _is_about(total, size):
        if total is not None or not _could_be_edges(rows):
            return layout
    elif _is_staircase(rows[:25]):
        return layout
    cells = list(_cells(rows))
    is_binary = size > 3 and all(_value(text) in (0, 1) for text in set(cells))
    is_sparse = size > _WIDE and 2 * sum(not _value(text) for text in cells) > len(cells)
    if (is_binary or is_sparse) and len(rows) > 3 and not _could_be_edges(rows):
        raise sample.refusal(
            f"this looks like a matrix of {size:,} columns that is not square. If it is not cut "
            "short, its rows and columns are two sets, which have no triangles. " + _IF_EDGES
        )
    return None


def _refuse_odd_matrix(sample: Sample, layout: TableLayout) -> None:
    """One of its columns repeats the header, but it is not a matrix as it stands."""
    names, rows = set(layout.names), sample.rows[layout.header :]
    for place, text in enumerate(rows[0] if len(rows) > 3 else ()):
        if text in names and text and not is_number(text):
            own = {cell(row, place) for row in rows}
            if len(own) == len(rows) and own <= names:
                raise sample.refusal(
                    f"column {place + 1} repeats the header, as in a matrix. Put it first, and "
                    "keep only the vertices' columns of numbers after it. " + _IF_EDGES
                )


def _hold_entries(rows: list[list[str]], size: int) -> bool:
    """A few words in a wide table are damage, which the reader of matrices will point to."""
    cells = list(_cells(rows if size > _WIDE else rows[:50]))
    words = {text for text in set(cells) if not _is_entry(text)}
    return not words or (size > _WIDE and 100 * sum(map(words.__contains__, cells)) < len(cells))


def _margins(sample: Sample, options: ReadOptions) -> TableLayout:
    """The header and the column of row names that the table has if it is a matrix."""
    rows, names, has_header = sample.rows, sample.names or [], False
    if sample.names is None:
        first, has_header = rows[0], bool(options.header)
        if options.header is None:
            is_worded = not all(map(_is_entry, first[1:200]))
            has_header = is_worded or _is_numbered_header(first, rows[1:], sample.total)
        names, rows = (first, rows[1:]) if has_header else ([], rows)
    if len(sample.index) == 1:
        return TableLayout("matrix", names=tuple(names), row_names=sample.index[0])
    own = [cell(row, 0) for row in rows]
    size = None if sample.total is None else sample.total - has_header
    widest = max(map(len, rows[:500]), default=0)
    is_named = len(set(own)) == len(own) and (
        not all(map(_is_entry, own))
        or (any(names) and (not names[0] or widest > len(names)))
        or (any(names) and _is_about(size, widest - 1) and set(own) <= set(names[1:]))
        or (not any(names) and _are_row_numbers(rows, size, widest))
    )
    if is_named and names and (names[0] in own or widest > len(names)):
        names = ["", *names]  # R leaves the corner out.
    return TableLayout(
        "matrix", has_header, tuple(names) if any(names) else (), row_names=0 if is_named else None
    )


def _is_about(rows: int | None, columns: int) -> bool:
    """The rows of a large text are only estimated, and those of a large pipe are unknown."""
    return rows is None or rows == columns or (columns > 2 * _WIDE and 0.7 < rows / columns < 1.4)


def _is_numbered_header(first: list[str], below: list[list[str]], total: int | None) -> bool:
    """It names each vertex once, in any order, where a row of cells has repeats."""
    has_corner = not is_number(first[0])
    labels = first[has_corner:]
    if len(first) < 3 or "" in labels or len(set(labels)) < len(labels):
        return False
    if has_corner:
        return counts_up(labels) or {row[0] for row in below[:2]} <= set(labels)
    are_cells = len(labels) > 4 and all(len(set(row)) < len(row) for row in below[:_WIDE])
    is_listed = counts_up(labels) or (are_cells and all(map(str.isdecimal, labels)))
    is_short = bool(below) and len(below[0]) > len(first)
    return is_listed and (total != len(first) or is_short)


def _are_row_numbers(rows: list[list[str]], size: int | None, width: int) -> bool:
    """Of a first column that never repeats, beside as many others as there are rows."""
    if width < 5 or not _is_about(size, width - 1) or not all(row[0].isdecimal() for row in rows):
        return False
    cells = [row[1:] for row in rows]
    return _starts_like_matrix(cells) and not (size == width and _starts_like_matrix(rows))


def _starts_like_matrix(rows: list[list[str]]) -> bool:
    """Its corner is symmetric, or each of its first two columns has many zeros."""
    size = min(len(rows), _WIDE)
    corner = [tuple(cell(row, i) for i in range(size)) for row in rows[:size]]
    zeros = (sum(not _value(cell(row, i)) for row in rows) for i in (0, 1))
    is_sparse = len(rows) > _WIDE and 4 * min(zeros) > len(rows)
    return is_sparse or (size > 3 and corner == list(zip(*corner, strict=True)))


def _is_square_matrix(rows: list[list[str]], layout: TableLayout, sample: Sample) -> bool:
    size = len(rows)
    if not layout.names and sample.is_spaced and any(len(row) != size for row in rows):
        return False
    if not layout.names and layout.row_names is None and _could_be_lists(rows):
        return False
    if size >= _WIDE:
        return True
    values = [[_value(cell(row, i)) for i in range(size)] for row in rows]
    is_hollow = not any(values[i][i] for i in range(size))
    is_symmetric = values == [list(column) for column in zip(*values, strict=True)]
    is_binary = all(value in (0, 1) for row in values for value in row)
    is_upper = not any(any(row[: i + 1]) for i, row in enumerate(values))
    if is_binary or is_upper or (is_symmetric and is_hollow):
        return True
    names = [name for place, name in enumerate(layout.names) if place != layout.row_names]
    if layout.row_names is not None:
        own = [cell(row, layout.row_names) for row in sample.rows[layout.header :]]
        are_same = set(own) == set(names) or all(map(is_generic, names))
        return is_symmetric or is_hollow or (are_same and not _could_be_edges(rows))
    is_bare = not names or counts_up(names) or all(map(is_generic, names))
    is_marked = is_hollow or is_symmetric or not all(map(is_integer, _cells([r[:2] for r in rows])))
    return (is_marked or (size > 4 and is_bare)) and not _could_be_edges(rows)


def _could_be_edges(rows: list[list[str]]) -> bool:
    """The first two columns hold integers, and mostly different pairs of them."""
    pairs = [(cell(row, 0), cell(row, 1)) for row in rows]
    if not all(is_integer(u) and is_integer(v) for u, v in pairs):
        return False
    if len(rows[0]) > _WIDE and _starts_like_matrix(rows):
        return False
    different = {frozenset(pair) for pair in pairs if pair[0] != pair[1]}
    return len(different) == len(rows) or len(different) > max(_WIDE, len(rows) // 10)


def _could_be_lists(rows: list[list[str]]) -> bool:
    """Rows of many lengths, in each of which the integers all differ."""
    are_sets = all(len(set(row)) == len(row) and all(map(str.isdecimal, row)) for row in rows)
    return are_sets and len(set(map(len, rows))) > 1


def _is_staircase(rows: list[list[str]]) -> bool:
    """One triangle of a matrix, written without the other's cells."""
    steps = {len(below) - len(above) for above, below in itertools.pairwise(rows)}
    has_repeats = any(len(set(row)) < len(row) for row in rows)
    has_fractions = not all(map(is_integer, _cells(rows)))
    is_pointed = len(rows[0]) <= 1 or len(rows[-1]) <= 1 or len(rows[0]) > 25
    return len(rows) > 3 and steps in ({1}, {-1}) and is_pointed and (has_repeats or has_fractions)


def as_transposed(sample: Sample) -> TableLayout | None:
    """A row of sources above a row of targets, and perhaps one of weights."""
    rows, names = sample.rows, sample.names or []
    if sample.reach != "whole" or len(rows) > 4:
        is_endless = len(rows) < 4 and len(rows[0]) > 1000 and not counts_up(rows[0])
        return TableLayout("transposed") if is_endless and not any(names) else None
    is_numbered = len(rows[0]) > 5 and counts_up(rows[0][not rows[0][0] :])
    has_header = sample.names is None and len(rows) > 2 and is_numbered
    names, rows = (rows[0], rows[1:]) if has_header else (names, rows)
    is_named = bool(names and not names[0] and any(names)) or (
        not any(is_number(cell(row, 0)) for row in rows)
        and all(is_number(cell(row, 1)) for row in rows)
    )
    rows = [row[is_named:] for row in rows]
    if len(rows) not in (2, 3) or (any(names) and not counts_up(list(filter(None, names)))):
        return None
    # Very long lines are cut short in a sample.
    width = len(rows[0])
    if width <= len(rows) or (width != len(rows[1]) and min(width, len(rows[1])) < 1000):
        return None
    sources, targets = Column(0, rows[0]), Column(1, rows[1])
    if not sources.holds_labels or sources.kind != targets.kind:
        return None
    layout = TableLayout("transposed", has_header, row_names=0 if is_named else None)
    shared = len(sources.counts.keys() & targets.counts.keys())
    is_simple = all(u != v for u, v in zip(rows[0], rows[1], strict=False))
    is_array = sample.names is not None and len(rows) == 2 and sources.kind == "integer"
    if width >= _WIDE or has_header or (is_array and (is_simple or width > 4)):
        return layout
    if is_array or (len(rows) == 2 and width > 3 and is_simple and shared > 1):
        note = "the two rows are read as the sources and the targets of the edges. " + _IF_EDGES
        return layout._replace(notes=(note,))
    return None


def as_lists(sample: Sample, rows: list[list[str]], names: Sequence[str]) -> TableLayout | None:
    """Each row is a vertex and then its neighbours. `rows` are those below any header."""
    if any(cell(row, 1).startswith("{") for row in rows[:20]) and cell(rows[0], 1).isdecimal():
        raise sample.refusal(
            "these are networkx's multiline adjacency lists. Write them with write_adjlist or "
            "write_edgelist instead."
        )
    if is_listing := are_numbered_alike(names[1:]):
        rows = [[row[0], *(text for text in row[1:] if text not in NO_ENTRY)] for row in rows]
    widths = set(map(len, rows))
    owners = {row[0].removesuffix(":") for row in rows}
    if sample.hints_at_lists and not any(names) and (len(owners) == len(rows) or len(widths) > 2):
        return TableLayout("adjlist")
    if max(widths) == 2 and separator_in_cells(rows):
        raise sample.refusal(
            "the second column seems to hold several vertices in one cell. If so, add "
            + option("format", "adjlist")
            + ". If each cell is one label, add "
            + option("columns", "1,2")
            + "."
        )
    has_colons = all(row[0].endswith(":") for row in rows) and max(widths) > 2
    if max(widths) < 3 or len(owners) < len(rows):
        return None
    later = Column(2, list(_cells([row[2:] for row in rows])))
    seconds = Column(1, [cell(row, 1) for row in rows])
    if not later.holds_labels or later.kind != Column(0, list(owners)).kind:
        return None
    known = owners | seconds.counts.keys()
    share = sum(later.counts[label] for label in known) / later.counts.total()
    is_partial = sample.reach != "whole"
    is_ragged = len(widths - {1}) > 2 or (len(widths - {1}) > 1 and 1 in widths and share > 0.7)
    is_plausible = later.kind == "integer" or share > (0.02 if is_partial else 0.5)
    fits_names = sum(map(bool, names)) < 3 or (is_listing and (is_partial or share > 0.5))
    if has_colons or (is_ragged and is_plausible and fits_names):
        return TableLayout("adjlist")
    is_explained = any(names) and (not names[0] or sure_ends(names))
    if len(widths) == 1 and not is_explained and _are_neighbours(rows, owners, is_partial):
        is_mutual = not is_partial and _are_mutual(rows)
        if is_mutual and len(rows) == 3:
            return None  # A triangle, either way.
        doubt = (
            "every column holds labels of the first, as adjacency lists of one length do. "
            "If they are, add " + option("format", "adjlist") + ". " + _IF_EDGES
        )
        if is_mutual or len(rows[0]) > 3 or later.kind == "word":
            raise sample.refusal(doubt)
        if len(rows) > 10 and not later.counts_rows:
            return TableLayout("edges", notes=(doubt,))
    return None


def _are_neighbours(rows: list[list[str]], owners: set[str], is_partial: bool) -> bool:
    if len(rows) < 3 or 20 * sum(len(set(row)) < len(row) for row in rows) > len(rows):
        return False
    first = Column(0, [row[0] for row in rows])
    for place in range(1, min(len(rows[0]), _WIDE)):
        column = Column(place, [row[place] for row in rows])
        if 3 * column.distinct < len(rows) or column.kind != first.kind:
            return False
        if is_partial and first.numbers:
            reach = column.span.stop - column.span.start
            is_within = 0.8 < reach / (first.span.stop - first.span.start) < 1.2
        else:
            is_within = len(column.counts.keys() & owners) >= (3 if is_partial else column.distinct)
        if not is_within:
            return False
    return True


def _are_mutual(rows: list[list[str]]) -> bool:
    arcs = {(row[0], neighbour) for row in rows for neighbour in row[1:]}
    return all((v, u) in arcs for u, v in arcs)


def separator_in_cells(rows: list[list[str]]) -> str | None:
    """What parts the neighbours, if the second column lists several in a cell."""
    owners = {row[0] for row in rows}
    cells = [row[1] for row in rows[:300] if len(row) > 1]
    for mark in ";|, ":
        lists = [pieces_of(text, mark) for text in cells if mark in text]
        if 4 * len(lists) <= len(cells) or any(mark in owner for owner in owners):
            continue
        pieces = list(itertools.chain.from_iterable(lists))
        are_numbers = "".join(pieces).isdecimal() and "".join(owners).isdecimal()
        is_ragged = max(map(len, lists)) > 2 and len(set(map(len, lists))) > 1
        if 3 * sum(piece in owners for piece in pieces) > len(pieces) or (
            are_numbers and is_ragged
        ):
            return mark
    return None


def pieces_of(text: str, separator: str) -> list[str]:
    """The labels in a cell such as a;b or ['a', 'b']."""
    is_bracketed = re.fullmatch(r"\[.*\]|\{.*\}", text, re.DOTALL)
    pieces = (text[1:-1] if is_bracketed else text).split(separator)
    return list(filter(None, (piece.strip(" '\"" if is_bracketed else " ") for piece in pieces)))


def _cells(rows: list[list[str]]) -> "itertools.islice[str]":
    """Of wide rows, the first cells."""
    most = max(usual_width(rows[:9]) // 20, 40)
    return itertools.islice(itertools.chain.from_iterable(r[:most] for r in rows), _MOST_CELLS)


def _is_entry(text: str) -> bool:
    return text in NO_ENTRY or text in ENTRY or bool(is_number(text))


def _value(text: str) -> float:
    return float(text.replace(",", ".")) if is_number(text) else float(text in ENTRY)
