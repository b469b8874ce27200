"""The rows of the input, as the numbers of their group and their ends. What does not fit waits.

A vertex that a row has without its other end is held as a loop, which gives it and no edge.
"""

import contextlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.edges.build import as_asked, check_reading
from tripipe.ingest.edges.row_numbers import RowNumberCheck
from tripipe.ingest.labels.numbering import Numbering
from tripipe.ingest.reading import Block, Labels, Reading
from tripipe.ingest.spool import Spool
from tripipe.runtime.jit import I64s, Kernel, OutI64s, OutU32s, U32s


class Chunk(NamedTuple):
    groups: NDArray[np.uint32]
    # The two of each row in turn.
    ends: NDArray[np.uint32]


class GroupedRows(contextlib.AbstractContextManager["GroupedRows"]):
    def __init__(self, reading: Reading, room: int) -> None:
        self.vertices = 0
        # Those of each key: the rows of the input, and what is held for them.
        self.rows = np.zeros(0, np.int64)
        self.held = np.zeros(0, np.int64)
        # For each vertex, whether every group has it.
        self.is_declared = np.zeros(0, bool)
        self._reading = reading
        self._room = room
        self._in_memory: list[Chunk] = []
        self._waiting = Spool[Chunk](reading.temp_dir)
        self._places = np.zeros(0, np.int64)

    def __exit__(self, *_: object) -> None:
        self._waiting.__exit__()

    def read(self, blocks: Iterable[Block]) -> Labels:
        """Give the distinct keys."""
        vertices, keys, check = Numbering(), Numbering(), RowNumberCheck(self._reading)
        declared = []
        for block in as_asked(blocks, self._reading):
            numbers = vertices.number(block.labels)
            if block.groups is None:
                declared.append(numbers)
                continue
            groups = keys.number(block.groups)
            if len(self.rows) < keys.count:
                self.rows, self.held = (np.pad(a, (0, keys.count)) for a in (self.rows, self.held))
            _count_each(groups, self.held)
            if block.are_edges:
                _count_each(groups, self.rows)
                check.see(numbers)
            self._keep(Chunk(groups, numbers if block.are_edges else numbers.repeat(2)))
        check.finish()
        self.vertices = vertices.count
        check_reading(vertices.finish(), self._reading)
        self.is_declared = np.zeros(self.vertices, bool)
        for numbers in declared:
            self.is_declared[numbers] = True
        self.rows, self.held = self.rows[: keys.count], self.held[: keys.count]
        return keys.finish()

    def regroup(self, places: NDArray[np.int64], groups: int) -> None:
        """From then on, a group's number is the place of its key."""
        self._places = places
        by_key = self.rows, self.held
        self.rows, self.held = np.zeros((2, groups), np.int64)
        for sums, of_keys in zip((self.rows, self.held), by_key, strict=True):
            np.add.at(sums, places, of_keys)

    def drain(self) -> Iterator[Chunk]:
        """After `regroup`. Each chunk's memory is free once the caller lets go of it."""
        in_memory = (self._in_memory.pop() for _ in range(len(self._in_memory)))
        for chunks in (in_memory, self._waiting):
            for groups, ends in chunks:
                placed = np.empty_like(groups)
                _look_up(groups, self._places, placed)
                yield Chunk(placed, ends)
        self._waiting.__exit__()

    def _keep(self, chunk: Chunk) -> None:
        self._room -= chunk.groups.nbytes + chunk.ends.nbytes
        if self._room >= 0:
            self._in_memory.append(chunk)
        else:
            self._waiting.add(chunk)


@Kernel
def _count_each(groups: U32s, counts: OutI64s) -> None:
    for group in groups:
        counts[group] += 1


@Kernel
def _look_up(groups: U32s, places: I64s, placed: OutU32s) -> None:
    for row in range(len(groups)):
        placed[row] = places[groups[row]]
