"""What a plan gives back."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, kw_only=True)
class JobPlan:
    """Estimates. A stage's `peak_bytes` are of one rank, and what cannot be known yet is None."""

    mode: str
    ranks: int
    threads: int
    # The `memory` to give each stage.
    memory_bytes: int
    # What the script asks for: the memory of each node, and the time.
    node_memory_bytes: int
    time_limit_seconds: int
    vertices: int
    edges: int
    ingest: dict[str, Any] | None
    partition: dict[str, Any] | None
    count: dict[str, Any]
    assumptions: list[str] = field(repr=False)
    script: str = field(repr=False)
