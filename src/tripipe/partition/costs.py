"""The estimators f(v). Each rank works out those of its own share of the vertices."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.parallel.channel import Channel, Message, by_rank
from tripipe.parallel.job import Job
from tripipe.parallel.tally import Tally
from tripipe.parallel.tally_view import Credits
from tripipe.runtime.pool import WorkerPool
from tripipe.runtime.progress import progress
from tripipe.store.graph import Graph

Costs = NDArray[np.int64]
_Run = tuple[int, NDArray[np.int64]]


class Share(NamedTuple):
    """This rank's part in a pass over the store. Rank i has the vertices from `bounds[i]` on."""

    job: Job
    pool: WorkerPool
    graph: Graph
    bounds: NDArray[np.int64]
    memory: int

    @property
    def span(self) -> tuple[int, int]:
        return int(self.bounds[self.job.rank]), int(self.bounds[self.job.rank + 1])

    @property
    def buffer_bytes(self) -> int:
        return min(self.memory // 16 + 1, 1 << 23)

    def runs(self) -> Iterator[_Run]:
        return self.graph.runs(*self.span, self.buffer_bytes // (16 * self.pool.threads) + 1)

    def list_lengths(self) -> Iterator[tuple[slice, NDArray[np.int64]]]:
        """|N_v|, with where those vertices lie in the share."""
        for first, offsets in self.graph.runs(*self.span, 1 << 62):
            start = first - self.span[0]
            yield slice(start, start + len(offsets) - 1), np.diff(offsets)

    def tally(self) -> Tally:
        return Tally(self.job, self.bounds.tolist(), list(range(self.job.size)), self.buffer_bytes)

    def each_edge(
        self, prepare: Callable[[_Run, NDArray[np.uint32]], Credits]
    ) -> Iterator[Credits]:
        """What `prepare` makes of each run of vertices and their entries, on all threads."""

        def work(run: _Run) -> tuple[int, Credits]:
            entries = self.graph.neighbours.read(run[1][0], run[1][-1])
            return len(entries), prepare(run, entries)

        first, stop = self.span
        total = self.graph.offsets[stop] - self.graph.offsets[first]
        with progress("costs", total, "edges") as advance:
            for done, prepared in self.pool.in_order(work, self.runs()):
                yield prepared
                advance(done)
                self.job.poll()


def paper(share: Share) -> Costs:
    """The sum of |N_v| + |N_u| over the lower neighbours u: what v's owner does as surrogate."""
    tally, first = share.tally(), share.span[0]

    def credit_higher_ends(run: _Run, entries: NDArray[np.uint32]) -> Credits:
        lengths = np.diff(run[1])
        return tally.add(np.column_stack((entries, lengths.repeat(lengths))))

    for foreign in share.each_edge(credit_higher_ends):
        tally.send(foreign)
    tally.close()
    for part, lengths in share.list_lengths():
        degrees = share.graph.degrees.read(first + part.start, first + part.stop)
        tally.values[part] += (degrees - lengths) * lengths
    return tally.values


def patric(share: Share) -> Costs:
    """The sum of |N_v| + |N_u| over the u in N_v: what v's owner does if it has all the N_u."""
    job, tally, first = share.job, share.tally(), share.span[0]
    own_lengths = np.empty(len(tally.values), np.uint32)
    for part, lengths in share.list_lengths():
        own_lengths[part] = lengths

    def credit_lower_ends(_: int, message: Message) -> None:
        pairs = message.reshape(-1, 2)
        pairs[:, 1] = own_lengths[pairs[:, 1] - first]
        tally.send(tally.add(pairs))

    def pairs_of(run: _Run, entries: NDArray[np.uint32]) -> Credits:
        lengths = np.diff(run[1])
        return np.column_stack((np.arange(run[0], run[0] + len(lengths)).repeat(lengths), entries))

    channel = Channel(job, credit_lower_ends, in_every_wait=False)
    for pairs in share.each_edge(pairs_of):
        for rank, message in by_rank(pairs, share.bounds.searchsorted(pairs[:, 1], "right") - 1):
            if rank == job.rank:
                credit_lower_ends(rank, message)
            else:
                channel.make_room(share.buffer_bytes, channel.serve)
                channel.send(rank, message)
        while channel.serve():
            pass
    channel.close()
    tally.close()
    for part, lengths in share.list_lengths():
        tally.values[part] += lengths * lengths
    return tally.values


def degree(share: Share) -> Costs:
    return share.graph.degrees.read(*share.span).astype(np.int64)


def unit(share: Share) -> Costs:
    return np.ones(share.span[1] - share.span[0], np.int64)


# The cost `edges` needs none: see cuts.py.
ESTIMATORS = {estimator.__name__: estimator for estimator in (paper, patric, degree, unit)}
