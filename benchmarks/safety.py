"""What a job on 2 ranks pays for its safety, against an earlier tripipe that has none of it."""

import functools
import json
import shutil
import statistics

from benchmarks.measure import MPIRUN, TRIPIPE, in_turns, print_table, run


def _cost(commands, rounds):
    """Of whole jobs: the median, over the rounds, of the first's time over the second's."""

    def timed(name):
        return {name: run(commands[name])[1]}

    contenders = [functools.partial(timed, name) for name in commands]
    in_turns(contenders, 1)
    seconds = in_turns(contenders + contenders[::-1], rounds)
    return statistics.median(ours / theirs for ours, theirs in zip(*seconds.values(), strict=True))


def _row(graph, settings):
    programs = {"today": TRIPIPE, "earlier": [settings.release]}
    store, copies = graph.folder / "timed.h5", graph.folder / "copies"
    for rank in range(2):
        (copies / str(rank)).mkdir(parents=True, exist_ok=True)
        shutil.copy(graph.text, copies / str(rank))
    in_own_folder = ["sh", "-c", 'cd "$0/$PMI_RANK" && exec "$@"', copies]

    def cost(*arguments, before=()):
        start = [MPIRUN, "-n", 2, *before]
        commands = {name: [*start, *program, *arguments] for name, program in programs.items()}
        return _cost(commands, settings.rounds)

    writing = ["-o", store, "--force"]
    ingest = cost("ingest", graph.text, *writing)
    of_copies = cost("ingest", graph.text.name, *writing, before=in_own_folder)
    output, _ = run([MPIRUN, "-n", 2, *TRIPIPE, "ingest", graph.text, *writing, "--json"])
    phases = json.loads(output)["seconds"]
    shutil.rmtree(copies)
    store.unlink()
    run([*TRIPIPE, "partition", graph.store, "--ranks", 2])
    counts = [cost("count", graph.store, "--mode", mode) for mode in ("surrogate", "dynamic")]
    return graph.name, ingest, of_copies, f"{phases['check'] / phases['total']:.1%}", *counts


def measure(graphs, settings):
    header = ["graph", "ingest", "ingest of two copies", "reading back", "surrogate", "dynamic"]
    rows = (_row(graph, settings) for graph in graphs)
    print_table("Today's time / the earlier one's, on 2 ranks", header, rows)
