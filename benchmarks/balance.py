"""The slices of large partitions."""

import subprocess

import tripipe
from benchmarks.graphs import Graph
from benchmarks.measure import print_table, tripipe_json


def _row(name, store, ranks):
    partition = tripipe.partition_store(store, ranks)
    largest = max(rank["bytes"] for rank in partition.per_rank) / 1e6
    return name, ranks, partition.cost_imbalance, partition.bytes_imbalance, largest


def measure(graphs, settings):
    rows = [_row(graph.name, graph.store, 200) for graph in graphs]
    # The paper's largest, streamed: as text it would take 8 GB.
    largest, store = Graph("pa-10M-100", settings.folder), settings.folder / "streamed.tri.h5"
    with subprocess.Popen(largest.generate_command, stdout=subprocess.PIPE) as generator:
        tripipe_json("ingest", "-", "-o", store, "--force", stdin=generator.stdout)
    rows.append(_row(largest.name, store, 100))
    store.unlink()
    print_table("Largest slice", ["", "ranks", "f(v) / mean", "bytes / mean", "MB"], rows)
