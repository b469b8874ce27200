"""Every answer in surrogate mode, on a graph whose lists mix entries of 16 and of 32 bits."""

import itertools

import numpy as np
from expected_answers import ExpectedAnswers, count_and_check
from foreign_files import read_file
from mpi4py import MPI

import tripipe

# So many vertices at the top travel in 16 bits.
NARROW = 65_535
VERTICES = 95_000
comm = MPI.COMM_WORLD


def cliques_and_hubs():
    """Each vertex is in a clique of five, and a few are in many more."""
    random = np.random.default_rng(0)
    further = (random.random((4000, 5)) ** 5 * VERTICES).astype(int)
    cliques = np.vstack([random.permutation(VERTICES).reshape(-1, 5), further])
    edges = cliques[:, list(itertools.combinations(range(5), 2))].reshape(-1, 2)
    arcs = np.unique(np.vstack([edges, edges[::3, ::-1]]), axis=0)
    return arcs[arcs[:, 0] != arcs[:, 1]]


def require_mixed_messages():
    """Lists must go to another rank with two entries of each kind."""
    (_, store), (_, pieces) = read_file("g.tri.h5"), read_file("g.part.h5")
    owners = pieces["owners"].repeat(np.diff(pieces["vertex_bounds"]))
    mixed = 0
    for v in range(VERTICES - NARROW):
        entries = store["neighbours"][store["offsets"][v] : store["offsets"][v + 1]]
        wide = entries.searchsorted(VERTICES - NARROW)
        mixed += wide >= 2 and len(entries) - wide >= 2 and owners[entries[0]] != owners[v]
    assert mixed > 1000, mixed


expected = None
if comm.rank == 0:
    arcs = cliques_and_hubs()
    weights = (arcs.sum(axis=1) * 7 + arcs.prod(axis=1)) % 11 / 2 - 1
    table = np.rec.fromarrays([*arcs.T, weights], names="source,target,w")
    tripipe.build_store(table, "g.tri.h5", directed=True, weight="w", repeats="max")
    tripipe.partition_store("g.tri.h5", comm.size, output="g.part.h5")
    require_mixed_messages()
    expected = ExpectedAnswers(range(VERTICES), arcs, directed=True, weights=weights)
comm.Barrier()
everything = dict.fromkeys(["per_vertex", "per_edge", "triangle_list", "census", "signs"], True)
for keywords in ({}, everything | {"threads": 1}, everything | {"threads": 2, "memory": "2M"}):
    count_and_check(expected, "g.tri.h5", comm, mode="surrogate", partition="g.part.h5", **keywords)
if comm.rank == 0:
    print("all agree")
