"""What all modes have in common, and what those that give each rank a slice do."""

import contextlib
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from tripipe.choices import CostName
from tripipe.count.modes.chunks import ALL_VERTICES, Chunk, chunks_of
from tripipe.count.modes.rows import HeldRows, Loader, hold_rows
from tripipe.count.modes.work_queue import WorkQueue
from tripipe.count.request import Request
from tripipe.count.work import Budget
from tripipe.parallel.job import Job
from tripipe.parallel.node_memory import NodeMemory
from tripipe.runtime.caching import cached_property
from tripipe.runtime.pool import WorkerPool
from tripipe.runtime.progress import log
from tripipe.store.graph import Graph
from tripipe.store.partition_file import default_path, wrong_edge_bounds

if TYPE_CHECKING:
    from tripipe.count.tasks.checkpoint import Checkpoint


class Mode:
    """Unless a mode says otherwise, the ranks share the counters evenly."""

    is_for_ranks = True
    uses_a_partition = False
    uses_a_cost = False
    has_task_sizes = False
    takes_a_checkpoint = False
    gives_only_the_total = False
    # Counters that do not fit the budget go to disk.
    spills = False
    # Of the memory, for rows that it reads. The rest is the budget.
    rows_share = 0.0
    rows: HeldRows
    # None unless it has read one.
    partition_file: Path | None = None
    # On rank 0, if there is one.
    checkpoint: "Checkpoint | None" = None

    def __init__(
        self,
        job: Job,
        pool: WorkerPool,
        graph: Graph,
        request: Request,
        memory: int,
        resources: contextlib.ExitStack,
    ) -> None:
        """`resources` are let go when the count ends."""
        self.job = job
        self.pool = pool
        self.graph = graph
        self.request = request
        self.resources = resources
        self.room_for_rows = int(self.rows_share * memory)
        self.budget = Budget(memory - self.room_for_rows, pool.threads)
        self.own_memory = NodeMemory(job, pool)
        # The counters from one bound up to the next live on that piece's owner.
        self.owners = list(range(job.size))
        self.vertex_bounds = [graph.vertices * rank // job.size for rank in range(job.size + 1)]
        self.edge_bounds = [graph.edges * rank // job.size for rank in range(job.size + 1)]

    @property
    def has_room_for_all(self) -> bool:
        return self.job.size == 1 and not self.spills

    @cached_property
    def own_vertices(self) -> list[tuple[int, int]]:
        pieces = zip(itertools.pairwise(self.vertex_bounds), self.owners, strict=True)
        return [bounds for bounds, owner in pieces if owner == self.job.rank]

    @property
    def own_edges(self) -> int:
        """What this rank's progress runs to."""
        return self.graph.edges // self.job.size

    @property
    def held_bytes(self) -> int:
        return self.rows.bytes

    def hold(self) -> None:
        """Before the first pass."""
        raise NotImplementedError

    def count(self, queue: WorkQueue) -> None:
        """Bring every pair to the queue of some rank."""
        raise NotImplementedError

    def hold_rows(
        self,
        ranges: list[tuple[int, int]],
        memory: NodeMemory,
        *,
        mapped: bool = True,
        is_for_all: bool = False,
    ) -> HeldRows:
        loader = Loader(self.pool, self.job, mapped and self.graph.mappable, is_for_all)
        return hold_rows(self.graph, ranges, loader, memory)

    def chunks(
        self, rows: HeldRows, queue: WorkQueue, task: tuple[int, int] = ALL_VERTICES
    ) -> Iterator[Chunk]:
        budget = Budget(self.budget.total, queue.threads)
        return chunks_of(rows, task, queue.tag, budget, may_reorder=not queue.narrow)


class Sliced(Mode):
    """A rank holds the pieces that a partition gives it."""

    uses_a_partition = True
    uses_a_cost = True
    usual_cost: CostName = "paper"

    def __init__(
        self,
        job: Job,
        pool: WorkerPool,
        graph: Graph,
        request: Request,
        memory: int,
        resources: contextlib.ExitStack,
    ) -> None:
        from tripipe.partition.fold import fold
        from tripipe.partition.run import saved_pieces

        super().__init__(job, pool, graph, request, memory, resources)
        pieces = saved_pieces(job, graph, request.partition, request.cost)
        if pieces:
            self.partition_file = Path(request.partition or default_path(graph.path, job.size))
        else:
            log.info(
                "no partition for %s fits, so one is computed now. To keep one: "
                "tripipe partition --ranks %d",
                "1 rank" if job.size == 1 else f"{job.size} ranks",
                job.size,
            )
            cost = request.cost or self.usual_cost
            pieces = fold(job, pool, graph, job.size, cost, memory)
        self.pieces = pieces
        self.owners = pieces.owners.tolist()
        self.vertex_bounds = pieces.vertex_bounds.tolist()
        self.edge_bounds = pieces.edge_bounds.tolist()

    @property
    def own_edges(self) -> int:
        return self.rows.edges

    def hold(self) -> None:
        self.rows = self.hold_rows(self.own_vertices, self.own_memory)
        own = (piece for piece, owner in enumerate(self.owners) if owner == self.job.rank)
        for piece, (_, _, lists) in zip(own, self.rows.ranges, strict=True):
            if [lists.offsets[0], lists.offsets[-1]] != self.edge_bounds[piece : piece + 2]:
                raise wrong_edge_bounds(self.partition_file or self.graph.path)
