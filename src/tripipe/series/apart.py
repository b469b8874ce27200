"""Each group as a graph of its own.

The groups of a batch are one graph, in which they share no vertex. It is built and counted as any
other, and its vertices are then added up by group. So a group costs no more than its rows do.
"""

import os

import numpy as np
from numpy.typing import NDArray

from tripipe.count.measures.vertex_sums import vertex_triangles
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.reading import Block
from tripipe.runtime.jit import Bytes, I64s, Kernel, OutI64Table, U32s
from tripipe.runtime.pool import WorkerPool
from tripipe.runtime.progress import progress, unseen_progress
from tripipe.series.batches import Batches
from tripipe.series.graphs import Means, counting_of
from tripipe.series.rows import GroupedRows
from tripipe.series.sums import SUMS, VERTICES, add_vertex

# With more, a batch's tables leave the cache. With fewer, Python takes the time. On an AMD Zen 5.
_ROWS_IN_A_BATCH = 1 << int(os.environ.get("BB", 16))
# If all its ends are different vertices.
_BYTES_FOR_A_ROW = 256
_LEAST_MEMORY = 1 << 20
_VERTICES_AT_ONCE = 1 << 18


def sums_apart(rows: GroupedRows, means: Means) -> NDArray[np.int64]:
    """Batches go to a thread each, but for those that are worth all threads or need all memory."""
    pool, memory, temp_dir = means
    sums = np.zeros((len(rows.held), SUMS), np.int64)
    for_a_thread = max(memory // 2 // pool.threads, _LEAST_MEMORY)
    most_rows = for_a_thread // _BYTES_FOR_A_ROW
    with Batches(rows.held, min(_ROWS_IN_A_BATCH, most_rows), temp_dir) as batches:
        batches.fill(rows.drain(), memory // 2)

        def add_batch(batch: int, own: Means) -> int:
            blocks = map(Block, batches.labelled_ends(batch))
            with unseen_progress(), counting_of(blocks, ReadOptions(), own) as counting:
                graph, own_sums = counting.graph, sums[batches.first_groups[batch] :]
                for first, triangles in vertex_triangles(counting).own_parts(_VERTICES_AT_ONCE):
                    span = first, first + len(triangles)
                    labels, degrees = graph.arrays["labels"].read(*span), graph.degrees.read(*span)
                    _add_by_group(labels, degrees, triangles, rows.is_declared.view("u1"), own_sums)
            return batches.sizes[batch]

        total = sum(batches.sizes)
        most_rows = min(most_rows, max(_ROWS_IN_A_BATCH, total // (4 * pool.threads)))
        small = [batch for batch, size in enumerate(batches.sizes) if 0 < size <= most_rows]
        with progress("counting", total, "rows") as advance:
            for batch in (batch for batch, size in enumerate(batches.sizes) if size > most_rows):
                advance(add_batch(batch, Means(pool, max(memory // 2, _LEAST_MEMORY), temp_dir)))
            alone = Means(WorkerPool(1), for_a_thread, temp_dir)
            for size in pool.in_order(lambda batch: add_batch(batch, alone), small):
                advance(size)
    return sums


@Kernel
def _add_by_group(
    labels: I64s, degrees: U32s, triangles: I64s, is_declared: Bytes, sums: OutI64Table
) -> None:
    for v in range(len(labels)):
        sums[labels[v] >> 32, VERTICES] += not is_declared[labels[v] & 0xFFFFFFFF]
        add_vertex(sums, labels[v] >> 32, degrees[v], triangles[v], 1)
