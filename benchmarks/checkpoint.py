"""What a checkpoint costs in time, and a count that is killed again and again."""

import collections
import contextlib
import functools
import json
import os
import random
import signal
import statistics
import subprocess
import time

from benchmarks.measure import (
    MPIRUN,
    TRIPIPE,
    in_turns,
    print_table,
    require_agreement,
    tripipe_json,
)
from benchmarks.ranks import flags_of_modes

_KILLS = 20
_KILL_COLUMNS = ["kills", "with work kept", "exact ends", "resumed ends"]


def _cost_row(graph, settings):
    kept = ["--checkpoint", graph.folder / "timed.checkpoint"]
    modes = flags_of_modes(graph)
    ways = [(None, []), (2, modes["dynamic"]), (2, modes["stream"])]

    def timed(name, ranks, flags):
        count = tripipe_json("count", graph.store, *flags, ranks=ranks)
        require_agreement({name: [count["triangles"]], "usual": [graph.triangles]}, graph)
        return {name: count["seconds"]["count"]}

    def cost(ranks, flags):
        both = {"with": flags + kept, "without": flags}
        contenders = [functools.partial(timed, name, ranks, own) for name, own in both.items()]
        seconds = in_turns(contenders + contenders[::-1], settings.rounds)
        pairs = zip(seconds["with"], seconds["without"], strict=True)
        return statistics.median(slower / usual for slower, usual in pairs)

    return graph.name, *(cost(*way) for way in ways)


def _processes_that_name(path):
    """A launcher puts each rank in a session of its own."""
    for process in filter(str.isdigit, os.listdir("/proc")):
        with contextlib.suppress(OSError), open(f"/proc/{process}/cmdline", "rb") as words:
            if os.fsencode(path) in words.read():
                yield int(process)


def _finished_edges(path):
    passes = json.loads(path.read_bytes().partition(b"\n")[2])["passes"]
    return sum(own["entries"] for own in passes.values())


def _kill_row(graph):
    """A run that ends before its kill is checked, and the next starts from nothing."""
    draw = random.Random(1)
    path = graph.folder / "killed.checkpoint"
    path.unlink(missing_ok=True)
    modes = flags_of_modes(graph)
    whole = tripipe_json("count", graph.store, *modes["dynamic"], ranks=2)["wall"]
    tally = collections.Counter()
    ranks = 0
    while tally["kills"] < _KILLS or path.exists():
        ranks = draw.choice([number for number in range(1, 7) if number != ranks])
        flags = [*modes[draw.choice(["dynamic", "stream"])], "--checkpoint", path, "--json"]
        command = map(str, [MPIRUN, "-n", ranks, *TRIPIPE, "count", graph.store, *flags])
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        job = subprocess.Popen(list(command), **pipes)
        try:
            output, _ = job.communicate(
                timeout=draw.uniform(0.1, 0.8) * whole if tally["kills"] < _KILLS else None
            )
        except subprocess.TimeoutExpired:
            tally["kills"] += 1
            number = (signal.SIGTERM, signal.SIGKILL)[tally["kills"] % 2]
            for process in _processes_that_name(path):
                with contextlib.suppress(ProcessLookupError):
                    os.kill(process, number)
            job.communicate()
            while any(_processes_that_name(path)):
                time.sleep(0.01)
            tally["with work kept"] += path.exists() and _finished_edges(path) > 0
            continue
        count = json.loads(output)
        require_agreement({"resumed": [count["triangles"]], "usual": [graph.triangles]}, graph)
        tally["exact ends"] += 1
        tally["resumed ends"] += count["resumed"] > 0
    return graph.name, *(tally[name] for name in _KILL_COLUMNS)


def measure(graphs, settings):
    header = ["", "threads", "dynamic, 2 ranks", "stream, 2 ranks"]
    rows = (_cost_row(graph, settings) for graph in graphs)
    print_table("The time with a checkpoint over that without", header, rows)
    title = "SIGTERM and SIGKILL in turn, and each run on another number of ranks"
    print_table(title, ["", *_KILL_COLUMNS], [_kill_row(graphs[0])])
