"""From text to a finished store, as a whole process. The second graph has a tenth of the rows."""

import functools

from benchmarks.measure import in_turns, print_table, ratio, spread, tripipe_json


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
    rows = {}

    def timed(name):
        store = tripipe_json("ingest", *cases[name], "-o", large.folder / "timed.h5", "--force")
        rows[name] = store["rows"]
        (large.folder / "timed.h5").unlink()
        return {name: store["wall"]}

    contenders = [functools.partial(timed, name) for name in cases]
    in_turns(contenders, 1)
    figures = in_turns(contenders, settings.rounds)
    table = [
        [name, f"{rows[name]:,}", spread(seconds), ratio([rows[name] / 1e6], seconds)]
        for name, seconds in figures.items()
    ]
    print_table(f"Ingest of {large.name}", ["", "rows", "seconds", "M rows/s"], table)
