"""Sorted records that were spilled to scratch files."""

import bisect
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from tripipe.ingest.edges.records import Records
from tripipe.runtime.files import lost_scratch, read_at, scratch_file, write_at, writing_scratch


class Run:
    def __init__(self, folder: Path | None, pieces: Iterable[Records], level: int = 0) -> None:
        # How many merges have gone into it.
        self.level = level
        self._file, self._length = scratch_file(folder), 0
        self._record_bytes = 0
        try:
            for records in pieces:
                self._record_bytes = 8 * records.shape[1]
                position = self._record_bytes * self._length
                with writing_scratch(folder):
                    write_at(self._file.fileno(), records.reshape(-1), position)
                self._length += len(records)
        except BaseException:
            self.close()
            raise

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, index: int) -> int:
        """The key of one record."""
        key = np.empty((1, 1), np.int64)
        self.read(index, key)
        return int(key.view(np.uint64)[0, 0])

    def read(self, start: int, into: Records) -> None:
        if not read_at(self._file.fileno(), into.reshape(-1), self._record_bytes * start):
            raise lost_scratch()

    def close(self) -> None:
        self._file.close()


def in_key_ranges(runs: list[Run], buffer: Records) -> Iterator[tuple[int, int, int]]:
    """Fill the buffer with all records of one range of keys after another.

    Give their number, and the least and the greatest key.
    """
    starts = [0] * len(runs)
    while live := [i for i, run in enumerate(runs) if starts[i] < len(run)]:
        share = len(buffer) // len(live)
        stops = {i: min(starts[i] + share, len(runs[i])) for i in live}
        unfinished = [runs[i][stops[i] - 1] for i in live if stops[i] < len(runs[i])]
        most = min(unfinished) if unfinished else max(runs[i][stops[i] - 1] for i in live)
        least, filled = most, 0
        for i in live:
            if (first := runs[i][starts[i]]) <= most:
                count = bisect.bisect_right(runs[i], most, starts[i], stops[i]) - starts[i]
                runs[i].read(starts[i], buffer[filled : filled + count])
                least, filled, starts[i] = min(least, first), filled + count, starts[i] + count
        yield filled, least, most
