"""Write an HDF5 file of checksummed arrays whose lengths are known beforehand.

HDF5 only lays the file out, in memory. All bytes reach the disk by ordinary writes, so a full
disk is an ordinary error.
"""

import io
import os
from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np
from isal.isal_zlib import crc32
from numpy.typing import NDArray

from tripipe.runtime.files import write_at
from tripipe.store.array import BLOCK_BYTES, block_count
from tripipe.store.reader import MAJOR, MINOR, Kind
from tripipe.version import __version__

PAGE_BYTES = 4096
Shapes = Mapping[str, tuple[str, int]]


class ArrayWriter:
    def __init__(self, descriptor: int, dtype: str, length: int, positions: list[int]) -> None:
        self._descriptor, self._dtype = descriptor, np.dtype(dtype)
        self._position, self._checksums_position = positions
        self._size, self._written = length * self._dtype.itemsize, 0
        self._checksum = 0
        self.checksums = np.zeros(block_count(self._size), "<u4")

    def append(self, values: NDArray[Any]) -> None:
        data = np.ascontiguousarray(values, self._dtype).view(np.uint8)
        write_at(self._descriptor, data, self._position + self._written)
        rest = data.data
        while rest:
            block, used = divmod(self._written, BLOCK_BYTES)
            piece, rest = rest[: BLOCK_BYTES - used], rest[BLOCK_BYTES - used :]
            self.checksums[block] = self._checksum = crc32(piece, self._checksum)
            self._written += len(piece)
        if self._written == self._size:
            write_at(self._descriptor, self.checksums, self._checksums_position)

    @property
    def complete(self) -> bool:
        return self._written == self._size


def lay_out(
    file: BinaryIO, kind: Kind, attributes: Mapping[str, int | str], shapes: Shapes
) -> dict[str, ArrayWriter]:
    """Write all but the arrays, and give a writer for each of them."""
    import h5py

    named: dict[str, Any] = {"format": kind.format, "major_version": MAJOR, "minor_version": MINOR}
    named |= {"written_by": f"tripipe {__version__}", **attributes}
    sketch, writers = _Sketch(), {}
    # From this version of the file format on, HDF5 has checksums for its own structures.
    options = {"libver": ("v110", "v110"), "alignment_interval": PAGE_BYTES}
    with h5py.File(sketch, "w", alignment_threshold=1, **options) as root:
        for name, value in named.items():
            root.attrs[name] = np.bytes_(value) if isinstance(value, str) else np.int64(value)
        checksums = root.create_group("checksums")
        for name, (dtype, length) in shapes.items():
            blocks = block_count(length * np.dtype(dtype).itemsize)
            positions = [_reserve(root, name, dtype, length)]
            positions += [_reserve(checksums, name, "<u4", blocks)]
            writers[name] = ArrayWriter(file.fileno(), dtype, length, positions)
    os.ftruncate(file.fileno(), sketch.size)
    for position, data in sketch.pieces:
        write_at(file.fileno(), data, position)
    return writers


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
