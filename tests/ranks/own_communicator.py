"""The caller's messages and the other half of the job are left alone, also by a failure."""

import pytest
from mpi4py import MPI

import tripipe

world = MPI.COMM_WORLD
half = world.Split(world.rank % 2)
waiting = half.isend("the caller's own", (half.rank + 1) % half.size, tag=1)
try:
    tripipe.count_triangles("g.tri.h5" if half.rank == 0 else "missing.tri.h5", comm=half)
    failure = None
except tripipe.StoreError as error:
    failure = str(error)
with pytest.raises(tripipe.UsageError, match="directed: False here, and True on rank 0"):
    tripipe.build_store([(1, 2)], f"{world.rank % 2}.h5", comm=half, directed=half.rank == 0)
count = tripipe.count_triangles("g.tri.h5", comm=half)
assert half.recv(tag=1) == "the caller's own"
waiting.wait()
assert "missing.tri.h5" in failure
assert count.ranks == 2
if everyone := world.gather(count.triangles):
    print(*everyone)
