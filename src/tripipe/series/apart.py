"""Each group as a graph of its own.

The groups of a batch are one graph, in which they share no vertex. It is built and counted as any
other, and its vertices are then added up by group. So a group costs no more than its rows do.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from tripipe.count.measures.vertex_sums import vertex_triangles
from tripipe.count.work import Counting
from tripipe.ingest.options import ReadOptions
from tripipe.runtime.jit import Bytes, I64s, Kernel, OutI64Table, U32s
from tripipe.runtime.platform import reuse_freed_memory
from tripipe.runtime.pointers import pointer_to
from tripipe.runtime.pool import WorkerPool
from tripipe.runtime.progress import progress, unseen_progress
from tripipe.series.batches import Batches
from tripipe.series.by_group import ByGroup, LastNumbers
from tripipe.series.graphs import Resources, counting_of
from tripipe.series.rows import GroupedRows
from tripipe.series.sums import SUMS, VERTICES, add_vertex

# With fewer, the threads wait for Python's lock: at 2^16 it takes twice as long on an AMD Zen 5.
_LEAST_ROWS, _MOST_ROWS = 1 << 17, 1 << 20
_BATCHES_FOR_A_THREAD = 4
# If all its ends are different vertices.
_BYTES_FOR_A_ROW = 256
_LEAST_MEMORY = 1 << 20
_VERTICES_AT_ONCE = 1 << 18


def sums_apart(rows: GroupedRows, resources: Resources) -> NDArray[np.int64]:
    """Batches go to a thread each, but for those that are worth all threads or need all memory."""
    pool, memory, temp_dir = resources
    room = max(memory // 2, _LEAST_MEMORY)
    fitting = max(room // pool.threads, _LEAST_MEMORY) // _BYTES_FOR_A_ROW
    share = int(rows.held.sum()) // (_BATCHES_FOR_A_THREAD * pool.threads)
    most_rows = min(fitting, max(share, _LEAST_ROWS))
    sums, last_numbers = np.zeros((len(rows.held), SUMS), np.int64), LastNumbers(rows.vertices)
    reuse_freed_memory()
    with Batches(rows.held, min(most_rows, _MOST_ROWS), temp_dir) as batches:
        batches.fill(rows.drain(), memory // 2)
        sizes = batches.sizes

        def add(batch: int, own: Resources) -> int:
            first, stop = batches.first_groups[batch : batch + 2]
            most = min(2 * sizes[batch], (stop - first) * rows.vertices)
            steps = functools.partial(ByGroup, batches.chunks(batch), last_numbers, most)
            with unseen_progress(), counting_of((), ReadOptions(), own, steps) as counting:
                _add_vertices(counting, rows.is_declared, sums[first:stop])
            return sizes[batch]

        def add_alone(batch: int) -> int:
            own = max(_BYTES_FOR_A_ROW * sizes[batch], _LEAST_MEMORY)
            return add(batch, Resources(WorkerPool(1), own, temp_dir))

        with progress("counting", sum(sizes), "rows") as advance:
            for batch in (batch for batch, size in enumerate(sizes) if size > most_rows):
                advance(add(batch, Resources(pool, room, temp_dir)))
            small = [batch for batch, size in enumerate(sizes) if 0 < size <= most_rows]
            for size in pool.in_order(add_alone, small):
                advance(size)
    return sums


def _add_vertices(
    counting: Counting, is_declared: NDArray[np.bool_], sums: NDArray[np.int64]
) -> None:
    graph = counting.graph
    for first, triangles in vertex_triangles(counting).own_parts(_VERTICES_AT_ONCE):
        labels, degrees = (
            array.read(first, first + len(triangles), mapped=counting.has_room_for_all)
            for array in (graph.arrays["labels"], graph.degrees)
        )
        _add_by_group(labels, degrees, triangles, is_declared.view(np.uint8), sums)


@Kernel
def _add_by_group(
    labels: I64s, degrees: U32s, triangles: I64s, is_declared: Bytes, sums: OutI64Table
) -> None:
    for v in range(len(labels)):
        sums[labels[v] >> 32, VERTICES] += not pointer_to(is_declared)[labels[v] & 0xFFFFFFFF]
        add_vertex(sums, labels[v] >> 32, degrees[v], triangles[v], 1)
