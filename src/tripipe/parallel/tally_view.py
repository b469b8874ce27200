"""Add to a tally from a kernel: here at once, or else as a credit for another rank."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tripipe.runtime.atomics import atomic_add, atomic_add_float
from tripipe.runtime.intrinsics import bits_of, float_of, prefetch
from tripipe.runtime.jit import I64Table, Kernel, OutI64s, OutI64Table, inlined
from tripipe.runtime.pointers import I64, U32, Pointer, pointer_to
from tripipe.runtime.ranges import RangeIndex, locate

# Rows of an entry and its amounts. An amount of a tally of floats is a float's bits.
Credits = NDArray[np.int64]
Amounts: TypeAlias = tuple[int, ...] | Pointer[I64]
_AHEAD = 16


class TallyView(NamedTuple):
    """A tally, as the kernels of one thread add to it."""

    pieces: RangeIndex
    # For each piece, what leads from an entry to its place in `values`.
    shifts: Pointer[I64]
    values: Pointer[I64]
    width: int
    is_float: bool
    # The last entries get most credits. Summing theirs first spares atomics and messages.
    hot: Pointer[I64]
    first_hot: int
    # Of the hot counters, those that `settle` passes on. The others are the thread's own for good.
    passed_on: int
    # The credits for other ranks, and their number.
    foreign: OutI64Table
    foreign_count: OutI64s

    def settle(self) -> Credits | None:
        """After the last credit. Give those for other ranks, to be sent."""
        count = _settle(self) if self.passed_on else self.foreign_count[0]
        return self.foreign[:count] if count else None


@inlined
def _place_of(tally: TallyView, entry: int) -> int:
    """Negative if it lives elsewhere."""
    return tally.shifts[locate(tally.pieces, entry)] + entry


@inlined
def _deliver(tally: TallyView, entry: int, amounts: Amounts, width: int) -> None:
    place = _place_of(tally, entry)
    if place < 0:
        row = tally.foreign_count[0]
        tally.foreign_count[0] = row + 1
        tally.foreign[row, 0] = entry
        for k in range(width):
            tally.foreign[row, 1 + k] = amounts[k]
    elif tally.is_float:
        for k in range(width):
            atomic_add_float(tally.values + (width * place + k), float_of(amounts[k]))
    else:
        for k in range(width):
            atomic_add(tally.values + (width * place + k), amounts[k])


@inlined
def _are_zero(amounts: Amounts, width: int) -> bool:
    bits = 0
    for k in range(width):
        bits |= amounts[k]
    return bits == 0


@inlined
def add_amounts(tally: TallyView, sums: Pointer[I64], amounts: Amounts, width: int) -> None:
    """As integers or as floats, whichever the tally holds."""
    if tally.is_float:
        for k in range(width):
            sums[k] = bits_of(float_of(sums[k]) + float_of(amounts[k]))
    else:
        for k in range(width):
            sums[k] += amounts[k]


@inlined
def credit_each(tally: TallyView, entry: int, amounts: Amounts, width: int) -> None:
    """`width` is the tally's. As a constant, it unrolls the loops."""
    if entry >= tally.first_hot:
        add_amounts(tally, tally.hot + width * (entry - tally.first_hot), amounts, width)
    elif not _are_zero(amounts, width):
        _deliver(tally, entry, amounts, width)


@inlined
def prefetch_entry(tally: TallyView, entry: int, width: int) -> None:
    """If it is hot. Otherwise this does no harm."""
    prefetch(tally.hot + width * max(entry - tally.first_hot, 0))


@inlined
def credit(tally: TallyView, entry: int, amount: int) -> None:
    """To a tally of single integers."""
    if entry >= tally.first_hot:
        tally.hot[entry - tally.first_hot] += amount
    elif amount:
        _deliver(tally, entry, (amount,), 1)


@inlined
def credit_run(tally: TallyView, first: int, counters: Pointer[U32], count: int) -> None:
    """Move these counters to the entries from `first` on, and leave zeros."""
    place = _place_of(tally, first)
    # The pieces here lie side by side, so no other comes between two ends that are that far apart.
    is_here = count > 0 and place >= 0 and _place_of(tally, first + count - 1) == place + count - 1
    for i in range(count):
        if counters[i]:
            if is_here:
                atomic_add(tally.values + (place + i), counters[i])
            else:
                _deliver(tally, first + i, (counters[i],), 1)
            counters[i] = 0


@Kernel
def _settle(tally: TallyView) -> int:
    for place in range(tally.passed_on):
        amounts = tally.hot + tally.width * place
        if not _are_zero(amounts, tally.width):
            _deliver(tally, tally.first_hot + place, amounts, tally.width)
    return tally.foreign_count[0]


@Kernel
def add_credits(credits: I64Table, tally: TallyView) -> None:
    for row in range(len(credits)):
        coming = _place_of(tally, credits[min(row + _AHEAD, len(credits) - 1), 0])
        prefetch(tally.values + tally.width * coming)
        words = pointer_to(credits) + (1 + tally.width) * row
        if tally.width == 1:  # A constant lets the compiler drop the inner loops.
            credit_each(tally, words[0], words + 1, 1)
        else:
            credit_each(tally, words[0], words + 1, tally.width)
