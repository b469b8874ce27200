"""The table of vertices: the columns that the measures before it have added."""

# Without this, each call builds the annotations of its inner functions.
from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.count.measures.chosen_rows import chosen_rows, label_order
from tripipe.count.measures.columns import VertexColumn
from tripipe.count.measures.measure import Answers, Measure
from tripipe.count.measures.outputs import Output, Outputs
from tripipe.count.request import Request
from tripipe.count.work import Counting
from tripipe.runtime.texts import Texts, concatenated
from tripipe.store.size import GraphSize
from tripipe.tables.cells import Column
from tripipe.tables.files import Columns

# Of the whole table, its sorted copy and the sort.
_BYTES_TO_SORT_A_ROW, _BYTES_FOR_A_COLUMN = 92, 16


def _bytes_to_sort(size: GraphSize, request: Request, *_: object) -> int:
    """A watch list's rows are not counted, as its length is not known yet."""
    further_columns = size.has_directions + 2 * size.has_weights + 4 * len(request.extra)
    row = _BYTES_TO_SORT_A_ROW + _BYTES_FOR_A_COLUMN * further_columns
    whole = row * size.vertices + 3 * size.text_bytes
    if request.only is not None:
        return 0
    if request.top:
        return whole * min(3 * request.top, size.vertices) // max(size.vertices, 1)
    return whole * (request.order == "label")


def _run(counting: Counting, outputs: Outputs) -> Answers:
    graph, request = counting.graph, counting.request
    output = outputs.tables["per_vertex"]
    triangles = outputs.column_named("triangles")
    columns = outputs.take_columns()
    tallies = list(dict.fromkeys(tally for column in columns for tally in column.tallies))

    def cells(column: VertexColumn, degrees: NDArray[np.int64], *values: NDArray[Any]) -> Any:
        return column.formula(degrees, *(values[tallies.index(own)] for own in column.tallies))

    def table(labels: Column, degrees: NDArray[np.int64], *values: NDArray[Any]) -> Columns:
        further = {column.name: cells(column, degrees, *values) for column in columns}
        return {"vertex": labels, "degree": degrees, **further}

    def rows(first: int, values: list[NDArray[Any]]) -> Columns:
        span = first, first + len(values[0])
        return table(graph.labels(*span), graph.degrees.read(*span).astype(np.int64), *values)

    if request.top or request.only is not None:
        chosen = chosen_rows(counting, tallies, lambda some: cells(triangles, *some[1:]))

        def chosen_part(part: slice) -> Columns:
            vertices, *values = (array[part] for array in chosen)
            return table(graph.labels_of(vertices), *values)

        output.write_slices(len(chosen[0]), chosen_part)
    elif request.order == "label":
        _write_by_label(output, [rows(*part) for part in output.parts(tallies)])
    else:
        output.write_parts(tallies, graph.vertices, rows)
    return {"per_vertex": output.arrays()}


def _write_by_label(output: Output, batches: list[Columns]) -> None:
    def joined(parts: list[Any]) -> Column:
        return concatenated(parts) if isinstance(parts[0], Texts) else np.concatenate(parts)

    table = {name: joined([batch[name] for batch in batches]) for name in batches[0]}
    batches.clear()
    order = label_order(table["vertex"])
    output.write_slices(
        len(order), lambda part: {name: column.take(order[part]) for name, column in table.items()}
    )


MEASURE = Measure(
    _run,
    fields=("per_vertex",),
    uses_hubs=True,
    builds_on=("clustering",),
    bytes_in_one_process=_bytes_to_sort,
    effort=lambda _: 0,
)
