"""The greatest truss number among each vertex's edges."""

from tripipe.count.measures import truss
from tripipe.count.measures.columns import VertexColumn
from tripipe.count.measures.measure import Answers
from tripipe.count.measures.outputs import Outputs
from tripipe.count.work import Counting
from tripipe.runtime.jit import I64s, Kernel, OutI64s, U32s


def _run(counting: Counting, outputs: Outputs) -> Answers:
    graph, tally = counting.graph, counting.vertex_tally()
    numbers = truss.truss_numbers(counting, outputs).values
    _raise_ends(truss.whole(graph.offsets), truss.whole(graph.neighbours), numbers, tally.values)
    tally.close()
    outputs.add_columns(VertexColumn("truss", [tally], lambda _, own: own))
    return {}


MEASURE = truss.MEASURE._replace(run=_run, fields=(), summary=lambda _: [])


@Kernel
def _raise_ends(offsets: I64s, neighbours: U32s, of_edges: I64s, of_vertices: OutI64s) -> None:
    for v in range(len(of_vertices)):
        for edge in range(offsets[v], offsets[v + 1]):
            of_vertices[v] = max(of_vertices[v], of_edges[edge])
            of_vertices[neighbours[edge]] = max(of_vertices[neighbours[edge]], of_edges[edge])
