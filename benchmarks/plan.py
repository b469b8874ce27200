"""What `tripipe plan` says, against what then happens."""

import os

from benchmarks.measure import print_table, tripipe_json

_ANSWERS = {
    "total": [],
    "per vertex": ["--per-vertex"],
    "per edge": ["--per-edge"],
    "truss": ["--truss"],
    "list": ["--list"],
}
_USUAL_ANSWERS = ["total", "per vertex", "per edge"]
# More would take minutes.
_MOST_LISTED, _MOST_PEELED = 100_000_000, 20_000_000
_TWO_NODES = ["--nodes", 2, "--cores", 1]


def _limits(plan):
    return "--threads", plan["threads"], "--memory", plan["memory_bytes"]


def _ratios(stage, run):
    peak = max(rank["peak_rss_bytes"] for rank in run["per_rank"])
    return peak / stage["peak_bytes"], run["wall"] / stage["seconds"]


def _count_row(graph, way, answer):
    table = graph.folder / "planned.csv"
    flags = [*_ANSWERS[answer], table] if _ANSWERS[answer] else []
    offer = _TWO_NODES if way in ("dynamic", "surrogate") else []
    plan = tripipe_json("plan", graph.store, *flags, *offer)
    while plan["mode"] != way:
        smaller = ["--node-memory", int(0.9 * plan["count"]["peak_bytes"])]
        try:
            plan = tripipe_json("plan", graph.store, *flags, *offer, *smaller)
        except SystemExit:
            return None
        if plan["mode"] == "stream" != way:
            return None
    ranks = plan["ranks"] if plan["ranks"] > 1 else None
    if way == "surrogate":
        tripipe_json("partition", graph.store, "--ranks", ranks)
    run = tripipe_json("count", graph.store, "--mode", way, *_limits(plan), *flags, ranks=ranks)
    table.unlink(missing_ok=True)
    return graph.name, way, answer, *_ratios(plan["count"], run), plan["wall"]


def _count_rows(graphs, settings):
    for graph in graphs:
        edges = tripipe_json("info", graph.store)["edges"]
        is_too_long = {"list": graph.triangles > _MOST_LISTED, "truss": edges > _MOST_PEELED}
        for way in ["threads", *settings.modes]:
            for answer in settings.answers or _USUAL_ANSWERS:
                if not is_too_long.get(answer) and (answer != "truss" or way == "threads"):
                    yield from filter(None, [_count_row(graph, way, answer)])


def _ingest_row(graph, offer):
    raw, store = graph.text if graph.is_generated else graph.source, graph.folder / "planned.h5"
    plan = tripipe_json("plan", raw, *offer)
    run = tripipe_json("ingest", raw, "-o", store, "--force", *_limits(plan), ranks=plan["ranks"])
    store.unlink()
    sizes = run["vertices"] / plan["vertices"], run["bytes"] / plan["ingest"]["store_bytes"]
    name = os.path.basename(raw)
    return name, plan["ranks"], *_ratios(plan["ingest"], run), *sizes, plan["wall"]


def measure(graphs, settings):
    if "ingest" in (settings.answers or ["ingest"]):
        rows = (_ingest_row(graph, offer) for graph in graphs for offer in ([], _TWO_NODES))
        header = ["input", "ranks", "peak", "time", "vertices", "store", "the plan takes, s"]
        print_table("Ingest: the truth / the plan", header, rows)
    settings.answers = settings.answers and [a for a in settings.answers if a != "ingest"]
    if settings.answers != []:
        header = ["graph", "mode", "answer", "peak", "time", "the plan takes, s"]
        print_table("Counts: the truth / the plan", header, _count_rows(graphs, settings))
