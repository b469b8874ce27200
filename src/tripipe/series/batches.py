"""Bring the rows of each batch together. A batch is a run of small groups, or one large group."""

import contextlib
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tripipe.runtime.files import lost_scratch, read_at, scratch_file, write_at, writing_scratch
from tripipe.runtime.intrinsics import prefetch
from tripipe.runtime.jit import I64s, Kernel, OutI64s, OutU32s, U32s
from tripipe.runtime.pointers import pointer_to
from tripipe.runtime.pool import spans
from tripipe.series.rows import Chunk

# A row is its group and its two ends.
_WORDS, ROW_BYTES = 3, 12
_ROWS_AT_ONCE = 1 << 17


class Batches(contextlib.AbstractContextManager["Batches"]):
    """Batch i has the groups from `first_groups[i]` up to the next batch's first."""

    def __init__(self, sizes: NDArray[np.int64], most_rows: int, folder: Path | None) -> None:
        before = self._before = np.append(0, sizes.cumsum())
        self.first_groups = [0]
        while (first := self.first_groups[-1]) < len(sizes):
            reach = int(before.searchsorted(before[first] + most_rows, "right")) - 1
            self.first_groups.append(max(reach, first + 1))
        self._starts = before[self.first_groups]
        self.sizes: list[int] = np.diff(self._starts).tolist()
        self._batch_of = np.arange(len(self.sizes)).repeat(np.diff(self.first_groups))
        self._folder = folder
        self._words = np.empty(0, np.uint32)
        self._scratch = contextlib.ExitStack()
        self._descriptor: int | None = None

    def __exit__(self, *_: object) -> None:
        self._scratch.close()

    def fill(self, chunks: Iterable[Chunk], room: int) -> None:
        places = self._starts[:-1].copy()
        if ROW_BYTES * self._starts[-1] <= room:
            self._words = np.empty(_WORDS * self._starts[-1], np.uint32)
            for chunk in chunks:
                _deal(*chunk, self._batch_of, places, self._words)
            return
        self._descriptor = self._scratch.enter_context(scratch_file(self._folder)).fileno()
        for run in _in_runs(chunks, room // (2 * ROW_BYTES)):
            self._write(run, places)

    def chunks(self, batch: int) -> Iterator[Chunk]:
        """From any thread. The rows come group by group, and the batch's first group is 0."""
        first, stop = self.first_groups[batch : batch + 2]
        step = _ROWS_AT_ONCE if stop - first == 1 else max(self.sizes[batch], 1)
        for start, end in spans(self._starts[batch], self._starts[batch + 1], step):
            words = self._words[_WORDS * start : _WORDS * end]
            if self._descriptor is not None:
                words = np.empty(_WORDS * (end - start), np.uint32)
                if not read_at(self._descriptor, words, ROW_BYTES * int(start)):
                    raise lost_scratch()
            chunk = Chunk(np.empty(end - start, np.uint32), np.empty(2 * (end - start), np.uint32))
            _by_group(words, first, self._before[first:stop] - self._before[first], *chunk)
            yield chunk

    def _write(self, run: list[Chunk], places: NDArray[np.int64]) -> None:
        assert self._descriptor is not None
        counts = np.zeros(len(self.sizes), np.int64)
        for chunk in run:
            np.add.at(counts, self._batch_of[chunk.groups], 1)
        stops, words = counts.cumsum() - counts, np.empty(_WORDS * counts.sum(), np.uint32)
        for chunk in run:
            _deal(*chunk, self._batch_of, stops, words)
        with writing_scratch(self._folder):
            for batch in np.flatnonzero(counts).tolist():
                own = words[_WORDS * (stops[batch] - counts[batch]) : _WORDS * stops[batch]]
                write_at(self._descriptor, own, ROW_BYTES * int(places[batch]))
        places += counts


def _in_runs(chunks: Iterable[Chunk], rows: int) -> Iterator[list[Chunk]]:
    run, size = [], 0
    for chunk in chunks:
        run.append(chunk)
        size += len(chunk.groups)
        if size >= rows:
            yield run
            run.clear()
            size = 0
    yield run


@Kernel
def _deal(groups: U32s, ends: U32s, batch_of: I64s, places: OutI64s, words: OutU32s) -> None:
    for row in range(len(groups)):
        batch = batch_of[groups[row]]
        target = pointer_to(words) + _WORDS * places[batch]
        places[batch] += 1
        prefetch(target + 16)
        target[0] = groups[row]
        target[1] = ends[2 * row]
        target[2] = ends[2 * row + 1]


@Kernel
def _by_group(words: U32s, first: int, places: OutI64s, groups: OutU32s, ends: OutU32s) -> None:
    for row in range(len(groups)):
        own = pointer_to(words) + _WORDS * row
        place = pointer_to(places)[own[0] - first]
        pointer_to(places)[own[0] - first] = place + 1
        pointer_to(groups)[place] = own[0] - first
        pointer_to(ends)[2 * place] = own[1]
        pointer_to(ends)[2 * place + 1] = own[2]
