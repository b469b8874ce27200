"""The example of the README: 200 ranks, which take some 12 GB. Each count must be exact."""

import tripipe
from benchmarks.measure import TRIPIPE, print_table
from benchmarks.ranks import count_on_ranks, flags_of_modes

_RANKS = 200


def _rows(graph):
    tripipe.partition_store(graph.store, _RANKS)
    for mode, flags in flags_of_modes(graph).items():
        count = count_on_ranks(*TRIPIPE, graph, _RANKS, *flags)
        yield graph.name, mode, count["triangles"], count["busy_seconds"], count["job"]


def measure(graphs, settings):
    header = ["", "", "triangles", "busy, s", "job, s"]
    print_table(f"On {_RANKS} ranks", header, (row for graph in graphs for row in _rows(graph)))
