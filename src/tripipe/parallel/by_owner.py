"""Group items by the rank that each goes to, and put the answers back in the items' order."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.parallel.exchange import Parcel
from tripipe.runtime.jit import I64s, I64Table, Kernel, OutI64s, OutI64Table, OutU32s, U32s, inlined
from tripipe.runtime.pointers import I64, Pointer, pointer_to

# Up to here, a sweep for each rank is quicker than cursors in memory, on an AMD Zen 3.
_MOST_SWEEPS = 4


class ByOwner:
    def __init__(self, owners: NDArray[np.uint32], ranks: int) -> None:
        self._owners = owners
        self._bounds = np.zeros(ranks + 1, np.int64)

    def parcel(self, items: NDArray[Any]) -> Parcel:
        """Items are 64-bit numbers, or rows of them."""
        table = (items if items.ndim > 1 else items[:, None]).view(np.int64)
        grouped = np.empty((len(table) + 1, table.shape[1]), np.int64)
        if table.shape[1] == 1 and len(self._bounds) <= _MOST_SWEEPS + 1:
            _sweep(self._owners, table.reshape(-1), self._bounds, grouped.reshape(-1))
        else:
            _count(self._owners, self._bounds)
            _group(self._owners, table, self._bounds.copy(), grouped)
        return Parcel([grouped[:-1].view(items.dtype).reshape(items.shape)], self._bounds[None])

    def ungrouped(self, answers: NDArray[np.uint32]) -> NDArray[np.uint32]:
        """To the items of the parcel."""
        result = np.empty_like(answers)
        _ungroup(self._owners, answers, self._bounds.copy(), result)
        return result


@Kernel
def _sweep(owners: U32s, items: I64s, bounds: OutI64s, grouped: OutI64s) -> None:
    """It writes one item past the last."""
    place = 0
    for rank in range(len(bounds) - 1):
        for i in range(len(owners)):
            grouped[np.uint64(place)] = items[i]
            place += owners[i] == rank
        bounds[rank + 1] = place


@Kernel
def _count(owners: U32s, bounds: OutI64s) -> None:
    counts = pointer_to(bounds) + 1
    for owner in owners:
        counts[owner] += 1
    for rank in range(1, len(bounds)):
        bounds[rank] += bounds[rank - 1]


@inlined
def _move_rows(
    owners: U32s, source: Pointer[I64], cursors: Pointer[I64], target: Pointer[I64], words: int
) -> None:
    for i in range(len(owners)):
        place = cursors[owners[i]]
        cursors[owners[i]] = place + 1
        for word in range(words):
            target[place * words + word] = source[i * words + word]


@Kernel
def _group(owners: U32s, items: I64Table, cursors: OutI64s, result: OutI64Table) -> None:
    if items.shape[1] == 1:  # A constant lets the compiler drop the inner loop.
        _move_rows(owners, pointer_to(items), pointer_to(cursors), pointer_to(result), 1)
    else:
        _move_rows(
            owners, pointer_to(items), pointer_to(cursors), pointer_to(result), items.shape[1]
        )


@Kernel
def _ungroup(owners: U32s, answers: U32s, cursors: OutI64s, result: OutU32s) -> None:
    for i in range(len(owners)):
        result[i] = pointer_to(answers)[cursors[owners[i]]]
        cursors[owners[i]] += 1
