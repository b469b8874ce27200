"""Seeded random graphs against networkx, with random settings, on the ranks of this job."""

import random
import sys

import networkx as nx
import numpy as np
import pandas as pd
from helpers import (
    allow_hubs_on_small_graphs,
    check_tables,
    expected_sizes,
    simple,
    sizes,
    skewed_edges,
)
from mpi4py import MPI

import tripipe
from tripipe.choices import COSTS

comm = MPI.COMM_WORLD
TABLES = ("per_vertex", "per_edge", "triangle_list")
allow_hubs_on_small_graphs(setattr)
special = [np.array([[0, 0]]), np.array([[0, 1], [1, 2], [0, 2]]), np.empty((0, 2), int)]
for seed in range(int(sys.argv[1])):
    choose = random.Random(seed).choice
    edges = (
        special[seed] if seed < 3 else skewed_edges(seed, choose([8, 60, 900]), choose([20, 2000]))
    )
    graph = simple(edges)
    if comm.rank == 0:
        tripipe.build_store(edges, "g.tri.h5", force=True)
    comm.Ibarrier().Wait()
    for mode in ("surrogate", "dynamic", "stream", "direct", "overlap", "plain"):
        tiny = len(edges) < 100 or seed % 4 == 0
        settings = {"comm": comm, "mode": mode, "threads": choose([1, 1, 3])}
        settings |= {"cost": choose(COSTS)} if mode != "stream" else {}
        settings |= {
            "memory": choose([100, "40K"]) if len(edges) < 100 else "300K" if tiny else "8M"
        }
        settings |= {"memory": "16K"} if mode == "stream" and not tiny else {}
        settings |= {"mmap": choose([True, False])}
        settings |= {"tasks": choose(["fixed", "shrinking"])} if mode == "dynamic" else {}
        assert sizes(tripipe.count_triangles("g.tri.h5", **settings)) == expected_sizes(graph)
        if mode in ("direct", "overlap", "plain"):
            continue
        to_files = choose([True, False])
        targets = {name: f"{name}.csv" if to_files else True for name in TABLES}
        count = tripipe.count_triangles("g.tri.h5", **settings, **targets)
        shares = [comm.gather(getattr(count, name)) for name in TABLES]
        if comm.rank == 0:
            assert count.transitivity == nx.transitivity(graph)
            assert not graph or abs(count.average_clustering - nx.average_clustering(graph)) < 1e-12
            if to_files:
                tables = [pd.read_csv(path) for path in targets.values()]
            else:
                tables = [pd.concat(map(pd.DataFrame, share)) for share in shares]
            check_tables(graph, *tables)
if comm.rank == 0:
    print("all agree")
