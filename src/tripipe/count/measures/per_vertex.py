"""The table of vertices: the columns that the measures before it have added."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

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
    further_columns = size.has_directions + 2 * size.has_weights
    row = _BYTES_TO_SORT_A_ROW + _BYTES_FOR_A_COLUMN * further_columns
    return (row * size.vertices + 3 * size.text_bytes) * (request.order == "label")


def _run(counting: Counting, outputs: Outputs) -> Answers:
    graph = counting.graph
    output = outputs.tables["per_vertex"]
    columns = outputs.take_columns()
    tallies = list(dict.fromkeys(tally for column in columns for tally in column.tallies))

    def rows(first: int, values: list[NDArray[Any]]) -> Columns:
        stop = first + len(values[0])
        degrees = graph.degrees.read(first, stop).astype(np.int64)
        tallied = dict(zip(tallies, values, strict=True))
        return {"vertex": graph.labels(first, stop), "degree": degrees} | {
            name: formula(degrees, *map(tallied.get, own)) for name, own, formula in columns
        }

    if counting.request.order == "label":
        _write_by_label(counting, output, [rows(*part) for part in output.parts(tallies)])
    else:
        output.write_parts(tallies, graph.vertices, rows)
    return {"per_vertex": output.arrays()}


def _write_by_label(counting: Counting, output: Output, batches: list[Columns]) -> None:
    from tripipe.ingest.labels.order import vertex_order

    def joined(parts: list[Any]) -> Column:
        return concatenated(parts) if isinstance(parts[0], Texts) else np.concatenate(parts)

    table = {name: joined([batch[name] for batch in batches]) for name in batches[0]}
    batches.clear()
    order = vertex_order(table["vertex"], np.zeros_like(table["degree"], np.uint32))
    step = counting.budget.table_rows if output.to_file else len(order) + 1
    for first in range(0, max(len(order), 1), step):
        rows = order[first : first + step]
        output.write({name: column.take(rows) for name, column in table.items()})


MEASURE = Measure(
    _run,
    fields=("per_vertex",),
    builds_on=("clustering",),
    bytes_in_one_process=_bytes_to_sort,
    effort=lambda _: 0,
)
