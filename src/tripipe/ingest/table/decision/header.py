"""Whether the first row of a text is a header, and which columns it names."""

from collections.abc import Sequence
from typing import NamedTuple

from tripipe.ingest.options import ReadOptions
from tripipe.ingest.table.decision import rules
from tripipe.ingest.table.decision import thresholds as t
from tripipe.ingest.table.decision.engine import apply
from tripipe.ingest.table.decision.facts import is_number
from tripipe.ingest.table.decision.layout import Sample, usual_width
from tripipe.ingest.table.decision.top_row import ShortHeader, TopRow
from tripipe.wording import Phrase


class FirstRow(NamedTuple):
    is_header: bool
    # It is read as an edge, with a doubt that only the whole file can lift.
    is_suspect: bool = False
    notes: tuple[Phrase, ...] = ()


def judge_first_row(sample: Sample, options: ReadOptions) -> FirstRow:
    if options.header is not None:
        return FirstRow(options.header)
    if not set(map(str.lower, options.names_asked_for)).isdisjoint(map(str.lower, sample.rows[0])):
        return FirstRow(True)
    outcome, notes = apply(rules.FIRST_ROW, TopRow(sample, options))
    return FirstRow(outcome == "header", outcome == "suspect", notes)


def column_names(
    sample: Sample, has_header: bool, known: Sequence[str], options: ReadOptions
) -> list[str]:
    header, rows = sample.rows[0], sample.rows[has_header:]
    width = usual_width(rows)
    if not has_header or all(map(is_number, header)):
        return list(known) if len(known) == width else []
    is_full = max(len(header), sample.first_width) >= width
    if is_full or options.format == "adjlist" or len(set(map(len, rows))) > t.TINY:
        return header
    outcome, _ = apply(rules.SHORT_HEADER, ShortHeader(sample, options, width))
    return ["", *header] if outcome == "row names" else header
