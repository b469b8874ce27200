"""Which column of a table of vertices holds their labels, given some labels of the edges."""

from collections.abc import Sequence

from tripipe.ingest.table.decision import thresholds as t
from tripipe.ingest.table.decision.facts import Column, columns_of, is_number, style_of
from tripipe.ingest.table.decision.layout import cell
from tripipe.ingest.table.decision.names import names_attribute, names_role, names_vertex, words_in


def has_header(rows: list[list[str]], known: set[str]) -> bool:
    first, below = rows[0][: t.MOST_COLUMNS], rows[1 : t.GLANCE]
    if not first[0] or (first == ["0"] and ["0"] in below):
        return True
    if first[0] in known or is_number(first[0]):
        return False
    if any(map(names_vertex, first)) or any(map(names_attribute, first)) or names_role(first[0]):
        return True
    is_over_numbers = any(
        below and not is_number(word) and all(is_number(cell(row, i)) for row in below)
        for i, word in enumerate(first)
    )
    styles = {style_of(row[0]) for row in below} | set(map(style_of, known))
    return is_over_numbers or (len(below) > 1 and style_of(first[0]) not in styles)


def label_column(
    rows: list[list[str]], names: Sequence[str], known: set[str]
) -> tuple[Column, int]:
    """The column, and how many of the `known` labels it has."""
    columns = columns_of(rows, names, min(max(map(len, rows), default=1), t.MOST_COLUMNS))
    edges = Column(0, sorted(known))
    shared = [len(column.counts.keys() & edges.counts.keys()) for column in columns]

    def merit(column: Column) -> tuple[bool, ...]:
        words = words_in(column.name)
        return (
            t.NEARLY_ALL * max(shared) <= shared[column.place] or max(shared) < t.TINY,
            column.kind == edges.kind,
            column.distinct > t.NEARLY_ALL * len(rows),
            names_vertex(column.name) and "label" not in words and "name" not in words,
            names_vertex(column.name),
        )

    best = max(columns, key=merit)
    return best, shared[best.place]
