"""What a count gives back."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from tripipe.choices import TABLES

Table = dict[str, NDArray[Any]]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Count:
    """The answers. Those that were not asked for are None. A table is a dict of numpy arrays."""

    # With `only`, these three totals are None. `Any` spares every other caller a check for that.
    triangles: int | Any
    vertices: int
    edges: int
    wedges: int | Any
    transitivity: float | Any
    average_clustering: float | None = None
    average_clustering_without_low_degree: float | None = None
    average_directed_clustering: float | None = None
    average_onnela_clustering: float | None = None
    average_barrat_clustering: float | None = None
    max_truss: int | None = None
    census: dict[str, int] | None = None
    signs: dict[str, int] | None = None
    balance: float | None = None
    null: dict[str, Any] | None = None
    mode: str
    kernel: str
    ranks: int
    threads: int
    seconds: dict[str, float]
    per_rank: list[dict[str, float]]
    # Of the graph, as in its store.
    identity: str | None = None
    # The partition file that was used.
    partition: Path | None = None
    run: dict[str, Any] | None = None
    # With a checkpoint: the share of the work that it held at the start.
    resumed: float | None = None
    notes: list[str] = field(default_factory=list)
    # The store that was counted, or else how the raw file or the graph in memory was read.
    store: Path | None = None
    ingest: dict[str, Any] | None = None
    per_vertex: Table | None = None
    per_edge: Table | None = None
    triangle_list: Table | None = None
    truss: Table | None = None

    def __repr__(self) -> str:
        counts = {name: getattr(self, name) for name in ("triangles", "vertices", "edges")}
        shown = [f"{name}={count:_}" for name, count in counts.items() if count is not None]
        for name in ("transitivity", "average_clustering", "max_truss", "balance"):
            if (value := getattr(self, name)) is not None:
                shown.append(f"{name}={value:.6g}")
        for name in TABLES:
            if table := getattr(self, name):
                rows = len(next(iter(table.values())))
                shown.append(f"{name}=<{rows:_} rows: {', '.join(table)}>")
        return f"Count({', '.join(shown)})"
