"""Ranks whose arguments differ agree, or are refused. None may hang."""

from pathlib import Path

import pytest
from mpi4py import MPI

import tripipe

world = MPI.COMM_WORLD


def own(usual, on_rank_1):
    return on_rank_1 if world.rank == 1 else usual


def count(**keywords):
    return tripipe.count_triangles("g.tri.h5", comm=world, **keywords)


alone = tripipe.count_triangles("g.tri.h5", per_vertex=f"alone{world.rank}.csv")
for mode in ("surrogate", "dynamic", "stream"):
    unlike = {
        "memory": own("300M", "3K"),
        "threads": own(1, 2),
        "mmap": own(True, False),
        "kernel": own("auto", "merge"),
        "rank_timeout": own(600, 50),
    }
    found = count(mode=mode, per_vertex=own("v.csv", "ignored.csv"), **unlike)
    assert (found.triangles, found.run["memory_bytes"]) == (alone.triangles, 3 << 10)
    assert Path("v.csv").read_bytes() == Path(f"alone{world.rank}.csv").read_bytes()
    world.Barrier()
unlike = {
    "checkpoint": own("c.ck", None),
    "cost": own("unit", "patric"),
    "tasks": own(None, "fixed"),
}
assert count(mode="dynamic", rank_timeout=own(600, 0), **unlike).triangles == alone.triangles
tripipe.partition_store("g.tri.h5", 4, comm=world, memory=own("1G", "1K"))

for name, values in {
    "mode": ("dynamic", "stream"),
    "per_vertex": (True, "v.csv"),
    "clustering": (False, True),
}.items():
    with pytest.raises(tripipe.UsageError, match=f"the ranks differ in {name}"):
        count(**{name: own(*values)})
with pytest.raises(tripipe.UsageError, match="the ranks differ in ranks: 5 here, and 4"):
    tripipe.partition_store("g.tri.h5", own(4, 5), comm=world)
with pytest.raises(tripipe.UsageError, match="the ranks differ in if_changed"):
    tripipe.build_store([(0, 1)], "e.h5", comm=world, if_changed=own(True, False))
