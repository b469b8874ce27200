"""A store of any size: a rank holds one block of rows at a time, and reads the lists past it.

A list v pairs only with rows above v, so the lists after a block are not read. Nothing is mapped.
"""

import bisect
import itertools

from tripipe.count.modes.blocks import InBlocks
from tripipe.count.modes.rows import HeldRows
from tripipe.count.tasks.remainder import Span
from tripipe.count.work import Values
from tripipe.parallel.node_memory import NodeMemory
from tripipe.store.invariants import longest_list

# Each block reads most of the store, so one below this would take for ever to no purpose.
LEAST_BLOCK_BYTES = 1 << 12
_OFFSET_BYTES = 8


class Stream(InBlocks):
    spills = True
    rows_share = 1 / 2
    _largest_block = 0

    @property
    def held_bytes(self) -> int:
        return self._largest_block

    def hold(self) -> None:
        pass

    def cut_blocks(self, values: Values | None) -> tuple[list[Span], int]:
        return self.job.from_first(lambda: self._equal_blocks(values))

    def load_block(self, block: Span, values: Values | None, memory: NodeMemory) -> HeldRows:
        rows = self.hold_rows([block], memory, mapped=False)
        self._largest_block = max(self._largest_block, rows.bytes)
        return rows.carrying(values, memory)

    def _equal_blocks(self, values: Values | None) -> tuple[list[Span], int]:
        """The fewest that fit, unless a single row does not."""
        graph = self.graph
        entry_bytes = 4 + (values.dtype.itemsize if values else 0)

        def bytes_before(v: int) -> int:
            return _OFFSET_BYTES * v + entry_bytes * graph.offsets[v]

        whole = bytes_before(graph.vertices)
        room = max(self.room_for_rows, LEAST_BLOCK_BYTES) - _OFFSET_BYTES
        # A block ends with a whole row.
        row_bytes = _OFFSET_BYTES + entry_bytes * longest_list(graph.edges)
        count = 1 if whole <= room else -(-whole // max(room - row_bytes, room // 2))
        vertices = range(graph.vertices)
        cuts = {
            bisect.bisect_left(vertices, whole * block // count, key=bytes_before)
            for block in range(1, count)
        }
        bounds = [0, *sorted(cuts - {0, graph.vertices}), graph.vertices]
        sizes = [stop - start for start, stop in itertools.pairwise(map(bytes_before, bounds))]
        return list(itertools.pairwise(bounds)), max(sizes) + _OFFSET_BYTES
