"""The rows of a watch list, and the top rows, against the whole table of vertices."""

import functools

import numpy as np

import tripipe
from benchmarks.measure import in_turns, print_table, ratio, spread, tripipe_json

_WATCHED = 200


def _measure(graph, settings):
    labels = tripipe.open_store(graph.store).labels()
    watch_list, table = graph.folder / "watched.txt", graph.folder / "vertices.csv"
    random = np.random.default_rng(1)
    ways = {"whole": [], "only": ["--only", watch_list], "top": ["--top", _WATCHED]}

    def timed(way):
        np.savetxt(watch_list, random.choice(labels, _WATCHED, replace=False), "%s")
        answer = tripipe_json("count", graph.store, "--per-vertex", table, *ways[way])
        return {way: answer["wall"], (way, "call"): answer["seconds"]["total"]}

    contenders = [functools.partial(timed, way) for way in ways]
    in_turns(contenders, 1)  # To compile the kernels.
    figures = in_turns(contenders, settings.rounds)
    return [
        graph.name,
        spread(figures["whole"]),
        ratio(figures["only"], figures["whole"]),
        ratio(figures["only", "call"], figures["whole", "call"]),
        ratio(figures["top"], figures["whole"]),
    ]


def measure(graphs, settings):
    header = ["", "whole table, s", "--only / whole", "the same after start-up", "--top / whole"]
    title = f"{_WATCHED} rows of vertices, as whole processes. Each watch list is drawn anew"
    print_table(title, header, [_measure(graph, settings) for graph in graphs])
