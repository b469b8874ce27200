"""The paper's direct approach: for each cut edge (v, u), request N_u from its owner.

The same N_u travels many times, which is why the paper prefers the surrogate approach.
"""

import numpy as np

from tripipe.count.kernel.directory import find_row
from tripipe.count.messages import copy_lists, pack, unpack
from tripipe.count.setting import Setting
from tripipe.parallel.channel import Channel, Message, by_rank
from tripipe.runtime.jit import I64s, I64Table, Kernel, OutI64s


def count(setting: Setting) -> None:
    job, workers, pieces, budget = setting.job, setting.workers, setting.pieces, setting.budget
    assert pieces
    rows = setting.rows.directory

    def count_reply(_: int, message: Message) -> None:
        # A reply is v and then N_u: a list whose head has its row here.
        workers.count(unpack(message, heads_only=True))

    def answer(source: int, request: Message) -> None:
        v, u = request.view(np.uint32).reshape(-1, 2).T.astype(np.int64, order="C")
        addresses, lengths = np.empty((2, len(u)), np.int64)
        find_rows(u, rows.index, rows.table, addresses, lengths)
        for message in pack(addresses, lengths, budget.message, heads=v):
            replies.make_room(budget.unsent, replies.serve, workers.collect)
            replies.send(source, message)

    replies, requests = Channel(job, count_reply, chore=False), Channel(job, answer, chore=False)
    for lists in setting.rows.chunks("vertex", budget.chunk_entries, workers.threads):
        owners = pieces.owners[pieces.vertex_bounds.searchsorted(lists.entries, "right") - 1]
        edges = np.column_stack((lists.tags.repeat(np.diff(lists.offsets)), lists.entries))
        cut = owners != job.rank
        for rank, request in by_rank(edges[cut].astype(np.uint32).view(np.int64), owners[cut]):
            requests.make_room(budget.unsent, replies.serve, requests.serve, workers.collect)
            requests.send(rank, request)
        workers.count(lists, progress=len(lists.entries))
        while replies.serve() or requests.serve():
            pass
    requests.close(replies.serve, workers.collect)
    replies.close(workers.collect)


@Kernel
def find_rows(
    vertices: I64s, index: int, table: I64Table, addresses: OutI64s, lengths: OutI64s
) -> None:
    for i in range(len(vertices)):
        origin, start, stop = find_row(vertices[i], index, table)
        addresses[i], lengths[i] = origin + 4 * start, stop - start


KERNELS = (find_rows, copy_lists)
