"""Each rank gives its own rows of a graph in memory. The store must be that of one process."""

import numpy as np
import pytest
from edge_values import WAYS, expected_edges, stored_edges, weighted_rows
from helpers import arrays_of, skewed_edges
from mpi4py import MPI

import tripipe
from tripipe.ingest.edges import edge_set, radix

world = MPI.COMM_WORLD
edge_set._LEAST_KEYS = 512
edge_set._RUNS_IN_A_MERGE = 3
radix._GROUP_KEYS = 64


def build(shares, **options):
    return tripipe.build_store(shares[world.rank], "g.h5", comm=world, force=True, **options)


def uneven(rows):
    cuts = np.random.default_rng(len(rows)).integers(0, len(rows) + 1, world.size - 1)
    return np.split(rows, np.sort(cuts))


def check(shares, **options):
    store = build(shares, **options)
    assert [rank["rows"] for rank in store.per_rank] == list(map(len, shares))
    if world.rank == 0:
        whole = [row for share in shares for row in share.tolist()]
        alone = tripipe.build_store(np.array(whole, object).reshape(-1, 2), "one.h5", force=True)
        assert arrays_of(tripipe.verify_store(store)) == arrays_of(alone)
        assert (store.rows, store.self_loops) == (alone.rows, alone.self_loops)


edges = skewed_edges(3, 4000, 9000)
star = np.column_stack((np.zeros(3000, int), np.arange(3000)))
for memory in ("1G", "40K"):
    for rows in (edges, edges * 10**14 - 10**15, np.char.add("v", edges.astype(str)), star):
        check(uneven(rows), memory=memory)
for rows in ([], [(5, 5)], [(1, 2)], [("a", "b"), ("b", "c")]):
    check(uneven(np.array(rows, object).reshape(-1, 2)))

# What only the last rank meets decides the kind of all labels.
for first, last in [(7, "x"), (7, 2**64 - 1), (-1, 2**64 - 1), (-(2**63), "7"), (2**63, "-7")]:
    shares = [share.astype(object) for share in np.array_split(edges[:900], world.size)]
    shares[0][0, 0], shares[-1][0, 0] = first, last
    check(shares)

table = weighted_rows(1, 300, 4000)
for options in WAYS:
    for memory in ("1G", "40K"):
        store = build(uneven(table), columns="source,target", memory=memory, **options)
        assert world.rank or stored_edges(store) == expected_edges(table, **options)

clash = np.array([(1, 2, 0.5), (3, 4, 1), (2, 1, 0.25)], table.dtype)
with pytest.raises(tripipe.InputError, match=r"[12] and [12] .* weights 0.25 and 0.5"):
    build(np.array_split(clash, world.size), columns="source,target", weight="w")
