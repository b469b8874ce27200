"""Every rank of this job is refused a store whose lists are unsound, whichever rank holds them."""

import itertools

import pytest
from foreign_faults import LIST_FAULTS, break_store, sound_store
from mpi4py import MPI

import tripipe

comm = MPI.COMM_WORLD
WAYS = [{"mode": mode} for mode in ("surrogate", "plain", "dynamic", "stream", "direct", "overlap")]
WAYS += [{"per_vertex": True}, {"per_edge": True}, {"census": True, "mode": "dynamic"}]
for number, (fault, share) in enumerate(zip(LIST_FAULTS, itertools.cycle([0, 0.5, 0.9, 1]))):
    path, says = f"{number}.tri.h5", None
    if comm.rank == 0:
        sound_store(path)
        says = break_store(path, fault, share)
    says = comm.bcast(says)
    for way in WAYS:
        with pytest.raises(tripipe.StoreError, match=says):
            tripipe.count_triangles(path, comm=comm, threads=1, **way)
if comm.rank == 0:
    print("all refused")
