"""Bring the ranks' parts of a table to rank 0, one at a time."""

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.parallel.channel import Channel, Message
from tripipe.parallel.job import Job

# The number of its first row, and columns of 64-bit numbers.
Part = tuple[int, list[NDArray[Any]]]


def in_order_on_first(
    job: Job, turns: Iterator[tuple[int, int]], own_parts: Iterator[Part], dtypes: list[Any]
) -> Iterator[Part]:
    """`turns` are the owner and the first row of every part. All ranks must exhaust this."""
    if not job.comm:
        yield from own_parts
        return
    arrived = deque[Message]()
    channel = Channel(job, lambda _, message: arrived.append(message), chore=True)
    for owner, first in turns:
        if job.rank == owner == 0:
            yield next(own_parts)
        elif job.rank == 0:
            channel.send(owner, np.empty(0, np.int64))
            job.wait(lambda: bool(arrived))
            columns = arrived.pop().reshape(len(dtypes), -1)
            yield first, [column.view(dtype) for column, dtype in zip(columns, dtypes, strict=True)]
        elif job.rank == owner:
            message = np.concatenate([column.view(np.int64) for column in next(own_parts)[1]])
            job.wait(lambda: bool(arrived))
            arrived.pop()
            channel.send(0, message)
        channel.has_room(1 << 62)  # Forgets what was delivered.
    channel.close()
