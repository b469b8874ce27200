"""The tuned kernel: probing for rows that are lists, and bit rows for hubs where they pay."""

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel import hubs, probe
from tripipe.count.kernel.directory import Directory
from tripipe.count.kernel.lists import Lists
from tripipe.runtime.crew import Crew
from tripipe.runtime.intrinsics import LANES
from tripipe.runtime.jit import I64s, Kernel, OutI64Table, U32s
from tripipe.runtime.ranges import address_of

# Below this, the whole count takes less time than loading the code for hubs.
LEAST_EDGES_FOR_HUBS = 300_000


def load_code(edges: int, *, crediting: bool) -> None:
    """So that no clock, and no other rank, waits for the compiler later."""
    (probe.probe_and_credit if crediting else probe.probe).load()
    if crediting:
        _credit_vertices.load()
    if edges >= LEAST_EDGES_FOR_HUBS:
        hubs.mean_in_columns.load()
        hubs.split_rows.load()
        (hubs.test_and_credit if crediting else hubs.and_rows).load()


class TunedKernel:
    def __init__(self, rows: Directory, edges: int, memory: int, crew: Crew) -> None:
        split = hubs.choose_hubs(rows, edges, memory) if edges >= LEAST_EDGES_FOR_HUBS else None
        self._hubs = hubs.Hubs(rows, *split, crew) if split else None
        self._rows = rows = self._hubs.lists if self._hubs else rows
        self._probed = (rows.index, rows.table, *(split or (2**32, 2**32)))

    def count(self, lists: Lists) -> int:
        offsets, origin, heads_only = lists.offsets, lists.origin, lists.heads_only
        triangles = probe.probe(offsets, origin, heads_only, *self._probed)
        if self._hubs:
            triangles += hubs.and_rows(offsets, origin, heads_only, *self._hubs.matrix)
        return triangles

    def credit(self, lists: Lists) -> tuple[int, NDArray[np.int64]]:
        """The count, and rows of (vertex, triangles). The tags of the lists must be their v."""
        # For each entry x of N_v: the triangles found with both v and x.
        found = np.zeros(len(lists.entries) + LANES, np.uint32)
        offsets, origin = lists.offsets, lists.origin
        distance = address_of(found) - address_of(lists.entries)
        triangles = probe.probe_and_credit(offsets, origin, distance, *self._probed)
        if self._hubs:
            triangles += hubs.test_and_credit(offsets, origin, distance, *self._hubs.matrix)
        credits = np.empty((min(len(found) + len(lists.tags), 3 * triangles) + 1, 2), np.int64)
        count = _credit_vertices(lists.offsets, lists.entries, lists.tags, found, credits)
        return triangles, credits[:count]


@Kernel
def _credit_vertices(
    offsets: I64s, entries: U32s, vertices: I64s, found: U32s, credits: OutI64Table
) -> int:
    count = 0
    for v in range(len(vertices)):
        twice = 0
        for position in range(offsets[v] - offsets[0], offsets[v + 1] - offsets[0]):
            credits[count, 0], credits[count, 1] = entries[position], found[position]
            count += found[position] > 0
            twice += found[position]
        credits[count, 0], credits[count, 1] = vertices[v], twice >> 1
        count += twice > 0
    return count
