"""The steps at which ranks would trade, for a process that owns every vertex and edge."""

import itertools
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.edges.edge_set import EdgeSet
from tripipe.ingest.edges.ends import NONE_FAR, renumber
from tripipe.ingest.edges.radix import KeyRange
from tripipe.ingest.edges.records import NumberedRows
from tripipe.ingest.edges.row_numbers import RowNumberCheck
from tripipe.ingest.labels.numbering import Numbering
from tripipe.ingest.labels.order import Ordered, places_in, vertex_order
from tripipe.ingest.reading import Block, Labels
from tripipe.runtime.progress import Advance


class Alone:
    def __init__(self, edges: EdgeSet) -> None:
        self._edges = edges

    def take_in(self, phases: Iterable[Iterable[Block]], check: RowNumberCheck) -> Labels:
        numbering = Numbering()
        for block in itertools.chain.from_iterable(phases):
            numbers = numbering.number(block.labels)
            self._edges.keys = KeyRange(0, numbering.count, numbering.count)
            if block.are_edges:
                check.see(numbers)
                self._edges.add_rows(NumberedRows(numbers, block.weights, block.mutual))
        return numbering.finish()

    def near_degrees(self, degrees: NDArray[np.uint32]) -> NDArray[np.uint32]:
        return degrees

    def complete_degrees(self, degrees: NDArray[np.uint32], near: NDArray[np.uint32]) -> None:
        pass

    def order(
        self, labels: Labels, degrees: NDArray[np.uint32]
    ) -> tuple[Ordered, NDArray[np.uint32]]:
        order = vertex_order(labels, degrees)
        return Ordered(labels, degrees, order), places_in(order)

    def renumber(self, new_numbers: NDArray[np.uint32], advance: Advance) -> None:
        self._edges.rewrite(
            lambda records: renumber(records, new_numbers, new_numbers, NONE_FAR), advance
        )
