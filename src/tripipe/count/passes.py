"""One rank's side of a count: hold its rows, then go over the graph once for each kind of work."""

import contextlib
import operator
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.batch.lists import Lists
from tripipe.count.modes.mode import Mode
from tripipe.count.modes.work_queue import WorkQueue
from tripipe.count.request import Request
from tripipe.count.work import Work
from tripipe.errors import TripipeError
from tripipe.parallel.spilled_tally import SpilledTally
from tripipe.parallel.tally import Tally
from tripipe.runtime.jit import loading_seconds
from tripipe.runtime.progress import give_note, progress
from tripipe.wording import Phrase


class Clocks(NamedTuple):
    wall: float
    # CPU time at work.
    busy: float
    idle: float
    # The wall time of compiling and loading kernels.
    loading: float


class Passes:
    """The clock runs from mapping the rows until the first pass has given the total."""

    def __init__(self, mode: Mode, request: Request, files: contextlib.ExitStack) -> None:
        self.job = mode.job
        self.pool = mode.pool
        self.graph = mode.graph
        self.budget = mode.budget
        self.has_room_for_all = mode.has_room_for_all
        self.request = request
        self.triangles: int | None = None
        self.notes: list[str] = []
        self.taken = Clocks(0, 0, 0, 0)
        self.watched: NDArray[np.int64] | None = None
        self._narrow: Callable[[Lists], Lists] | None = None
        self._mode = mode
        self._files = files

    @property
    def own_vertices(self) -> list[tuple[int, int]]:
        return self._mode.own_vertices

    def note(self, text: Phrase) -> None:
        self.notes.append(give_note(text))

    def watch(self, vertices: NDArray[np.int64]) -> None:
        """Before the first pass. A truss number depends on the whole graph."""
        self.watched = vertices
        if not self.request.peeling:
            from tripipe.count.narrowing import Narrowing

            self._narrow = Narrowing(vertices, self.graph.vertices, self.budget.total // 16)

    def vertex_tally(self, width: int = 1, *, is_float: bool = False) -> Tally:
        copies = 8 * width * self.graph.vertices * (self.pool.threads - 1)
        # Beside single counters, bundles may need the rest.
        room = self.budget.shortcuts // (3 if width == 1 else 1)
        has_room = self.has_room_for_all and copies <= room
        return self._tally(self._mode.vertex_bounds, width, is_float, has_room)

    def edge_tally(self) -> Tally:
        return self._tally(self._mode.edge_bounds, 1, is_float=False, has_room_for_copies=False)

    def run(self, title: str, work: Work) -> list[int]:
        if self.triangles is None:
            self.job.barrier()
        start = self._clocks()
        if self.triangles is None:
            self._mode.hold()
        began = time.perf_counter()
        with progress(title, self._mode.own_edges, "edges") as advance:
            queue = WorkQueue(
                self.job,
                self.pool,
                work,
                self.graph.edges,
                self._mode.own_edges,
                advance,
                self._narrow,
            )
            self._mode.count(queue)
            queue.finish()
        triangles, *further = map(sum, zip(*self.job.allgather(queue.sums.found), strict=True))
        if self.triangles is None:
            self.triangles = triangles
            wall, busy, idle, loading = map(operator.sub, self._clocks(), start)
            if queue.threads > 1:
                # The main thread's waits say nothing of the other threads.
                passed = time.perf_counter() - began
                idle = max(0.0, passed - queue.active_seconds / queue.threads)
            self.taken = Clocks(wall, busy / self.pool.threads, idle, loading)
        elif triangles != self.triangles and not self._narrow:
            raise TripipeError(
                f"two passes disagree, with {self.triangles:,} and {triangles:,} triangles. "
                "Check the store with tripipe verify; if it is sound, this is a bug in tripipe."
            )
        return further

    def _tally(
        self, bounds: list[int], width: int, is_float: bool, has_room_for_copies: bool
    ) -> Tally:
        unsent = self.budget.unsent
        # All tallies of a table must spill, or none. With weights, it has up to 11 counters.
        times = (1 if self.graph.weights is None else 4) + len(self.request.extra)
        size = 8 * -(-bounds[-1] // self.job.size) * times
        if self._mode.spills and size > self.budget.counters:
            folder = self.request.temp_dir
            folder = Path(folder) if folder else None
            return SpilledTally(
                self.job, bounds, unsent, folder, self._files, width=width, is_float=is_float
            )
        return Tally(
            self.job,
            bounds,
            self._mode.owners,
            unsent,
            width=width,
            is_float=is_float,
            has_room_for_copies=has_room_for_copies,
        )

    def _clocks(self) -> Clocks:
        loading, loading_cpu = loading_seconds()
        busy = time.process_time() - self.job.idle_cpu_seconds - loading_cpu
        return Clocks(time.perf_counter(), busy, self.job.idle_seconds, loading)
