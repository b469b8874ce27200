"""Fagiolo's clustering: a triangle counts once for each way to choose an arc of each of its edges.

As for plain triangles, the kernel adds to the entries u and w of N_v, and v gets half their sum.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.directory import Directory, Held
from tripipe.count.kernel.lists import Lists
from tripipe.count.kernel.plan import Space
from tripipe.count.kernel.probe import each_triangle
from tripipe.count.kernel.twins import Batch, span_of
from tripipe.count.measures.coefficient import Coefficient, Floats, ratio
from tripipe.count.measures.crediting import Crediting, foreign_credits
from tripipe.count.measures.incident import Arcs, tally_arcs
from tripipe.count.work import Counting, Found, Values
from tripipe.parallel.tally import Ledger, credit, settle
from tripipe.runtime.intrinsics import u8_at, u32_at
from tripipe.runtime.jit import Address, I64s, Kernel, OutU32s, inlined, signed
from tripipe.runtime.ranges import start_of
from tripipe.store.graph import DOWN, UP

_MUTUAL = UP | DOWN


def directed_clustering(counting: Counting) -> Coefficient:
    assert counting.graph.directions is not None

    def formula(
        degrees: NDArray[np.int64], ways: NDArray[np.int64], tallied: NDArray[np.int64]
    ) -> Floats:
        mutual = Arcs.of(degrees, tallied).mutual
        arcs = (degrees + mutual).astype(np.float64)
        return ratio(ways.astype(np.float64), arcs * (arcs - 1) - 2 * mutual)

    work = _Ways(counting, counting.vertex_tally())
    work.values = Values(counting.graph.directions)
    counting.run("following arcs", work)
    return Coefficient("directed_clustering", [work.tally, tally_arcs(counting)], formula)


class _Ways(Crediting):
    tag = "vertex"

    def on(self, lists: Lists, rows: Directory) -> Found:
        batch, space = self.scratch.prepare(lists, rows, twins=False)
        # An entry gets at most 8 for each other entry of its list, which is shorter than 2^29.
        ways = np.zeros(len(lists.entries), np.uint32)
        ledger = self.tally.ledger(len(lists.entries) + batch.lists)
        triangles = _credit_ways(batch, rows.held, space, lists.tags, ways, ledger)
        yield triangles, foreign_credits(ledger)


class _Sums(NamedTuple):
    ways: Address
    list_directions: Address


@inlined
def _arcs_of(directions: Address, position: int) -> int:
    return 1 + (u8_at(directions)[position] == _MUTUAL)


@inlined
def _add_ways(state: _Sums, vu: int, vw: int, uw: int, row_directions: Address) -> None:
    own = state.list_directions
    ways = _arcs_of(own, vu) * _arcs_of(own, vw) * _arcs_of(row_directions, uw)
    u32_at(state.ways)[vu] += ways
    u32_at(state.ways)[vw] += ways


@Kernel
def _credit_ways(
    batch: Batch, held: Held, space: Space, vertices: I64s, ways: OutU32s, ledger: Ledger
) -> int:
    state = _Sums(start_of(ways), batch.values)
    triangles = each_triangle(batch, held, space, _add_ways, state)
    for i in range(batch.lists):
        start, stop = span_of(batch, i)
        twice = 0
        for position in range(start, stop):
            credit(ledger, signed(u32_at(batch.entries)[position]), signed(ways[position]))
            twice += signed(ways[position])
        credit(ledger, vertices[i], twice >> 1)
    settle(ledger)
    return triangles
