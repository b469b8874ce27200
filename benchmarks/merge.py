"""The tuned kernel against the paper's merge."""

from benchmarks.measure import in_turns, print_table, ratio, require_agreement, spread, tripipe_json


def _row(graph, settings):
    def timed(kernel):
        count = tripipe_json("count", graph.store, "--kernel", kernel)
        return {kernel: count["seconds"]["count"], "triangles": count["triangles"]}

    figures = in_turns([lambda: timed("merge"), lambda: timed("auto")], settings.rounds)
    require_agreement({"both": figures["triangles"]}, graph)
    return (
        graph.name,
        spread(figures["merge"]),
        spread(figures["auto"]),
        ratio(figures["merge"], figures["auto"]),
    )


def measure(graphs, settings):
    print_table("Seconds", ["", "merge", "tuned", "ratio"], (_row(g, settings) for g in graphs))
