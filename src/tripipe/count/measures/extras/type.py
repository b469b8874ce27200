"""Each listed triangle's type in the triad census."""

from tripipe.count.kernel.marks.listing import listing_with
from tripipe.count.kernel.records import Triangle
from tripipe.count.measures.census import name_of
from tripipe.count.measures.columns import TriangleColumn
from tripipe.count.measures.measure import Answers, Measure
from tripipe.count.measures.outputs import Outputs
from tripipe.count.measures.patterns import PATTERNS, pattern_number
from tripipe.count.work import Counting, Values
from tripipe.runtime.texts import from_strings


@listing_with
def _list_patterns(triangle: Triangle) -> int:
    return pattern_number(triangle)


def _run(counting: Counting, outputs: Outputs) -> Answers:
    assert counting.graph.directions is not None
    names = from_strings(name_of(pattern) if all(pattern) else "" for pattern in PATTERNS)
    directions = Values(counting.graph.directions)
    outputs.triangle_column = TriangleColumn("type", directions, _list_patterns, names.take)
    return {}


MEASURE = Measure(_run, needs="directions", value_bytes=lambda size: size.edges, effort=lambda _: 1)
