"""Every answer for a graph, from igraph, networkx and the formulas in docs/measures.md."""

import collections
import itertools
import math

import networkx as nx
import numpy as np
import pytest

import tripipe

TRIADS = "003 012 102 021D 021U 021C 111D 111U 030T 030C 201 120D 120U 120C 210 300"


class ExpectedAnswers:
    """`arcs` are distinct pairs of places in `labels`, with no loops.

    `weights` has one for each arc, the same for both arcs of an edge.
    """

    def __init__(self, labels, arcs, *, directed=False, weights=None):
        import igraph  # Slow, and only rank 0 needs it.

        self.labels, self.directed, self.weighted = list(labels), directed, weights is not None
        self._places = dict(zip(self.labels, itertools.count()))
        n, arcs = len(self.labels), np.array(arcs, np.int64).reshape(-1, 2)
        self._keys, first, arc_counts = np.unique(
            self._keys_of(arcs), return_index=True, return_counts=True
        )
        self.edges = np.sort(arcs[first], axis=1)
        graph = igraph.Graph(n, self.edges.tolist())
        self.triangles = _sorted_rows(np.array(graph.list_triangles(), np.int64).reshape(-1, 3))
        # For each triangle, the numbers of its three edges.
        sides = self._keys.searchsorted(self._keys_of(self.triangles[:, [[0, 1], [0, 2], [1, 2]]]))
        self._per_edge = np.bincount(sides.ravel(), minlength=len(self.edges))
        degrees = np.array(graph.degree(), np.int64)
        pairs = degrees * (degrees - 1)
        self.wedges = int(pairs.sum()) // 2
        self.columns = {
            "degree": degrees,
            "triangles": np.bincount(self.triangles.ravel(), minlength=n),
            "clustering": np.array(graph.transitivity_local_undirected(mode="zero")),
        }
        if directed:
            ends = np.bincount(arcs.ravel(), minlength=n)
            possible = ends * (ends - 1) - 2 * (ends - degrees)
            closed = arc_counts[sides].prod(axis=1)
            self.columns["directed_clustering"] = self._coefficient(closed, possible)
            self.census = self._census(arcs, sides, arc_counts)
        if self.weighted:
            weights = np.array(weights, float)[first]
            means = 2 * np.cbrt(weights[sides].prod(axis=1))
            greatest = weights.max() if len(weights) else 0
            self.columns["onnela_clustering"] = self._coefficient(means, greatest * pairs)
            barrat = graph.transitivity_local_undirected(weights=weights.tolist(), mode="zero")
            self.columns["barrat_clustering"] = np.array(barrat)
            signed = weights[sides][weights[sides].all(axis=1)]
            kinds = np.bincount((signed < 0).sum(axis=1), minlength=4).tolist()
            self.signs = dict(zip(["+++", "++-", "+--", "---"], kinds, strict=True))

    @property
    def keywords(self):
        """Those that ask `count_triangles` for every answer that this graph has, but the truss."""
        tables = dict.fromkeys(["per_vertex", "per_edge", "triangle_list"], True)
        return tables | {"census": self.directed, "signs": self.weighted}

    def check(self, count, **tables):
        """Check whatever the count holds. `tables` stand in for its own."""
        found = count.vertices, count.edges, count.triangles, count.wedges
        expected = len(self.labels), len(self.edges), len(self.triangles), self.wedges
        assert found == expected, f"{found}, not {expected}"
        assert count.transitivity == pytest.approx(3 * count.triangles / max(1, self.wedges))
        if count.census is not None:
            assert count.census == self.census, f"{count.census}, not {self.census}"
        if count.signs is not None:
            assert count.signs == self.signs, f"{count.signs}, not {self.signs}"
            balanced = self.signs["+++"] + self.signs["+--"]
            assert count.balance == pytest.approx(balanced / max(1, sum(self.signs.values())))
        if count.average_clustering is not None:
            for name in (name for name in self.columns if name.endswith("clustering")):
                mean = math.fsum(self.columns[name]) / max(1, len(self.labels))
                assert getattr(count, f"average_{name}") == pytest.approx(mean, 1e-9, 1e-12), name
        checks = {
            "per_vertex": self._check_per_vertex,
            "per_edge": lambda table: self._check_edges(table, "triangles", self._per_edge),
            "triangle_list": self._check_list,
            "truss": lambda table: self._check_truss(table, count.max_truss),
        }
        for name, check in checks.items():
            if (table := tables.get(name, getattr(count, name))) is not None:
                check(table)

    def _census(self, arcs, sides, arc_counts):
        """networkx names the types. Its own census, and igraph's, are too slow on large graphs."""
        n, census = len(self.labels), dict.fromkeys(TRIADS.split(), 0)

        def add(ways, amount):
            """For the pairs 01, 02 and 12: 1 is an arc up, 2 an arc down, and 3 both."""
            triad = nx.empty_graph(3, nx.DiGraph)
            for pair, way in zip([(0, 1), (0, 2), (1, 2)], ways, strict=True):
                triad.add_edges_from([pair] * (way & 1) + [pair[::-1]] * (way >> 1))
            census[nx.triad_type(triad)] += int(amount)

        ways = np.full(len(self.edges), 3)
        numbers = self._keys.searchsorted(self._keys_of(arcs))
        ways[numbers] = np.where(arc_counts[numbers] == 2, 3, 1 + (arcs[:, 0] > arcs[:, 1]))
        turned = np.array([0, 2, 1, 3])
        # All wedges, of which those in triangles are then taken back.
        around = np.zeros((4, n), np.int64)
        np.add.at(around, (ways, self.edges[:, 0]), 1)
        np.add.at(around, (turned[ways], self.edges[:, 1]), 1)
        for a, b in itertools.combinations_with_replacement((1, 2, 3), 2):
            add((a, b, 0), (around[a] * (around[b] - (a == b))).sum() // (1 + (a == b)))
        for (a, b, c), amount in collections.Counter(map(tuple, ways[sides].tolist())).items():
            add((a, b, c), amount)
            for wedge in ((a, b, 0), (a, 0, c), (0, b, c)):
                add(wedge, -amount)
        strangers = n - self.columns["degree"][self.edges].sum(axis=1) + self._per_edge
        for way in (1, 2, 3):
            add((way, 0, 0), strangers[ways == way].sum())
        add((0, 0, 0), math.comb(n, 3) - sum(census.values()))
        return census

    def _check_per_vertex(self, table):
        places = self._places_in(table, ["vertex"])[:, 0]
        np.testing.assert_array_equal(np.sort(places), np.arange(len(self.labels)), "vertices")
        for name, values in self.columns.items():
            np.testing.assert_allclose(table[name], values[places], 1e-9, 1e-12, err_msg=name)

    def _check_edges(self, table, column, values):
        keys = self._keys_of(self._places_in(table, "uv"))
        np.testing.assert_array_equal(np.sort(keys), self._keys, "edges")
        np.testing.assert_array_equal(np.asarray(table[column])[keys.argsort()], values, column)

    def _check_list(self, table):
        listed = _sorted_rows(self._places_in(table, "uvw"))
        np.testing.assert_array_equal(listed, self.triangles, "the list")

    def _check_truss(self, table, max_truss):
        core, numbers, k = nx.Graph(self.edges.tolist()), np.full(len(self.edges), 2), 3
        while (core := nx.k_truss(core, k)).number_of_edges():
            numbers[self._keys.searchsorted(self._keys_of(np.array(core.edges)))] = k
            k += 1
        self._check_edges(table, "truss", numbers)
        assert max_truss == numbers.max(initial=0)

    def _places_in(self, table, names):
        columns = [[self._places[x] for x in np.asarray(table[name]).tolist()] for name in names]
        return np.array(columns, np.int64).T

    def _keys_of(self, pairs):
        return pairs.min(axis=-1) * len(self.labels) + pairs.max(axis=-1)

    def _coefficient(self, of_triangles, denominators):
        sums = np.bincount(self.triangles.ravel(), of_triangles.repeat(3), len(self.labels))
        return np.divide(sums, denominators, out=np.zeros(len(sums)), where=denominators != 0)


def _sorted_rows(rows):
    rows = np.sort(rows, axis=1)
    return rows[np.lexsort(rows.T[::-1])]


def count_and_check(expected, store, comm=None, **keywords):
    """With `comm`, all ranks call this, and rank 0 checks their shares together."""
    count = tripipe.count_triangles(store, comm=comm, **keywords)
    answers = ("per_vertex", "per_edge", "triangle_list", "truss", "census", "signs")
    for name in answers:
        assert (getattr(count, name) is not None) == bool(keywords.get(name)), name
    own = {name: getattr(count, name) for name in answers[:4] if keywords.get(name)}
    shares = comm.gather(own) if comm else [own]
    if shares:
        tables = {
            name: {column: np.concatenate([s[name][column] for s in shares]) for column in table}
            for name, table in own.items()
        }
        expected.check(count, **tables)
    return count
