"""An edge while it is sorted: a row of one, two or four 64-bit words.

    key         major << 32 | minor, its two ends
    tally       rows << 2 | directions, where UP is an arc from the major end to the minor
    two floats  the least and the greatest weight, or the sum and its rounding error

The rounding error is carried along so that a sum does not depend on the order of its terms, which
changes with the ranks and the budget.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.options import ReadOptions
from tripipe.runtime.jit import F64s, Kernel, OutI64Table, U32s, inlined, signed
from tripipe.runtime.pointers import I64, Pointer, pointer_to
from tripipe.store.graph import DOWN, UP

Records = NDArray[np.int64]
TALLY, FIRST_FLOAT, SECOND_FLOAT = 1, 2, 3
BOTH_WAYS = UP | DOWN
ONE_ROW = 4
_NO_WEIGHTS = np.empty(0)


class RecordFormat(NamedTuple):
    words: int
    # Whether the floats are a sum, and not a range.
    adds: bool

    @classmethod
    def of(cls, options: ReadOptions) -> "RecordFormat":
        if options.weight_column is not None:
            return cls(4, options.repeats in ("sum", "mean"))
        return cls(2 if options.directed or options.weight is not None else 1, False)

    def empty(self, count: int) -> Records:
        return np.empty((count, self.words), np.int64)


class NumberedRows(NamedTuple):
    """Rows whose labels are numbered: the two ends of each in turn."""

    ends: NDArray[np.uint32]
    weights: NDArray[np.float64] | None
    mutual: bool

    def part(self, first: int, stop: int) -> "NumberedRows":
        weights = None if self.weights is None else self.weights[first:stop]
        return NumberedRows(self.ends[2 * first : 2 * stop], weights, self.mutual)

    def write(self, layout: RecordFormat, records: Records) -> int:
        """Give the number of records: self-loops get none."""
        if layout.words > 1:
            weights = _NO_WEIGHTS if self.weights is None else self.weights
            return _pair_up_with_values(self.ends, weights, self.mutual, layout.adds, records)
        return _pair_up(self.ends, records)


def directions_of(records: Records) -> NDArray[np.uint8]:
    return (records[:, TALLY] & BOTH_WAYS).astype(np.uint8)


def weights_of(records: Records, options: ReadOptions) -> NDArray[np.float64]:
    rows = (records[:, TALLY] // ONE_ROW).astype(np.float64)
    if options.weight_column is None:
        return rows
    floats = records.view(np.float64)
    if options.repeats not in ("sum", "mean"):
        return floats[:, SECOND_FLOAT if options.repeats == "max" else FIRST_FLOAT].copy()
    with np.errstate(all="ignore"):
        sums = floats[:, FIRST_FLOAT] + floats[:, SECOND_FLOAT]
    return sums / rows if options.repeats == "mean" else sums


@inlined
def major_of(key: int) -> int:
    return signed(np.uint64(key) >> np.uint64(32))


@inlined
def minor_of(key: int) -> int:
    return signed(key) & 0xFFFFFFFF


@inlined
def turned(tally: int) -> int:
    """The tally of an edge whose ends change places."""
    return tally & ~BOTH_WAYS | (tally & UP) << 1 | (tally & DOWN) >> 1


@inlined
def _as_float(word: int) -> float:
    return float(np.int64(word).view(np.float64))


@inlined
def _as_word(number: float) -> int:
    return signed(np.float64(number).view(np.int64))


@inlined
def merge_repeat(kept: Pointer[I64], repeat: Pointer[I64], words: int, adds: bool) -> None:
    kept[TALLY] = kept[TALLY] + (repeat[TALLY] & ~BOTH_WAYS) | repeat[TALLY] & BOTH_WAYS
    if words <= FIRST_FLOAT:
        return
    ours, theirs = _as_float(kept[FIRST_FLOAT]), _as_float(repeat[FIRST_FLOAT])
    our_second, their_second = _as_float(kept[SECOND_FLOAT]), _as_float(repeat[SECOND_FLOAT])
    if adds:  # Knuth's two-sum.
        first = ours + theirs
        taken = first - ours
        second = our_second + their_second + ((ours - (first - taken)) + (theirs - taken))
    else:
        first = min(ours, theirs)
        second = max(our_second, their_second)
    kept[FIRST_FLOAT] = _as_word(first)
    kept[SECOND_FLOAT] = _as_word(second)


@inlined
def _key(u: int, v: int) -> int:
    """Hubs are seen early and get low numbers, so the higher end makes the more even major."""
    return signed(max(u, v)) << 32 | signed(min(u, v))


@Kernel
def _pair_up(ends: U32s, records: OutI64Table) -> int:
    keys, kept = pointer_to(records), 0
    for row in range(len(ends) // 2):
        u, v = ends[2 * row], ends[2 * row + 1]
        keys[kept] = _key(u, v)
        kept += u != v
    return kept


@Kernel
def _pair_up_with_values(
    ends: U32s, weights: F64s, mutual: bool, adds: bool, records: OutI64Table
) -> int:
    kept = 0
    for row in range(len(ends) // 2):
        u, v = ends[2 * row], ends[2 * row + 1]
        records[kept, 0] = _key(u, v)
        records[kept, TALLY] = ONE_ROW | (BOTH_WAYS if mutual else UP if u > v else DOWN)
        if records.shape[1] > FIRST_FLOAT:
            weight = _as_word(weights[row] + 0.0)  # This makes -0.0 a plain zero.
            records[kept, FIRST_FLOAT] = weight
            records[kept, SECOND_FLOAT] = 0 if adds else weight
        kept += u != v
    return kept
