"""Memory for kernels, in pages of the size that suits its use."""

import mmap
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.runtime.platform import HUGE_PAGE, ask_for_huge_pages, remove_shared_pages
from tripipe.runtime.pointers import CLASS_FOR_DTYPE, Item, Pointer, address_of

CACHE_LINE = 64
# From this size on, numpy asks for them.
_LEAST_FOR_HUGE_PAGES = 2 * HUGE_PAGE
# For each array's name: its items, and their number.
Shapes = Mapping[str, tuple[type[Item], int]]


def sparse_memory(size: int) -> NDArray[np.uint8]:
    """Bytes of which few may be touched. numpy would ask for pages of 2 MiB."""
    if size < _LEAST_FOR_HUGE_PAGES:
        return np.empty(size, np.uint8)
    return np.frombuffer(_fresh_pages(size), np.uint8)


def _fresh_pages(size: int) -> mmap.mmap:
    try:
        return mmap.mmap(-1, size, access=mmap.ACCESS_COPY)
    except OSError as error:
        raise MemoryError from error


def zero_bytes(size: int) -> NDArray[np.uint8]:
    return np.zeros(size, np.uint8)


def dense_zeros(size: int) -> NDArray[np.uint8]:
    """Bytes of which many will be touched. One huge page costs less than 64 small ones."""
    if size < HUGE_PAGE // 8:
        return np.zeros(size, np.uint8)
    # Not from numpy: malloc may clear them in small pages before it can ask for huge ones.
    pages = _fresh_pages(size + 2 * HUGE_PAGE)
    ask_for_huge_pages(pages)
    memory = np.frombuffer(pages, np.uint8)
    return memory[HUGE_PAGE - address_of(memory) % HUGE_PAGE :][:size]


def whole_pages(memory: NDArray[np.uint8]) -> NDArray[np.uint8]:
    from_a_page = memory[-address_of(memory) % mmap.PAGESIZE :]
    return from_a_page[: len(from_a_page) - len(from_a_page) % mmap.PAGESIZE]


def release_pages(pages: NDArray[np.uint8]) -> None:
    """Of shared memory. They must be whole."""
    remove_shared_pages(address_of(pages), len(pages))


def bytes_of(shapes: Shapes) -> int:
    return sum([item.dtype.itemsize * count + CACHE_LINE for item, count in shapes.values()])


def allocate(
    shapes: Shapes, make: Callable[[int], NDArray[np.uint8]] = zero_bytes
) -> dict[str, Pointer[Any]]:
    """Several arrays in one block from `make`. Each starts at a cache line."""
    memory = make(bytes_of(shapes))
    stop = address_of(memory)
    pointers = {}
    for name, (item, count) in shapes.items():
        start = stop + -stop % CACHE_LINE
        stop = start + item.dtype.itemsize * count
        pointers[name] = CLASS_FOR_DTYPE[item.dtype](start, start, stop, memory)
    return pointers
