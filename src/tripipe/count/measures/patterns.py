"""Count the triangles by a code of two bits on each of their three edges."""

import itertools
from typing import NamedTuple

import numpy as np

from tripipe.count.kernel.directory import Directory, Held
from tripipe.count.kernel.lists import Lists
from tripipe.count.kernel.plan import Space
from tripipe.count.kernel.probe import each_triangle
from tripipe.count.kernel.scratch import Scratch
from tripipe.count.kernel.twins import Batch
from tripipe.count.work import Counting, Found, Values, Work
from tripipe.runtime.intrinsics import i64_at, u8_at
from tripipe.runtime.jit import Address, I64s, Kernel, inlined, signed
from tripipe.runtime.ranges import address_of

# The codes of the edges (v, u), (v, w) and (u, w), where v < u < w.
Pattern = tuple[int, ...]
_PATTERNS = list(itertools.product(range(4), repeat=3))


def count_patterns(counting: Counting, codes: Values) -> dict[Pattern, int]:
    """Those that occur, on all ranks. `codes` gives a byte for each edge."""
    work = _Patterns(counting, codes)
    counting.run("counting", work)
    totals = map(sum, zip(*counting.job.allgather(work.counts), strict=True))
    return {pattern: total for pattern, total in zip(_PATTERNS, totals, strict=True) if total}


class _Counts(NamedTuple):
    counts: Address
    list_codes: Address


class _Patterns(Work):
    def __init__(self, counting: Counting, codes: Values) -> None:
        self.values = codes
        self.counts = [0] * len(_PATTERNS)
        self._scratch = Scratch(counting.graph.vertices, counting.graph.edges)

    def on(self, lists: Lists, rows: Directory) -> Found:
        batch, space = self._scratch.prepare(lists, rows, twins=False)
        counts = np.zeros(len(_PATTERNS), np.int64)
        yield _count(batch, rows.held, space, _Counts(address_of(counts), batch.values)), counts

    def deliver(self, parcel: I64s) -> None:
        self.counts = [old + new for old, new in zip(self.counts, parcel.tolist(), strict=True)]


@inlined
def _count_pattern(state: _Counts, vu: int, vw: int, uw: int, row_values: Address) -> None:
    own = u8_at(state.list_codes)
    pattern = 16 * signed(own[vu]) + 4 * signed(own[vw]) + signed(u8_at(row_values)[uw])
    i64_at(state.counts)[pattern & 63] += 1


@Kernel
def _count(batch: Batch, held: Held, space: Space, state: _Counts) -> int:
    return each_triangle(batch, held, space, _count_pattern, state)
