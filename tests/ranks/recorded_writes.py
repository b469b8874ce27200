"""Ingest with every write recorded. No page may have two writers, and damage must be found."""

import os
from pathlib import Path

import numpy as np
import pytest
from edge_values import weighted_rows
from helpers import arrays_of, hidden_files, skewed_edges
from mpi4py import MPI

import tripipe
from tripipe.runtime import platform
from tripipe.store import pages, sink

world = MPI.COMM_WORLD
writes = []
write_some = platform.write_some


def recorded(descriptor, data, position):
    written = write_some(descriptor, data, position)
    if ".tripipe-partial-" in os.readlink(f"/proc/self/fd/{descriptor}"):
        writes.append((position, bytes(data[:written])))
    return written


def build(rows, **options):
    share = np.array_split(rows, world.size)[world.rank]
    return tripipe.build_store(share, "g.h5", comm=world, force=True, **options)


def as_nfs_leaves_it(everyone, page_bytes, size):
    """Each client writes back whole pages of its own cache, in which the rest is zeros."""
    server = np.zeros((-(-size // page_bytes), page_bytes), np.uint8)
    writers = np.zeros(len(server), int)
    for own in everyone:
        cache, is_dirty = np.zeros_like(server), np.zeros(len(server), bool)
        for position, data in own:
            cache.reshape(-1)[position : position + len(data)] = np.frombuffer(data, np.uint8)
            is_dirty[position // page_bytes : (position + len(data) - 1) // page_bytes + 1] = True
        server[is_dirty] = cache[is_dirty]
        writers += is_dirty
    assert writers.max() == 1
    return server.tobytes()[:size]


platform.write_some = recorded
edges = skewed_edges(1, 20_000, 60_000)
VALUED = {"columns": "source,target", "directed": True, "weight": "w", "repeats": "max"}
for page_bytes, rows, options in [
    (pages.PAGE_BYTES, edges, {}),
    (4096, edges, {"memory": "1M"}),
    (4096, edges[:2], {}),
    (1 << 14, np.char.add("v", edges.astype(str)), {}),
    (4096, weighted_rows(1, 3000, 9000), VALUED),
]:
    pages.PAGE_BYTES = page_bytes
    writes.clear()
    store = build(rows, **options)
    everyone = world.gather(writes)
    if world.rank == 0:
        assert as_nfs_leaves_it(everyone, page_bytes, store.bytes) == Path(store).read_bytes()
        assert all(everyone) or page_bytes > 1 << 14 or len(rows) == 2
        alone = tripipe.build_store(rows, "alone.h5", force=True, **options)
        assert arrays_of(tripipe.verify_store(store)) == arrays_of(alone)

before = Path("g.h5").read_bytes()
finish = sink.FileSink.finish
for where in (
    lambda placements: 20,
    lambda placements: placements["neighbours"].position + 4 * placements["neighbours"].length - 4,
    lambda placements: placements["neighbours"].checksums_position + 8,
    lambda placements: placements["labels"].position + 9000,
):

    def finish_and_lose_bytes(self, where=where):
        finish(self)
        world.Barrier()
        if world.rank == 0:
            (hidden,) = hidden_files()
            with open(hidden, "rb+") as file:
                file.seek(where(self._placements))
                file.write(b"lost")

    sink.FileSink.finish = finish_and_lose_bytes
    with pytest.raises(tripipe.OutputError, match="did not read back as the ranks wrote it"):
        build(edges)
    world.Barrier()
    assert Path("g.h5").read_bytes() == before
    assert world.rank or not hidden_files()
