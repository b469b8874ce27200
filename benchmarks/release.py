"""Each answer and the compiling, against an earlier release. All answers must agree."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import tripipe
from benchmarks.measure import TRIPIPE, in_turns, print_table, require_agreement, rounds_for, run

# For each answer: its store, and its keywords.
ANSWERS = {
    "total": ("store", {}),
    "per vertex": ("store", {"per_vertex": True}),
    "per edge": ("store", {"per_edge": True}),
    "truss": ("store", {"truss": True}),
    "census": ("directed_store", {"census": True}),
    "weighted": ("weighted_store", {"clustering": True}),
}
# A larger graph would take minutes for each round.
_MOST_EDGES_FOR_THE_TRUSS = 40_000_000
# Times whole calls in one process, as the start of a process would drown the small graphs.
_SERVER = """
import json, sys, time, tripipe
for line in sys.stdin:
    store, keywords = json.loads(line)
    start = time.perf_counter()
    count = tripipe.count_triangles(store, **keywords)
    seconds = time.perf_counter() - start
    print(json.dumps([seconds, repr((count.triangles, count.max_truss, count.census))]), flush=True)
    del count
"""


def _server(python):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([python, "-c", _SERVER], **pipes)


def _speed(servers, graph, store, keywords, settings):
    """The median, over the rounds, of the release's time over today's."""
    answers = {name: [] for name in servers}

    def timed(name):
        print(json.dumps([os.fspath(store), keywords]), file=servers[name].stdin, flush=True)
        seconds, answer = json.loads(servers[name].stdout.readline())
        answers[name].append(answer)
        return {name: seconds}

    contenders = [lambda name=name: timed(name) for name in servers]
    in_turns(contenders, 1)
    seconds = in_turns(contenders + contenders[::-1], rounds_for(graph, settings))
    require_agreement(answers, graph)
    pairs = zip(seconds["release"], seconds["today"], strict=True)
    return statistics.median(theirs / ours for theirs, ours in pairs)


def _compiling(command):
    with tempfile.TemporaryDirectory() as empty:
        return run([*command, "compile"], {"NUMBA_CACHE_DIR": empty})[1]


def measure(graphs, settings):
    pythons = {"release": Path(settings.release).with_name("python"), "today": sys.executable}
    servers = {name: _server(python) for name, python in pythons.items()}

    def speed(answer, graph):
        store, keywords = ANSWERS[answer]
        if answer == "truss" and tripipe.open_store(graph.store).edges > _MOST_EDGES_FOR_THE_TRUSS:
            return ""
        return _speed(servers, graph, getattr(graph, store), keywords, settings)

    def row(answer):
        speeds = [speed(answer, graph) for graph in graphs]
        return answer, *speeds, statistics.geometric_mean(filter(None, speeds))

    header = ["", *(graph.name for graph in graphs), "geometric mean"]
    answers = [answer for answer in settings.answers or ANSWERS if answer in ANSWERS]
    print_table("The release's time / today's", header, map(row, answers))
    for server in servers.values():
        server.communicate()
    if "compile" in (settings.answers or ["compile"]):
        seconds = [_compiling([settings.release]), _compiling(TRIPIPE)]
        header = ["release, s", "today, s", "ratio"]
        print_table("Compiling all kernels", header, [(*seconds, seconds[0] / seconds[1])])
