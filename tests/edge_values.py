"""Rows with weights, and what a store should make of them, worked out with dictionaries."""

import math
import statistics
from collections import defaultdict

import h5py
import numpy as np
from helpers import skewed_edges

import tripipe

MERGES = {"sum": math.fsum, "mean": statistics.fmean, "min": min, "max": max}
WAYS = [
    {"directed": True},
    {"weight": "count"},
    *({"weight": "w", "repeats": name, "directed": name in ("sum", "max")} for name in MERGES),
]


def weighted_rows(seed, vertices, rows):
    """The weights cancel, so that a plain sum would depend on its order."""
    table = np.empty(rows, [("source", "i8"), ("target", "i8"), ("w", "f8")])
    table["source"], table["target"] = skewed_edges(seed, vertices, rows).T
    table["w"] = np.random.default_rng(seed).choice([0.1, 0.2, -0.3, 7, 1e9, -1e9], rows)
    return table


def expected_edges(table, directed=False, weight=None, repeats=None):
    """For each pair, the lesser label first: the labels that arcs leave, and the weight."""
    rows = defaultdict(list)
    for u, v, w in table.tolist():
        if u != v:
            rows[min(u, v), max(u, v)].append((u, w))
    merge = len if weight == "count" else MERGES.get(repeats)
    return {
        pair: (
            {u for u, _ in own} if directed else None,
            merge([w for _, w in own]) if weight else None,
        )
        for pair, own in rows.items()
    }


def stored_edges(store):
    labels = tripipe.verify_store(store).labels().tolist()
    with h5py.File(store) as file:
        lower = np.arange(len(labels)).repeat(np.diff(file["offsets"][:])).tolist()
        columns = [
            file[name][:].tolist() if name in file else [None] * len(lower)
            for name in ("neighbours", "directions", "weights")
        ]
    edges = {}
    for v, u, bits, weight in zip(lower, *columns, strict=True):
        tails = bits and {labels[end] for end, bit in ((v, 1), (u, 2)) if bits & bit}
        edges[tuple(sorted((labels[v], labels[u])))] = tails, weight
    return edges
