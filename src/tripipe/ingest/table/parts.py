"""One decision for all the tables that make up a graph. Each then finds its columns by name."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

from tripipe.errors import InputError
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.reading import Reading, Trial
from tripipe.ingest.table.decision.decide import decide
from tripipe.ingest.table.decision.header import judge_first_row
from tripipe.ingest.table.decision.layout import Sample, TableLayout, cell, usual_width
from tripipe.ingest.table.decision.names import sure_ends
from tripipe.ingest.table.joint_sample import PartSample, joint_sample, names_of
from tripipe.ingest.table.row_numbers import doubt_about

_MOST_LABELS = 10_000
# From so many rows on, a part with no names has evidence of its own.
_ENOUGH_ROWS = 500


class Sampling(Trial):
    """Its reading ends at a table's decision, with `Sampled`."""


class Sampled(Exception):
    def __init__(self, part: PartSample) -> None:
        self.part = part


class Agreement(NamedTuple):
    """An end below 0 is a key of the folders, counted from the last."""

    first: PartSample
    layout: TableLayout
    # Of the first part's columns.
    width: int
    # In that order, without any header. None if the first part was all there was to see.
    rows: list[list[str]] | None = None


def agree_on(parts: list[PartSample], count: int, reading: Reading) -> Agreement:
    """From some of `count` parts, in their order."""
    parts = sorted(parts, key=lambda part: -len(part.keys))
    options, first = reading.options, parts[0]
    if options.default_weight is not None and not options.format:
        # Rows with and without a weight are no adjacency lists.
        is_ragged = len({len(row) for part in parts for row in part.sample.rows}) == 2
        options = dataclasses.replace(options, format="edges" if is_ragged else None)
    joint = joint_sample(parts, count, options)
    layout = joint.layout or decide(joint.sample, joint.options, first.known)
    rows = joint.sample.rows[layout.header :]
    if layout.shape == "edges" and not options.columns and not sure_ends(layout.names):
        reading.decided.row_numbers = doubt_about(joint.sample, rows, layout)
    if joint.keys:
        u, v = (end - (joint.width + joint.keys) * (end >= joint.width) for end in layout.ends)
        layout = layout._replace(
            header=joint.has_header, names=layout.names[: joint.width], ends=(u, v)
        )
    reading.decided.names = {name.lower() for name in joint.all_names} - {""}
    agreement = Agreement(first, layout, joint.width, rows if count > 1 else None)
    reading.decided.agreement, reading.decided.delimiter = agreement, first.delimiter
    return agreement


def has_agreed_header(row: list[str], name: str, reading: Reading) -> bool:
    """Then a later part needs no look beyond its first rows."""
    agreement: Agreement | None = reading.decided.agreement
    if not agreement or not agreement.layout.header or agreement.first.name == name:
        return False
    return row == agreement.first.sample.rows[0]


def follows_lists(reading: Reading) -> bool:
    """Then a part may have only lone vertices."""
    agreement: Agreement | None = reading.decided.agreement
    return agreement is not None and agreement.layout.shape == "adjlist"


def decide_for_part(part: PartSample, reading: Reading) -> TableLayout:
    if isinstance(reading, Sampling):
        raise Sampled(part)
    agreement: Agreement | None = reading.decided.agreement
    if not agreement or (agreement.rows is None and agreement.first.name == part.name):
        layout = agree_on([part], 1, reading).layout
    elif agreement.first.sample.where == part.sample.where:
        layout = agreement.layout
    else:
        known = part.known or agreement.layout.names
        layout = _following(part, agreement, reading.options) or decide(
            part.sample, reading.options, known if any(known) else ()
        )
    if layout.shape == "edges":
        rows = part.sample.rows[layout.header :] * (len(reading.sample_labels) < _MOST_LABELS)
        for end in layout.ends:
            reading.sample_labels.update([row[end] for row in rows if 0 <= end < len(row)])
    return layout


def _following(part: PartSample, agreement: Agreement, options: ReadOptions) -> TableLayout | None:
    """None if it is no table like the others."""
    agreed, sample = agreement.layout, part.sample
    is_by_number = all(str(column).isdecimal() for column in options.columns or "?")
    if agreed.shape not in ("edges", "adjlist") or not sample.rows:
        return None
    header = agreement.first.sample.rows[0] if agreed.header else None
    names, has_header = names_of(part, header, agreed.names, options)
    layout = TableLayout(agreed.shape, has_header, tuple(names), agreed.ends, agreed.by_default)
    if agreed.shape == "adjlist":
        return layout
    if min(agreed.ends) < 0 and list(part.keys) != list(agreement.first.keys):
        raise InputError(
            f"{part.name} is not in folders like those of {agreement.first.name}, whose names hold "
            "an end of the edges. Name only the files of one table."
        )
    if any(names) and tuple(names) != agreed.names:
        ends = [_place_of(end, agreed.names, names) for end in agreed.ends]
        if is_by_number or ends[0] is None or ends[1] is None:
            return None
        return layout._replace(ends=(ends[0], ends[1]), by_default=False)
    if any(names):
        return layout
    width = len(sample.names or ()) or usual_width(sample.rows)
    is_as_wide = agreement.width in (width, sample.first_width) or min(agreed.ends) < 0
    if not (is_as_wide or (options.default_weight is not None and max(agreed.ends) < width)):
        return None
    if not has_header and _has_another_header(sample, options):
        return None
    if len(sample.rows) >= _ENOUGH_ROWS and width > 2 and not any(agreed.names):
        own = decide(sample, dataclasses.replace(options, format="edges"))
        if not own.by_default and own.ends != agreed.ends:
            return own
    return layout._replace(names=agreed.names or ("",) * agreement.width)


def _place_of(end: int, agreed: Sequence[str], names: Sequence[str]) -> int | None:
    wanted, lower = cell(list(agreed), max(end, 0)), [name.lower() for name in names]
    if end < 0 or wanted in names:
        return end if end < 0 else names.index(wanted)
    return lower.index(wanted.lower()) if wanted and wanted.lower() in lower else None


def _has_another_header(sample: Sample, options: ReadOptions) -> bool:
    if sample.names is not None:
        return False
    first_row = judge_first_row(sample, options)
    return first_row.is_header and not first_row.notes
