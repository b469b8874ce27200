"""Count by edge among the top vertices, whose bit rows also hold their lower neighbours there.

A triangle whose v is in this core lies wholly in it. An edge of the core thus has one such triangle
for each bit that the rows of its two ends share, and no other edge needs a credit.

           a b c d
        a  . 1 1 .
        b  1 . 1 1       (a, b) has c, and (b, c) has a and d
        c  1 1 . 1
        d  . 1 1 .

For lower lists, the edge (u, w) of each hit would have to be found. Doing so by counting the bits
before w took twice as long as marks by row, on R-MAT 20.
"""

import threading

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.batch.index import RowIndex, find_row
from tripipe.count.kernel.batch.lists import Lists, first_at_least, span_of
from tripipe.count.kernel.hubs.bit_rows import LINE_BITS, LINE_WORDS, lines_for, set_bit, words_for
from tripipe.count.kernel.records import Batch, CoreRows, RowLookup
from tripipe.runtime.intrinsics import prefetch
from tripipe.runtime.jit import I64s, Kernel, inlined
from tripipe.runtime.memory import Shapes, allocate, bytes_of, dense_zeros
from tripipe.runtime.pointers import U32, Pointer
from tripipe.runtime.pool import WorkerPool, spans
from tripipe.runtime.texts import bounds_of
from tripipe.runtime.vectors import count_shared_bits
from tripipe.store.array import StoredArray

_LARGEST_CORE = 1 << 15
# In nanoseconds on an AMD Zen 3. With marks, a pair takes a part for each entry of its list.
_PAIR_COST, _ENTRY_COST, _LINE_COST, _FRESH_LINE_COST = 20, 0.5, 2, 15
# Twins and bundles may do far better than marks, so the saving must be a clear one.
_LEAST_GAIN, _LEAST_FOR_AN_EDGE = 1.5, 8
_ROWS_AHEAD = 3


def _shapes_for(vertices: int) -> Shapes:
    return {"words": (U32, vertices * words_for(vertices))}


def most_core_bytes(edges: int) -> int:
    """A larger core could not pay."""
    return min(bytes_of(_shapes_for(_LARGEST_CORE)), 2 * edges)


def choose_core(offsets: StoredArray, room: int) -> NDArray[np.int64] | None:
    """The offsets of as many top vertices as save most, if any do."""
    top = offsets.read(max(0, len(offsets) - 1 - _LARGEST_CORE))
    lengths, edges = np.diff(top)[::-1], top[-1]
    sizes = np.minimum(LINE_BITS * (1 + np.arange(lines_for(len(lengths)))), len(lengths))
    sizes = sizes[[bytes_of(_shapes_for(size)) <= room for size in sizes.tolist()]]
    marked = np.cumsum(lengths * (_PAIR_COST + _ENTRY_COST * lengths))[sizes - 1]
    for_a_line = _LINE_COST * np.cumsum(lengths)[sizes - 1] + _FRESH_LINE_COST * sizes
    as_bits = for_a_line * -(-sizes // LINE_BITS)
    saved = (marked - as_bits) * (marked > _LEAST_GAIN * as_bits + _LEAST_FOR_AN_EDGE * edges)
    return top[-1 - sizes[saved.argmax()] :] if saved.any() else None


class Core:
    """The vertices that have these offsets, which are the last. All rows must be held."""

    def __init__(self, rows: RowIndex, offsets: NDArray[np.int64], pool: WorkerPool) -> None:
        size = len(offsets) - 1
        words = allocate(_shapes_for(size), dense_zeros)["words"]
        first = rows.vertices - size
        self._rows = CoreRows(first, words, words_for(size), lines_for(size))
        self._offsets = offsets
        # Each triangle is met by its three edges, in any batches.
        self._thirds = 0
        self._lock = threading.Lock()
        pool.each(
            lambda span: _write_rows(*span, rows.lookup, self._rows),
            spans(first, rows.vertices, size // (4 * pool.threads) + 1),
        )

    def count(self, lists: Lists, of_edges: Pointer[U32]) -> tuple[int, Lists | None]:
        """Credit the lists in the core, whose tags are edges. Give triangles, and what is left."""
        is_inside = lists.tags >= self._offsets[0]
        if not is_inside.any():
            return 0, lists
        numbers = self._offsets.searchsorted(lists.tags, "right") - 1
        thirds = _credit_lists(lists.batch, numbers, self._rows, of_edges)
        with self._lock:
            triangles, self._thirds = divmod(self._thirds + thirds, 3)
        return triangles, None if is_inside.all() else _only(lists, ~is_inside)


def _only(lists: Lists, is_kept: NDArray[np.bool_]) -> Lists:
    lengths = np.diff(lists.offsets)
    entries = lists.entries[is_kept.repeat(lengths)]
    return Lists(bounds_of(lengths[is_kept]), entries, lists.tags[is_kept])


@inlined
def _bits_of(core: CoreRows, vertex: int) -> Pointer[U32]:
    return core.words + core.row_words * (vertex - core.first)


@Kernel
def _write_rows(first: int, stop: int, rows: RowLookup, core: CoreRows) -> None:
    """It writes to no other row."""
    for v in range(core.first, stop):
        row, length = find_row(rows, v)
        start = first_at_least(row, 0, length, first)
        for place in range(start, first_at_least(row, start, length, stop)):
            set_bit(_bits_of(core, row[place]), v - core.first)
        for place in range(length if v >= first else 0):
            set_bit(_bits_of(core, v), row[place] - core.first)


@Kernel
def _credit_lists(batch: Batch, numbers: I64s, core: CoreRows, of_edges: Pointer[U32]) -> int:
    """A list's number is that of its v in the core, or else negative. Give the credits' sum."""
    total = 0
    for i in range(batch.lists):
        start, stop = span_of(batch, i)
        for position in range(start, stop if numbers[i] >= 0 else start):
            coming = _bits_of(core, batch.entries[min(position + _ROWS_AHEAD, stop - 1)])
            for line in range(core.lines):
                prefetch(coming + LINE_WORDS * line)
            own, theirs = (
                _bits_of(core, core.first + numbers[i]),
                _bits_of(core, batch.entries[position]),
            )
            shared = count_shared_bits(own, theirs, LINE_WORDS * core.lines)
            of_edges[batch.tags[i] + position - start] += shared
            total += shared
    return total
