"""Reading parts of an open store."""

import itertools

import numpy as np
import pytest

import tripipe
from tripipe.store import graph as graph_module
from tripipe.store.graph import open_graph


@pytest.mark.parametrize("step", [1, 3, 8, 1 << 10])
def test_the_lower_ends_of_any_edges(monkeypatch, step):
    monkeypatch.setattr(graph_module, "_SEARCH_STEP", step)
    # The lone vertices come first, and the hubs last. Neither have a list.
    rows = [(leaf, leaf % 3) for leaf in range(3, 14)] + [(3, 4), (5, 6), (5, 7)]
    store = tripipe.build_store(rows, "g.tri.h5", vertices=range(24))
    with open_graph(store.path) as graph:
        lower = np.arange(graph.vertices).repeat(np.diff(graph.offsets.read()))
        for first, stop in itertools.combinations(range(graph.edges + 1), 2):
            assert graph.lower_ends(first, stop).tolist() == lower[first:stop].tolist()
