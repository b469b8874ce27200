"""Triangles of each edge and truss numbers against AccTD, and per vertex against the total."""

import json
import re
import statistics
import time
from pathlib import Path

import numpy as np

import tripipe
from benchmarks.measure import in_turns, print_table, ratio, require_agreement, run, spread

# AccTD runs only once on a graph on which it takes longer.
SECONDS_FOR_ROUNDS = 15
AGAINST_ACCTD = [("AccTD, TC time", "per edge"), ("AccTD, whole truss", "truss")]
AGAINST_THE_TOTAL = [("per vertex, count", "total, count"), ("per vertex", "total")]


def _folder_for_acctd(graph):
    """The symmetric lists, in the order of the labels, as 32-bit numbers."""
    folder = graph.folder / f"{graph.name}.acctd"
    if not folder.exists():
        matrix = graph.matrix()
        matrix.sort_indices()
        partial = folder.with_suffix(".partial-acctd")
        partial.mkdir(exist_ok=True)
        header = [4, matrix.shape[0], matrix.nnz]
        np.append(header, np.diff(matrix.indptr)).astype("<u4").tofile(partial / "b_degree.bin")
        matrix.indices.astype("<u4").tofile(partial / "b_adj.bin")
        partial.rename(folder)
    return folder


def _acctd(graph, settings):
    """Its seconds, and the number of edges with each truss number."""
    folder = _folder_for_acctd(graph)
    log = folder / "log"
    log.unlink(missing_ok=True)
    run([settings.acctd, folder, "org", log])
    said = log.read_text()
    seconds = {
        "AccTD, TC time": float(re.search(r"TC time: ([\d.]+)", said)[1]),
        "AccTD, whole truss": float(re.search(r"Parallel K-Truss: ([\d.]+)", said)[1]),
    }
    histogram = folder / f"ktruss-{Path(settings.acctd).name}.histogram"
    # It starts at the truss number 2.
    return seconds, (0, 0, *json.loads(histogram.read_text()))


def _figures(graph, settings):
    triangles = {"total": [], "per vertex": [], "per edge": []}
    histograms = {"tripipe": [], "AccTD": []}
    acctd_seconds = []

    def timed(**asked):
        start = time.perf_counter()
        count = tripipe.count_triangles(graph.store, **asked)
        return count, time.perf_counter() - start

    def total():
        count, seconds = timed()
        triangles["total"].append(count.triangles)
        return {"total": seconds, "total, count": count.seconds["count"]}

    def per_vertex():
        count, seconds = timed(per_vertex=True)
        triangles["per vertex"].append(int(count.per_vertex["triangles"].sum()) / 3)
        return {"per vertex": seconds, "per vertex, count": count.seconds["count"]}

    def per_edge():
        count, seconds = timed(per_edge=True)
        triangles["per edge"].append(int(count.per_edge["triangles"].sum()) / 3)
        return {"per edge": seconds}

    def truss():
        count, seconds = timed(truss=True)
        histograms["tripipe"].append(tuple(np.bincount(count.truss["truss"]).tolist()))
        return {"truss": seconds}

    def acctd():
        if not settings.acctd or max(acctd_seconds, default=0) > SECONDS_FOR_ROUNDS:
            return {}
        seconds, histogram = _acctd(graph, settings)
        histograms["AccTD"].append(histogram)
        acctd_seconds.append(seconds["AccTD, whole truss"])
        return seconds

    in_turns([total, per_vertex, truss], 1)  # To load the kernels and the store.
    figures = in_turns([total, per_vertex, per_edge, truss, acctd], settings.rounds)
    require_agreement(triangles, graph)
    require_agreement(histograms, graph)
    return figures


def measure(graphs, settings):
    results = {graph.name: _figures(graph, settings) for graph in graphs}
    names = next(iter(results.values()))
    rows = [[name, *(spread(figures[name]) for figures in results.values())] for name in names]
    print_table('Seconds of whole calls; "count" is seconds["count"]', ["", *results], rows)
    rows = []
    for above, below in AGAINST_ACCTD * bool(settings.acctd) + AGAINST_THE_TOTAL:
        ratios = [ratio(figures[above], figures[below]) for figures in results.values()]
        means = statistics.geometric_mean(ratios), statistics.mean(ratios)
        rows.append([f"{above} / {below}", *ratios, *means])
    print_table("Ratios of the medians", ["", *results, "geometric mean", "mean"], rows)
