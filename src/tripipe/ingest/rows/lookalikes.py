"""Tables that would parse as edge lists and are something else, each with its remedy."""

import re
from collections.abc import Iterator

from tripipe.ingest.part import shown
from tripipe.ingest.rows.sample import MOST_ROWS, Row, is_integer, is_number, usual_width

_ONE_EDGE_A_LINE = "Write one edge on each line"
_PUNCTUATED = re.compile(r"[(\[{]+-?\d+|-?\d+[)\]};,:]+|[(\[{]*-?\d+,")
_ROUNDED = re.compile(r"\d[.,]\d+[eE]\+\d+")


def other_shapes(body: list[Row], name: str, *, has_header: bool) -> Iterator[str]:
    """For a file whose first two columns would be taken."""
    width, fields = usual_width(body), [field for row in body for field in row.fields]
    widths = {len(row.fields) for row in body}
    is_ragged = len(widths - {1}) > 2 and all(map(is_integer, fields)) and not has_header
    if is_ragged or re.search(r"\.(adjlist|adj|lgl)(\.\w+)?$", name) or _is_listed_by_count(body):
        yield f"adjacency lists, not edges. {_ONE_EDGE_A_LINE}"
    if width > 2:
        first, second, third = ({row.field(i) for row in body} - {""} for i in range(3))
        if (
            not has_header
            and set() < first <= {"e", "a", "v", "t"}
            and all(map(is_integer, second))
            and len(body) > 2
        ):
            yield "a DIMACS file without its p line. Add that line"
        are_alike = {bool(is_number(label)) for label in first} == {
            bool(is_number(label)) for label in third
        }
        is_relation = not any(map(is_number, second)) and not second & (first | third)
        is_between = len(second) < len(third) or (width == 3 and bool(first & third))
        if ".sif" in name.lower()[-8:] or (are_alike and is_relation and is_between and width == 3):
            remedy = "Add --columns 1,3" if widths == {3} else _ONE_EDGE_A_LINE
            yield f"rows of subject, relation and object. {remedy}"
        if _starts_with_index(body, first, second, third):
            yield "a column of row numbers or times before the edges. Add --columns 2,3"


def damaged_integers(labels: list[str]) -> str | None:
    """For labels that would be read as text."""
    for pattern, cause in (
        (_PUNCTUATED, "an integer with punctuation stuck to it. Remove the punctuation"),
        (_ROUNDED, "a rounded number, and rounding merges vertices. Export the labels in full"),
    ):
        found = [label for label in labels if pattern.fullmatch(label)]
        if 3 * len(found) > len(labels):
            return f"{shown(found[0])} looks like {cause}"
    return None


def is_matrix(body: list[Row], whole: bool) -> bool:
    width = usual_width(body)
    if min(width, len(body)) < 3:
        return False
    cells = [field for row in body for field in row.fields[1:]]
    is_binary = all(is_integer(cell) and float(cell) in (0, 1) for cell in cells)
    if not whole or len(body) >= MOST_ROWS:
        return is_binary and width > 20
    square = [tuple(row.fields[-len(body) :]) for row in body]
    if width - len(body) not in (0, 1) or any(len(row) != len(body) for row in square):
        return False
    zeros = [[bool(is_integer(cell)) and not float(cell) for cell in row] for row in square]
    is_upper = all(all(row[: i + 1]) for i, row in enumerate(zeros))
    is_symmetric = square == list(zip(*square, strict=True)) and all(
        row[i] for i, row in enumerate(zeros)
    )
    return is_binary or is_upper or is_symmetric


def _is_listed_by_count(body: list[Row]) -> bool:
    """networkx's multiline lists: a vertex and its degree, then lines of neighbour and dict."""
    return any(row.field(1).startswith("{") for row in body) and body[0].field(1).isdecimal()


def _starts_with_index(body: list[Row], first: set[str], second: set[str], third: set[str]) -> bool:
    """The ends of edges draw on the same labels, and a row's number never repeats."""

    def overlap(some: set[str], others: set[str]) -> float:
        return len(some & others) / max(1, len(some | others))

    if len(first) < max(3, len(body)) or not all(map(is_integer, first)):
        return False
    if len(second & third) > 1 and overlap(second, third) > overlap(first, second):
        return True
    counts_up = [row.fields[0] for row in body] in (
        [str(i + base) for i in range(len(body))] for base in (0, 1)
    )
    are_labels = (
        all(map(is_integer, third))
        if all(map(is_integer, second))
        else not any(map(is_number, third))
    )
    return (
        counts_up
        and len(body) > 20
        and are_labels
        and 4 * len(third) > len(second)
        and overlap(first, second) < 0.05
    )
