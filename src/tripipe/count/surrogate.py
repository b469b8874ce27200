"""The paper's space-efficient algorithm.

A rank holds only its own slice. For a u in N_v that another rank owns, it sends N_v there, once
for each such rank, and that rank counts in its stead. The receiver has no use for the entries
before its first own vertex, so only the rest is sent.
"""

from collections.abc import Iterator

import numpy as np

from tripipe.count.kernel.lists import NO_TAGS, Lists
from tripipe.count.messages import copy_lists, pack, unpack
from tripipe.count.setting import Setting
from tripipe.parallel.channel import Channel, Message, by_rank
from tripipe.runtime.intrinsics import u32_at
from tripipe.runtime.jit import I64s, Kernel, OutI64s, OutI64Table
from tripipe.runtime.ranges import RangeIndex, locate


def count(setting: Setting) -> None:
    job, workers, pieces = setting.job, setting.workers, setting.pieces
    assert pieces
    index = RangeIndex(pieces.vertex_bounds[1:], setting.rows.directory.vertices)

    def count_as_surrogate(_: int, message: Message) -> None:
        workers.count(unpack(message))

    channel = Channel(job, count_as_surrogate, chore=False)
    for lists in setting.own_chunks():
        for rank, message in _messages(lists, setting, index, pieces.owners):
            channel.make_room(setting.budget.unsent, channel.serve, workers.collect)
            channel.send(rank, message)
        workers.count(lists, progress=len(lists.entries))
        while channel.serve():
            pass
    channel.close(workers.collect)


def _messages(
    lists: Lists, setting: Setting, index: RangeIndex, owners: I64s
) -> Iterator[tuple[int, Message]]:
    job, tag, offsets = setting.job, setting.workers.tag, lists.offsets
    if job.size == 1:
        return
    room = min(len(lists.entries), (len(offsets) - 1) * (job.size - 1)) + 1
    suffixes, ranks = np.empty((room, 2), np.int64), np.empty(room, np.int64)
    last_sent = np.full(job.size, -1)
    found = find_suffixes(
        offsets, lists.origin, index.address, owners, job.rank, last_sent, suffixes, ranks
    )
    for rank, flat in by_rank(suffixes[:found], ranks[:found]):
        v, start = flat[::2], flat[1::2]
        tags = lists.tags[v] if tag == "vertex" else start if tag == "edge" else NO_TAGS
        addresses, lengths = lists.origin + 4 * start, offsets[v + 1] - start
        for message in pack(addresses, lengths, setting.budget.message, tags=tags):
            yield rank, message


@Kernel
def find_suffixes(
    offsets: I64s,
    origin: int,
    index: int,
    owners: I64s,
    own_rank: int,
    last_sent: OutI64s,
    suffixes: OutI64Table,
    ranks: OutI64s,
) -> int:
    """Rows of (list, position to send from), with the ranks that they go to.

    `last_sent` stands for the paper's LastProc, as a rank here owns several ranges.
    """
    n_v, found = u32_at(origin), 0
    for v in range(len(offsets) - 1):
        last_sent[own_rank] = v
        unreached = len(last_sent) - 1
        # The last entry has no third vertex after it.
        for position in range(offsets[v], offsets[v + 1] - 1):
            owner = owners[locate(index, n_v[position])]
            suffixes[found, 0], suffixes[found, 1], ranks[found] = v, position, owner
            is_new = last_sent[owner] != v
            last_sent[owner], found, unreached = v, found + is_new, unreached - is_new
            if not unreached:
                break
    return found


KERNELS = (find_suffixes, copy_lists)
