"""Whole processes that do next to nothing."""

import functools
import sys
import tempfile

from benchmarks.measure import TRIPIPE, in_turns, print_table, ratio, run, spread

_BASELINE = "import numba\n\n@numba.njit(cache=True)\ndef one():\n    return 1\n\none()\n"


def measure(graphs, settings):
    folder = settings.folder
    (folder / "baseline.py").write_text(_BASELINE)
    (folder / "tiny.txt").write_text("0 1\n1 2\n0 2\n")
    run([*TRIPIPE, "ingest", folder / "tiny.txt", "-o", folder / "tiny.tri.h5", "--force"])
    commands = {
        "a script with one cached numba function": [sys.executable, folder / "baseline.py"],
        "`--help`": [*TRIPIPE, "--help"],
        "`info`": [*TRIPIPE, "info", folder / "tiny.tri.h5"],
        "`count` of a tiny store": [*TRIPIPE, "count", folder / "tiny.tri.h5"],
        "`count` of a tiny text file": [*TRIPIPE, "count", folder / "tiny.txt"],
    }

    def timed(name):
        return {name: run(commands[name])[1]}

    contenders = [functools.partial(timed, name) for name in commands]
    in_turns(contenders, 1)
    figures = in_turns(contenders, 5 * settings.rounds)
    with tempfile.TemporaryDirectory() as empty:
        first = run([*TRIPIPE, "count", folder / "tiny.txt"], {"NUMBA_CACHE_DIR": empty})[1]
    figures["the same, first run after installing"] = [first]
    baseline = next(iter(figures.values()))
    rows = [[name, spread(seconds), ratio(seconds, baseline)] for name, seconds in figures.items()]
    print_table("Start-up", ["", "seconds", "ratio"], rows)
