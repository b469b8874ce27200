"""Make sure that the ranks read the same bytes, where one name can stand for several copies.

Ranks on one node that see the same inodes, sizes and times read one copy, and share its checking.
"""

import os
import zlib
from collections import Counter

import numpy as np
from isal.isal_zlib import crc32

from tripipe.errors import InputError
from tripipe.parallel.job import Job
from tripipe.runtime.files import read_at

_SPOT_BYTES = 1 << 18
# Of each copy. A larger input is compared at spots that are spread evenly over it.
MOST_COMPARED = 1 << 30
# Where all nodes see the same inodes and times, they almost surely share a file system.
_COMPARED_IF_SHARED = 1 << 22
_REMEDY = "Give every rank the same input, on a shared file system or as exact copies."


def require_same_content(sizes: dict[str, int], job: Job) -> None:
    """Collective. These are the files' paths, with their sizes on rank 0."""
    marks = zlib.crc32(repr([_marks_of(path, size) for path, size in sizes.items()]).encode())
    everyone = job.allgather((job.places[job.rank], marks))
    readers = Counter(everyone)
    if len(readers) == 1:
        return
    own = everyone[job.rank]
    most = MOST_COMPARED if len({marks for _, marks in readers}) > 1 else _COMPARED_IF_SHARED
    spots = _spots(list(sizes.values()), most)
    turn, turns = everyone[: job.rank].count(own), readers[own]
    paths = list(sizes)
    digests = np.zeros((len(readers), len(paths)), np.int64)
    for index, position in spots[len(spots) * turn // turns : len(spots) * (turn + 1) // turns]:
        size = min(_SPOT_BYTES, sizes[paths[index]] - position)
        digests[list(readers).index(own), index] += _checksum(paths[index], position, size)
        job.poll()
    job.sum_in_place(digests.reshape(-1))
    for copy, index in np.argwhere(digests != digests[0]):
        rank = everyone.index(list(readers)[copy])
        raise InputError(
            f"the copies of {paths[index]} differ: it is not the same file for rank {rank}, on "
            f"host {job.places[rank].host}, as for rank 0. {_REMEDY}"
        )


def _marks_of(path: str, size: int) -> tuple[int, int, int]:
    """Not the device, which each client of a file server numbers in its own way."""
    try:
        status = os.stat(path)
    except OSError as error:
        raise _another_file(path, error.strerror) from error
    if status.st_size != size:
        raise _another_file(path, f"it has {status.st_size:,} bytes, and not {size:,}")
    return status.st_ino, status.st_mtime_ns, status.st_ctime_ns


def _another_file(path: str, evidence: str | None) -> InputError:
    return InputError(f"{path} is not the file here that it is on rank 0: {evidence}. {_REMEDY}")


def _spots(sizes: list[int], most_bytes: int) -> list[tuple[int, int]]:
    """Each is a file's place among the files, and a position in it."""
    counts = -(-np.array(sizes, np.int64) // _SPOT_BYTES)
    stops, total = counts.cumsum(), int(counts.sum())
    taken = min(total, -(-most_bytes * total // max(sum(sizes), 1)))
    chosen = np.linspace(0, total - 1, taken).round().astype(np.int64)
    indexes = stops.searchsorted(chosen, "right")
    positions = (chosen - (stops - counts)[indexes]) * _SPOT_BYTES
    return list(zip(indexes.tolist(), positions.tolist(), strict=True))


def _checksum(path: str, position: int, size: int) -> int:
    """It depends on the position, so that spots cannot trade places unseen."""
    data = np.empty(size, np.uint8)
    try:
        with open(path, "rb", buffering=0) as file:
            if not read_at(file.fileno(), data, position):
                raise _another_file(path, "it was cut short meanwhile")
    except OSError as error:
        raise _another_file(path, error.strerror) from error
    return crc32(data.data, crc32(position.to_bytes(8)))
