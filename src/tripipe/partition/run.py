"""Make a partition file, or find the one that fits a job."""

import contextlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tripipe.choices import COSTS, COUNT_MEMORY, MAX_RANKS, RANK_TIMEOUT, CostName, require_choice
from tripipe.errors import StoreError, UsageError, own_errors
from tripipe.parallel.job import Job, start_job
from tripipe.partition.fold import fold
from tripipe.protocols import Communicator, PathLike
from tripipe.runtime.files import refuse_overwriting
from tripipe.runtime.machine import interpreter_bytes, parse_size
from tripipe.runtime.pool import WorkerPool
from tripipe.runtime.progress import give_note
from tripipe.runtime.run_record import Stopwatch, run_record
from tripipe.store.graph import Graph, open_graph
from tripipe.store.partition_file import Pieces, default_path, read_pieces, write_pieces
from tripipe.wording import option


@dataclass(frozen=True, kw_only=True)
class Partition:
    """The imbalances are the largest slice over the mean. `memory_bytes` is for the largest."""

    path: Path
    ranks: int
    cost: str
    cost_imbalance: float
    bytes_imbalance: float
    memory_bytes: int
    per_rank: list[dict[str, int]] = field(repr=False)
    # Whether the file was there already, the record of the run, and its phases.
    reused: bool | None = field(default=None, repr=False, compare=False)
    run: dict[str, Any] | None = field(default=None, repr=False, compare=False)
    seconds: dict[str, float] | None = field(default=None, repr=False, compare=False)

    def __fspath__(self) -> str:
        return str(self.path)


@own_errors
def partition_store(
    store: PathLike,
    ranks: int,
    *,
    cost: CostName = "paper",
    output: PathLike | None = None,
    threads: int | None = None,
    memory: int | str = COUNT_MEMORY,
    comm: Communicator | None = None,
    rank_timeout: float = RANK_TIMEOUT,
) -> Partition:
    """Write the slices for a job of `ranks` ranks. The ranks of `comm` share the work.

    A file that holds them already is kept.
    """
    stopwatch = Stopwatch()
    require_choice("cost", cost, COSTS)
    if not 1 <= ranks <= MAX_RANKS:
        raise UsageError(f"ranks must be from 1 to {MAX_RANKS:,}, not {ranks}.")
    budget = parse_size(memory)
    path = default_path(Path(store), ranks) if output is None else Path(output)
    with start_job(comm, rank_timeout) as job, open_graph(Path(store), job) as graph:
        job.require_same(ranks=ranks, cost=cost)
        budget = min(job.allgather(budget))
        job.from_first(lambda: refuse_overwriting(path, [store]))
        kept = job.from_first(lambda: _written_before(path, graph, ranks, cost))
        stopwatch.lap("open")
        with WorkerPool(job.threads(threads)) as pool:
            pieces = kept or fold(job, pool, graph, int(ranks), cost, budget)
        stopwatch.lap("cut")
        if not kept:
            job.from_first(lambda: write_pieces(path, pieces, graph, on_ranks=job.size > 1))
        stopwatch.lap("write")
    costs, sizes = pieces.per_rank(pieces.costs).tolist(), pieces.per_rank(pieces.sizes).tolist()
    return Partition(
        path=path,
        ranks=ranks,
        cost=cost,
        cost_imbalance=_imbalance(costs),
        bytes_imbalance=_imbalance(sizes),
        memory_bytes=max(sizes) + interpreter_bytes(ranks) + budget,
        per_rank=[{"cost": cost, "bytes": size} for cost, size in zip(costs, sizes, strict=True)],
        reused=bool(kept),
        run=run_record(job.hosts, budget),
        seconds=stopwatch.seconds(),
    )


def _written_before(path: Path, graph: Graph, ranks: int, cost: str) -> Pieces | None:
    with contextlib.suppress(StoreError):
        pieces = read_pieces(path, graph, thoroughly=True) if path.is_file() else None
        if pieces and (pieces.ranks, pieces.cost) == (ranks, cost):
            return pieces
    return None


def _imbalance(amounts: list[int]) -> float:
    return max(amounts) * len(amounts) / sum(amounts) if sum(amounts) else 1.0


def saved_pieces(job: Job, graph: Graph, named: PathLike | None, cost: str | None) -> Pieces | None:
    """The named partition, which must fit this job, or else the one beside the store if it does."""

    def read(path: Path) -> Pieces:
        pieces = read_pieces(path, graph)
        if pieces.ranks != job.size:
            raise StoreError(
                f"{path} is for {pieces.ranks} ranks, but this job has {job.size}. Start it with "
                f"mpirun -n {pieces.ranks}, or run: tripipe partition --ranks {job.size}"
            )
        if cost not in (None, pieces.cost):
            raise StoreError(
                f"{path} was made with " + option("cost", pieces.cost) + f", not {cost}."
            )
        return pieces

    def find() -> Pieces | None:
        if named is not None:
            return read(Path(named))
        path = default_path(graph.path, job.size)
        try:
            return read(path) if path.exists() else None
        except StoreError as error:
            give_note(error.message)
            return None

    return job.from_first(find)
