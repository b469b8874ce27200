"""The work behind the tables: credit vertices, credit edges, or list the triangles."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.directory import Directory
from tripipe.count.kernel.lists import Lists, Tag
from tripipe.count.kernel.triangles import triangles_in
from tripipe.count.kernel.tuned import TunedKernel
from tripipe.count.setting import Budget
from tripipe.parallel.channel import Channel
from tripipe.parallel.job import Job
from tripipe.parallel.tally import Credits, Tally

_Found = Iterator[tuple[int, Any]]


class Crediting:
    """Credits go to their owners in bounded batches."""

    def __init__(self, tally: Tally) -> None:
        self.tally = tally

    def deliver(self, parcel: Credits) -> None:
        self.tally.send(parcel)

    def close(self) -> None:
        self.tally.close()

    def _add(self, credits: Credits) -> Credits | None:
        foreign = self.tally.add(credits)
        return foreign if len(foreign) else None


class PerVertex(Crediting):
    tag: Tag = "vertex"

    def __init__(self, tally: Tally, kernel: TunedKernel) -> None:
        super().__init__(tally)
        self._kernel = kernel

    def on(self, lists: Lists) -> _Found:
        triangles, credits = self._kernel.credit(lists)
        yield triangles, self._add(credits)


class PerEdge(Crediting):
    tag: Tag = "edge"

    def __init__(self, tally: Tally, rows: Directory, budget: Budget) -> None:
        super().__init__(tally)
        self._rows, self._batch = rows, budget.triangles

    def on(self, lists: Lists) -> _Found:
        for edges in triangles_in(lists, self._rows, self._batch, as_edges=True):
            credits = np.ones((edges.size, 2), np.int64)
            credits[:, 0] = edges.ravel()
            yield len(edges), self._add(credits)


class Listing:
    """Triangles go to `write`: on rank 0 if `gathered`, else where they are found."""

    tag: Tag = "vertex"

    def __init__(
        self,
        job: Job,
        rows: Directory,
        budget: Budget,
        write: Callable[[NDArray[np.int64]], None],
        *,
        gathered: bool,
    ) -> None:
        self._rows, self._budget, self._write = rows, budget, write
        self._writes_here = job.rank == 0 or not gathered
        self._channel = Channel(job, lambda _, message: write(message.reshape(-1, 3)), chore=True)

    def on(self, lists: Lists) -> _Found:
        for triangles in triangles_in(lists, self._rows, self._budget.triangles, as_edges=False):
            yield len(triangles), triangles

    def deliver(self, parcel: NDArray[np.int64]) -> None:
        if self._writes_here:
            self._write(parcel)
        else:
            self._channel.make_room(self._budget.unsent)
            self._channel.send(0, parcel.ravel())

    def close(self) -> None:
        self._channel.close()
