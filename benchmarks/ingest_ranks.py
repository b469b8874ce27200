"""Ingest on ranks: the same store, even shares of the reading, memory, and the speed-up."""

import functools
import statistics

import numpy as np

from benchmarks.measure import TRIPIPE, in_turns, print_table, ratio, run, spread, tripipe_json
from tripipe.runtime.texts import GOLDEN
from tripipe.tables.lines import join_rows

FIGURES = ("identity", "vertices", "edges", "max_degree", "rows", "self_loops", "duplicates")
SCATTERED_ROWS = 40_000_000
SCATTERED_LABELS = 8_000_000


def _scattered(folder):
    """Random rows on labels that are spread over 63 bits."""
    path = folder / "scattered.el"
    if not path.exists():
        random = np.random.default_rng(0)
        with open(path.with_suffix(".partial"), "wb") as file:
            for _ in range(SCATTERED_ROWS // 1_000_000):
                ends = random.integers(0, SCATTERED_LABELS, (2, 1_000_000), np.uint64) * GOLDEN >> 1
                file.write(join_rows(list(ends), " "))
        path.with_suffix(".partial").rename(path)
    return path


def _ingest(text, store, ranks, *options):
    store.unlink(missing_ok=True)
    return tripipe_json("ingest", text, "-o", store, "--threads", 1, *options, ranks=ranks)


def _same_store(graph, store):
    table, first = [], None
    for ranks in (1, 2, 5, 16):
        found = _ingest(graph.text, store, ranks)
        run([*TRIPIPE, "verify", store])
        first = first or found
        if any(found[key] != first[key] for key in FIGURES):
            raise SystemExit(f"the stores of {graph.name} differ: {first} and {found}")
        rows = [rank["rows"] for rank in found["per_rank"]]
        busy = [sum(rank["busy_seconds"] for rank in one["per_rank"]) for one in (found, first)]
        table.append(
            [ranks, found["identity"][:12], max(rows) / statistics.mean(rows), busy[0] / busy[1]]
        )
    header = ["ranks", "identity, verified", "busiest reader / mean", "CPU / one rank's"]
    print_table(f"Ingest of {graph.name} on ranks", header, table)


def _memory(folder, store):
    peaks, walls = {}, {}
    for ranks in (1, 2, 5):
        found = _ingest(_scattered(folder), store, ranks, "--memory", "64M")
        peaks[ranks] = max(rank["peak_rss_bytes"] for rank in found["per_rank"])
        walls[ranks] = found["wall"]
    print_table(
        f"{SCATTERED_ROWS:,} rows on {SCATTERED_LABELS:,} scattered labels, `--memory 64M`",
        ["ranks", "the largest peak, MB", "of one rank's", "speed-up, in one run"],
        [
            [ranks, peak // 10**6, peak / peaks[1], walls[1] / walls[ranks]]
            for ranks, peak in peaks.items()
        ],
    )


def _speed_up(graphs, store, rounds):
    def timed(graph, ranks):
        return {(graph, ranks): _ingest(graph.text, store, ranks)["wall"]}

    contenders = [functools.partial(timed, graph, ranks) for graph in graphs for ranks in (1, 2)]
    seconds = in_turns(contenders, rounds)
    table = []
    for graph in graphs:
        one, two = seconds[graph, 1], seconds[graph, 2]
        table.append([graph.name, spread(one), spread(two), ratio(one, two)])
    header = ["graph", "1 rank, seconds", "2 ranks", "speed-up"]
    print_table("Ranks of one thread, as whole jobs", header, table)


def measure(graphs, settings):
    folder = graphs[0].folder
    store = folder / "timed.h5"
    _same_store(graphs[0], store)
    _memory(folder, store)
    _speed_up(graphs, store, settings.rounds)
    store.unlink()
