"""One rank's side of a count: hold its rows, then go over the graph once for each kind of work."""

import functools
import importlib
import time

import numpy as np

from tripipe.count.kernel import tuned
from tripipe.count.kernel.merge import count_by_merging, merge
from tripipe.count.request import Request
from tripipe.count.rows import Rows
from tripipe.count.setting import Budget, Setting
from tripipe.count.workers import Total, Work, Workers
from tripipe.errors import TripipeError
from tripipe.parallel.job import Job
from tripipe.runtime.crew import Crew
from tripipe.runtime.jit import loading_seconds
from tripipe.runtime.progress import progress
from tripipe.store.graph import Graph
from tripipe.store.partition_file import Pieces


class Passes:
    """The clock runs from mapping the rows until the first pass has given the total."""

    def __init__(
        self, job: Job, crew: Crew, graph: Graph, request: Request, pieces: Pieces | None
    ) -> None:
        self.job, self.graph, self.pieces = job, graph, pieces
        self.budget = Budget(request.memory, crew.threads)
        self.triangles: int | None = None
        self.seconds = self.busy_seconds = self.idle_seconds = 0.0
        self._crew, self._request = crew, request
        self._mode = importlib.import_module(f"tripipe.count.{request.mode}")
        self._load_code()
        job.barrier()
        self._start = self._clocks()
        self._tasks = self._plan_tasks() if request.mode == "dynamic" else []
        if pieces:
            self.rows = Rows(graph, pieces.ranges_of(job.rank), crew, job)
        else:
            self.rows = Rows(
                graph, [(0, graph.vertices)] * bool(graph.vertices), crew, job, shared=True
            )
        if request.mode == "overlap":
            self._mode.load_overlap(graph, self.rows)

    @functools.cached_property
    def tuned_kernel(self) -> tuned.TunedKernel:
        memory = self.budget.kernel_tables
        return tuned.TunedKernel(self.rows.directory, self.graph.edges, memory, self._crew)

    def count(self) -> None:
        if self._request.kernel == "merge":
            self.run("counting", Total(lambda lists: count_by_merging(lists, self.rows.directory)))
        else:
            self.run("counting", Total(self.tuned_kernel.count))

    def run(self, title: str, work: Work) -> None:
        job, began = self.job, time.perf_counter()
        own_edges = self.rows.edges // (job.size if self._tasks else 1)
        with progress(title, own_edges, "edges") as advance:
            workers = Workers(job, self._crew, work, advance)
            self._mode.count(
                Setting(job, self.rows, workers, self.budget, self.pieces, self._tasks)
            )
            workers.finish()
        triangles = sum(job.allgather(workers.triangles))
        if self.triangles is None:
            self.triangles = triangles
            self.seconds, cpu_seconds, self.idle_seconds = self._clocks() - self._start
            self.busy_seconds = cpu_seconds / workers.threads
            if workers.threads > 1:
                # The main thread's waits say nothing of the workers.
                passed = time.perf_counter() - began
                self.idle_seconds = max(0.0, passed - workers.active_seconds / workers.threads)
        elif triangles != self.triangles:
            raise TripipeError(
                f"two passes disagree, with {self.triangles:,} and {triangles:,} triangles. "
                "Check the store with tripipe verify; if it is sound, this is a bug in tripipe."
            )

    def _clocks(self) -> np.ndarray:
        """Wall time, CPU time at work and time spent waiting, all without compiling."""
        working = time.process_time() - self.job.idle_cpu_seconds
        return np.append([time.perf_counter(), working] - loading_seconds(), self.job.idle_seconds)

    def _load_code(self) -> None:
        request = self._request
        if request.kernel == "merge":
            merge.load()
        else:
            tuned.load_code(self.graph.edges, crediting="per_vertex" in request.tables)
        for kernel in getattr(self._mode, "KERNELS", ()) if self.job.size > 1 else ():
            kernel.load()

    def _plan_tasks(self) -> list[tuple[int, int]]:
        request = self._request
        cost, shrinking = request.cost or "edges", request.tasks != "fixed"
        return self._mode.plan(self.job, self._crew, self.graph, cost, shrinking, request.memory)
