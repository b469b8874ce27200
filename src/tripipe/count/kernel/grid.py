"""Sums of floats that come out the same in any order, on any number of threads and ranks.

A term is at most 1 in size. It is split into a high part, a whole number of coarse steps, and a low
part, a whole number of fine steps. The steps are so wide that no sum of parts is ever rounded.

    term | high: some 40 bits | low: some 30 bits | lost |

If the terms differ too much in size for that, there is no grid: the high part is the whole term,
the low part is 0, and they are added as floats.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.records import SplitSums
from tripipe.runtime.intrinsics import bits_of
from tripipe.runtime.jit import inlined
from tripipe.runtime.vectors import FourFloats, add_floats, four_floats, minus, plus

# The high one, and the low one.
Parts = tuple[float, float]
# That are kept of the least term. The others keep more.
_LEAST_BITS = 36
# A term may pass 1 by a few of its last bits.
_MOST_BITS = 48
# By far more than a float's 53 bits. With no grid, terms are below 2^960.
_ABOVE_ALL_TERMS = 2.0**1020


class Grid(NamedTuple):
    """The defaults stand for none."""

    # A number is rounded to whole steps by adding one of these, and taking it away again.
    coarse_shift: float = 0.0
    fine_shift: float = 0.0
    # In 1.
    coarse_steps: float = 0.0
    fine_steps: float = 0.0
    # More than twice the sum of an entry's low parts. Added to each of them, it counts them.
    tick: float = 1.0
    # In 1.
    ticks: float = 1.0

    @property
    def is_float(self) -> bool:
        """Whether its tallies are."""
        return not self.coarse_steps

    def sums(self, high: NDArray[Any], low: NDArray[Any] | int = 0) -> NDArray[np.float64]:
        """From a tally's counters for the two parts."""
        return (
            high if self.is_float else high * (1 / self.coarse_steps) + low * (1 / self.fine_steps)
        )


def grid_for(edges: int, longest: int, least_term: float) -> Grid:
    """For two terms from each triangle: of a vertex in a tally, and of an entry in a float.

    An entry has fewer triangles than the `longest` list has entries.
    """
    headroom = (2 * longest).bit_length()
    most = min(_MOST_BITS, 63 - (2 * edges).bit_length())
    high, low = min(most, 53 - headroom), min(most, 53 - 2 * headroom)
    if least_term < 2.0 ** (_LEAST_BITS - high - low):
        return Grid()
    shift, coarse, fine = 1.5 * 2.0**52, 2.0**high, 2.0 ** (high + low)
    return Grid(
        shift / coarse, shift / fine, coarse, fine, 2.0**headroom / coarse, coarse / 2.0**headroom
    )


@inlined
def split(grid: Grid, term: float) -> Parts:
    high = term + grid.coarse_shift - grid.coarse_shift
    return high, term - high + grid.fine_shift - grid.fine_shift


@inlined
def split_twice(grid: Grid, terms: FourFloats) -> FourFloats:
    """Of two terms in turns: their high parts, and their low parts, the last with a tick."""
    coarse, fine = grid.coarse_shift, grid.fine_shift
    # Nothing is left of a term in the first two lanes, and its high part in the others.
    shifts = four_floats(_ABOVE_ALL_TERMS, _ABOVE_ALL_TERMS, coarse, coarse)
    rest = minus(terms, minus(plus(terms, shifts), shifts))
    shifted = plus(rest, four_floats(coarse, coarse, fine, fine))
    return minus(shifted, four_floats(coarse, coarse, fine, fine - grid.tick))


@inlined
def take_sums(grid: Grid, sums: SplitSums) -> tuple[int, Parts, Parts]:
    """How many results of `split_twice` were added, and the sums of both terms. It leaves zeros."""
    lanes = sums.lanes
    count = int(lanes[3] * grid.ticks + 0.5)
    first, second = (lanes[0], lanes[2]), (lanes[1], lanes[3] - count * grid.tick)
    for lane in range(4):
        lanes[lane] = 0.0
    return count, first, second


@inlined
def is_empty(sums: SplitSums) -> bool:
    return sums.lanes[3] == 0


@inlined
def add_parts(sums: SplitSums, parts: FourFloats) -> None:
    add_floats(sums.lanes, parts)


@inlined
def amounts_of(grid: Grid, high: float, low: float) -> tuple[int, int]:
    """For a tally, from parts or their sums."""
    if grid.coarse_steps:
        return int(high * grid.coarse_steps), int(low * grid.fine_steps)
    return bits_of(high), 0
