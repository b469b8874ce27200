"""A graph of 1.1 billion edges with a known answer, streamed through a pipe. Needs 20 GB of disk.

The Kronecker product of A and B has 2 m(A) m(B) edges and 6 T(A) T(B) triangles.
"""

import os
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np

from benchmarks.measure import CORES, TRIPIPE, print_table, tripipe_json


def _write_product(a, b, file):
    """A label is five digits for the vertex of A and three for that of B."""
    template = "".join(f"00000{u:03} 00000{v:03}\n" for u, v in b.to_directed().edges)
    rows = np.frombuffer(bytearray(template.encode()), np.uint8).reshape(-1, 18)
    with file:
        for u, v in a.edges:
            rows[:, :5], rows[:, 9:14] = list(b"%d" % (10_000 + u)), list(b"%d" % (10_000 + v))
            file.write(rows)


def _ingest(a, b, store):
    free = least_free = shutil.disk_usage(store.parent).free
    start, command = time.perf_counter(), [*TRIPIPE, "ingest", "-", "-o", store, "--memory", "4G"]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(_write_product, a, b, process.stdin)
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            least_free = min(least_free, shutil.disk_usage(store.parent).free)
            time.sleep(0.2)
    if ended[1]:
        raise SystemExit("ingest failed")
    return (
        "ingest",
        round(time.perf_counter() - start),
        ended[2].ru_maxrss / 2**20,
        (free - least_free) / 2**30,
    )


def measure(graphs, settings):
    a, b = nx.barabasi_albert_graph(20_000, 10, seed=1), nx.barabasi_albert_graph(560, 5, seed=1)
    t_a, t_b = (sum(nx.triangles(factor).values()) // 3 for factor in (a, b))
    expected = 2 * len(a.edges) * len(b.edges), 6 * t_a * t_b
    store = settings.folder / "kronecker.tri.h5"
    store.unlink(missing_ok=True)
    rows = [_ingest(a, b, store)]
    rows.append(
        ("partition", round(tripipe_json("partition", store, "--ranks", CORES)["wall"]), "", "")
    )
    for mode in ("surrogate", "dynamic"):
        count = tripipe_json("count", store, "--mode", mode, ranks=CORES)
        if (count["edges"], count["triangles"]) != expected:
            raise SystemExit(f"{mode} mode gives {count}, not {expected}")
        peak = max(rank["peak_rss_bytes"] for rank in count["per_rank"]) / 2**30
        rows.append((f"count, {mode}, {CORES} ranks", round(count["wall"]), peak, ""))
    title = f"{count['vertices']:,} vertices, {expected[0]:,} edges, {expected[1]:,} triangles"
    header = ["", "seconds", "peak memory of a process, GiB", "peak disk, GiB"]
    print_table(f"{title}, a store of {store.stat().st_size / 2**30:.2f} GiB", header, rows)
    store.unlink()
