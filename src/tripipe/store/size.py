"""The figures of a graph that its memory and its store follow from."""

from typing import NamedTuple, Self

from tripipe.store.array import BLOCK_BYTES
from tripipe.store.graph import Graph
from tripipe.store.partition_file import slice_bytes

# HDF5's own structures, the source, and the gaps that align each array.
_BYTES_AROUND_THE_ARRAYS = 1 << 17


class GraphSize(NamedTuple):
    vertices: int
    edges: int
    # Of all labels. 0 if they are integers.
    text_bytes: int
    has_directions: bool
    has_weights: bool

    @classmethod
    def of(cls, graph: Graph) -> Self:
        return cls(
            graph.vertices,
            graph.edges,
            len(graph.arrays["label_text"]) if graph.has_text_labels else 0,
            graph.directions is not None,
            graph.weights is not None,
        )

    @property
    def list_bytes(self) -> int:
        return slice_bytes(self.vertices, self.edges)

    @property
    def label_bytes(self) -> int:
        return 8 * self.vertices + self.text_bytes

    @property
    def store_bytes(self) -> int:
        values = (self.has_directions + 8 * self.has_weights) * self.edges
        arrays = self.list_bytes + self.label_bytes + 4 * self.vertices + values
        return arrays + 4 * arrays // BLOCK_BYTES + _BYTES_AROUND_THE_ARRAYS
