"""Write an HDF5 file of checksummed arrays whose lengths are known beforehand.

HDF5 only lays the file out, in memory. All bytes reach the disk by ordinary writes, so a full
disk is an ordinary error.
"""

import functools
import io
import os
from collections.abc import Callable, Mapping
from typing import Any, BinaryIO

import numpy as np
from isal.isal_zlib import crc32, crc32_combine
from numpy.typing import NDArray

from tripipe.runtime.files import write_at
from tripipe.runtime.platform import HUGE_PAGE, LEAST_FOR_HUGE_FILE_PAGES
from tripipe.store.array import BLOCK_BYTES, Placement, Shapes, block_count
from tripipe.store.reader import MAJOR, MINOR, Kind
from tripipe.version import __version__

_ALIGNMENT = 4096
# Puts some bytes at a position in the file.
Write = Callable[[bytes | NDArray[Any], int], None]


class ArrayWriter:
    """Writes an array, or `count` of its entries from `first` on, with their own running CRC."""

    def __init__(
        self, write: Write, placement: Placement, first: int = 0, count: int | None = None
    ) -> None:
        self._write = write
        self._placement = placement
        self._dtype = np.dtype(placement.dtype)
        self._size = placement.length * self._dtype.itemsize
        self._start = self._reached = first * self._dtype.itemsize
        self._stop = self._size if count is None else self._start + count * self._dtype.itemsize
        self._checksum = 0
        self._first_block = self._start // BLOCK_BYTES
        self.checksums = np.zeros(block_count(self._stop) - self._first_block, "<u4")
        is_large = self._stop - self._start >= LEAST_FOR_HUGE_FILE_PAGES
        self._page = np.empty(HUGE_PAGE if is_large else 0, np.uint8)

    @property
    def range_in_file(self) -> tuple[int, int]:
        return self._placement.position + self._start, self._placement.position + self._stop

    def append(self, values: NDArray[Any]) -> None:
        data = np.ascontiguousarray(values, self._dtype).view(np.uint8)
        if len(self._page):
            self._write_whole_pages(data)
        else:
            self._write(data, self._placement.position + self._reached)
        rest = data.data
        while rest:
            block, used = divmod(self._reached, BLOCK_BYTES)
            piece, rest = rest[: BLOCK_BYTES - used], rest[BLOCK_BYTES - used :]
            self._checksum = crc32(piece, self._checksum)
            self.checksums[block - self._first_block] = self._checksum
            self._reached += len(piece)
        if self._reached - self._start == self._size:
            self._write(self.checksums, self._placement.checksums_position)

    def summary(self) -> tuple[int, int]:
        """The CRC of the finished part, and its bytes."""
        assert self._reached == self._stop
        return self._checksum, self._stop - self._start

    def checksums_after(self, earlier_parts: list[tuple[int, int]]) -> NDArray[np.uint32]:
        """The array's checksums of the blocks that end in this part."""
        before = 0
        for checksum, size in earlier_parts:
            before = crc32_combine(before, checksum, size)
        ends = np.minimum(
            (self._first_block + 1 + np.arange(len(self.checksums))) * BLOCK_BYTES, self._size
        )
        own = (self._start < ends) & (ends <= self._stop)
        parts = zip(self.checksums[own].tolist(), (ends[own] - self._start).tolist(), strict=True)
        return np.array([crc32_combine(before, *part) for part in parts], "<u4")

    def _write_whole_pages(self, data: NDArray[np.uint8]) -> None:
        """Linux then keeps them as huge pages, for a count that follows."""
        origin = self._placement.position
        position = origin + self._reached
        while len(data):
            used = position % HUGE_PAGE
            page_start = position - used
            piece, data = data[: HUGE_PAGE - used], data[HUGE_PAGE - used :]
            self._page[used : used + len(piece)] = piece
            position += len(piece)
            if position in (page_start + HUGE_PAGE, origin + self._stop):
                first = max(page_start, origin + self._start)
                filled = self._page[first - page_start : position - page_start]
                self._write(filled, first)


def lay_out(
    file: BinaryIO, kind: Kind, attributes: Mapping[str, int | str], shapes: Shapes
) -> dict[str, ArrayWriter]:
    """Write all but the arrays, and give a writer for each of them."""
    write = functools.partial(write_at, file.fileno())
    placements = place_arrays(file, write, kind, attributes, shapes)
    return {name: ArrayWriter(write, placement) for name, placement in placements.items()}


def place_arrays(
    file: BinaryIO, write: Write, kind: Kind, attributes: Mapping[str, int | str], shapes: Shapes
) -> dict[str, Placement]:
    """Write all but the arrays, and say where they go."""
    import h5py

    named: dict[str, Any] = {"format": kind.format, "major_version": MAJOR, "minor_version": MINOR}
    named |= {"written_by": f"tripipe {__version__}", **attributes}
    sketch, placements = _Sketch(), {}
    # From this version of the file format on, HDF5 has checksums for its own structures.
    options = {"libver": ("v110", "v110"), "alignment_interval": _ALIGNMENT}
    with h5py.File(sketch, "w", alignment_threshold=1, **options) as root:
        for name, value in named.items():
            root.attrs[name] = np.bytes_(value) if isinstance(value, str) else np.int64(value)
        checksums = root.create_group("checksums")
        for name, (dtype, length) in shapes.items():
            blocks = block_count(length * np.dtype(dtype).itemsize)
            position = _reserve(root, name, dtype, length)
            checksums_position = _reserve(checksums, name, "<u4", blocks)
            placements[name] = Placement(dtype, length, position, checksums_position)
    os.ftruncate(file.fileno(), sketch.size)
    for position, data in sketch.pieces:
        write(data, position)
    return placements


def _reserve(group: Any, name: str, dtype: str, length: int) -> int:
    import h5py

    creation = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    creation.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    creation.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    creation.set_obj_track_times(False)
    space, item = h5py.h5s.create_simple((length,)), h5py.h5t.py_create(np.dtype(dtype))
    return h5py.h5d.create(group.id, name.encode(), item, space, creation).get_offset() or 0


class _Sketch(io.RawIOBase):
    """A sparse file in memory."""

    def __init__(self) -> None:
        self.pieces: list[tuple[int, bytes]] = []
        self.size = self._position = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self.size)[whence]
        return self._position

    def write(self, data: Any) -> int:
        self.pieces.append((self._position, bytes(data)))
        self._position += len(data)
        self.size = max(self.size, self._position)
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        self.size = self._position if size is None else size
        return self.size
