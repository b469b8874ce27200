"""The distinct edges of any number of rows, in a fixed amount of memory.

They are sorted twice: under the first numbers, to drop repeats and find the degrees, and again
under the final ones. What does not fit in memory goes through sorted runs on disk.
"""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.radix import Keys, Span, sort_unique
from tripipe.ingest.runs import Run, in_key_ranges
from tripipe.runtime.crew import Crew, spans
from tripipe.runtime.intrinsics import prefetch
from tripipe.runtime.jit import Kernel, OutU32s, OutU64s, U32s, U64s
from tripipe.runtime.progress import progress
from tripipe.runtime.ranges import start_of

_RUNS_IN_A_MERGE = 64
# Smaller buffers would save little beside the interpreter's own memory.
_LEAST_KEYS = 1 << 14
_AHEAD = 32


class EdgeSet:
    def __init__(self, memory: int, crew: Crew, temp_dir: Path | None) -> None:
        # Pages that are never touched cost nothing.
        self._front, self._back = (
            np.empty(max(memory // 16, _LEAST_KEYS), np.uint64) for _ in "ab"
        )
        self._crew, self._temp_dir = crew, temp_dir
        self._parts: list[Span] = []
        self._adding: deque[tuple[int, int, Future[int]]] = deque()
        self._runs: list[Run] = []
        self._filled = self._vertices = 0
        self.rows = self.self_loops = self.edges = 0

    def add(self, ends: NDArray[np.uint32], vertices: int) -> None:
        """The two ends of each row in turn, all below `vertices`."""
        self._vertices = vertices
        while len(ends):
            if self._filled == len(self._front):
                self._spill(self._added())
            rows = min(len(ends) // 2, len(self._front) - self._filled)
            # On another thread: touching fresh memory costs as much as numbering the labels.
            keys = self._front[self._filled :]
            self._adding.append(
                (self._filled, rows, self._crew.start(_pair_up, ends[: 2 * rows], keys))
            )
            ends, self._filled, self.rows = ends[2 * rows :], self._filled + rows, self.rows + rows
            self._added(unless_fewer=self._crew.threads + 2)

    def find_degrees(self, vertices: int) -> NDArray[np.uint32]:
        """After the last `add`."""
        self._vertices, degrees = vertices, np.zeros(vertices, np.uint32)
        added = self._added()
        with progress("sorting", self.rows - self.self_loops, "rows") as advance:

            def counted(pieces: Iterator[Keys]) -> Iterator[Keys]:
                for keys in pieces:
                    _count_degrees(keys, degrees)
                    self.edges += len(keys)
                    advance(len(keys))
                    yield keys

            if self._runs:
                self._spill(added)
                self._runs = [Run(self._temp_dir, counted(self._merged(self._runs)))]
            else:
                for _ in counted(self._sorted(added, (0, vertices))):
                    pass
        return degrees

    def renumber(self, new_numbers: NDArray[np.uint32]) -> None:
        def in_place(part: Span) -> None:
            _renumber(self._front[slice(*part)], new_numbers)

        if not self._runs:
            self._crew.each(in_place, self._parts)
            return
        whole = self._runs.pop()
        try:
            with progress("renumbering", self.edges, "edges") as advance:
                for start, stop in spans(0, len(whole), len(self._front)):
                    whole.read(start, self._front[: stop - start])
                    self._crew.each(in_place, spans(0, stop - start, 1 << 18))
                    self._spill([(0, stop - start)])
                    advance(stop - start)
        finally:
            whole.close()

    def in_order(self) -> Iterator[Keys]:
        """After `renumber`. Each piece is valid until the next."""
        return (
            self._merged(self._runs)
            if self._runs
            else self._sorted(self._parts, (0, self._vertices))
        )

    def close(self) -> None:
        for run in self._runs:
            run.close()

    def _added(self, unless_fewer: int = 1) -> list[Span]:
        """Wait for the rows that are on their way. Give the parts of the buffer that hold keys."""
        while len(self._adding) >= unless_fewer:
            start, rows, kept = self._adding.popleft()
            self._parts.append((start, start + kept.result()))
            self.self_loops += rows - kept.result()
        return self._parts

    def _sorted(self, parts: list[Span], majors: Span) -> Iterator[Keys]:
        self._parts = []
        for part in sort_unique(self._front, self._back, parts, majors, self._vertices, self._crew):
            self._parts.append(part)
            yield self._front[slice(*part)]

    def _spill(self, parts: list[Span]) -> None:
        self._runs.append(Run(self._temp_dir, self._sorted(parts, (0, self._vertices))))
        while (
            len(last := self._runs[-_RUNS_IN_A_MERGE:]) == _RUNS_IN_A_MERGE
            and last[0].level == last[-1].level
        ):
            self._runs[-_RUNS_IN_A_MERGE:] = [
                Run(self._temp_dir, self._merged(last), last[0].level + 1)
            ]
        self._filled, self._parts = 0, []

    def _merged(self, runs: list[Run]) -> Iterator[Keys]:
        """Sorting each range of keys again is as quick as a merge, and uses all threads."""
        for count, least, most in in_key_ranges(runs, self._front):
            yield from self._sorted([(0, count)], (least >> 32, (most >> 32) + 1))
        for run in runs:
            run.close()


@Kernel
def _pair_up(ends: U32s, keys: OutU64s) -> int:
    """Hubs are seen early and get low numbers, so the higher end makes the more even major."""
    kept = 0
    for i in range(0, len(ends), 2):
        u, v = np.uint64(ends[i]), np.uint64(ends[i + 1])
        keys[kept] = max(u, v) << np.uint64(32) | min(u, v)
        kept += u != v
    return kept


@Kernel
def _count_degrees(keys: U64s, degrees: OutU32s) -> None:
    for i in range(len(keys)):
        coming = np.uint32(keys[min(i + _AHEAD, len(keys) - 1)])
        prefetch(start_of(degrees) + 4 * coming)
        degrees[keys[i] >> np.uint64(32)] += 1
        degrees[np.uint32(keys[i])] += 1


@Kernel
def _renumber(keys: OutU64s, new_numbers: U32s) -> None:
    for i in range(len(keys)):
        coming = np.uint32(keys[min(i + _AHEAD, len(keys) - 1)])
        prefetch(start_of(new_numbers) + 4 * coming)
        u = np.uint64(new_numbers[keys[i] >> np.uint64(32)])
        v = np.uint64(new_numbers[np.uint32(keys[i])])
        keys[i] = min(u, v) << np.uint64(32) | max(u, v)
