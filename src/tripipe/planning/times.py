"""From the times of a sample on one thread to those of whole commands on the nodes.

The factors are the middle of what `python -m benchmarks plan` has seen.
"""

import math

from tripipe.count.curveball.sampler import ROUNDS
from tripipe.count.measures import measures_for
from tripipe.count.needs import Layout, Traits, has_own_edge_counters, samples_within
from tripipe.ingest.needs import MOST_THREADS
from tripipe.planning.layout import Workload
from tripipe.planning.raw_estimate import RawEstimate
from tripipe.planning.task_sample import Timings
from tripipe.store.size import GraphSize

# In bytes a second, for each node. Nothing here can measure them.
NETWORK_SPEED = 1.25e9
DISK_SPEED = 1e9
_SECONDS_TO_START, _SECONDS_TO_START_MPI = 0.25, 0.2
_THREAD_EFFICIENCY = 0.9
# Times the work of one process. Each is for the total; counters on other ranks cost more.
_WORK_IN_MODE = {"threads": 1.0, "dynamic": 1.2, "surrogate": 1.5, "stream": 1.3}
_FOR_CREDITS, _FOR_SPILLED_COUNTERS, _FOR_LOST_BUNDLES = 1.3, 1.5, 2.2
# A count by vertex or by edge gains more from shared rows than the total, and less from clusters.
_FOR_SHARED_ROWS, _FOR_CLUSTERS = 0.65, 1.4
# A surrogate's work and bytes grow with the ranks that a list reaches.
_SURROGATE_GROWTH = 0.25
_SENT_FOR_AN_EDGE, _CREDITED_FOR_AN_EDGE = 10, 32
# Reading the rows' ends and labels, and writing to a file, beside spelling them.
_FOR_A_WHOLE_TABLE = 1.6
# Rank 0's threads spell the rows, but one of them writes.
_MOST_GAIN_IN_A_TABLE = 1.5
# Counters of edges that are not the thread's own take no bundles, and no core.
_FOR_SHARED_EDGE_COUNTERS = 2
# A sample's tables fit the cache, and the whole input's do not.
_FOR_MISSES = 1.2
_FOR_INGEST_ON_RANKS = 1.3
_PARTITION_SECONDS_FOR_AN_EDGE = 2e-8
# In a round, for a graph that is far larger than the cache.
_SECONDS_TO_TRADE_AN_EDGE = 6e-8
# Until a store is there to be timed. About R-MAT's at a billion edges.
GUESSED_SECONDS_FOR_AN_EDGE = 1e-6
_GUESSED_SECONDS_FOR_A_ROW = 4e-7
GUESSED_TRIANGLES_FOR_AN_EDGE = 30


def ingest_seconds(raw: RawEstimate, layout: Layout, scratch: int) -> float:
    ranks, threads = layout.ranks, _in_effect(min(layout.threads, MOST_THREADS))
    reader_share = max(1 / ranks, raw.unsplit_share)
    misses = 1 if raw.graph else _FOR_MISSES
    # One thread numbers the labels while the others parse, unless the reader has only that one.
    parsing = raw.parse_seconds / (threads if not raw.unsplit_share else min(threads, 1.5))
    reading = reader_share * (parsing + misses * raw.number_seconds)
    work = reading + misses * raw.sort_seconds / ranks / threads**0.8
    on_disk = raw.input_bytes * reader_share + (raw.size.graph.store_bytes + 2 * scratch) / ranks
    sent = (ranks > 1) * 24 * raw.size.rows / ranks
    work *= _FOR_INGEST_ON_RANKS if ranks > 1 else 1
    return _start(layout) + work + on_disk / DISK_SPEED / 2 + sent / NETWORK_SPEED


def partition_seconds(size: GraphSize, layout: Layout) -> float:
    work = _PARTITION_SECONDS_FOR_AN_EDGE * size.edges / min(_in_effect(layout.threads), 4)
    moved = size.list_bytes / DISK_SPEED + 16 * size.edges / NETWORK_SPEED
    return _start(layout) + (work + moved) / layout.ranks


def count_seconds(workload: Workload, timings: Timings, layout: Layout) -> float:
    size, (mode, ranks, threads, memory) = workload.size, layout
    measures = measures_for(workload.request.measures).values()
    effort = sum(measure.effort(size) for measure in measures)
    effort *= _FOR_SHARED_ROWS if timings.traits.shares_rows else 1
    effort *= _FOR_CLUSTERS if timings.traits.is_walked else 1
    work = (timings.total + effort * timings.without_hubs) * _WORK_IN_MODE[mode]
    work *= _FOR_CREDITS if measures and ranks > 1 else 1
    request = workload.request
    if "per_edge" in request.asked and not has_own_edge_counters(size, layout):
        work *= _FOR_SHARED_EDGE_COUNTERS
    is_short = {"per_vertex": request.top or request.only is not None}
    tables = _FOR_A_WHOLE_TABLE * sum(
        seconds * rows_of(name, size, timings.traits)
        for name, seconds in timings.rows.items()
        if not is_short.get(name)
    )
    if mode != "stream":
        tables /= min(_in_effect(threads), _MOST_GAIN_IN_A_TABLE)
    # In whole stores: what each node reads, and what it sends.
    reads, sent = 1.0, _CREDITED_FOR_AN_EDGE * size.edges * bool(measures) * (ranks > 1) / ranks
    if mode == "surrogate":
        growth = 1 + _SURROGATE_GROWTH * math.log2(ranks / 2)
        work, reads = work * growth, 1 / ranks
        sent += _SENT_FOR_AN_EDGE * growth * size.edges / ranks
    if mode == "stream":
        blocks = math.ceil(2 * size.list_bytes / memory)
        reads = max(1, (blocks + 3) / 2 / ranks) * max(1, len(measures))
        work *= _FOR_LOST_BUNDLES if timings.traits.is_walked else 1
        work *= _FOR_SPILLED_COUNTERS if measures else 1
        tables *= 1.5 + 2 * size.edges / memory
    # One node that has just read the store for the sample may well read it from its cache.
    is_cached = ranks == 1 and mode != "stream"
    reading = max(timings.checking / threads, 0 if is_cached else size.list_bytes / DISK_SPEED)
    counting = work / ranks / _in_effect(threads) + timings.ordering / ranks
    if request.null:
        trading = _SECONDS_TO_TRADE_AN_EDGE * ROUNDS * (size.edges + size.vertices)
        at_once = samples_within(memory, size, request, layout)
        counting += math.ceil(request.null / ranks / at_once) * (trading + work)
    return _start(layout) + reads * reading + counting + sent / NETWORK_SPEED + tables


def guessed_timings(workload: Workload) -> Timings:
    size = workload.size
    seconds = GUESSED_SECONDS_FOR_AN_EDGE * size.edges
    rows = dict.fromkeys(workload.request.files, _GUESSED_SECONDS_FOR_A_ROW)
    return Timings(size.list_bytes / DISK_SPEED, 0, seconds, seconds, rows, Traits(), 0)


def rows_of(table: str, size: GraphSize, traits: Traits) -> int:
    if table != "triangle_list":
        return size.vertices if table == "per_vertex" else size.edges
    if traits.triangles is None:
        return GUESSED_TRIANGLES_FOR_AN_EDGE * size.edges
    return traits.triangles


def _start(layout: Layout) -> float:
    return _SECONDS_TO_START + _SECONDS_TO_START_MPI * (layout.ranks > 1)


def _in_effect(threads: int) -> float:
    return 1 + _THREAD_EFFICIENCY * (threads - 1)
