"""Give every node a copy of the top rows, so that pairs with those rows need no message.

A sample of the lists says how many bytes each piece of the partition would save, and the best
number of pieces is copied: on few ranks, often none.
"""

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.batch.lists import first_at_least, span_of
from tripipe.count.kernel.records import Batch
from tripipe.count.modes.messages import ListFormat, sent_bytes
from tripipe.count.modes.routes import Router, Routes, route
from tripipe.count.modes.rows import HeldRows
from tripipe.parallel.job import Job
from tripipe.runtime.jit import Kernel, OutI64s
from tripipe.runtime.ranges import locate
from tripipe.store.partition_file import Pieces, slice_bytes

# Of the store's lists, for all copies on one node.
MOST_COPIED = 1 / 4
# In the whole job, but each range gives at least _LEAST_SAMPLED.
_SAMPLED_LISTS, _LEAST_SAMPLED = 1 << 14, 16
# A smaller part of all bytes is not worth the step in which the ranks wait for each other.
_LEAST_SAVING = 0.05


def sample_traffic(
    job: Job, own: HeldRows, pieces: Pieces, list_format: ListFormat
) -> NDArray[np.int64]:
    """On all ranks. For each piece, the bytes of the lists that are sent from an entry in it."""
    router = Router(pieces, pieces.owners, job.rank)
    traffic = np.zeros(len(pieces.owners), np.int64)
    sampled = max(_LEAST_SAMPLED, _SAMPLED_LISTS // max(1, len(traffic)))
    for first, stop, lists in own.ranges:
        step = (stop - first) // sampled + 1
        add_traffic(lists.batch, step, router.routes, list_format, traffic)
    job.sum_in_place(traffic)
    return traffic


def copy_sizes(pieces: Pieces, value_bytes: int) -> NDArray[np.int64]:
    """Of the rows from each piece on, and last of none."""
    edges = pieces.edge_bounds[-1] - pieces.edge_bounds
    return slice_bytes(pieces.vertex_bounds[-1] - pieces.vertex_bounds, edges) + value_bytes * edges


def best_copy(traffic: NDArray[np.int64], sizes: NDArray[np.int64], copies: int, room: int) -> int:
    """The first piece to copy, so that the fewest bytes are sent and read."""
    moved = np.append(0, traffic.cumsum()) + float(copies) * sizes
    moved[sizes > room] = np.inf
    best = int(moved.argmin())
    return best if moved[best] < (1 - _LEAST_SAVING) * moved[-1] else len(moved) - 1


@Kernel
def add_traffic(
    batch: Batch, step: int, routes: Routes, list_format: ListFormat, traffic: OutI64s
) -> None:
    """By every `step`th list."""
    for i in range(step // 2, batch.lists, step):
        start, stop = span_of(batch, i)
        narrow = first_at_least(batch.entries, start, stop, list_format.first_narrow)
        for k in range(route(routes, batch.entries, start, stop)):
            position = routes.deliveries[k].position
            size = sent_bytes(list_format, stop - position, stop - max(position, narrow))
            traffic[locate(routes.pieces, batch.entries[position])] += step * size
