"""An end that never repeats and never meets the other is a row number, whatever a sample said."""

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError
from tripipe.ingest.reading import Reading
from tripipe.runtime.jit import Kernel, OutBytes, U32s

_AS_SUSPECT, _AS_OTHER = 1, 2
# A star has one vertex at its other end, and a few rows show nothing.
_LEAST_OTHERS, _LEAST_ROWS = 12, 20


class RowNumberCheck:
    """A byte for each vertex, and only until a row lifts the doubt. Mostly the sample has."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._seen: NDArray[np.uint8] | None = np.zeros(0, np.uint8)

    def see(self, ends: NDArray[np.uint32]) -> None:
        doubt = self._reading.decided.row_numbers
        if self._seen is None or not len(ends):
            return
        if not doubt:
            self._seen = None
            return
        if len(self._seen) <= (most := int(ends.max())):
            self._seen.resize(most + most // 8 + 1, refcheck=False)
        if not _mark(ends, doubt.end, self._seen):
            self._seen = None

    def finish(self) -> None:
        """A step of all ranks."""
        reading, seen = self._reading, self._seen
        own = None if seen is None else len(seen)
        doubts, lengths = zip(
            *reading.job.allgather((reading.decided.row_numbers, own)), strict=True
        )
        doubt = doubts[0]
        if not doubt or seen is None or None in lengths or not {*doubts} <= {doubt, None}:
            return
        # Each rank counts once at the other end, and far more at the suspect.
        often = reading.job.size + 1
        times = np.zeros(max(lengths), np.min_scalar_type(often**2))
        times[: len(seen)] = np.array([0, often, 1], times.dtype)[seen]
        if reading.job.size > 1:
            reading.job.sum_in_place(times)
        rows = int(np.count_nonzero(times == often))
        others = int(np.count_nonzero(times)) - rows
        is_news = rows > max(_LEAST_ROWS, doubt.sampled_rows)
        if times.max(initial=0) > often or not is_news or others <= _LEAST_OTHERS:
            return
        if doubt.is_refusal:
            raise InputError(doubt.message)
        reading.note(doubt.message)


@Kernel
def _mark(ends: U32s, suspect: int, seen: OutBytes) -> bool:
    """False as soon as a label of the suspect comes a second time, at either end."""
    for row in range(len(ends) // 2):
        number, other = ends[2 * row + suspect], ends[2 * row + 1 - suspect]
        if seen[number] or seen[other] == _AS_SUSPECT or number == other:
            return False
        seen[number], seen[other] = _AS_SUSPECT, _AS_OTHER
    return True
