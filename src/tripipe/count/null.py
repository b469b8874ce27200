"""The null model: what random graphs of the same degrees have, and how far this one is from that.

Sample i depends only on the seed and on i, and the sums over the samples are exact. So it does not
matter which thread or rank makes which.
"""

import contextlib
import itertools
import math
import secrets
from collections import defaultdict
from concurrent.futures import CancelledError, Future
from fractions import Fraction
from typing import Any

import numpy as np

from tripipe.count.alone import counting_alone
from tripipe.count.curveball.sampler import Edges, Sampler
from tripipe.count.measures import measures_for, total
from tripipe.count.measures.measure import Answers
from tripipe.count.measures.outputs import Outputs
from tripipe.count.modes.rows import Loader, hold_rows
from tripipe.count.needs import Layout, samples_at_once
from tripipe.count.request import Request
from tripipe.count.work import Counting
from tripipe.parallel.job import Job
from tripipe.parallel.node_memory import NodeMemory
from tripipe.runtime.pool import WorkerPool
from tripipe.runtime.progress import progress, unseen_progress
from tripipe.store.graph import Graph
from tripipe.store.in_memory import graph_of_arrays
from tripipe.store.size import GraphSize

# By name. Those of the census have the names of its types.
_Figures = dict[str, int | float]


class _Moments:
    """Of one figure: its sum over the samples, and that of its squares."""

    def __init__(self) -> None:
        self.sum = self.squares = Fraction()

    def add(self, total: Fraction, squares: Fraction) -> None:
        self.sum += total
        self.squares += squares

    def compared(self, observed: float, samples: int, scale: Fraction | int = 1) -> dict[str, Any]:
        mean = self.sum / samples
        variance = (self.squares - mean * self.sum) / max(samples - 1, 1)
        z = float(Fraction(observed) - mean) / math.sqrt(variance) if variance else None
        return {"mean": float(scale * mean), "sd": math.sqrt(scale**2 * variance), "z": z}


def compare_with_null(
    counting: Counting, layout: Layout, wedges: int, answers: Answers
) -> dict[str, Any]:
    """On all ranks, after the graph's own count."""
    job, request = counting.job, counting.request
    assert request.null
    assert counting.triangles is not None
    samples = request.null
    seed = job.from_first(lambda: secrets.randbits(32) if request.seed is None else request.seed)
    moments = defaultdict[str, _Moments](_Moments)
    for theirs in job.allgather(_own_moments(counting, layout, seed)):
        for name, own in theirs.items():
            moments[name].add(own.sum, own.squares)
    observed = _figures(counting.triangles, answers)
    found = {name: moments[name].compared(value, samples) for name, value in observed.items()}
    closing = Fraction(3, wedges) if wedges else 0
    null = {
        "samples": samples,
        "seed": seed,
        "triangles": found.pop("triangles"),
        "transitivity": moments["triangles"].compared(counting.triangles, samples, closing),
    }
    if "average_clustering" in found:
        null["average_clustering"] = found.pop("average_clustering")
    return null | ({"census": found} if found else {})


def _figures(triangles: int, answers: Answers) -> _Figures:
    averages = {name: answers[name] for name in answers.keys() & {"average_clustering"}}
    return {"triangles": triangles, **averages, **answers.get("census", {})}


def _own_moments(counting: Counting, layout: Layout, seed: int) -> dict[str, _Moments]:
    """Each of this rank's samples is made on one thread, and counted on its share of all."""
    job, pool, request = counting.job, counting.pool, counting.request
    numbers = range(job.rank, request.null or 0, job.size)
    if not numbers:
        return {}
    sampler = Sampler(counting.graph, all_edges(counting.graph, pool))
    size = GraphSize.of(counting.graph)
    workers = min(len(numbers), samples_at_once(size, request, layout, job.ranks_on_node))
    asked = dict.fromkeys(measures_for(request.asked).keys() & {"clustering", "census"}, True)
    for_a_sample = Request(dict(asked), memory=counting.budget.total // workers)

    def check_in() -> None:
        if pool.threads == 1:
            job.poll()
        if pool.dismissed.is_set():
            raise CancelledError

    def figures_of(number: int) -> _Figures:
        edges = sampler.sample(seed, number, check_in)
        with unseen_progress(), WorkerPool(pool.threads // workers) as threads:
            return _count(edges, sampler, for_a_sample, threads)

    moments = defaultdict[str, _Moments](_Moments)
    waiting = iter(numbers)
    with progress("sampling", len(numbers), "graphs") as advance:
        running = [pool.start(figures_of, number) for number in itertools.islice(waiting, workers)]
        while running:
            for name, value in _first_result(running, job).items():
                moments[name].add(Fraction(value), Fraction(value) ** 2)
            advance(1)
            running += [pool.start(figures_of, number) for number in itertools.islice(waiting, 1)]
    return dict(moments)


def _first_result(running: list[Future[_Figures]], job: Job) -> _Figures:
    """Samples take equally long, so the oldest is waited for."""
    oldest = running.pop(0)
    if job.comm:
        job.wait(oldest.done)
    return oldest.result()


def all_edges(graph: Graph, pool: WorkerPool) -> Edges:
    """Checked, and mapped where that can be, so that the ranks of a node share them."""
    directions = np.empty(0, np.uint8)
    if not graph.edges:
        return Edges(np.zeros(graph.vertices + 1, np.int64), np.empty(0, np.uint32), directions)
    loader = Loader(pool, Job(), graph.mappable)
    rows = hold_rows(graph, [(0, graph.vertices)], loader, NodeMemory(Job(), pool))
    if graph.directions is not None:
        directions = graph.directions.read(mapped=graph.mappable)
    lists = rows.ranges[0].lists
    return Edges(lists.offsets, lists.entries, directions)


def _count(edges: Edges, sampler: Sampler, request: Request, pool: WorkerPool) -> _Figures:
    plain = {"degrees": sampler.degrees, "offsets": edges.offsets, "neighbours": edges.neighbours}
    answers: Answers = {}
    for measure in measures_for(request.asked).values() or [None]:
        is_directed = measure and measure.needs == "directions"
        graph = graph_of_arrays(plain | ({"directions": edges.directions} if is_directed else {}))
        with counting_alone(graph, pool, request) as counting, contextlib.ExitStack() as files:
            if measure:
                answers |= measure.run(counting, Outputs(counting, files))
            else:
                total.count(counting)
    return _figures(counting.triangles or 0, answers)
