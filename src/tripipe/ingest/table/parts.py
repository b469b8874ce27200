"""The decision for one of the tables that make up a graph, in the light of those before it."""

import dataclasses
from collections.abc import Sequence

from tripipe.ingest.reading import Reading
from tripipe.ingest.table.decision.decide import decide
from tripipe.ingest.table.decision.layout import Sample, TableLayout, usual_width

_ENOUGH_ROWS = 30
_MOST_LABELS = 10_000


def decide_for_part(sample: Sample, reading: Reading, known: Sequence[str] = ()) -> TableLayout:
    """A small part has little evidence of its own, so it follows the one before it."""
    options = reading.options
    earlier = reading.inputs[-1] if reading.inputs else {}
    width = len(sample.names or ()) or usual_width(sample.rows)
    follows = "columns" in earlier and earlier["width"] == width and not options.columns
    if follows and options.format not in ("matrix", "adjlist"):
        options = dataclasses.replace(options, format="edges")
    layout = decide(sample, options, known)
    if follows and layout.shape == "edges":
        before, names = earlier["columns"], layout.names or ("",) * width
        spellings = [name or place + 1 for place, name in enumerate(names)]
        if set(before) <= set(spellings):
            ends = spellings.index(before[0]), spellings.index(before[1])
            is_small = len(sample.rows) < _ENOUGH_ROWS and not any(layout.names)
            if layout.by_default or is_small or layout.ends == ends:
                layout = layout._replace(ends=ends, notes=(), by_default=False)
        if reading.column_names:
            layout = layout._replace(suspects=())
    if layout.shape == "edges":
        rows = sample.rows[layout.header :] if len(reading.sample_labels) < _MOST_LABELS else []
        for end in layout.ends:
            reading.sample_labels.update([row[end] for row in rows if end < len(row)])
    return layout
