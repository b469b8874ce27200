"""How far the random graphs are, after a few rounds of trades, from those after many."""

import tripipe
from benchmarks.measure import print_table
from tripipe.count.curveball import sampler

_ROUNDS, _MANY_ROUNDS = (1, 2, 3, 5, 10, sampler.ROUNDS), 100
_SAMPLES = 100


def _figures(store, rounds, census):
    sampler.rounds_for = lambda _: rounds
    asked = {"null": _SAMPLES, "seed": rounds, "clustering": True, "census": census}
    null = tripipe.count_triangles(store, **asked).null
    names = ("030C", "300") * census
    found = {name: null["census"][name] for name in names}
    return found or {name: null[name] for name in ("triangles", "average_clustering")}


def measure(graphs, _):
    rows = []
    for graph in graphs:
        is_directed = tripipe.open_store(graph.store).directed
        mixed = _figures(graph.store, _MANY_ROUNDS, is_directed)
        early = [_figures(graph.store, rounds, is_directed) for rounds in _ROUNDS]
        for name, last in mixed.items():
            gaps = [(figures[name]["mean"] - last["mean"]) / last["sd"] for figures in early]
            rows.append([graph.name, name, f"{last['z']:.1f}", *(f"{gap:.1f}" for gap in gaps)])
    title = f"The mean of {_SAMPLES} samples less that after {_MANY_ROUNDS} rounds, over the spread"
    print_table(title, ["", "", "0 rounds", *map(str, _ROUNDS)], rows)
