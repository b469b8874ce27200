"""The pages of shared memory on Linux: the room for them, and getting them without SIGBUS."""

import contextlib
import io
import os

import numpy as np
from numpy.typing import NDArray

from tripipe.runtime.platform import physical_memory

# Where MPI keeps its windows.
SHARED_MEMORY = "/dev/shm"


def free_shared_memory() -> int:
    """0 where it is not known."""
    with contextlib.suppress(AttributeError, OSError):
        if os.access(SHARED_MEMORY, os.W_OK):
            status = os.statvfs(SHARED_MEMORY)
            # With no limit, it has no blocks at all.
            return status.f_bavail * status.f_frsize if status.f_blocks else physical_memory()
    return 0


def claim_pages(pages: NDArray[np.uint8]) -> bool:
    """Whether they can all be had. What they held is lost.

    A page that cannot be had only fails a read into it, where a write is SIGBUS.
    """
    rest = pages.data
    with contextlib.suppress(OSError), io.FileIO("/dev/zero") as zeros:
        while rest:
            rest = rest[zeros.readinto(rest) :]
    return not rest
