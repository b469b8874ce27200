"""What a count is asked to do, checked before any work starts, and what it gives back."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from tripipe.choices import COSTS, KERNELS, MODES, TASK_SIZES, require_choice
from tripipe.errors import OutputError, UsageError, import_extra
from tripipe.parallel.job import Job
from tripipe.runtime.files import PathLike, refuse_overwriting
from tripipe.tables.kinds import kind_of

Table = dict[str, NDArray[Any]]


@dataclass(frozen=True, kw_only=True)
class Request:
    mode: str
    kernel: str
    threads: int | None
    memory: int
    partition: PathLike | None
    cost: str | None
    tasks: str | None
    # By the name of their field in the result: True for arrays, or a file's path.
    tables: dict[str, bool | PathLike]
    guard_formulas: bool

    def check(self, job: Job, inputs: list[PathLike]) -> None:
        require_choice("mode", self.mode, MODES)
        require_choice("kernel", self.kernel, KERNELS)
        require_choice("cost", self.cost, COSTS)
        require_choice("tasks", self.tasks, TASK_SIZES)
        if self.mode == "threads" and job.size > 1:
            raise UsageError(
                f"threads mode is for one process, but there are {job.size} ranks. "
                "Leave out mpirun, or use --mode surrogate or --mode dynamic."
            )
        if self.tables and self.mode in ("direct", "overlap"):
            raise UsageError(f"{self.mode} mode gives only the total. Use --mode surrogate.")
        if self.partition is not None and self.mode in ("threads", "dynamic"):
            raise UsageError(f"{self.mode} mode uses no partition. Use --mode surrogate, or none.")
        if self.cost and self.mode == "threads":
            raise UsageError("threads mode uses no cost. Leave out --cost, or choose a --mode.")
        if self.tasks and self.mode != "dynamic":
            raise UsageError("only dynamic mode has tasks. Add --mode dynamic.")
        taken = [*inputs, *filter(None, [self.partition])]
        for target in self.tables.values():
            if not isinstance(target, bool) and job.rank == 0:
                _check_table_path(Path(target), taken)
                taken.append(target)


def _check_table_path(path: Path, taken: list[PathLike]) -> None:
    refuse_overwriting(path, taken)
    if not kind_of(path).separator:
        import_extra("pyarrow", "parquet", f"writing {path}")
    if not os.path.isdir(path.parent):
        raise OutputError(
            f"cannot write {path}: there is no folder {path.parent}. Create it first."
        )


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Count:
    """The answers. A table is a dict of numpy arrays, or None if none was asked for in memory."""

    triangles: int
    vertices: int
    edges: int
    wedges: int
    transitivity: float
    average_clustering: float | None = None
    average_clustering_without_low_degree: float | None = None
    mode: str
    kernel: str
    ranks: int
    threads: int
    seconds: dict[str, float]
    per_rank: list[dict[str, float]]
    notes: list[str] = field(default_factory=list)
    # How a raw file or a graph in memory was read. None for a store.
    ingest: dict[str, Any] | None = None
    per_vertex: Table | None = None
    per_edge: Table | None = None
    triangle_list: Table | None = None

    def __repr__(self) -> str:
        shown = [f"{name}={getattr(self, name):_}" for name in ("triangles", "vertices", "edges")]
        shown.append(f"transitivity={self.transitivity:.6g}")
        if self.average_clustering is not None:
            shown.append(f"average_clustering={self.average_clustering:.6g}")
        for name in ("per_vertex", "per_edge", "triangle_list"):
            if table := getattr(self, name):
                shown.append(
                    f"{name}=<{len(next(iter(table.values()))):_} rows: {', '.join(table)}>"
                )
        return f"Count({', '.join(shown)})"
