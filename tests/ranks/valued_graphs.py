"""The measures of directions and weights against networkx and igraph, on the ranks of this job."""

import pandas as pd
from helpers import allow_hubs_on_small_graphs
from measure_oracles import ALL_MEASURES, check_directed, check_weighted, valued_store
from mpi4py import MPI

import tripipe

comm = MPI.COMM_WORLD
WAYS = [("surrogate", "400K", "v.csv"), ("dynamic", "400K", True), ("stream", "24K", "v.csv")]
allow_hubs_on_small_graphs(setattr)
for seed, size in enumerate([(30, 400), (3, 5), (200, 2500), (60, 700)]):
    if comm.rank == 0:
        arcs, weighted = valued_store(seed, *size)
    comm.Ibarrier().Wait()
    for mode, memory, table in WAYS:
        asked = ALL_MEASURES | {"per_vertex": table, "order": ("degree", "label")[seed % 2]}
        count = tripipe.count_triangles(
            "valued.tri.h5", comm=comm, mode=mode, threads=1 + seed % 2, memory=memory, **asked
        )
        shares = comm.gather(count.per_vertex)
        if comm.rank == 0:
            if table is True:
                rows = pd.concat(map(pd.DataFrame, shares))
            else:
                rows = pd.read_csv(table, float_precision="round_trip")
                assert rows["vertex"].is_monotonic_increasing or asked["order"] == "degree"
            check_directed(arcs, count, rows)
            check_weighted(weighted, count, rows)
if comm.rank == 0:
    print("all agree")
