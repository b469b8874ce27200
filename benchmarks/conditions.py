"""Ingest of a table with dates, plain and under --where, and of the same rows in many parts."""

import functools
import json

import numpy as np

from benchmarks.measure import TRIPIPE, in_turns, print_table, ratio, run, spread

_DAYS = 1000
_SPELLINGS = {
    "iso": "{:%Y-%m-%d}".format,
    "slashes": "{0.month}/{0.day}/{0.year}".format,
    "times": "{:%Y-%m-%dT%H:%M:%S}+01:00".format,
}


def dated(graph, spelling):
    """The graph's rows, each with a random moment."""
    path = graph.text.with_suffix(f".{spelling}.csv")
    if not path.exists():
        first, random = np.datetime64("2020-01-01T00:00:00"), np.random.default_rng(1)
        days = (first + random.integers(0, _DAYS * 86_400, 1 << 20)).tolist()
        ends = np.array([f",{_SPELLINGS[spelling](day)}\n".encode() for day in days], object)
        with open(graph.text, "rb") as source, open(path, "wb") as target:
            target.write(b"source,target,day\n")
            while lines := source.read(1 << 24) + source.readline():
                rows = np.array(lines.replace(b" ", b",").splitlines(), object)
                target.write(b"".join(rows + random.choice(ends, len(rows))))
    return path


def _in_parts(graph):
    folder = graph.text.with_suffix(".parts")
    if not folder.exists():
        header, *rows = dated(graph, "iso").read_bytes().splitlines(keepends=True)
        folder.mkdir()
        for part in range(_DAYS):
            (folder / f"{part:04}.csv").write_bytes(b"".join([header, *rows[part::_DAYS]]))
    return folder


def measure(graphs, settings):
    [graph] = graphs
    inputs = {spelling: dated(graph, spelling) for spelling in _SPELLINGS}
    inputs[f"iso, in {_DAYS:,} parts"] = _in_parts(graph)
    # It keeps nearly all rows, which costs most.
    commands = {
        "plain": [*TRIPIPE, "ingest"],
        "where": [*TRIPIPE, "ingest", "--where", "day >= 2020-01-05"],
    }
    commands |= {"release": [settings.release, "ingest"]} if settings.release else {}
    store, rows = graph.folder / "timed.h5", {}

    def timed(name, command):
        output, wall = run([*commands[command], inputs[name], "-o", store, "--force", "--json"])
        rows[name, command] = json.loads(output)["rows"]
        store.unlink()
        return {(name, command): wall}

    contenders = [functools.partial(timed, name, each) for name in inputs for each in commands]
    in_turns(contenders[: len(commands)], 1)  # To compile the kernels.
    figures = in_turns(contenders, settings.rounds)
    table = []
    for name in inputs:
        plain, before = figures[name, "plain"], figures.get((name, "release"))
        line = [
            name,
            f"{rows[name, 'plain']:,}",
            spread(plain),
            ratio(figures[name, "where"], plain),
        ]
        table.append([*line, ratio(before, plain) if before else "-"])
    header = ["", "rows", "plain, s", "with a condition / plain", "the release's plain / today's"]
    print_table(f"Ingest of {graph.name} with dates", header, table)
