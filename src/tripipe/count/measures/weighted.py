"""Onnela's and Barrat's clustering, and the triangles of each vertex, in one pass.

The sums of an entry x of N_v, with the weight of (v, x), give x's credits. v's follow too, as each
of its triangles has two such entries.
"""

import threading

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.directory import Directory
from tripipe.count.kernel.lists import Lists
from tripipe.count.kernel.scratch import Scratch
from tripipe.count.kernel.twins import Batch, span_of
from tripipe.count.measures.coefficient import Coefficient, Floats, ratio
from tripipe.count.measures.crediting import foreign_credits
from tripipe.count.measures.incident import tally_strengths
from tripipe.count.measures.weighted_sums import FAR, ROOTS, SUMS, TRIANGLES, add_up
from tripipe.count.work import Counting, Found, Values, Work
from tripipe.parallel.tally import Credits, Ledger, Tally, credit, settle
from tripipe.runtime.intrinsics import bits_of, f64_at, float_of, u32_at
from tripipe.runtime.jit import Address, F64s, I64s, Kernel, OutF64s, signed
from tripipe.runtime.ranges import address_of

# Weights count in units of the largest. A greater unit than this would let small ones underflow,
# and with this one, no sum overflows.
_GREATEST_UNIT = 2.0**64
# For a float's high 32 bits: 2^33 / 3, and what restores the bias of a third of its exponent.
_A_THIRD = 0xAAAAAAAB
_EXPONENT_BIAS = 0x2A9F7893


def weigh(counting: Counting) -> tuple[Tally, list[Coefficient]]:
    """The triangles of each vertex, and both coefficients."""
    assert counting.graph.weights is not None
    strengths, least, greatest = tally_strengths(counting, 1.0)
    unit = min(max(-least, greatest, 0.0), _GREATEST_UNIT) or 1.0
    scale = 1.0
    if unit == _GREATEST_UNIT:
        # Scaling by a power of two rounds nothing, so strengths that cancel are still 0.
        scale = 1 / unit
        strengths, _, _ = tally_strengths(counting, scale)

    def roots_of(weights: Floats) -> Floats:
        roots = np.empty(len(weights))
        _cube_roots(weights, unit, roots)
        return roots

    def onnela(degrees: NDArray[np.int64], means: Floats) -> Floats:
        """A triangle counts as the geometric mean of its weights, over the greatest weight."""
        return ratio(ratio(2 * means, degrees * (degrees - 1.0)), greatest / unit)

    def barrat(degrees: NDArray[np.int64], sides: Floats, scaled: Floats) -> Floats:
        """At a vertex, a triangle counts as the weights of its two edges there."""
        return ratio(sides, scaled / (unit * scale) * (degrees - 1))

    work = _Weighing(counting, Values(counting.graph.weights, roots_of))
    counting.run("counting", work)
    triangles, sides, means = work.tallies
    return triangles, [
        Coefficient("onnela_clustering", [means], onnela),
        Coefficient("barrat_clustering", [sides, strengths], barrat),
    ]


class _Weighing(Work):
    tag = "vertex"

    def __init__(self, counting: Counting, roots: Values) -> None:
        self.values = roots
        self.tallies = [counting.vertex_tally(is_float=i != TRIANGLES) for i in range(SUMS)]
        self._scratch = Scratch(counting.graph.vertices, counting.graph.edges)
        self._zeros = _Zeros()

    def on(self, lists: Lists, rows: Directory) -> Found:
        batch, space = self._scratch.prepare(lists, rows, twins=False)
        sums = self._zeros.at_least(SUMS * len(lists.entries))
        triangles = add_up(batch, rows.held, space, sums)
        ledgers = [tally.ledger(len(lists.entries) + batch.lists) for tally in self.tallies]
        _credit_sums(batch, lists.tags, sums, *ledgers)
        foreign = list(map(foreign_credits, ledgers))
        yield triangles, foreign if any(part is not None for part in foreign) else None

    def deliver(self, parcel: list[Credits | None]) -> None:
        for tally, credits in zip(self.tallies, parcel, strict=True):
            if credits is not None:
                tally.send(credits)

    def close(self) -> None:
        for tally in self.tallies:
            tally.close()


class _Zeros(threading.local):
    """Each thread's sums, which it leaves at 0. Fresh pages would cost more than clearing."""

    _values: Floats = np.zeros(0)

    def at_least(self, count: int) -> Address:
        if count > len(self._values):
            self._values = np.zeros(count + count // 8)
        return address_of(self._values)


@Kernel
def _credit_sums(
    batch: Batch, vertices: I64s, sums: Address, triangles: Ledger, sides: Ledger, means: Ledger
) -> None:
    for i in range(batch.lists):
        start, stop = span_of(batch, i)
        twice = 0
        own_sides = 0.0
        twice_the_means = 0.0
        for position in range(start, stop):
            of_x = f64_at(sums + 8 * SUMS * position)
            found = signed(of_x[TRIANGLES])
            if found:
                x = signed(u32_at(batch.entries)[position])
                root = f64_at(batch.values)[position]
                near = root * root * root * found
                mean = root * of_x[ROOTS]
                credit(triangles, x, found)
                credit(sides, x, bits_of(near + of_x[FAR]))
                credit(means, x, bits_of(mean))
                twice += found
                own_sides += near
                twice_the_means += mean
                for kind in range(SUMS):
                    of_x[kind] = 0.0
        credit(triangles, vertices[i], twice >> 1)
        credit(sides, vertices[i], bits_of(own_sides))
        credit(means, vertices[i], bits_of(twice_the_means / 2))
    settle(triangles)
    settle(sides)
    settle(means)


@Kernel
def _cube_roots(weights: F64s, unit: float, roots: OutF64s) -> None:
    """Five times as fast as numpy's, as it compiles to vector instructions.

    A third of the exponent is a guess within 4%. Two of Halley's steps and one of Newton's follow.
    """
    for i in range(len(weights)):
        size = abs(weights[i]) / unit
        is_tiny = size < 2.0**-900
        x = size * 2.0**300 if is_tiny else size
        root = float_of(((bits_of(x) >> 32) * _A_THIRD >> 33) + _EXPONENT_BIAS << 32)
        for _ in range(2):
            cube = root * root * root
            root *= (cube + 2 * x) / (2 * cube + x)
        root += (x / (root * root) - root) * (1 / 3)
        root = root * 2.0**-100 if is_tiny else root
        roots[i] = 0.0 if size == 0 else -root if weights[i] < 0 else root
