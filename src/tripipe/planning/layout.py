"""Choose the mode and the budget that fit the nodes on offer, or say what would fit.

Each node gets one rank with all its cores, which takes the fewest messages and the least memory.
"""

import bisect
from collections.abc import Iterator
from typing import NamedTuple

from tripipe.choices import ModeName
from tripipe.count import needs as count_needs
from tripipe.count.needs import Layout, Traits
from tripipe.count.request import USUAL_MEMORY, Request
from tripipe.errors import OutOfMemoryError
from tripipe.ingest import needs as ingest_needs
from tripipe.ingest.needs import InputSize
from tripipe.ingest.options import ReadOptions
from tripipe.runtime.machine import format_size, format_size_up
from tripipe.store.size import GraphSize
from tripipe.wording import Phrase, option

_MIB = 1 << 20
# Less is slower than another mode with more.
_LEAST_MEMORY, _LEAST_MEMORY_TO_STREAM = 32 * _MIB, 8 * _MIB
_MEMORY_FOR_A_THREAD = 32 * _MIB
# For the bundles of the table of vertices.
_MEMORY_FOR_A_VERTEX_ON_A_THREAD = 24
# More blocks than this, and stream mode reads the store for days.
_MOST_BLOCKS = 1000
_MOST_NODES = 1 << 16


class Offer(NamedTuple):
    nodes: int
    # Of each node.
    cores: int
    memory: int


class Workload(NamedTuple):
    request: Request
    size: GraphSize
    traits: Traits
    # None for a store.
    raw: InputSize | None
    options: ReadOptions

    def count_peak(self, layout: Layout) -> int:
        return count_needs.peak_bytes(self.size, self.traits, self.request, layout)

    def ingest_peak(self, layout: Layout) -> int:
        return ingest_needs.peak_bytes(self.raw, self.options, *layout[1:]) if self.raw else 0

    def peak(self, layout: Layout) -> int:
        """Of all stages. One that is refused for memory must not be planned."""
        whole = count_needs.least_bytes(self.size, self.request, layout)
        return max(self.count_peak(layout), self.ingest_peak(layout), whole)

    def ranks_on(self, nodes: int) -> int:
        return 1 if self.request.peeling else nodes

    def wanted_memory(self, offer: Offer) -> int:
        """With more, no stage would be faster."""
        size, asked, ranks = self.size, self.request.asked, self.ranks_on(offer.nodes)
        wanted = [_MEMORY_FOR_A_THREAD * offer.cores]
        wanted.append(_MEMORY_FOR_A_VERTEX_ON_A_THREAD * size.vertices * offer.cores)
        if ranks > 1 and asked.keys() & {"per_edge", "triangle_list"}:
            wanted.append(12 * size.label_bytes)
        if samples := min(self.request.null or 0, offer.cores):
            wanted.append(count_needs.null_bytes(size, samples))
        if self.raw:
            wanted.append(3 * ingest_needs.sorted_bytes(self.raw, self.options, ranks) // 2)
        usual = max(_LEAST_MEMORY, min(USUAL_MEMORY, offer.memory * 3 // 4))
        return _in_mebibytes(max(usual, min(max(wanted), offer.memory // 4)))


def choose_layout(workload: Workload, offer: Offer) -> Layout:
    if layout := _first_that_fits(workload, offer):
        return layout
    raise OutOfMemoryError(
        f"the job does not fit {offer.nodes:,} {'node' if offer.nodes == 1 else 'nodes'} of "
        f"{format_size(offer.memory)}. " + _what_would_fit(workload, offer)
    )


def _first_that_fits(workload: Workload, offer: Offer) -> Layout | None:
    layouts = _layouts(workload, offer)
    return next((layout for layout in layouts if workload.peak(layout) <= offer.memory), None)


def _layouts(workload: Workload, offer: Offer) -> Iterator[Layout]:
    """The fastest first."""
    ranks = workload.ranks_on(offer.nodes)
    modes: list[ModeName] = ["threads"] if ranks == 1 else ["dynamic", "surrogate"]
    for mode in modes:
        for memory in _falling(workload.wanted_memory(offer), _LEAST_MEMORY):
            yield Layout(mode, ranks, offer.cores, memory)
    if not (workload.request.peeling or workload.request.null):
        least = max(_LEAST_MEMORY_TO_STREAM, 2 * workload.size.list_bytes // _MOST_BLOCKS)
        # Ingest takes no more than three quarters.
        for memory in _falling(max(least, offer.memory * 3 // 4), least):
            yield Layout("stream", ranks, offer.cores, memory)


def _falling(most: int, least: int) -> Iterator[int]:
    while most > least:
        yield _in_mebibytes(most)
        most = most * 7 // 8
    yield _in_mebibytes(least)


def _in_mebibytes(size: int) -> int:
    return size // _MIB * _MIB


def _what_would_fit(workload: Workload, offer: Offer) -> Phrase:
    def fits_on(nodes: int) -> bool:
        return bool(_first_that_fits(workload, offer._replace(nodes=nodes)))

    least = format_size_up(min(map(workload.peak, _layouts(workload, offer))) + _MIB)
    ways = f"It needs {least} on a node (" + option("node_memory", _as_typed(least)) + ")"
    nodes = bisect.bisect_left(range(_MOST_NODES), True, offer.nodes + 1, key=fits_on)
    if nodes < _MOST_NODES and fits_on(nodes):
        return ways + f", or {nodes:,} such nodes (" + option("nodes", nodes) + ")."
    if workload.request.null:
        return ways + ", as " + option("null") + " needs the whole graph on each node."
    if peeling := workload.request.peeling:
        return ways + ", as " + peeling + " needs the whole graph in one process."
    if workload.request.order == "label":
        return ways + ", or else leave out " + option("order", "label") + "."
    return ways + "."


def _as_typed(size: str) -> str:
    return size.replace(" ", "").removesuffix("iB")
