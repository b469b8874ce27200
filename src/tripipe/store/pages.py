"""Give each page of a file one writer.

The client of a shared file system may write back a whole cached page, and not only the bytes that
it was given. On NFS, two nodes that write adjacent ranges so zero each other's bytes. Here a rank
writes only the pages that lie wholly within its own ranges. It keeps its pieces of any other page
until the end, and then sends them to the one rank that writes that page.

    pages    |        |        |        |        |        |
    ranges   |  rank 0             |  rank 1                ...
    writer   |   0    |   0    |  2 % P |   1    |   1    |
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.parallel.exchange import Columns, Exchange, Parcel
from tripipe.parallel.job import Job
from tripipe.runtime.files import write_at
from tripipe.runtime.platform import HUGE_PAGE

# Linux caches a file in pieces of up to this size, and 64 KiB pages divide it.
PAGE_BYTES = HUGE_PAGE
_RECEIVED_AT_ONCE = 4 * HUGE_PAGE


class PageWriter:
    """On all ranks of a job of several."""

    def __init__(self, descriptor: int, job: Job) -> None:
        self._descriptor = descriptor
        self._job = job
        self._own_pages: list[range] = []
        # For each rank, the pieces that it is to write, by their positions.
        self._kept: list[list[tuple[int, NDArray[np.uint8]]]] = [[] for _ in range(job.size)]

    def own(self, ranges: Iterable[tuple[int, int]]) -> None:
        """No other rank has a byte for these ranges of the file."""
        self._own_pages = [
            range(-(-start // PAGE_BYTES), stop // PAGE_BYTES) for start, stop in ranges
        ]

    def write(self, data: bytes | NDArray[Any], position: int) -> None:
        rest = np.frombuffer(data, np.uint8)
        while len(rest):
            page, used = divmod(position, PAGE_BYTES)
            piece, rest = rest[: PAGE_BYTES - used], rest[PAGE_BYTES - used :]
            if any(page in pages for pages in self._own_pages):
                write_at(self._descriptor, piece, position)
            else:
                self._kept[page % self._job.size].append((position, piece.copy()))
            position += len(piece)

    def finish(self) -> None:
        """On all ranks, after the last `write`."""
        Exchange(self._job, _RECEIVED_AT_ONCE).send(self._parcel(), self._write_pieces)

    def _parcel(self) -> Parcel:
        kept, self._kept = self._kept, []
        pieces = [piece for own in kept for piece in own]
        places = np.array([(position, len(data)) for position, data in pieces], np.int64)
        content = np.concatenate([np.empty(0, np.uint8), *(data for _, data in pieces)])
        amounts = [(len(own), sum(len(data) for _, data in own)) for own in kept]
        return Parcel([places.reshape(-1, 2), content], np.cumsum([(0, 0), *amounts], axis=0).T)

    def _write_pieces(self, columns: Columns) -> None:
        places, content = columns
        for position, size in places.tolist():
            write_at(self._descriptor, content[:size], position)
            content = content[size:]
