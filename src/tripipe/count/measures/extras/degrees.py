"""Each vertex's arcs in and out, and its strength."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.count.measures.arcs import Arcs, tally_arcs
from tripipe.count.measures.columns import Floats, VertexColumn
from tripipe.count.measures.measure import Answers, Measure
from tripipe.count.measures.outputs import Outputs
from tripipe.count.measures.weights import scale_of, strengths
from tripipe.count.work import Counting


def _run(counting: Counting, outputs: Outputs) -> Answers:
    if counting.graph.directions is not None:
        arcs = [tally_arcs(counting)]
        outputs.add_columns(
            VertexColumn("in_degree", arcs, lambda d, tallied: d - Arcs.of(d, tallied).outgoing),
            VertexColumn("out_degree", arcs, lambda d, tallied: d - Arcs.of(d, tallied).incoming),
        )
    if counting.graph.weights is not None:
        outputs.add_columns(_strength(counting))
    return {}


def _strength(counting: Counting) -> VertexColumn:
    """In a unit that is a power of two, so that whole weights have a whole sum."""
    scale = scale_of(counting, lambda largest: math.ldexp(1, min(math.frexp(largest)[1], 1023)))
    in_units = strengths(counting, scale)

    def formula(degrees: NDArray[np.int64], tallied: NDArray[Any]) -> Floats:
        with np.errstate(over="ignore"):
            return in_units.formula(degrees, tallied) * scale.unit

    return in_units._replace(formula=formula)


MEASURE = Measure(
    _run,
    needs="directions or weights",
    counter_bytes=lambda size: (16 * size.has_directions + 24 * size.has_weights) * size.vertices,
    value_bytes=lambda size: max(size.has_directions, 8 * size.has_weights) * size.edges,
    effort=lambda _: 0.3,
)
