"""What an edge list says beyond the graph that is kept of it. The summary tells of it once."""

import re
from collections.abc import Sequence

from tripipe.ingest.options import ReadOptions
from tripipe.ingest.table.decision.facts import Column
from tripipe.ingest.table.decision.layout import Sample, TableLayout, cell
from tripipe.ingest.table.decision.names import words_in

_WEIGHT_WORDS = {"weight", "weights", "w", "sign", "rating", "strength", "count", "value", "score"}
# SNAP's and KONECT's comments, and Gephi's column of types.
_DIRECTED = re.compile(r"^(%\s*asym\b|#\s*directed\b)|^directed$", re.IGNORECASE | re.MULTILINE)
_UNDIRECTED = re.compile(
    r"^(%\s*sym\b|#\s*undirected\b)|^undirected$", re.IGNORECASE | re.MULTILINE
)


def dropped_from(
    sample: Sample, layout: TableLayout, options: ReadOptions, remarks: Sequence[str] = ()
) -> list[str]:
    """`remarks` are the comments above the rows, and the keys of their dicts."""
    rows = sample.rows[layout.header :]
    said = _said(rows, remarks)
    is_directed = _DIRECTED.search(said) or (
        sample.reach == "whole"
        and min(layout.ends) >= 0
        and not _UNDIRECTED.search(said)
        and _are_some_mutual(rows, layout.ends)
    )
    has_weights = "weight" in remarks or _has_weights(rows[:200], layout)
    return unkept(options, direction=bool(is_directed), weights=has_weights)


def direction_column(names: Sequence[str], rows: list[list[str]]) -> int | None:
    """Gephi's."""
    for place in (place for place, name in enumerate(names) if name.lower() == "type"):
        words = {cell(row, place).lower() for row in rows} - {""}
        if words and words <= {"directed", "undirected", "mutual"}:
            return place
    return None


def is_called_undirected(rows: list[list[str]], remarks: Sequence[str]) -> bool:
    return bool(_UNDIRECTED.search(_said(rows, remarks)))


def _said(rows: list[list[str]], remarks: Sequence[str]) -> str:
    return "\n".join([*remarks, *(text for row in rows[:20] for text in row[2:20])])


def unkept(options: ReadOptions, *, direction: bool, weights: bool) -> list[str]:
    return ["direction"] * (direction and not options.directed) + ["weights"] * (
        weights and options.weight is None
    )


def _are_some_mutual(rows: list[list[str]], ends: tuple[int, int]) -> bool:
    """A file that lists every edge both ways, or repeats edges in any order, is not directed."""
    source, target = ends
    arcs = [(row[source], row[target]) for row in rows if len(row) > max(ends)]
    different = set(arcs)
    are_mutual = [(v, u) in different for u, v in different if u != v]
    return len(different) == len(arcs) and any(are_mutual) and not all(are_mutual)


def _has_weights(rows: list[list[str]], layout: TableLayout) -> bool:
    if any(layout.names):
        named = enumerate(map(words_in, layout.names))
        places = [place for place, words in named if _WEIGHT_WORDS.intersection(words[:1])]
    else:
        # Further on, a column of numbers may be anything.
        places = [max(layout.ends) + 1] * bool(rows and len(rows[0]) <= max(layout.ends) + 3)
    others = (Column(i, [cell(row, i) for row in rows]) for i in places if i not in layout.ends)
    return any(
        column.kind in ("integer", "fraction")
        and column.distinct > 1
        and not (column.holds_times or column.counts_rows)
        for column in others
    )
