"""The partition file: which rank owns which ranges of a store's vertices."""

from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from tripipe.choices import STORE_SUFFIX
from tripipe.errors import OutputError, StoreError
from tripipe.runtime.files import whole_file, writing
from tripipe.store import reader
from tripipe.store.graph import Graph
from tripipe.store.writer import lay_out

_Amount = TypeVar("_Amount", int, NDArray[np.int64])
PARTITION = reader.Kind(
    format="tripipe-partition",
    noun="partition file",
    command="tripipe partition --ranks P",
    attributes={"ranks": int, "cost": str, "store_identity": str},
    arrays=dict.fromkeys(("vertex_bounds", "edge_bounds", "owners", "costs"), ("<i8",)),
)


class Pieces(NamedTuple):
    """Piece i is the vertices from `vertex_bounds[i]` up to the next bound, with their N_v."""

    ranks: int
    cost: str
    vertex_bounds: NDArray[np.int64]
    edge_bounds: NDArray[np.int64]
    owners: NDArray[np.int64]
    costs: NDArray[np.int64]

    @property
    def sizes(self) -> NDArray[np.int64]:
        return slice_bytes(np.diff(self.vertex_bounds), np.diff(self.edge_bounds))

    def ranges_of(self, rank: int) -> list[tuple[int, int]]:
        bounds = self.vertex_bounds.tolist()
        return [(bounds[i], bounds[i + 1]) for i in np.flatnonzero(self.owners == rank)]

    def per_rank(self, amounts: NDArray[np.int64]) -> NDArray[np.int64]:
        totals = np.zeros(self.ranks, np.int64)
        np.add.at(totals, self.owners, amounts)
        return totals


def slice_bytes(vertices: _Amount, edges: _Amount) -> _Amount:
    return 8 * vertices + 4 * edges


def default_path(store: Path, ranks: int) -> Path:
    return store.with_name(f"{store.name.removesuffix(STORE_SUFFIX)}.{ranks}.part.h5")


def is_partition_file(path: Path) -> bool:
    try:
        with reader.open_file(path, PARTITION) as file:
            reader.read_layout(file, path, PARTITION)
    except StoreError:
        return False
    return True


def write_pieces(path: Path, pieces: Pieces, graph: Graph, *, on_ranks: bool = False) -> None:
    if path.exists() and not path.name.endswith(".part.h5") and not is_partition_file(path):
        raise OutputError(f"{path} exists and is not a partition file. Choose another name.")
    attributes: dict[str, Any] = {
        "ranks": pieces.ranks,
        "cost": pieces.cost,
        "store_identity": graph.identity,
    }
    arrays = {name: getattr(pieces, name) for name in PARTITION.arrays}
    shapes = {name: ("<i8", len(values)) for name, values in arrays.items()}
    with whole_file(path, on_ranks=on_ranks) as file, writing(path):
        for name, writer in lay_out(file, PARTITION, attributes, shapes).items():
            writer.append(arrays[name])


def read_pieces(path: Path, graph: Graph, *, thoroughly: bool = False) -> Pieces:
    """Read a partition file and check it. Unless `thoroughly`, the caller checks edge bounds."""
    faults = PARTITION.faults(path)
    with reader.open_file(path, PARTITION) as file:
        layout = reader.read_layout(file, path, PARTITION)
        reader.require_lengths(layout, {"owners": None}, faults)
        count = layout.placements["owners"].length
        lengths = {"vertex_bounds": count + 1, "edge_bounds": count + 1, "costs": count}
        reader.require_lengths(layout, lengths, faults)
        arrays = reader.open_arrays(file, layout, faults)
        values = {name: array.read() for name, array in arrays.items()}
    pieces = Pieces(layout.attributes["ranks"], layout.attributes["cost"], **values)
    if layout.attributes["store_identity"] != graph.identity:
        raise StoreError(
            f"{path} was made for another store than {graph.path}. "
            f"Make a new one with: tripipe partition {graph.path} --ranks {pieces.ranks}"
        )
    vertex_bounds, edge_bounds = pieces.vertex_bounds, pieces.edge_bounds
    if (
        (vertex_bounds[0], vertex_bounds[-1]) != (0, graph.vertices)
        or (edge_bounds[0], edge_bounds[-1]) != (0, graph.edges)
        or np.any(vertex_bounds[1:] <= vertex_bounds[:-1])
        or np.any(edge_bounds[1:] < edge_bounds[:-1])
    ):
        raise faults.damaged("its pieces do not cover the graph once")
    if pieces.ranks < 1 or np.any((pieces.owners < 0) | (pieces.owners >= pieces.ranks)):
        raise faults.damaged("a piece belongs to a rank that does not exist")
    if thoroughly and np.any(graph.offsets.gather(vertex_bounds) != edge_bounds):
        raise wrong_edge_bounds(path)
    return pieces


def wrong_edge_bounds(path: Path) -> StoreError:
    return PARTITION.faults(path).damaged("its edge bounds are not the store's offsets")
