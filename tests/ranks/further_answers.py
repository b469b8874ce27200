"""Extras, top rows, watch lists and the null model, on the ranks of this job."""

import pandas as pd
from extra_oracles import VERTEX_EXTRAS, check_extras, check_types, rows_of, same_rows, top_rows
from helpers import allow_hubs_on_small_graphs
from measure_oracles import valued_store
from mpi4py import MPI

import tripipe

comm = MPI.COMM_WORLD
WAYS = [("surrogate", "400K"), ("dynamic", "400K"), ("stream", "24K")]
allow_hubs_on_small_graphs(setattr)


def gathered(table):
    return pd.concat(map(pd.DataFrame, comm.allgather(table)), ignore_index=True)


for seed, size in enumerate([(30, 400), (3, 5), (150, 1800)]):
    if comm.rank == 0:
        arcs, weighted = valued_store(seed, *size)
        tripipe.build_store(arcs, "arcs.tri.h5", directed=True, force=True)
    comm.Ibarrier().Wait()
    null = {"null": 2 + seed, "seed": seed, "census": True, "clustering": True}
    alone = tripipe.count_triangles("arcs.tri.h5", threads=1, **null).null
    whole = tripipe.count_triangles(
        "valued.tri.h5", per_vertex=True, extra=VERTEX_EXTRAS
    ).per_vertex
    watched = whole["vertex"][::5]
    for mode, memory in WAYS:
        way = {"comm": comm, "mode": mode, "memory": memory, "threads": 1 + seed % 2}
        assert tripipe.count_triangles("arcs.tri.h5", **way, **null).null == alone

        def count(way=way, extra=VERTEX_EXTRAS, **asked):
            return tripipe.count_triangles("valued.tri.h5", extra=extra, **way, **asked)

        same_rows(gathered(count(only=watched).per_vertex), rows_of(whole, watched))
        same_rows(gathered(count(top=7).per_vertex), top_rows(whole, 7))
        count(per_vertex="v.parquet", triangle_list="t.parquet", extra=[*VERTEX_EXTRAS, "type"])
        if comm.rank == 0:
            check_extras(arcs, weighted, pd.read_parquet("v.parquet"))
            check_types(arcs, pd.read_parquet("t.parquet"))
drawn = tripipe.count_triangles("arcs.tri.h5", comm=comm, null=3).null
assert drawn == tripipe.count_triangles("arcs.tri.h5", null=3, seed=drawn["seed"]).null
if comm.rank == 0:
    print("all agree")
