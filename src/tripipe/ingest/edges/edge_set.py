"""The distinct edges of any number of rows, in a fixed amount of memory.

They are sorted twice: under the first numbers, to merge repeats and find the degrees, and again
under the final ones. What does not fit in memory goes through sorted runs on disk.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tripipe.ingest.edges.radix import KeyRange, Span, sort_unique
from tripipe.ingest.edges.records import NumberedRows, RecordFormat, Records
from tripipe.ingest.edges.spill import Run, in_key_ranges
from tripipe.runtime.pool import WorkerPool, spans

if TYPE_CHECKING:
    from concurrent.futures import Future

_RUNS_IN_A_MERGE = 64
# Smaller buffers would save little beside the interpreter's own memory.
_LEAST_KEYS = 1 << 14
# Fewer rows than this are not worth another thread, or the huge pages of a full buffer.
_FEW = 1 << 14
_PIECE = 1 << 18


def sorting_memory(memory: int, ranks: int) -> int:
    """On ranks, one half of the rest is for the copies and one for the messages."""
    return memory if ranks == 1 else memory * 3 // 4


class EdgeSet:
    def __init__(
        self, layout: RecordFormat, memory: int, pool: WorkerPool, temp_dir: Path | None
    ) -> None:
        self.layout = layout
        self.capacity = max(memory // (16 * layout.words), _LEAST_KEYS)
        # Whoever adds records keeps this true.
        self.keys = KeyRange(0, 0, 0)
        # The records that were added, or after `merge_repeats` the distinct ones.
        self.count = 0
        self._pool = pool
        self._temp_dir = temp_dir
        self._front = self._back = layout.empty(0)
        self._filled = 0
        # The parts of the front buffer that hold records, and those that threads are filling.
        self._parts: list[Span] = []
        self._adding: deque[tuple[int, Future[int]]] = deque()
        self._runs: list[Run] = []
        # What `drain` has yet to give: parts of the back buffer, or a run.
        self._undrained: deque[Span] = deque()
        self._undrained_run: Run | None = None

    @property
    def room(self) -> int:
        return self.capacity - self._filled

    @property
    def held_bytes(self) -> int:
        return 16 * self.layout.words * (self.capacity if self._runs else self._filled)

    def add_rows(self, rows: NumberedRows) -> None:
        done, total = 0, len(rows.ends) // 2
        while done < total:
            start, count = self._reserve(total - done)
            part = rows if count == total else rows.part(done, done + count)
            if count < _FEW:
                self._keep(start, part.write(self.layout, self._front[start:]))
            else:
                # On another thread: touching fresh memory costs as much as numbering the labels.
                writing = self._pool.start(part.write, self.layout, self._front[start:])
                self._adding.append((start, writing))
                self._await_rows(unless_fewer=self._pool.threads + 2)
            done += count

    def add(self, records: Records) -> None:
        while len(records):
            start, count = self._reserve(len(records))
            self._front[start : start + count] = records[:count]
            self._keep(start, count)
            records = records[count:]

    def finish_adding(self) -> int:
        """Give the number of records."""
        self._await_rows()
        return self.count

    def merge_repeats(self, visit: Callable[[Records], None]) -> None:
        """`visit` sees each distinct edge."""

        def visited() -> Iterator[Records]:
            self.count = 0
            for records in self.in_order():
                visit(records)
                self.count += len(records)
                yield records

        if self._runs:
            self._runs = [Run(self._temp_dir, visited())]
        else:
            for _ in visited():
                pass

    def in_order(self) -> Iterator[Records]:
        """Each piece is valid until the next."""
        if not self._runs:
            return self._sorted(self._parts, self.keys)
        self.spill()
        return self._merged(self._runs)

    def batches(self, size: int) -> Iterator[Records]:
        """After `merge_repeats`. Each is valid until the next."""
        if self._runs:
            return self._read(self._runs[0], size)
        return self._joined(self._front, deque(self._parts), size)

    def sample(self, step: int) -> Records:
        """After `merge_repeats`: about one edge in `step`."""
        taken, first = [self.layout.empty(0)], step // 2
        in_memory = (self._front[start:stop] for start, stop in self._parts)
        for records in self.batches(min(_PIECE, self.capacity // 16)) if self._runs else in_memory:
            taken.append(records[first::step].copy())
            first = (first - len(records)) % step
        return np.concatenate(taken)

    def rewrite(self, change: Callable[[Records], None], advance: Callable[[int], None]) -> None:
        """After `merge_repeats`: change all records in place, on all threads."""

        def in_place(part: Span) -> None:
            change(self._front[part[0] : part[1]])

        if not self._runs:
            self._pool.each(in_place, self._parts)
            return
        whole = self._undrained_run = self._runs.pop()
        for start, stop in spans(0, len(whole), self.capacity):
            whole.read(start, self._front[: stop - start])
            self._pool.each(in_place, spans(0, stop - start, _PIECE))
            self._parts = [(0, stop - start)]
            self.spill()
            advance(stop - start)
        whole.close()

    def drain(self, size: int) -> Iterator[Records]:
        """Like `batches`, but the set gives them up, and others may be added meanwhile."""
        if self._runs:
            self._undrained_run = self._runs.pop()
        else:
            self._undrained = deque(self._parts)
            self._front, self._back = self._back, self._front
        self._parts = []
        self._filled = self.count = 0
        return self._drained(size)

    def spill(self) -> None:
        self._await_rows()
        if not self._parts:
            self._filled = 0
            return
        if self._undrained:  # The sort needs their buffer.
            waiting = (self._back[first:stop] for first, stop in self._undrained)
            self._undrained_run = Run(self._temp_dir, waiting)
            self._undrained.clear()
        self._runs.append(Run(self._temp_dir, self._sorted(self._parts, self.keys)))
        while (
            len(last := self._runs[-_RUNS_IN_A_MERGE:]) == _RUNS_IN_A_MERGE
            and last[0].level == last[-1].level
        ):
            self._runs[-_RUNS_IN_A_MERGE:] = [
                Run(self._temp_dir, self._merged(last), last[0].level + 1)
            ]
        self._parts = []
        self._filled = 0

    def close(self) -> None:
        for run in self._runs:
            run.close()
        if self._undrained_run is not None:
            self._undrained_run.close()

    def _reserve(self, wanted: int) -> Span:
        """Where the next records go, and how many fit."""
        if not self.room:
            self.spill()
        start, count = self._filled, min(wanted, self.room)
        if start + count > len(self._front):
            # Pages that are never touched cost nothing.
            grown = self.layout.empty(count if not start and count < _FEW else self.capacity)
            if start:
                grown[:start] = self._front[:start]
            self._front = grown
        self._filled += count
        return start, count

    def _keep(self, start: int, count: int) -> None:
        self.count += count
        if self._parts and self._parts[-1][1] == start:
            self._parts[-1] = (self._parts[-1][0], start + count)
        elif count:
            self._parts.append((start, start + count))

    def _await_rows(self, unless_fewer: int = 1) -> None:
        while len(self._adding) >= unless_fewer:
            start, writing = self._adding.popleft()
            self._keep(start, writing.result())

    def _joined(self, records: Records, parts: deque[Span], size: int) -> Iterator[Records]:
        """Copies of one size, which use up the parts."""
        batch = self.layout.empty(min(size, len(records)))
        while parts:
            filled = 0
            while parts and filled < size:
                first, stop = parts.popleft()
                count = min(stop - first, size - filled)
                batch[filled : filled + count] = records[first : first + count]
                filled += count
                if first + count < stop:
                    parts.appendleft((first + count, stop))
            yield batch[:filled]

    def _drained(self, size: int) -> Iterator[Records]:
        yield from self._joined(self._back, self._undrained, size)
        if self._undrained_run is not None:
            yield from self._read(self._undrained_run, size)
            self._undrained_run.close()

    def _read(self, run: Run, size: int) -> Iterator[Records]:
        buffer = self.layout.empty(min(size, len(run)))
        for first in range(0, len(run), size):
            batch = buffer[: len(run) - first]
            run.read(first, batch)
            yield batch

    def _sorted(self, parts: list[Span], keys: KeyRange) -> Iterator[Records]:
        if len(self._back) < len(self._front):
            self._back = self.layout.empty(len(self._front))
        self._parts = []
        for part in sort_unique(self._front, self._back, parts, keys, self.layout.adds, self._pool):
            self._parts.append(part)
            yield self._front[part[0] : part[1]]

    def _merged(self, runs: list[Run]) -> Iterator[Records]:
        """Sorting each range of keys again is as quick as a merge, and uses all threads."""
        if len(self._front) < self.capacity:
            self._front = self.layout.empty(self.capacity)
        for count, least, most in in_key_ranges(runs, self._front):
            keys = KeyRange(least >> 32, (most >> 32) + 1, self.keys.stop_minor)
            yield from self._sorted([(0, count)], keys)
        for run in runs:
            run.close()
