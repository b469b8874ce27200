"""LDBC Graphalytics' clustering: the arcs among a vertex's neighbours, of all that could be."""

from tripipe.count.measures.columns import VertexColumn, ratio
from tripipe.count.measures.corner_sums import corner_sums
from tripipe.count.measures.measure import Answers, Measure
from tripipe.count.measures.outputs import Outputs
from tripipe.count.work import Counting


def _run(counting: Counting, outputs: Outputs) -> Answers:
    tally = corner_sums(counting, "following arcs", lambda at: [at.arcs[at.y, at.z]])
    outputs.add_columns(
        VertexColumn("ldbc_clustering", [tally], lambda d, arcs: ratio(arcs, d * (d - 1.0)))
    )
    return {}


MEASURE = Measure(
    _run,
    needs="directions",
    counter_bytes=lambda size: 8 * size.vertices,
    value_bytes=lambda size: size.edges,
    effort=lambda _: 4,
)
