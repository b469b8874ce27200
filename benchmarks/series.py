"""A series of a table with dates, against one ingest and count of all its rows."""

import functools

from benchmarks.conditions import dated
from benchmarks.measure import TRIPIPE, in_turns, print_table, ratio, run, spread

_WAYS = ["--every day", "--every month", "--every year", "--every day --cumulative"]


def measure(graphs, settings):
    [graph] = graphs
    rows, store = dated(graph, "iso"), graph.folder / "timed.h5"

    def ingest_and_count():
        seconds = run([*TRIPIPE, "ingest", rows, "-o", store, "--force"])[1]
        seconds += run([*TRIPIPE, "count", store])[1]
        store.unlink()
        return {"ingest, then count": seconds, "count": run([*TRIPIPE, "count", rows])[1]}

    def series(way):
        output = ["-o", graph.folder / "series.csv"]
        return {way: run([*TRIPIPE, "series", rows, "--by", "day", *way.split(), *output])[1]}

    contenders = [ingest_and_count, *(functools.partial(series, way) for way in _WAYS)]
    in_turns(contenders, 1)  # To compile the kernels.
    figures = in_turns(contenders, settings.rounds)
    whole = [figures["ingest, then count"], figures["count"]]
    table = [
        (name, spread(seconds), *(ratio(seconds, each) for each in whole))
        for name, seconds in figures.items()
    ]
    header = ["", "s", "/ ingest, then count", "/ count of the raw file"]
    print_table(f"{graph.name} with dates, as whole processes", header, table)
