"""The pages of shared memory on Linux: the room for them, and getting them without SIGBUS."""

import contextlib
import ctypes
import io
import os

import numpy as np
from numpy.typing import NDArray

from tripipe.runtime.platform import physical_memory
from tripipe.runtime.pointers import address_of

# Where MPI keeps its windows.
SHARED_MEMORY = "/dev/shm"
_MADV_REMOVE = 9
Bytes = NDArray[np.uint8]


def free_shared_memory() -> int:
    """0 where it is not known."""
    with contextlib.suppress(AttributeError, OSError):
        if os.access(SHARED_MEMORY, os.W_OK):
            status = os.statvfs(SHARED_MEMORY)
            # With no limit, it has no blocks at all.
            return status.f_bavail * status.f_frsize if status.f_blocks else physical_memory()
    return 0


def claim_pages(pages: Bytes) -> bool:
    """Whether they can all be had. What they held is lost.

    A page that cannot be had only fails a read into it, where a write is SIGBUS.
    """
    rest = pages.data
    with contextlib.suppress(OSError), io.FileIO("/dev/zero") as zeros:
        while rest:
            rest = rest[zeros.readinto(rest) :]
    return not rest


def release_pages(pages: Bytes) -> None:
    start, size = ctypes.c_void_p(address_of(pages)), ctypes.c_size_t(len(pages))
    ctypes.CDLL(None).madvise(start, size, _MADV_REMOVE)
