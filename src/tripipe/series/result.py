"""What a series gives back."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray


@dataclass(frozen=True, kw_only=True, eq=False)
class Series:
    """`table` is a dict of numpy arrays, with a row for each group."""

    by: str | int
    every: str | None
    cumulative: bool
    groups: int
    # Those that lack a cell in the column, and are in no group.
    ungrouped_rows: int = field(repr=False)
    table: dict[str, NDArray[Any]] = field(repr=False)
    # How the input was read.
    ingest: dict[str, Any] = field(repr=False)
    notes: list[str] = field(repr=False)
    run: dict[str, Any] = field(repr=False)
    seconds: dict[str, float] = field(repr=False)
