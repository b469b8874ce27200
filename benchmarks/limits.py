"""How far the kernel is from the machine's limits, and what the checksums cost."""

import statistics
import time
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

import tripipe
from benchmarks.measure import CORES, print_table
from tripipe.count.kernel.hubs import choose_hubs
from tripipe.count.rows import Rows
from tripipe.parallel.job import Job
from tripipe.runtime.crew import Crew
from tripipe.store.graph import open_graph

_SAMPLE = 20_000


def _seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


@numba.njit
def _chain(x, steps):
    """On x86, a multiplication and an addition that wait for each other take four cycles."""
    for _ in range(steps):
        x = x * x + 1
    return x


@numba.njit(nogil=True)
def _touch(words, places):
    total = 0
    for place in places:
        total += words[place]
    return total


def _machine():
    """Cycles a second, and bytes a second on all cores: read in order, and as scattered lines."""
    _chain(3, 1)
    clock = 4e8 / min(_seconds(lambda: _chain(3, 10**8)) for _ in range(3))
    words = np.ones(1 << 25, np.int64)  # As large as the stores.
    places = np.random.default_rng(1).integers(0, len(words), (CORES, 1 << 22))
    with ThreadPoolExecutor(CORES) as pool:
        parts = np.array_split(words, CORES)
        in_order = min(_seconds(lambda: list(pool.map(np.sum, parts))) for _ in range(5))
        scattered = min(
            _seconds(lambda: list(pool.map(_touch, [words] * CORES, places))) for _ in range(5)
        )
    return clock, words.nbytes / in_order, 64 * places.size / scattered


def _work_per_edge(graph, rows):
    """Entries of N_u, and bytes of the cache lines that the kernel asks for, from a sample."""
    offsets, entries = rows.ranges[0].lists[:2]
    first_hub, first_column = choose_hubs(rows.directory, graph.edges, 128 << 20) or (2**32, 2**32)
    probes = lines = 0
    for position in np.random.default_rng(1).integers(0, graph.edges, _SAMPLE):
        tail = entries[position + 1 : offsets[offsets.searchsorted(position, "right")]]
        if len(tail):
            start, stop = offsets[entries[position] : entries[position] + 2]
            probes += stop - start
            if entries[position] >= first_hub:
                stop = start + entries[start:stop].searchsorted(first_column)
                if len(columns := tail[tail >= first_column]):
                    lines += min(len(columns), (graph.vertices - int(columns[0])) // 512 + 1)
            lines += (1 + (stop + 15) // 16 - start // 16) * (entries[position] < first_column)
    return probes / _SAMPLE, 4 + 64 * lines / _SAMPLE


def _row(graph, settings):
    clock, in_order, scattered = _machine()
    counts = [tripipe.count_triangles(graph.store) for _ in range(settings.rounds)]
    seconds = statistics.median(count.seconds["count"] for count in counts)
    with open_graph(graph.store) as store, Crew(CORES) as crew:
        rows = Rows(store, [(0, store.vertices)], crew, Job())
        probes, moved = _work_per_edge(store, rows)
        checks = list(zip((store.offsets, store.neighbours), rows.ranges[0].lists, strict=False))
        checking = min(
            _seconds(lambda: [a.check(0, values) for a, values in checks]) for _ in range(3)
        )
    cycles = CORES * seconds * clock / counts[0].edges
    rates = (
        f"{rate / 1e9:.1f}" for rate in (moved * counts[0].edges / seconds, scattered, in_order)
    )
    share = f"{checking / CORES / seconds:.1%}"
    return (
        graph.name,
        f"{clock / 1e9:.1f}",
        round(cycles),
        cycles / probes,
        round(moved),
        *rates,
        share,
    )


def measure(graphs, settings):
    header = ["", "GHz", "cycles/edge", "cycles/probe", "bytes/edge", "GB/s", "scattered GB/s"]
    rows = (_row(graph, settings) for graph in graphs)
    print_table("The kernel and the machine", [*header, "in order GB/s", "checksums"], rows)
