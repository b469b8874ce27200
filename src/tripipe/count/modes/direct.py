"""The paper's direct approach: for each cut edge (v, u), request N_u from its owner.

The same N_u travels many times, which is why the paper prefers the surrogate approach.
"""

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.batch.lists import Lists
from tripipe.count.modes.chunks import ALL_VERTICES, batches_of, chunks_of
from tripipe.count.modes.mode import Sliced
from tripipe.count.modes.work_queue import WorkQueue
from tripipe.parallel.channel import Channel, Message, by_rank


class Direct(Sliced):
    gives_only_the_total = True

    def count(self, queue: WorkQueue) -> None:
        job = self.job
        rows = self.rows.index
        unsent = self.budget.unsent

        def count_reply(_: int, message: Message) -> None:
            queue.count(_lists_in(message), rows)

        def answer(source: int, request: Message) -> None:
            v, u = request.view(np.uint32).reshape(-1, 2).T.astype(np.int64, order="C")
            while len(u):
                asked_for = rows.take(u, min(unsent // 8, 1 << 18))
                done = len(asked_for.tags)
                replies.make_room(unsent, replies.serve, queue.collect)
                replies.send(source, _reply(v[:done], asked_for))
                v, u = v[done:], u[done:]

        replies = Channel(job, count_reply, in_every_wait=False)
        requests = Channel(job, answer, in_every_wait=False)
        queue.expect(self.rows)
        queue.prepare(rows, self.own_memory)
        for lists in batches_of(chunks_of(self.rows, ALL_VERTICES, "vertex", self.budget)):
            pieces = self.pieces.vertex_bounds.searchsorted(lists.entries, "right") - 1
            owners = self.pieces.owners[pieces]
            edges = np.column_stack((lists.tags.repeat(np.diff(lists.offsets)), lists.entries))
            cut = owners != job.rank
            for rank, request in by_rank(edges[cut].astype(np.uint32).view(np.int64), owners[cut]):
                requests.make_room(unsent, replies.serve, requests.serve, queue.collect)
                requests.send(rank, request)
            queue.count(lists, rows, is_own=True)
            while replies.serve() or requests.serve():
                pass
        requests.close(replies.serve, queue.collect)
        replies.close(queue.collect)


def _reply(askers: NDArray[np.int64], rows: Lists) -> Message:
    """As words of 32 bits: the number of lists, their offsets, and each v followed by its N_u."""
    offsets = rows.offsets + np.arange(len(rows.offsets))
    entries = np.insert(rows.entries, rows.offsets[:-1], askers)
    padding = [0] * ((1 + len(offsets) + len(entries)) % 2)
    parts = ([len(askers)], offsets, entries, padding)
    return np.concatenate([np.asarray(part, np.uint32) for part in parts]).view(np.int64)


def _lists_in(reply: Message) -> Lists:
    """Lists whose heads have their rows here."""
    words = reply.view(np.uint32)
    start = 2 + int(words[0])
    offsets = words[1:start].astype(np.int64)
    entries = words[start : start + offsets[-1]]
    return Lists(offsets, entries, reach=np.ones(start - 2, np.uint32), skips_pairs=True)
