"""How evenly tasks on request would load ranks that each had a core.

The real schedule hands out real tasks. They are counted one after another in this process, and
each one's CPU time moves the clock of the rank that was given it.
"""

import collections
import contextlib
import heapq
import statistics
import time

from benchmarks.measure import print_table, require_agreement
from benchmarks.ranks import RANKS, memory_for_stream
from tripipe.choices import COUNT_MEMORY
from tripipe.count.measures.total import Total
from tripipe.count.modes import mode_named
from tripipe.count.modes.trimming import ListReader
from tripipe.count.modes.work_queue import WorkQueue
from tripipe.count.passes import Passes
from tripipe.count.request import Request
from tripipe.count.tasks.remainder import Remainder
from tripipe.parallel.job import Job
from tripipe.runtime.machine import parse_size
from tripipe.runtime.pool import WorkerPool
from tripipe.store.graph import open_graph

_TOTAL = Request(**dict.fromkeys(Request._fields) | {"kernel": "auto", "asked": {}})


class _Counter:
    """It holds all blocks at once, and knows how long each took to load."""

    def __init__(self, mode, resources):
        self.mode = mode
        mode.hold()
        self.blocks, _ = mode.cut_blocks(None)
        self.loading = []
        self._held = []
        for block in self.blocks:
            work = Total(Passes(mode, _TOTAL, resources))
            queue = WorkQueue(mode.job, mode.pool, work, mode.graph.edges, 0, lambda _: None)
            start = time.thread_time()
            rows = mode.load_block(block, None, mode.own_memory)
            queue.prepare(rows.index, mode.own_memory)
            self.loading.append(time.thread_time() - start)
            self._held.append((rows, ListReader(mode.graph, queue, mode.budget), queue))

    def count(self, task):
        """The quicker of two runs, as one stall of this machine outlasts many tasks."""
        return min(self._count_once(task), self._count_once(task))

    def _count_once(self, task):
        """Its triangles, its seconds, and those before its last chunk, when a rank asks again."""
        rows, reader, queue = self._held[task.block]
        sums = queue.new_sums()
        start = last = time.thread_time()
        for chunk in self.mode.chunks_for(task, rows, reader, queue, sums):
            last = time.thread_time()
            queue.count(chunk, rows.index, sums)
        return sums.found[0], time.thread_time() - start, last - start


def _simulate(counter, nodes):
    """The triangles, the busiest rank's work over the mean, and the last one's end over it."""
    left = Remainder.of_all(counter.mode.graph.vertices, 1).cut_for(counter.blocks)
    schedule = counter.mode.schedule(left, counter.blocks, nodes)
    work, clocks, holds = [0.0] * len(nodes), [0.0] * len(nodes), [None] * len(nodes)
    # For each node, the ranks that wait for the others to load their next block with them.
    waiting = collections.defaultdict(dict)
    requests = []
    triangles = 0

    def run(rank, task):
        nonlocal triangles
        found, seconds, until_it_asks = counter.count(task)
        heapq.heappush(requests, (clocks[rank] + until_it_asks, rank))
        triangles += found
        work[rank] += seconds
        clocks[rank] += seconds

    def give(rank, task):
        if task.block == holds[rank]:
            return run(rank, task)
        sharers = waiting[nodes[rank]]
        sharers[rank] = task
        if len(sharers) == nodes.count(nodes[rank]):
            loading = counter.loading[task.block] / len(sharers)
            loaded = max(clocks[sharer] for sharer in sharers) + loading
            for sharer, own in waiting.pop(nodes[rank]).items():
                holds[sharer], clocks[sharer] = own.block, loaded
                work[sharer] += loading
                run(sharer, own)

    for rank, task in enumerate(schedule.first_tasks()):
        give(rank, task)
    while requests:
        _, rank = heapq.heappop(requests)
        if task := schedule.next_task(rank):
            give(rank, task)
    mean = statistics.mean(work)
    return triangles, max(work) / mean, max(clocks) / mean


def _rows(graph, settings):
    memories = {"dynamic": parse_size(COUNT_MEMORY), "stream": memory_for_stream(graph)}
    for name, memory in memories.items():
        with contextlib.ExitStack() as resources:
            store = resources.enter_context(open_graph(graph.store))
            pool = resources.enter_context(WorkerPool(1))
            mode = mode_named(name)(Job(), pool, store, _TOTAL, memory, resources)
            counter = _Counter(mode, resources)
            _simulate(counter, [0] * RANKS[-1])  # Loads the kernels, and touches the pages.
            counter = _Counter(mode, resources)
            for layout, node_of in (("one node", lambda _: 0), ("a node each", lambda rank: rank)):
                figures = []
                for ranks in RANKS:
                    nodes = list(map(node_of, range(ranks)))
                    found, *own = zip(
                        *(_simulate(counter, nodes) for _ in range(settings.rounds)), strict=True
                    )
                    require_agreement({"simulated": found, "counted": [graph.triangles]}, graph)
                    figures.append(list(map(statistics.median, own)))
                yield graph.name, name, layout, *sum(zip(*figures, strict=True), ())


def measure(graphs, settings):
    header = [f"{what}, {ranks} ranks" for what in ("most work", "last end") for ranks in RANKS]
    rows = (row for graph in graphs for row in _rows(graph, settings))
    print_table("Over the mean work of a rank", ["", "", "", *header], rows)
