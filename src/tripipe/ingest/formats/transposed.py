"""A text with a row of sources above a row of targets, and perhaps one of weights."""

from collections.abc import Iterator

import numpy as np

from tripipe.errors import InputError
from tripipe.ingest.reading import Reading
from tripipe.ingest.rows import Rows
from tripipe.ingest.sources.text import Text
from tripipe.ingest.table.cells import all_rows
from tripipe.ingest.table.columnar import transposed_rows
from tripipe.ingest.table.columns import LabelColumn, from_cells
from tripipe.ingest.table.label_kind import are_text
from tripipe.ingest.table.sniff import Sniffed
from tripipe.ingest.table.spelling import as_utf8
from tripipe.wording import option


def read(text: Text, sniffed: Sniffed, reading: Reading) -> Iterator[Rows]:
    is_named = sniffed.layout.row_names is not None
    sides = [row.fields[is_named:500] for row in sniffed.body[:2]]
    text_labels = are_text(sides, text.name, sniffed.sample.where, reading)
    found: list[LabelColumn] = []
    for rows in all_rows(text, sniffed.dialect, reading):
        for first, stop, line in zip(rows.bounds, rows.bounds[1:], rows.lines, strict=False):
            cells = as_utf8(rows.cells.take(np.arange(first + is_named, stop)), text.name, reading)
            is_text = text_labels or len(found) > 1
            found.append(
                from_cells(cells, text_labels=is_text, lenient=reading.options.labels == "integer")
            )
            if len(found) > 3 or len(found[-1].nulls) != len(found[0].nulls):
                raise InputError(
                    f"{text.name}, line {line}: this looked like a row of sources above a row of "
                    "targets, but the line does not fit. Mend it, or add "
                    + option("format", "adjlist")
                    + "."
                )
    if len(found) < 2:
        raise InputError(f"{text.name} is one long row. Write one edge on each line.")
    return transposed_rows(found, text.name, "", reading)
