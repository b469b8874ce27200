"""The object that networkx loads for `backend="tripipe"`. It looks up each of these names."""

from tripipe.networkx_backend.algorithms import (
    average_clustering,
    clustering,
    k_truss,
    transitivity,
    triadic_census,
    triangles,
)
from tripipe.networkx_backend.converted import convert_from_nx, convert_to_nx
from tripipe.networkx_backend.declining import can_run, should_run

__all__ = [
    "average_clustering",
    "can_run",
    "clustering",
    "convert_from_nx",
    "convert_to_nx",
    "k_truss",
    "should_run",
    "transitivity",
    "triadic_census",
    "triangles",
]
