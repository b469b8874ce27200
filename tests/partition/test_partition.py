from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import simple, skewed_edges

import tripipe
from tripipe.generate import models


def definitions(graph, order):
    place = {label: i for i, label in enumerate(order)}
    higher = {v: [u for u in graph[v] if place[u] > place[v]] for v in graph}

    def pair_costs(v, others):
        return sum(len(higher[v]) + len(higher[u]) for u in others)

    return {
        "paper": [pair_costs(v, set(graph[v]) - set(higher[v])) for v in order],
        "patric": [pair_costs(v, higher[v]) for v in order],
        "degree": [graph.degree[v] for v in order],
        "unit": [1] * len(order),
        "edges": [len(higher[v]) for v in order],
    }


@pytest.mark.parametrize("ranks", [1, 3, 1000])
def test_costs_follow_their_definitions(ranks):
    edges = skewed_edges(3, 200, 1500)
    store = tripipe.build_store(edges, "g.tri.h5")
    for cost, expected in definitions(simple(edges), store.labels().tolist()).items():
        partition = tripipe.partition_store(store, ranks, cost=cost, memory="10K")
        with h5py.File(partition) as file:
            assert (
                file["costs"][:].tolist()
                == np.add.reduceat(expected, file["vertex_bounds"][:-1]).tolist()
            )
        assert len(partition.per_rank) == ranks
        assert sum(rank["cost"] for rank in partition.per_rank) == sum(expected)
        assert (
            sum(rank["bytes"] for rank in partition.per_rank)
            == 8 * store.vertices + 4 * store.edges
        )
        tripipe.verify_store(store, partitions=[partition])


@pytest.mark.parametrize(
    "model",
    [
        lambda: models.rmat(16, 16, 1),
        lambda: models.preferential_attachment(50_000, 30, 1),
        lambda: models.geometric(50_000, 30, 1),
    ],
    ids=["rmat", "pa", "geometric"],
)
def test_slices_are_even_in_cost_and_bytes(model):
    store = tripipe.build_store(np.vstack(list(model())), "g.tri.h5")
    partition = tripipe.partition_store(store, 50)
    tripipe.verify_store(store, partitions=[partition])
    with h5py.File(partition) as file:
        sizes = 8 * np.diff(file["vertex_bounds"]) + 4 * np.diff(file["edge_bounds"])
        written = np.column_stack([np.bincount(file["owners"], x) for x in (file["costs"], sizes)])
    assert written.tolist() == [[rank["cost"], rank["bytes"]] for rank in partition.per_rank]
    for key, ratio in (("cost", partition.cost_imbalance), ("bytes", partition.bytes_imbalance)):
        amounts = [rank[key] for rank in partition.per_rank]
        assert ratio == pytest.approx(max(amounts) / np.mean(amounts))
        assert ratio < 1.15


@pytest.mark.parametrize("output", ["g.tri.h5", "notes.txt"])
def test_nothing_else_is_overwritten(graph, output):
    Path("notes.txt").write_text("mine")
    before = Path(output).read_bytes()
    with pytest.raises(tripipe.OutputError, match="Choose another name"):
        tripipe.partition_store("g.tri.h5", 2, output=output)
    assert Path(output).read_bytes() == before
