"""A tally of one process that is too large for memory: its credits wait on disk."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import OutputError
from tripipe.parallel.channel import by_rank
from tripipe.parallel.job import Job
from tripipe.parallel.tally import Tally
from tripipe.parallel.tally_view import Credits
from tripipe.runtime.files import read_at, scratch_file, write_at, writing_scratch
from tripipe.runtime.pool import spans
from tripipe.wording import option

# Each takes a file, and a process may often open no more than 256.
_MOST_WINDOWS = 32
_NOWHERE = -1


class SpilledTally(Tally):
    """No entry lives here. A window of entries has a file, whose credits are summed when read."""

    def __init__(
        self,
        length: int,
        buffer_bytes: int,
        folder: Path | None,
        files: contextlib.ExitStack,
        *,
        width: int,
        is_float: bool,
    ) -> None:
        # Tallies of one length are cut alike, whatever their widths.
        self._summed_at_once = max(buffer_bytes // 8, 1 << 16)
        windows = min(_MOST_WINDOWS, length // self._summed_at_once + 1)
        bounds = [length * window // windows for window in range(windows + 1)]
        super().__init__(
            Job(), bounds, [_NOWHERE] * windows, buffer_bytes, width=width, is_float=is_float
        )
        self._folder = folder
        self._files: list[BinaryIO] = [
            files.enter_context(scratch_file(folder)) for _ in bounds[1:]
        ]
        self._credit_bytes = 8 * (1 + width)
        self._written = [0] * windows

    def own_parts(self, step: int = 1 << 62) -> Iterator[tuple[int, NDArray[Any]]]:
        # A larger window is summed in several passes over its file.
        most = self._summed_at_once
        for window in range(len(self._files)):
            for first, stop in spans(self._bounds[window], self._bounds[window + 1], most):
                values = self._sum(window, first, stop)
                for low, high in spans(0, stop - first, step):
                    yield first + low, values[low:high]

    def _sum(self, window: int, first: int, stop: int) -> NDArray[Any]:
        values = np.zeros(stop - first, self.entry_type)
        for low, high in spans(
            0, self._written[window], self._buffer_bytes // self._credit_bytes + 1024
        ):
            credits = np.empty((high - low, 1 + self._width), np.int64)
            if not read_at(
                self._files[window].fileno(), credits.reshape(-1), self._credit_bytes * low
            ):
                raise OutputError(
                    "scratch data was lost. Choose a " + option("temp_dir") + " on another disk."
                )
            wanted = (credits[:, 0] >= first) & (credits[:, 0] < stop)
            places = credits[:, 0][wanted] - first
            for k, counters in enumerate(values.reshape(len(values), -1).T):
                np.add.at(counters, places, credits[:, 1 + k][wanted].view(values.dtype))
        return values

    def _pass_on(self, credits: Credits, pieces: NDArray[np.int64]) -> None:
        for window, words in by_rank(credits, pieces):
            with writing_scratch(self._folder):
                write_at(
                    self._files[window].fileno(), words, self._credit_bytes * self._written[window]
                )
            self._written[window] += words.nbytes // self._credit_bytes
