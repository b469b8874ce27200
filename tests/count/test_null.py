"""The random graphs are uniform among those of their degrees, and the figures are theirs."""

import itertools
import statistics
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from helpers import cli, skewed_edges
from scipy import stats

import tripipe
from tripipe.count import needs
from tripipe.count.curveball import sampler
from tripipe.count.null import all_edges
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.run import temporary_store
from tripipe.runtime.pool import WorkerPool
from tripipe.store.graph import DOWN, UP


def arcs_in(edges):
    """An edge with no direction is two arcs."""
    lower = np.arange(len(edges.offsets) - 1).repeat(np.diff(edges.offsets)).tolist()
    codes = edges.directions.tolist() or itertools.repeat(UP | DOWN)
    return frozenset(
        arc
        for v, u, code in zip(lower, edges.neighbours.tolist(), codes, strict=False)
        for arc, bit in (((v, u), UP), ((u, v), DOWN))
        if code & bit
    )


def sampling(rows, directed):
    """The graph's own arcs, and a sampler."""
    with temporary_store(np.array(rows), ReadOptions(directed=directed), None, 1, None) as graph:
        edges = all_edges(graph, WorkerPool(1))
        return arcs_in(edges), sampler.Sampler(graph, edges)


def degrees_of(arcs):
    kinds = [[(v, "mutual")] if (u, v) in arcs else [(v, "out"), (u, "in")] for v, u in arcs]
    return Counter(itertools.chain(*kinds))


def all_graphs(lacking, pairs):
    """With exactly these degrees, on these pairs of vertices."""
    if not pairs:
        yield from [frozenset()] * (not lacking)
    elif min(lacking, default=pairs[0])[0] >= pairs[0][0]:
        v, u = pairs[0]
        for arcs in (set(), {(v, u)}, {(u, v)}, {(v, u), (u, v)}):
            if (used := degrees_of(arcs)) <= lacking:
                yield from (rest | arcs for rest in all_graphs(lacking - used, pairs[1:]))


def rows_in(text):
    return [(int(pair[0]), int(pair[1])) for pair in text.split()]


SMALL = {
    "a hub": ("01 02 03 04 12 15 34", False),
    "two triangles or a ring": ("01 12 20 34 45 53", False),
    "a 3-cycle": ("01 12 20", True),
    "two 3-cycles, one above the other": ("01 12 20 34 45 53 03 04 05 13 14 15 23 24 25", True),
    "a 3-cycle with a tail": ("01 12 20 23 34 41", True),
    "a tournament": ("01 12 23 34 40 02 13 24 30 41", True),
    "mutual edges too": ("01 12 20 03 30 14 41 34 42", True),
    "only unlike swaps": ("01 10 12 20 23 32 13", True),
}


@pytest.mark.parametrize("name", SMALL)
def test_trades_alone_are_uniform(name, monkeypatch):
    monkeypatch.setattr(sampler, "MOST_MATCHED_VERTICES", 0)
    check_uniform(rows_in(SMALL[name][0]), SMALL[name][1])


@pytest.mark.parametrize("text", [SMALL["mutual edges too"][0], "03 12 14 21 24 34 40 43"])
def test_matched_starts_are_uniform(text, monkeypatch):
    """No trades join the three graphs of the second case."""
    monkeypatch.setattr(sampler, "rounds_for", lambda _: 1)
    check_uniform(rows_in(text), directed=True)


def check_uniform(rows, directed):
    own, drawing = sampling(rows, directed)
    pairs = list(itertools.combinations(range(len(drawing.degrees)), 2))
    graphs = set(all_graphs(degrees_of(own), pairs))
    samples = 200 + 15 * len(graphs)
    drawn = Counter(arcs_in(drawing.sample(1, number)) for number in range(samples))
    assert len(graphs) > 1
    assert set(drawn) == graphs
    assert stats.chisquare(list(drawn.values())).pvalue > 0.001


@pytest.mark.parametrize("directed", [False, True])
def test_a_sample_is_a_store_of_the_same_degrees(directed):
    own, drawing = sampling(skewed_edges(2, 300, 5000), directed)
    sample = drawing.sample(5, 0)
    assert degrees_of(arcs_in(sample)) == degrees_of(own)
    assert len(arcs_in(sample) & own) < len(own) / 2
    for v, (start, stop) in enumerate(itertools.pairwise(sample.offsets)):
        assert np.all(np.diff(sample.neighbours[start:stop].astype(int), prepend=v) > 0)


def test_hubs_lose_their_edges_to_each_other():
    """Pairs of a hub and a leaf would take hundreds of rounds for that."""
    hubs = list(itertools.combinations(range(6), 2))
    stars = [(leaf % 6, leaf) for leaf in range(6, 606)]
    pairs = [(leaf, leaf + 1) for leaf in range(1000, 61_000, 2)]
    null = tripipe.count_triangles(np.array(hubs + stars + pairs), null=4, seed=1).null
    # Each of the 20 triangles has three edges with a chance of 0.15 each.
    assert null["triangles"]["mean"] < 1


def test_the_figures_are_those_of_the_samples():
    rows = skewed_edges(3, 40, 300)
    own, drawing = sampling(rows, directed=True)

    def figures(arcs):
        directed = nx.DiGraph(list(arcs))
        directed.add_nodes_from(range(len(drawing.degrees)))
        plain = directed.to_undirected()
        return nx.triadic_census(directed) | {
            "triangles": sum(nx.triangles(plain).values()) // 3,
            "transitivity": nx.transitivity(plain),
            "average_clustering": nx.average_clustering(plain),
        }

    asked = {"directed": True, "census": True, "clustering": True, "null": 6, "seed": 9}
    null = tripipe.count_triangles(rows, threads=1, **asked).null
    assert null == tripipe.count_triangles(rows, threads=4, **asked).null
    assert null != tripipe.count_triangles(rows, **asked | {"seed": 10}).null
    assert (null["samples"], null["seed"]) == (6, 9)
    samples = [figures(arcs_in(drawing.sample(9, number))) for number in range(6)]
    for name, observed in figures(own).items():
        values = [sample[name] for sample in samples]
        mean, sd = statistics.mean(values), statistics.stdev(values)
        expected = {"mean": mean, "sd": sd, "z": (observed - mean) / sd if sd else None}
        assert (null | null["census"])[name] == pytest.approx(expected)


@pytest.mark.parametrize("graph", [nx.complete_graph(5), nx.empty_graph(3), nx.Graph()])
def test_no_spread_gives_no_z_score(graph):
    count = tripipe.count_triangles(graph, null=3, clustering=True)
    for name in ("triangles", "transitivity", "average_clustering"):
        assert count.null[name] == {"mean": getattr(count, name), "sd": 0, "z": None}


def test_a_drawn_seed_is_reported(graph):
    lines = dict(line.split("  ", 1) for line in cli("count", "--null", 3).stdout.splitlines())
    null = tripipe.count_triangles("g.tri.h5", null=3, seed=int(lines["null"].split()[-1])).null
    assert list(null) == ["samples", "seed", "triangles", "transitivity"]
    assert lines["null triangles"].endswith(f"z = {null['triangles']['z']:.2f}")


@pytest.mark.parametrize(
    ("keywords", "said"),
    [
        ({"null": 2, "weight": "count"}, "no weights or signs. Leave out `weight`"),
        ({"null": 2, "weight": "count", "signs": True}, "Ask for `signs` in a count of its own"),
        ({"null": 2, "checkpoint": "c.ck"}, "ask for `null` in a count of its own"),
        ({"seed": 0}, "Add null=100"),
        ({"null": 2, "seed": -1}, "from 0 on"),
        ({"null": 1.5}, "from 1 on"),
    ],
)
def test_refusals_come_before_the_input_is_read(keywords, said):
    with pytest.raises(tripipe.UsageError, match=said):
        tripipe.count_triangles("never read.txt", **keywords)


def test_a_store_with_weights_is_refused():
    store = tripipe.build_store([(1, 2)], "w.tri.h5", weight="count")
    with pytest.raises(tripipe.UsageError, match=r"w\.tri\.h5 has weights"):
        tripipe.count_triangles(store, null=2)


def test_a_sample_that_will_not_fit(graph, monkeypatch):
    monkeypatch.setattr(needs, "_SAMPLED_FOR_AN_EDGE", 1 << 16)
    with pytest.raises(tripipe.UsageError, match="In stream mode, that must be within `memory`"):
        tripipe.count_triangles("g.tri.h5", null=2, mode="stream", memory="64M")
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "150")
    with pytest.raises(tripipe.TripipeError, match=r"a random one .* there is 150\.0 MiB"):
        tripipe.count_triangles("g.tri.h5", null=2)
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "300")
    assert tripipe.count_triangles("g.tri.h5", null=2).null["samples"] == 2


def test_degrees_that_are_not_those_of_the_lists():
    rows = skewed_edges(1, 30, 100)
    with temporary_store(rows, ReadOptions(), None, 1, None) as graph:
        graph.degrees.read(mapped=True)[[0, -1]] += np.array([-1, 1]).astype(np.uint32)
        with pytest.raises(tripipe.StoreError, match="not those of its lists"):
            sampler.Sampler(graph, all_edges(graph, WorkerPool(1)))
