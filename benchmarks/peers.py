"""tripipe and its peers in turn, on the same cores. All counts must agree."""

import collections
import json
import re
import statistics

from benchmarks import charts
from benchmarks.libraries import COUNTERS
from benchmarks.measure import (
    CORES,
    WITHOUT_AVX512,
    in_turns,
    print_table,
    processor,
    ratio,
    require_agreement,
    rounds_for,
    run,
    spread,
    tripipe_json,
)

_MOST_BYTES_FOR_ROUNDS = 1 << 27
_OWN = ("release", "without AVX-512")


def _figures(graph, settings):
    counts = collections.defaultdict(list)

    def tripipe(name, **options):
        count = tripipe_json("count", graph.store, **options)
        counts[name].append(count["triangles"])
        return {name: count["seconds"]["count"]}

    def tripipe_from_text():
        count = tripipe_json("count", graph.text, "--temp-dir", graph.folder)
        counts["from text"].append(count["triangles"])
        ingest = tripipe_json("ingest", graph.text, "-o", graph.folder / "timed.h5", "--force")
        return {"tripipe, text to answer": count["wall"], "tripipe ingest": ingest["wall"]}

    def release_from_text():
        command = [settings.release, "count", graph.text, "--temp-dir", graph.folder]
        return {"release, text to answer": run(command)[1]}

    def gktc():
        output, _ = run([settings.gktc, "-iftype=metis", f"-nthreads={CORES}", graph.metis])
        counts["gktc"].append(int(re.search(r"#triangles:\s*(\d+)", output)[1]))
        return {"gktc": float(re.search(r"triangle counting:\s*([\d.]+)", output)[1])}

    def gap(*flags):
        output, wall = run([settings.gap, "-s", "-n", 1, "-f", graph.text, *flags])
        counts["GAP"].append(int(re.search(r"(\d+) triangles", output)[1]))
        times = collections.defaultdict(float)
        times |= {
            name: float(value) for name, value in re.findall(r"(\w+)(?: Time)?:\s+([\d.]+)", output)
        }
        return {
            "GAP": times["Trial"] - times["Relabel"],
            "GAP, text to answer": wall,
            "GAP read, build, relabel": times["Read"] + times["Build"] + times["Relabel"],
        }

    def release():
        count = json.loads(run([settings.release, "count", graph.store, "--json"])[0])
        counts["release"].append(count["triangles"])
        return {"release": count["seconds"]["count"]}

    quick = [lambda: tripipe("tripipe")] + [release] * bool(settings.release)
    if "avx512f" in processor():
        quick.append(lambda: tripipe("without AVX-512", environment=WITHOUT_AVX512))
    for warming_up in quick:
        warming_up()
    figures = in_turns(quick + [gktc] * bool(settings.gktc), rounds_for(graph, settings))
    if settings.gap:
        from_text = [tripipe_from_text] + [release_from_text] * bool(settings.release)
        # Apart from GAP, which slows whatever follows it.
        in_turns(from_text, 1)
        figures |= in_turns(from_text + from_text[::-1], _rounds_with_gap(graph, settings))
        figures |= in_turns([lambda: gap("-a")], _rounds_with_gap(graph, settings))
    for name in settings.libraries:
        # Once each: they take minutes, and are not close.
        counts[name], figures[name] = ([value] for value in COUNTERS[name](graph.upper_triangle()))
    require_agreement(counts, graph)
    return figures


def _rounds_with_gap(graph, settings):
    """On the largest graphs it takes over a minute, and is not close."""
    is_large = graph.store.stat().st_size > _MOST_BYTES_FOR_ROUNDS
    return 1 if is_large else rounds_for(graph, settings)


def measure(graphs, settings):
    results = {graph.name: _figures(graph, settings) for graph in graphs}
    names = list(next(iter(results.values())))
    rows = [[name, *(spread(figures[name]) for figures in results.values())] for name in names]
    print_table("Seconds", ["", *results], rows)
    pairs = [(name, "tripipe") for name in ("release", "gktc", "GAP", *settings.libraries)]
    pairs += [("gktc", "without AVX-512"), ("GAP, text to answer", "tripipe, text to answer")]
    pairs += [
        ("without AVX-512", "tripipe"),
        ("release, text to answer", "tripipe, text to answer"),
    ]
    pairs += [("GAP read, build, relabel", "tripipe ingest")]
    leads = {
        (theirs, ours): [ratio(figures[theirs], figures[ours]) for figures in results.values()]
        for theirs, ours in pairs
        if theirs in names and ours in names
    }
    rows = [
        [" / ".join(pair), *lead, statistics.geometric_mean(lead)] for pair, lead in leads.items()
    ]
    print_table("Ratios of the medians", ["", *results, "geometric mean"], rows)
    if settings.chart:
        counting = {theirs: lead for (theirs, ours), lead in leads.items() if ours == "tripipe"}
        counting = {name: counting[name] for name in counting if name not in _OWN}
        charts.leads(settings.chart, list(results), counting)
