"""A rank's range of the vertices and its range of the lists, as the arrays of a store."""

import numpy as np

from tripipe.ingest.edges.edge_set import EdgeSet
from tripipe.ingest.edges.records import directions_of, major_of, minor_of, weights_of
from tripipe.ingest.labels.order import Ordered
from tripipe.ingest.reading import Reading
from tripipe.runtime.jit import I64Table, Kernel, OutI64s, OutU32s
from tripipe.runtime.pointers import pointer_to
from tripipe.runtime.pool import spans
from tripipe.runtime.progress import Advance
from tripipe.runtime.texts import Texts
from tripipe.store.array import Shapes
from tripipe.store.sink import Sink

_BATCH = 1 << 16


def parts_of(vertices: Ordered, edges: EdgeSet, reading: Reading) -> Shapes:
    """Rank 0 writes the zero that starts each array of offsets."""
    labels, count, zero = vertices.labels, len(vertices.order), reading.job.rank == 0
    parts = {"degrees": ("<u4", count)}
    if isinstance(labels, Texts):
        parts["label_offsets"] = ("<i8", zero + count)
        parts["label_text"] = ("|u1", len(labels.data))
    else:
        parts["labels"] = ("<u8" if labels.dtype.kind == "u" else "<i8", count)
    parts["offsets"] = ("<i8", zero + edges.keys.stop_major - edges.keys.first_major)
    parts["neighbours"] = ("<u4", edges.count)
    if reading.options.directed:
        parts["directions"] = ("|u1", edges.count)
    if reading.options.weight is not None:
        parts["weights"] = ("<f8", edges.count)
    return parts


def write_vertices(sink: Sink, vertices: Ordered, reading: Reading) -> None:
    labels, degrees, order = vertices
    job, text_bytes = reading.job, 0
    if isinstance(labels, Texts):
        text_bytes = sum(job.allgather(len(labels.data))[: job.rank])
        sink.append("label_offsets", np.zeros(int(job.rank == 0), np.int64))
    for first in range(0, len(order), _BATCH):
        old = order[first : first + _BATCH]
        sink.append("degrees", degrees.take(old))
        if isinstance(taken := labels.take(old), Texts):
            sink.append("label_offsets", text_bytes + taken.bounds[1:])
            sink.append("label_text", taken.data)
            text_bytes += len(taken.data)
        else:
            sink.append("labels", taken)


def write_edges(
    sink: Sink, edges: EdgeSet, written: int, reading: Reading, advance: Advance
) -> None:
    """`written` is the number of edges on earlier ranks."""
    options = reading.options
    # Entry v of the offsets is where N_v starts. It is known once a key of v or above is seen.
    entry = edges.keys.first_major + (reading.job.rank > 0)
    remaining = edges.count
    for records in edges.in_order() if remaining else [edges.layout.empty(0)]:
        remaining -= len(records)
        neighbours = np.empty(len(records), np.uint32)
        last_major = _split(records, neighbours)
        stop_entry = 1 + (last_major if remaining else edges.keys.stop_major)
        passed = 0
        for first, stop in spans(entry, stop_entry, _BATCH):
            offsets = np.empty(stop - first, np.int64)
            passed = _find_starts(records, passed, first, written, offsets)
            sink.append("offsets", offsets)
        sink.append("neighbours", neighbours)
        if options.directed:
            sink.append("directions", directions_of(records))
        if options.weight is not None:
            sink.append("weights", weights_of(records, options))
        entry = stop_entry
        written += len(records)
        advance(len(records))


@Kernel
def _split(records: I64Table, neighbours: OutU32s) -> int:
    """Give the last major end."""
    keys, words = pointer_to(records), records.shape[1]
    for i in range(len(neighbours)):
        neighbours[i] = minor_of(keys[i * words])
    return major_of(keys[(len(records) - 1) * words]) if len(records) else 0


@Kernel
def _find_starts(records: I64Table, passed: int, first: int, before: int, offsets: OutI64s) -> int:
    """For the vertices from `first` on. Give the number of records below the last of them."""
    keys, words = pointer_to(records), records.shape[1]
    for i in range(len(offsets)):
        while passed < len(records) and major_of(keys[passed * words]) < first + i:
            passed += 1
        offsets[i] = before + passed
    return passed
