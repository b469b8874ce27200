"""From text to a finished store, as a whole process. The second graph has a tenth of the rows."""

import functools
import json

from benchmarks.measure import TRIPIPE, in_turns, print_table, ratio, run, spread


def _relabelled(graph, prefix):
    path = graph.text.with_suffix(f".{prefix.decode()}.txt")
    if not path.exists():
        with open(graph.text, "rb") as source, open(path, "wb") as target:
            while lines := source.read(1 << 24) + source.readline():
                marked = lines[:-1].replace(b" ", b" " + prefix).replace(b"\n", b"\n" + prefix)
                target.write(prefix + marked + b"\n")
    return path


def measure(graphs, settings):
    large, small = graphs
    cases = {
        "integer labels": [large.text],
        "a tenth of the rows": [small.text],
        "spilling, `--memory 64M`": [large.text, "--memory", "64M"],
        "sparse 12- to 18-digit labels": [_relabelled(large, b"12345678901")],
        "text labels": [_relabelled(large, b"user")],
    }
    programs = {"today": TRIPIPE} | ({"release": [settings.release]} if settings.release else {})
    store, rows = large.folder / "timed.h5", {}

    def timed(name, program):
        command = [*programs[program], "ingest", *cases[name], "-o", store, "--force", "--json"]
        output, wall = run(command)
        rows[name] = json.loads(output)["rows"]
        store.unlink()
        return {(name, program): wall}

    for name in ("a tenth of the rows", "text labels"):  # To compile the kernels.
        for program in programs:
            timed(name, program)
    contenders = [functools.partial(timed, name, program) for name in cases for program in programs]
    figures = in_turns(contenders, settings.rounds)
    table = []
    for name in cases:
        seconds, before = figures[name, "today"], figures.get((name, "release"))
        line = [name, f"{rows[name]:,}", spread(seconds), ratio([rows[name] / 1e6], seconds)]
        table.append([*line, ratio(before, seconds) if before else "-"])
    header = ["", "rows", "seconds", "M rows/s", "the release's time / today's"]
    print_table(f"Ingest of {large.name}", header, table)
