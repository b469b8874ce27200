"""Each mode on two ranks, against an earlier release."""

import functools
import json
import statistics

import tripipe
from benchmarks.measure import TRIPIPE, in_turns, print_table, run, spread
from benchmarks.ranks import count_on_ranks, flags_of_modes


def _rows(graph, settings):
    tripipe.partition_store(graph.store, 2)
    commands = {"release": settings.release, "today": TRIPIPE[0]}

    def timed(name, flags):
        if name == "release" and "stream" in flags:  # Release 1.1 streams in one process only.
            count = [commands[name], "count", graph.store, "--threads", 2, "--json", *flags]
            return {name: json.loads(run(count)[0])["seconds"]["count"]}
        return {name: count_on_ranks(commands[name], graph, 2, *flags)["seconds"]["count"]}

    others = {mode: ["--mode", mode] for mode in settings.modes}
    for mode, flags in (flags_of_modes(graph) | others).items():
        contenders = [functools.partial(timed, name, flags) for name in commands]
        seconds = in_turns(contenders + contenders[::-1], settings.rounds)
        pairs = zip(seconds["release"], seconds["today"], strict=True)
        speed = statistics.median(theirs / ours for theirs, ours in pairs)
        yield graph.name, mode, spread(seconds["today"]), speed


def measure(graphs, settings):
    rows = (row for graph in graphs for row in _rows(graph, settings))
    print_table("On 2 ranks", ["", "", "today, s", "the release's time / today's"], rows)
