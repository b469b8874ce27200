"""Open an HDF5 file of checksummed arrays: its name first, then its version, then its content."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from tripipe.errors import StoreError
from tripipe.runtime.files import bytes_at
from tripipe.runtime.pipes import open_to_read
from tripipe.store.array import Faults, Placement, StoredArray, block_count

SIGNATURE = b"\x89HDF\r\n\x1a\n"
MAJOR, MINOR = 1, 0


class Kind(NamedTuple):
    """A file format: what it is called, and what its attributes and arrays may be."""

    format: str
    noun: str
    command: str
    attributes: Mapping[str, type]
    arrays: Mapping[str, tuple[str, ...]]

    def faults(self, path: Path) -> Faults:
        return Faults(str(path), f"make it anew with: {self.command}")


class FileLayout(NamedTuple):
    """All that HDF5 is needed for. One rank reads it; the others get a copy."""

    attributes: dict[str, Any]
    placements: dict[str, Placement]
    size: int


@contextlib.contextmanager
def open_file(path: Path, kind: Kind) -> Iterator[BinaryIO]:
    try:
        file = open_to_read(path)
    except OSError as error:
        raise StoreError(
            f"cannot open the {kind.noun} {path}: {error.strerror}. "
            f"Check the path, or make it with: {kind.command}"
        ) from error
    with file:
        yield file


def read_layout(file: BinaryIO, path: Path, kind: Kind) -> FileLayout:
    import h5py

    faults, size = kind.faults(path), os.fstat(file.fileno()).st_size
    foreign = StoreError(f"{path} is not a tripipe {kind.noun}. Make one with: {kind.command}")
    start = bytes_at(file.fileno(), len(SIGNATURE), 0)
    if not SIGNATURE.startswith(start):
        raise foreign
    try:
        # Through a file object, HDF5 takes no locks, which some cluster file systems refuse.
        with h5py.File(file, "r") as root:
            # Not attrs.get, which would take a damaged attribute for a missing one.
            if "format" not in root.attrs or _plain(root.attrs["format"]) != kind.format:
                raise foreign
            major, minor = (int(root.attrs[name]) for name in ("major_version", "minor_version"))
            if major > MAJOR:
                raise StoreError(
                    f"{path} has format version {major}.{minor}, newer than this tripipe reads "
                    f"({MAJOR}.x). Upgrade tripipe."
                )
            if major < 1:
                raise faults.damaged(f"it claims format version {major}")
            attributes = {"major_version": major, "minor_version": minor}
            for name, wanted in kind.attributes.items():
                attributes[name] = wanted(_plain(root.attrs[name]))
            placements = {
                name: _placement(root, name, dtypes, faults)
                for name, dtypes in kind.arrays.items()
                if name in root
            }
    except StoreError:
        raise
    except Exception as error:  # h5py reports damage through many classes.
        if "truncated file" in str(error) or size < 96:
            raise faults.cut_short() from error
        raise faults.damaged(f"HDF5 cannot read it ({error})") from error
    return FileLayout(attributes, placements, size)


def open_arrays(
    file: BinaryIO, layout: FileLayout, faults: Faults, *, mappable: bool = False
) -> dict[str, StoredArray]:
    return {
        name: StoredArray(name, placement, file.fileno(), faults, mappable)
        for name, placement in layout.placements.items()
    }


def require_lengths(layout: FileLayout, lengths: Mapping[str, int | None], faults: Faults) -> None:
    for name, length in lengths.items():
        if name not in layout.placements:
            raise faults.damaged(f"the array {name} is missing")
        if length not in (None, found := layout.placements[name].length):
            raise faults.damaged(f"{name} has {found:,} entries, not {length:,}")


def _placement(root: Any, name: str, dtypes: tuple[str, ...], faults: Faults) -> Placement:
    from h5py import h5d

    # h5py's Dataset objects would add a twentieth to the count of a few million edges.
    values, checksums = (h5d.open(root.id, at.encode()) for at in (name, f"checksums/{name}"))
    dtype = values.dtype
    if values.rank != 1 or dtype.str not in dtypes:
        raise faults.damaged(f"{name} has the wrong type or shape")
    (length,) = values.shape
    if checksums.shape != (block_count(length * dtype.itemsize),) or checksums.dtype.str != "<u4":
        raise faults.damaged(f"{name} and its checksums differ in length")
    positions = [dataset.get_offset() if length else 0 for dataset in (values, checksums)]
    if None in positions or positions[0] % dtype.itemsize:
        raise faults.damaged(f"{name} is no longer plain, contiguous and aligned")
    return Placement(dtype.str, length, *positions)


def _plain(value: Any) -> Any:
    value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    return value.decode() if isinstance(value, bytes) else value
