"""Stream mode within a small budget, against the same count with the whole store in memory."""

import functools

from benchmarks.measure import in_turns, print_table, ratio, require_agreement, spread, tripipe_json

_STREAM = ["--mode", "stream", "--memory", "96M"]


def _rows(graph, settings):
    table = ["--per-vertex", graph.folder / "timed.csv"]
    ways = {"in memory": [], "stream": _STREAM}
    ways |= {f"{name}, per vertex": flags + table for name, flags in ways.items()}

    def timed(name):
        count = tripipe_json("count", graph.store, *ways[name])
        peak = count["per_rank"][0]["peak_rss_bytes"] / 1e6
        return {name: count["seconds"]["count"], (name, "peak"): peak, "T": count["triangles"]}

    figures = in_turns([functools.partial(timed, name) for name in ways], settings.rounds)
    require_agreement({"all": figures["T"]}, graph)
    for name in ways:
        slower = ratio(figures[name], figures[name.replace("stream", "in memory")])
        yield graph.name, name, spread(figures[name]), slower, round(max(figures[name, "peak"]))


def measure(graphs, settings):
    header = ["", "", "seconds", "over the time in memory", "peak, MB"]
    print_table(" ".join(_STREAM), header, (row for g in graphs for row in _rows(g, settings)))
