"""Each rank has its own copy of the input, in its own folder."""

import gzip
import os
from pathlib import Path

import pytest
from helpers import skewed_edges
from mpi4py import MPI

import tripipe
from tripipe.ingest.sources import copies

world = MPI.COMM_WORLD
store = Path("g.h5").resolve()
os.makedirs(f"{world.rank}/parts")
os.chdir(str(world.rank))
ROWS = "".join(f"{u + 1000} {v + 1000}\n" for u, v in skewed_edges(1, 900, 9000).tolist()).encode()
copies._SPOT_BYTES = 1000


def build(inputs, **files):
    """The last rank has other bytes in the files that are named."""
    for name in ("g.txt", "parts/a.txt", "parts/b.txt"):
        changed = files.get(Path(name).stem, []) if world.rank == world.size - 1 else []
        content = bytearray(ROWS)
        for row in changed:
            content[10 * row] = ord("7")
        Path(name).write_bytes(content)
    return tripipe.build_store(inputs, store, comm=world, force=True)


assert build("g.txt").identity == build("parts").identity
for row in (0, 4500, 8999):
    with pytest.raises(tripipe.InputError, match=f"copies of g.txt differ.* rank {world.size - 1}"):
        build("g.txt", g=[row])
with pytest.raises(tripipe.InputError, match=r"copies of parts/b\.txt differ"):
    build("parts", b=[77])

# Past the limit, a difference is found if it is as long as the gap between two spots.
copies.MOST_COMPARED = 10_000
for first in (500, 4000, 7700):
    with pytest.raises(tripipe.InputError, match=r"copies of g\.txt differ"):
        build("g.txt", g=range(first, first + 1000))

assert not build("g.txt").notes
Path("g.gz").write_bytes(gzip.compress(ROWS, mtime=0))
(note,) = build("g.gz").notes
assert "g.gz is compressed or an archive, so one rank reads it alone" in note
assert f"decompress it first, or cut it into {world.size} or more parts" in note
assert not tripipe.open_store(store).notes
for part in range(world.size):
    Path(f"{part}.gz").write_bytes(gzip.compress(ROWS, mtime=0))
assert not build([f"{part}.gz" for part in range(world.size)]).notes
