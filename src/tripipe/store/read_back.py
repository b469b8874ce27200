"""Check all of a store against its checksums, with the ranks sharing the work."""

import contextlib

from tripipe.errors import StoreError
from tripipe.parallel.job import Job
from tripipe.runtime.pool import WorkerPool, spans
from tripipe.runtime.progress import progress
from tripipe.store.array import BLOCK_BYTES, StoredArray
from tripipe.store.graph import DIGESTS, Graph

# So that it is checked while it is in the cache.
_READ_AT_ONCE = 64 * BLOCK_BYTES


def reads_back(graph: Graph, job: Job, pool: WorkerPool) -> bool:
    """Collective."""
    parts = [
        (array, span)
        for array in graph.arrays.values()
        for span in spans(0, len(array), _READ_AT_ONCE // array.dtype.itemsize)
    ]
    own = parts[len(parts) * job.rank // job.size : len(parts) * (job.rank + 1) // job.size]
    is_sound = job.rank > 0 or _has_its_digest(graph)
    with progress("checking", graph.bytes // job.size, "bytes") as advance:
        for size in pool.in_order(lambda part: _sound_bytes(*part), own):
            is_sound &= size > 0
            advance(size)
            job.poll()
    return job.is_true_on_all(is_sound)


def _has_its_digest(graph: Graph) -> bool:
    """A run of blocks is checked by two of its checksums. The digest covers those between."""
    digest = next(name for name in reversed(DIGESTS) if name in graph.arrays)
    with contextlib.suppress(StoreError):
        return graph.arrays[digest].read().tobytes().hex() == graph.full_identity
    return False


def _sound_bytes(array: StoredArray, span: tuple[int, int]) -> int:
    with contextlib.suppress(StoreError):
        return array.read(*span).nbytes
    return 0
