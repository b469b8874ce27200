"""Whole processes that do next to nothing, beside an earlier release's if --release names it."""

import functools
import json
import tempfile
from pathlib import Path

from benchmarks.measure import MPIRUN, TRIPIPE, in_turns, print_table, ratio, run, spread

_RANKS = 16
_ON_RANKS = f"`mpirun -n {_RANKS} count` of a small store, seconds"
_PEAK = "the largest peak of those ranks, MiB"


def measure(graphs, settings):
    text, store = settings.folder / "small.csv", settings.folder / "small.tri.h5"
    run([*TRIPIPE, "generate", "pa", "--vertices", 2000, "--degree", 10, "-o", text])
    text.write_text("source,target\n" + text.read_text().replace(" ", ",").replace("\t", ","))
    run([*TRIPIPE, "ingest", text, "-o", store, "--force"])
    versions = {"now": (TRIPIPE, MPIRUN)}
    if settings.release:
        beside = Path(settings.release).with_name("mpirun")
        versions["release"] = ([settings.release], beside if beside.exists() else MPIRUN)
    alone = {
        "`--help`, seconds": ["--help"],
        "`info`, seconds": ["info", store],
        "`count` of a small store, seconds": ["count", store],
        "`count` of a small CSV file, seconds": ["count", text],
    }

    words = settings.folder / "words.csv"
    words.write_text("source,target\nAnn,Bo\nBo,Cy\nCy,Ann\n")
    first_runs = {
        "the first `count` of that file, from an empty cache, seconds": text,
        "the same of three rows of text labels, seconds": words,
    }

    def time_alone(row, version):
        return {(row, version): run([*versions[version][0], *alone[row]])[1]}

    def time_ranks(version):
        command, launcher = versions[version]
        output, seconds = run([launcher, "-n", _RANKS, *command, "count", store, "--json"])
        peak = max(rank["peak_rss_bytes"] for rank in json.loads(output)["per_rank"])
        return {(_ON_RANKS, version): seconds, (_PEAK, version): peak / 2**20}

    def time_first(labels, version):
        with tempfile.TemporaryDirectory() as empty:
            command = [*versions[version][0], "count", first_runs[labels]]
            return {(labels, version): run(command, {"NUMBA_CACHE_DIR": empty})[1]}

    quick = [functools.partial(time_alone, row, version) for row in alone for version in versions]
    slow = [functools.partial(time_ranks, version) for version in versions]
    in_turns(quick + slow, 1)  # To fill the caches.
    slow += [
        functools.partial(time_first, row, version) for row in first_runs for version in versions
    ]
    figures = in_turns(quick, 3 * settings.rounds) | in_turns(slow, settings.rounds)
    rows = (*alone, _ON_RANKS, _PEAK, *first_runs)
    print_table(
        f"Start-up, on {len(text.read_text().splitlines()) - 1:,} edges",
        ["", *versions, *["release / now"] * bool(settings.release)],
        [_row(row, [figures[row, v] for v in versions]) for row in rows],
    )


def _row(name, columns):
    return [name, *map(spread, columns), *([ratio(*columns[::-1])] if len(columns) > 1 else [])]
