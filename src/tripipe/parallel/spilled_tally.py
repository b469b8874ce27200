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
from tripipe.parallel.tally import Credits, Tally
from tripipe.runtime.crew import spans
from tripipe.runtime.files import read_at, scratch_file, write_at, writing_scratch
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
        is_float: bool,
    ) -> None:
        windows = min(_MOST_WINDOWS, 8 * length // (4 * buffer_bytes) + 1)
        bounds = [length * window // windows for window in range(windows + 1)]
        super().__init__(Job(), bounds, [_NOWHERE] * windows, buffer_bytes, is_float=is_float)
        self._folder = folder
        self._files: list[BinaryIO] = [
            files.enter_context(scratch_file(folder)) for _ in bounds[1:]
        ]
        self._written = [0] * windows

    def own_parts(self, step: int = 1 << 62) -> Iterator[tuple[int, NDArray[Any]]]:
        # A window that is larger than a few buffers is summed in several passes over its file.
        most = max(self._buffer_bytes // 2, 1 << 16)
        for window in range(len(self._files)):
            for first, stop in spans(self._bounds[window], self._bounds[window + 1], most):
                values = self._sum(window, first, stop)
                for low, high in spans(0, stop - first, step):
                    yield first + low, values[low:high]

    def _sum(self, window: int, first: int, stop: int) -> NDArray[Any]:
        values = np.zeros(stop - first, self.values.dtype)
        for low, high in spans(0, self._written[window], self._buffer_bytes // 16 + 1024):
            words = np.empty(2 * (high - low), np.int64)
            if not read_at(self._files[window].fileno(), words, 16 * low):
                raise OutputError(
                    "scratch data was lost. Choose a " + option("temp_dir") + " on another disk."
                )
            entries = words[::2]
            wanted = (entries >= first) & (entries < stop)
            np.add.at(values, entries[wanted] - first, words[1::2][wanted].view(values.dtype))
        return values

    def _pass_on(self, credits: Credits, pieces: NDArray[np.int64]) -> None:
        for window, words in by_rank(credits, pieces):
            with writing_scratch(self._folder):
                write_at(self._files[window].fileno(), words, 16 * self._written[window])
            self._written[window] += len(words) // 2
