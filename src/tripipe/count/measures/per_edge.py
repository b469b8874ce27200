"""The table of edges, with the triangles of each."""

from tripipe.count.measures.edge_table import write_edges
from tripipe.count.measures.edge_triangles import edge_triangles
from tripipe.count.measures.measure import Answers, Measure
from tripipe.count.measures.outputs import Outputs
from tripipe.count.work import Counting


def _run(counting: Counting, outputs: Outputs) -> Answers:
    output = outputs.tables["per_edge"]
    write_edges(counting, output, "triangles", edge_triangles(counting))
    return {"per_edge": output.arrays()}


MEASURE = Measure(
    _run, fields=("per_edge",), counter_bytes=lambda size: 8 * size.edges, effort=lambda _: 2.5
)
