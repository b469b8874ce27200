"""What is made of the triangles. A measure knows no mode."""

from collections.abc import Callable
from typing import Any, NamedTuple

from tripipe.count.measures import census, listing, per_edge, per_vertex, signs, truss
from tripipe.count.measures.outputs import Outputs
from tripipe.count.request import Request
from tripipe.count.work import Counting
from tripipe.parallel.job import Job
from tripipe.store.graph import Graph


class Measure(NamedTuple):
    # Gives fields of the result.
    run: Callable[[Counting, Outputs], dict[str, Any]]
    # Raises, before any work, if it cannot be done.
    check: Callable[[Job, Graph, Request], None] = lambda *_: None
    # What it holds in threads mode, beside the lists and the budget.
    bytes_for: Callable[[Graph], int] = lambda _: 0


# By the keyword that asks for it, in the order in which they run.
MEASURES = {
    "per_vertex": Measure(per_vertex.measure, per_vertex.check, per_vertex.bytes_for),
    "clustering": Measure(per_vertex.measure, per_vertex.check, per_vertex.bytes_for),
    "per_edge": Measure(per_edge.measure, bytes_for=per_edge.bytes_for),
    "truss": Measure(truss.measure, truss.check),
    "census": Measure(census.measure, census.check, census.bytes_for),
    "signs": Measure(signs.measure, signs.check, signs.bytes_for),
    "triangle_list": Measure(listing.measure),
}
