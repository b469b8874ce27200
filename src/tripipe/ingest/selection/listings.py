"""Formats that list an edge from both its ends."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.reading import Block, Reading
from tripipe.ingest.spool import Spool
from tripipe.ingest.symmetry import imbalance, is_balanced
from tripipe.runtime.texts import Texts, decimal, hashes_of


def once_if_symmetric(blocks: Iterable[Block], reading: Reading) -> Iterator[Block]:
    """An edge that is listed from both its ends must not double its weight."""
    balance = 0
    with Spool[tuple[Block, NDArray[np.bool_]]](reading.temp_dir) as spool:
        for block in blocks:
            if not block.are_edges:
                yield block
                continue
            # One label may be an integer in one block, and text in another.
            labels = block.labels if isinstance(block.labels, Texts) else decimal(block.labels)
            u, v = hashes_of(labels).reshape(-1, 2).T
            balance += imbalance(u, v, block.weights)
            spool.add((block, u <= v))
        for block, is_first in spool:
            if is_balanced(balance):
                weights = None if block.weights is None else block.weights[is_first]
                ends = block.labels.take(np.flatnonzero(is_first.repeat(2)))
                groups = (
                    None if block.groups is None else block.groups.take(np.flatnonzero(is_first))
                )
                block = Block(ends, weights=weights, mutual=True, groups=groups)
            yield block
