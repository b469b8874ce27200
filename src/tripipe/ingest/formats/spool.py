"""Edges between numbered vertices that wait in scratch until all of them are known."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from tripipe.ingest.formats.attributes import rows_of
from tripipe.ingest.reading import Block, Reading
from tripipe.runtime.files import read_at, scratch_file, write_at, writing_scratch
from tripipe.runtime.texts import GOLDEN


class Spool:
    def __init__(self, file: BinaryIO, temp_dir: Path | None) -> None:
        self._file, self._temp_dir = file.fileno(), temp_dir
        # Of each block: its rows, whether it has weights, and whether it is mutual.
        self._shapes: list[tuple[int, bool, bool]] = []

    def add(self, block: Block) -> None:
        ends = np.asarray(block.labels).astype(np.uint32)
        self._shapes.append((len(ends) // 2, block.weights is not None, block.mutual))
        for array in (ends, block.weights):
            if array is not None:
                with writing_scratch(self._temp_dir):
                    write_at(self._file, array, os.fstat(self._file).st_size)

    def __iter__(self) -> Iterator[Block]:
        position = 0
        for rows, has_weights, mutual in self._shapes:
            ends, weights = np.empty(2 * rows, np.uint32), np.empty(rows * has_weights)
            for array in (ends, weights):
                read_at(self._file, array, position)
                position += array.nbytes
            yield Block(ends.astype(np.int64), True, weights if has_weights else None, mutual)


@contextlib.contextmanager
def spooling(reading: Reading) -> Iterator[Spool]:
    with scratch_file(reading.temp_dir) as file:
        yield Spool(file, reading.temp_dir)


def adds_up_rows(reading: Reading) -> bool:
    return reading.options.weight == "count" or reading.options.repeats == "sum"


def once_if_symmetric(blocks: Iterable[Block], reading: Reading) -> Iterator[Block]:
    """A symmetric matrix in full lists each edge twice, which must not double its weight."""
    if not adds_up_rows(reading):
        yield from blocks
        return
    with spooling(reading) as spool:
        balance = 0
        for block in blocks:
            if not block.are_edges:
                yield block
                continue
            spool.add(block)
            balance += imbalance(block)
        for block in spool:
            yield block if balance % 2**64 else upper_half(block)


def upper_half(block: Block) -> Block:
    ends = np.asarray(block.labels)
    return rows_of(block, ends[::2] <= ends[1::2])._replace(mutual=True)


def imbalance(block: Block) -> int:
    """A sum of hashes, modulo 2^64, in which two opposite rows of one weight cancel."""
    ends = np.asarray(block.labels).astype(np.uint64)
    u, v = ends[::2], ends[1::2]
    mixed = (np.minimum(u, v) << 32 | np.maximum(u, v)) * GOLDEN
    mixed = (mixed ^ mixed >> 31) * GOLDEN
    if block.weights is not None:
        mixed ^= (block.weights + 0.0).view(np.uint64)  # The sum makes -0.0 into 0.0.
    mixed = (mixed ^ mixed >> 29) * GOLDEN
    mixed ^= mixed >> 32
    return int(mixed[u < v].sum()) - int(mixed[u > v].sum())
