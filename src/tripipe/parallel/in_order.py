"""Bring the ranks' parts of a table to rank 0, one at a time."""

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.parallel.channel import Channel, Message
from tripipe.parallel.job import Job

# The number of its first row, and for each row some 64-bit numbers, in one or more arrays.
Part = tuple[int, list[NDArray[Any]]]


def in_order_on_first(
    job: Job,
    turns: Iterator[tuple[int, int]],
    own_parts: Iterator[Part],
    dtypes: list[np.dtype[Any]],
) -> Iterator[Part]:
    """`turns` are the owner and the first row of every part. All ranks must exhaust this.

    `dtypes` are those of one row of each array.
    """
    if not job.comm:
        yield from own_parts
        return
    arrived = deque[Message]()
    channel = Channel(job, lambda _, message: arrived.append(message), in_every_wait=True)
    for owner, first in turns:
        if job.rank == owner == 0:
            yield next(own_parts)
        elif job.rank == 0:
            channel.send(owner, np.empty(0, np.int64))
            job.wait(lambda: bool(arrived))
            yield first, _arrays_in(arrived.pop(), dtypes)
        elif job.rank == owner:
            message = np.concatenate([array.view(np.int64).ravel() for array in next(own_parts)[1]])
            job.wait(lambda: bool(arrived))
            arrived.pop()
            channel.send(0, message)
    channel.close()


def _arrays_in(message: Message, dtypes: list[np.dtype[Any]]) -> list[NDArray[Any]]:
    starts = np.cumsum([0, *(dtype.itemsize for dtype in dtypes)])
    rows = message.nbytes // starts[-1]
    return [
        np.frombuffer(message, dtype, rows, rows * start)
        for dtype, start in zip(dtypes, starts, strict=False)
    ]
