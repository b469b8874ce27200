"""A first row that may give the numbers of vertices and of rows. Only the last row can tell."""

import re
from collections.abc import Sequence

# From so many rows on, their exact number is no coincidence.
MANY_ROWS = 100


def could_be_sizes(fields: Sequence[str], rows: int | None = None) -> bool:
    """`rows` are those below it, if they are known. Each edge may have two."""
    if len(fields) < 2 or not all(re.fullmatch("[1-9][0-9]{0,18}", field) for field in fields):
        return False
    vertices, *middle, edges = map(int, fields)
    is_possible = 0 < edges <= vertices * (vertices - 1) and middle in ([], [vertices])
    return is_possible and rows in (None, edges, 2 * edges)


def are_surely_sizes(fields: Sequence[str], rows: int, sample: list[list[str]]) -> bool:
    """The sample has the ends of the rows below, all of them if they are few.

    The edge 5 4 may head a tree of 4 further rows, so there must be more edges than vertices.
    """
    vertices, edges = int(fields[0]), int(fields[-1])
    labels = {label for ends in sample for label in ends}
    fits = rows >= MANY_ROWS or len(labels) == vertices
    return could_be_sizes(fields, rows) and edges > vertices and fits and fields[-1] not in labels
