"""Exact triangle counts and clustering, from the raw file to the answer.

The names in __all__ are the public interface. Everything else may change.
"""

import importlib
from typing import TYPE_CHECKING

from tripipe.errors import InputError, OutputError, StoreError, TripipeError, UsageError
from tripipe.runtime import forks as _forks  # noqa: F401  (guards the imports below too)
from tripipe.version import __version__

if TYPE_CHECKING:
    from tripipe.api import count_triangles
    from tripipe.count.result import Count
    from tripipe.ingest.run import build_store
    from tripipe.partition.run import Partition, partition_store
    from tripipe.planning.result import JobPlan
    from tripipe.planning.run import plan_job
    from tripipe.series.result import Series
    from tripipe.series.run import count_series
    from tripipe.store.graph import Store, open_store
    from tripipe.store.verify import verify_store

__all__ = [
    "Count",
    "InputError",
    "JobPlan",
    "OutputError",
    "Partition",
    "Series",
    "Store",
    "StoreError",
    "TripipeError",
    "UsageError",
    "__version__",
    "build_store",
    "count_series",
    "count_triangles",
    "open_store",
    "partition_store",
    "plan_job",
    "verify_store",
]

# Imported on first use: numpy alone takes longer than `tripipe --help` may.
_HOMES = {
    "Count": "count.result",
    "JobPlan": "planning.result",
    "Partition": "partition.run",
    "Series": "series.result",
    "Store": "store.graph",
    "build_store": "ingest.run",
    "count_series": "series.run",
    "count_triangles": "api",
    "open_store": "store.graph",
    "partition_store": "partition.run",
    "plan_job": "planning.run",
    "verify_store": "store.verify",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'tripipe' has no attribute {name!r}")
        globals()[name] = found = getattr(importlib.import_module(f"tripipe.{_HOMES[name]}"), name)
        return found


def __dir__() -> list[str]:
    return __all__
