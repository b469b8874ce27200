"""A 32-bit counter of each edge for each thread, which are added up in the end.

Those of the first two threads lie in the 64-bit sums themselves, and so take no memory.

    counting   | first thread's | second thread's |       | third thread's | ...
    added up   | sums           |                 |
    widened    | s   u   m   s                    |
"""

import itertools
import threading

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.marks.credit import zero_counters
from tripipe.runtime.pool import WorkerPool, spans

_EDGES_AT_ONCE = 1 << 18


def further_counter_bytes(edges: int, threads: int) -> int:
    return 4 * edges * max(0, threads - 2)


class OwnCounters:
    """The `sums` are zeros, with the margin that `zero_counters` would give them."""

    def __init__(self, sums: NDArray[np.int64]) -> None:
        self._sums = sums
        self._halves = sums.view(np.uint32).reshape(2, -1)
        self._of_thread: dict[int, NDArray[np.uint32]] = {}
        self._askers = itertools.count()

    def of_this_thread(self) -> NDArray[np.uint32]:
        thread = threading.get_ident()
        if thread not in self._of_thread:
            turn = next(self._askers)
            is_within = turn < len(self._halves)
            self._of_thread[thread] = (
                self._halves[turn] if is_within else zero_counters(len(self._sums))
            )
        return self._of_thread[thread]

    def add_up(self, pool: WorkerPool) -> None:
        first = self._halves[0]
        others = [own for own in self._of_thread.values() if not np.may_share_memory(own, first)]
        self._of_thread.clear()

        def add(span: tuple[int, int]) -> None:
            for counters in others:
                first[slice(*span)] += counters[slice(*span)]

        def widen(span: tuple[int, int]) -> None:
            self._sums[slice(*span)] = first[slice(*span)]

        stop = len(first)
        pool.each(add, spans(0, stop, _EDGES_AT_ONCE))
        while stop > _EDGES_AT_ONCE:
            # The upper half of what is left goes where no counter lies any more.
            middle = (stop + 1) // 2
            pool.each(widen, spans(middle, stop, _EDGES_AT_ONCE))
            stop = middle
        self._sums[:stop] = first[:stop].copy()
