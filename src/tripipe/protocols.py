"""What the public functions take, told by shape, so that no other library is imported."""

import os
from collections.abc import Iterable
from typing import Any, Protocol

PathLike = str | os.PathLike[str]


class Communicator(Protocol):
    """An mpi4py communicator."""

    @property
    def rank(self) -> int: ...

    @property
    def size(self) -> int: ...

    def Idup(self) -> Any: ...


class Shaped(Protocol):
    """An array, a tensor, a sparse matrix or a table."""

    @property
    def shape(self) -> tuple[int, ...]: ...


class LazyTable(Protocol):
    def collect(self) -> Any: ...


class IgraphGraph(Protocol):
    def get_edgelist(self) -> Any: ...


class NetworKitGraph(Protocol):
    def iterEdges(self) -> Any: ...


class RustworkxGraph(Protocol):
    def edge_list(self) -> Any: ...


# Several paths, pairs and a networkx graph are all iterable.
GraphLike = (
    PathLike | Iterable[Any] | Shaped | LazyTable | IgraphGraph | NetworKitGraph | RustworkxGraph
)
