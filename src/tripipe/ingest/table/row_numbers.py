"""Whether an end of a sample may only number the rows. All the rows will tell."""

from tripipe.ingest.reading import RowNumberDoubt
from tripipe.ingest.table.decision.facts import Column, ColumnPair, columns_of
from tripipe.ingest.table.decision.layout import Sample, TableLayout, usual_width
from tripipe.ingest.table.decision.names import columns_option, names_attribute
from tripipe.ingest.table.decision.thresholds import FEW, MOST_CANDIDATES, SAME_RANGE, SHARING


def doubt_about(
    sample: Sample, rows: list[list[str]], layout: TableLayout
) -> RowNumberDoubt | None:
    """The leaves of a star are such a column too, so another must be fit to take its place."""
    width = max(len(layout.names), usual_width(rows))
    if width < 3 or not rows or max(layout.ends) >= MOST_CANDIDATES:
        return None
    columns = columns_of(rows, layout.names, min(width, MOST_CANDIDATES))
    ends = [columns[end] for end in layout.ends]
    if not ends[0].counts.keys().isdisjoint(ends[1].counts):
        return None
    for end, (suspect, other) in enumerate((ends, ends[::-1])):
        rivals = [each for each in columns if each not in ends and _may_be_an_end(each, other)]
        if not (suspect.never_repeats and rivals) or suspect.place > other.place:
            continue
        pairs = [ColumnPair(other, rival, is_whole=sample.reach == "whole") for rival in rivals]
        best = max(pairs, key=lambda pair: (pair.likeness, pair.range_likeness))
        are_alike = best.likeness >= SHARING or best.range_likeness >= SAME_RANGE
        name = repr(suspect.name) if suspect.name else suspect.place + 1
        message = (
            f"{sample.where}: column {name} is read as an end, but it never repeats and never "
            "meets the other, as row numbers do. Say which are the ends: "
            + columns_option(layout.names, sorted(best.places))
            + " or "
            + columns_option(layout.names, layout.ends)
            + "."
        )
        return RowNumberDoubt(end, len(rows), message, are_alike or len(rows) <= FEW)
    return None


def _may_be_an_end(column: Column, other: Column) -> bool:
    if names_attribute(column.name) or column.holds_times or column.counts_rows:
        return False
    is_varied = column.distinct > min(FEW, len(column.cells) / 2)
    return column.kind == "empty" or (column.kind == other.kind and is_varied)
