"""Fagiolo's four roles of a vertex in a triangle of arcs."""

from tripipe.count.measures.columns import VertexColumn
from tripipe.count.measures.corner_sums import Corner, corner_sums
from tripipe.count.measures.measure import Answers, Measure
from tripipe.count.measures.outputs import Outputs
from tripipe.count.work import Counting

_ROLES = ("cycle", "middleman", "in", "out")


def _roles(corner: Corner) -> list[int]:
    """Its terms of the diagonals of A³, AAᵀA, AᵀA² and A²Aᵀ."""
    a, x, y, z = corner
    return [
        a[x, y] * a[y, z] * a[z, x],
        a[x, y] * a[z, y] * a[z, x],
        a[y, x] * a[y, z] * a[z, x],
        a[x, y] * a[y, z] * a[x, z],
    ]


def _run(counting: Counting, outputs: Outputs) -> Answers:
    tally = corner_sums(counting, "finding roles", _roles)
    for place, role in enumerate(_ROLES):
        outputs.add_columns(
            VertexColumn(f"{role}_triangles", [tally], lambda _, own, k=place: own[:, k].copy())
        )
    return {}


MEASURE = Measure(
    _run,
    needs="directions",
    counter_bytes=lambda size: 8 * len(_ROLES) * size.vertices,
    value_bytes=lambda size: size.edges,
    effort=lambda _: 6,
)
