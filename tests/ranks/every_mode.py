"""Print the sizes that each mode and kernel finds in each store."""

import json
import sys

from mpi4py import MPI

import tripipe

comm = MPI.COMM_WORLD
modes = ["surrogate", "dynamic", "stream", "direct", "overlap"] + ["threads"] * (comm.size == 1)
found = []
for store in sys.argv[1:]:
    counts = [
        tripipe.count_triangles(store, comm=comm, mode=mode, kernel=kernel)
        for mode in modes
        for kernel in ("auto", "merge")
    ]
    found.append([(count.vertices, count.edges, count.triangles) for count in counts])
if comm.rank == 0:
    print(json.dumps(found))
