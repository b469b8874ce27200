"""Adjacency lists: each line is a vertex and then its neighbours."""

import itertools
from collections.abc import Iterator

import numpy as np

from tripipe.ingest.reading import MAX_LABEL_BYTES, Reading, shown
from tripipe.ingest.rows import Ends, Rows, Schema, vertex_rows, without_columns
from tripipe.ingest.sources.text import Text
from tripipe.ingest.table.cells import CellRows, all_rows
from tripipe.ingest.table.columns import from_cells
from tripipe.ingest.table.decision.shapes import pieces_of, separator_in_cells
from tripipe.ingest.table.label_kind import are_text
from tripipe.ingest.table.sniff import Sniffed
from tripipe.ingest.table.spelling import as_utf8
from tripipe.ingest.values.words import are_among
from tripipe.runtime.texts import Texts, bounds_of, cut_out, from_strings
from tripipe.wording import option


def read(text: Text, sniffed: Sniffed, reading: Reading) -> Iterator[Rows]:
    schema = Schema(text.name, without_columns(text.name, "adjacency lists"), lists_both_ways=True)
    options, sample = reading.options, sniffed.sample.rows[sniffed.layout.header :]
    separator = separator_in_cells(sample) if max(map(len, sample)) == 2 else None
    if separator:
        sample = [[row[0], *pieces_of("".join(row[1:]), separator)] for row in sample]
    has_colons = all(row[0].endswith(":") for row in sample)
    has_degrees = len(sample) > 3 and all(row[1:2] == [str(len(row) - 2)] for row in sample)
    if has_degrees:
        reading.note(f"{text.name}: the second number of each line is read as the list's length.")
    sides = [[row[0].removesuffix(":") for row in sample], [row[-1] for row in sample if row[1:]]]
    text_labels = are_text(sides, text.name, sniffed.sample.where, reading)
    reading.inputs[-1]["labels"] = "text" if text_labels else "integer"
    for rows in all_rows(text, sniffed.dialect, reading):
        rows = rows._replace(cells=as_utf8(rows.cells, text.name, reading))
        rows = _with_cells_split(rows, separator) if separator else rows
        cells, owners = rows.cells, rows.bounds[:-1]
        lengths = np.diff(cells.bounds)
        if has_colons:
            lengths[owners] -= cells.data[cells.bounds[owners + 1] - 1] == ord(":")
            cells = cut_out(cells.data, cells.bounds[:-1].copy(), lengths)
        labels, bad, absent = from_cells(
            cells, text_labels=text_labels, lenient=options.labels == "integer"
        )
        absent = absent | are_among(cells, options.missing)
        if has_degrees:
            absent[owners[np.diff(rows.bounds) > 1] + 1] = True
        bad = bad & ~absent | (lengths > MAX_LABEL_BYTES)
        bad[cells.bounds.searchsorted(np.flatnonzero(cells.data == 0), "right") - 1] = True
        owner_of = owners.repeat(np.diff(rows.bounds))
        bad[owners] |= (lengths[owners] == 0) & np.logical_or.reduceat(~absent, owners)
        if bad.any():
            cell = int(bad.argmax())
            reading.bad_rows(
                len(np.unique(owner_of[bad])),
                f"{text.name}, line {rows.line_of(cell)}",
                f"{shown(cells.at(cell))} is not a label like the others",
                "If it is one, add "
                + option("labels", "text")
                + ". If it is no vertex, name it with "
                + option("missing")
                + ". Else mend the row",
            )
            absent |= np.isin(owner_of, owner_of[bad])
        if not text_labels and isinstance(labels, Texts):
            reading.first_padded = reading.first_padded or text.name
        is_edge = ~absent & ~absent[owner_of]
        is_edge[owners] = False
        ends = np.column_stack((owner_of[is_edge], np.flatnonzero(is_edge))).ravel()
        yield vertex_rows(schema, labels.take(np.flatnonzero(~absent & ~is_edge)))
        yield Rows(schema, Ends(labels.take(ends)))


def _with_cells_split(rows: CellRows, separator: str) -> CellRows:
    cells = [rows.cells.at(cell).decode() for cell in range(rows.bounds[-1])]
    lists = [
        [cells[first], *pieces_of(separator.join(cells[first + 1 : stop]), separator)]
        for first, stop in itertools.pairwise(rows.bounds.tolist())
    ]
    bounds = bounds_of(np.array(list(map(len, lists))))
    return CellRows(from_strings(itertools.chain.from_iterable(lists)), bounds, rows.lines)
