"""Sums over the edges of each vertex.

Each rank reads the lists of its own vertices, a run at a time, and credits both ends of each edge.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.batch.lists import NO_VALUES, Lists, span_of
from tripipe.count.kernel.records import Batch
from tripipe.count.kernel.visitors import kernel_for
from tripipe.count.work import Counting
from tripipe.parallel.tally import Tally
from tripipe.parallel.tally_view import Credits, TallyView, add_amounts, credit_each, prefetch_entry
from tripipe.runtime.intrinsics import stack_words
from tripipe.runtime.jit import Kernel, inlined
from tripipe.store.array import StoredArray

_State = TypeVar("_State")
# The amounts for an edge's lower end, and for its higher end.
EndAmounts = tuple[tuple[int, ...], tuple[int, ...]]
_MOST_ENTRIES = 1 << 18
_AHEAD = 24


class Edge(NamedTuple):
    # Among the values that the state was made of.
    position: int
    lower: int
    higher: int


def each_edge(
    width: int,
) -> Callable[[Callable[[_State, Edge], EndAmounts]], Kernel[[Batch, TallyView, _State], None]]:
    """Make a kernel for `credit_ends`, of `visit(state, edge)`."""

    def kernel_of(visit: Callable[[_State, Edge], EndAmounts]) -> Kernel[..., None]:
        amounts_for = inlined(visit)

        def loop(batch: Batch, tally: TallyView, state: Any) -> None:
            of_v = stack_words()
            last = span_of(batch, batch.lists - 1)[1] - 1
            for i in range(batch.lists):
                for k in range(width):
                    of_v[k] = 0
                start, stop = span_of(batch, i)
                for position in range(start, stop):
                    prefetch_entry(tally, batch.entries[min(position + _AHEAD, last)], width)
                    edge = Edge(position, batch.tags[i], batch.entries[position])
                    lower, higher = amounts_for(state, edge)
                    add_amounts(tally, of_v, lower, width)
                    credit_each(tally, batch.entries[position], higher, width)
                credit_each(tally, batch.tags[i], of_v, width)

        return kernel_for(visit, loop)

    return kernel_of


def own_runs(counting: Counting, most_entries: int) -> Iterator[tuple[int, NDArray[np.int64]]]:
    """Of this rank's vertices: the first of each run, and its offsets."""
    size = min(counting.budget.chunk_entries, most_entries)
    return (run for span in counting.own_vertices for run in counting.graph.runs(*span, size))


def credit_ends(
    counting: Counting,
    tally: Tally,
    kernel: Kernel[[Batch, TallyView, _State], None],
    values: StoredArray | None,
    state_for: Callable[[NDArray[Any]], _State],
) -> Tally:
    """The kernel's state is made of the values of some edges. Give the tally, closed."""
    graph = counting.graph
    mapped = graph.mappable and counting.has_room_for_all

    def work(run: tuple[int, NDArray[np.int64]]) -> Credits | None:
        first, offsets = run
        lists = Lists(offsets, graph.neighbours.read(offsets[0], offsets[-1], mapped=mapped))
        view = tally.view(len(lists.entries) + len(offsets))
        own = NO_VALUES if values is None else values.read(offsets[0], offsets[-1], mapped=mapped)
        kernel(lists.tagged("vertex", first).batch, view, state_for(own))
        return view.settle()

    # The credits for other ranks, or for the disk, are longer in a wider tally.
    most = min(_MOST_ENTRIES, 8 * counting.budget.chunk_entries // tally.entry_type.itemsize + 1)
    for foreign in counting.pool.in_order(work, own_runs(counting, most)):
        if foreign is not None:
            tally.send(foreign)
        counting.job.poll()
    tally.close()
    return tally
