"""A tally that is too large for memory: its credits wait on the disk of their owner."""

import contextlib
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.parallel.channel import Message, by_rank
from tripipe.parallel.job import Job
from tripipe.parallel.tally import Tally
from tripipe.parallel.tally_view import Credits
from tripipe.runtime.files import lost_scratch, read_at, scratch_file, write_at, writing_scratch
from tripipe.runtime.pool import spans

# Each takes a file, and a process may often open no more than 256.
_MOST_WINDOWS = 32
_LEAST_SUMMED = 1 << 16
_NOWHERE = -1


class SpilledTally(Tally):
    """No entry lives in memory. Rank i owns those from `bounds[i]` on, cut into windows.

    A window has a file, whose credits are summed when it is read.
    """

    def __init__(
        self,
        job: Job,
        bounds: list[int],
        buffer_bytes: int,
        folder: Path | None,
        files: contextlib.ExitStack,
        *,
        width: int,
        is_float: bool,
    ) -> None:
        # Tallies of one length are cut alike, whatever their widths.
        self._summed_at_once = max(buffer_bytes // 8, _LEAST_SUMMED)
        windows = min(_MOST_WINDOWS, bounds[-1] // job.size // self._summed_at_once + 1)
        cuts = [
            first + (stop - first) * window // windows
            for first, stop in itertools.pairwise(bounds)
            for window in range(windows)
        ]
        nowhere = [_NOWHERE] * len(cuts)
        super().__init__(
            job, [*cuts, bounds[-1]], nowhere, buffer_bytes, width=width, is_float=is_float
        )
        self._owners = [piece // windows for piece in range(len(cuts))]
        self._folder = folder
        own = range(windows * job.rank, windows * (job.rank + 1))
        self._files = {window: files.enter_context(scratch_file(folder)) for window in own}
        self._written = dict.fromkeys(own, 0)
        self._credit_bytes = 8 * (1 + width)

    def own_parts(self, step: int = 1 << 62) -> Iterator[tuple[int, NDArray[Any]]]:
        for window in self._files:
            for first, stop in self._summed_spans(window):
                values = self._sum(window, first, stop)
                for low, high in spans(0, stop - first, step):
                    yield first + low, values[low:high]

    def turns(self, step: int) -> Iterator[tuple[int, int]]:
        for window, owner in enumerate(self._owners):
            for first, stop in self._summed_spans(window):
                yield from ((owner, start) for start in range(first, stop, step))

    def _summed_spans(self, window: int) -> list[tuple[int, int]]:
        """A larger window is summed in several passes over its file."""
        return spans(self._bounds[window], self._bounds[window + 1], self._summed_at_once)

    def _sum(self, window: int, first: int, stop: int) -> NDArray[Any]:
        values = np.zeros(stop - first, self.entry_type)
        for low, high in spans(
            0, self._written[window], self._buffer_bytes // self._credit_bytes + 1024
        ):
            credits = np.empty((high - low, 1 + self._width), np.int64)
            if not read_at(
                self._files[window].fileno(), credits.reshape(-1), self._credit_bytes * low
            ):
                raise lost_scratch()
            wanted = (credits[:, 0] >= first) & (credits[:, 0] < stop)
            places = credits[:, 0][wanted] - first
            for k, counters in enumerate(values.reshape(len(values), -1).T):
                np.add.at(counters, places, credits[:, 1 + k][wanted].view(values.dtype))
        return values

    def _receive(self, _: int, message: Message) -> None:
        credits = message.reshape(-1, 1 + self._width)
        self._spill(credits, self._pieces_of(credits))

    def _pass_on(self, credits: Credits, pieces: NDArray[np.int64]) -> None:
        if self._channel:
            is_own = pieces // len(self._files) == self._job.rank
            super()._pass_on(credits[~is_own], pieces[~is_own])
            credits, pieces = credits[is_own], pieces[is_own]
        self._spill(credits, pieces)

    def _spill(self, credits: Credits, windows: NDArray[np.int64]) -> None:
        for window, words in by_rank(credits, windows):
            with writing_scratch(self._folder):
                write_at(
                    self._files[window].fileno(), words, self._credit_bytes * self._written[window]
                )
            self._written[window] += words.nbytes // self._credit_bytes
