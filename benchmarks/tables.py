"""Whole processes that write a table. With an earlier release, the rows must be the same."""

import functools
import hashlib

from benchmarks.measure import TRIPIPE, in_turns, print_table, ratio, require_agreement, run, spread

_TABLES = [
    ("--per-vertex", "csv"),
    ("--per-edge", "csv"),
    ("--per-edge", "csv.gz"),
    ("--per-edge", "csv.zst"),
]


def _row(graph, flag, suffix, settings):
    commands = {"today": TRIPIPE} | ({"release": [settings.release]} if settings.release else {})
    table, digests = graph.folder / f"timed.{suffix}", {}

    def timed(name):
        seconds = run([*commands[name], "count", graph.store, flag, table])[1]
        if suffix == "csv":
            with open(table, "rb") as file:
                digests[name] = [hashlib.file_digest(file, "sha1").digest()]
        table.unlink()
        return {name: seconds}

    contenders = [functools.partial(timed, name) for name in commands]
    in_turns(contenders, 1)
    seconds = in_turns(contenders, settings.rounds)
    if digests:
        require_agreement(digests, graph)
    speed = ratio(seconds["release"], seconds["today"]) if settings.release else "-"
    return graph.name, f"{flag} t.{suffix}", spread(seconds["today"]), speed


def measure(graphs, settings):
    rows = (_row(graph, *table, settings) for graph in graphs for table in _TABLES)
    print_table("Tables", ["", "", "today, s", "the release's time / today's"], rows)
