"""MATLAB's .mat: up to version 7 through scipy, and version 7.3, which is HDF5, through h5py."""

import functools
import math
import os
import warnings
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from tripipe.errors import import_extra
from tripipe.ingest.formats import sparse, variables, whole
from tripipe.ingest.formats.sparse import Entries
from tripipe.ingest.formats.variables import Variable
from tripipe.ingest.reading import Reading
from tripipe.ingest.rows import Rows
from tripipe.ingest.sources.archives import guarded
from tripipe.ingest.sources.compression import cut_short
from tripipe.ingest.sources.stream import Stream

_HEADER_BYTES = 128
_COMPRESSED = 15
# SuiteSparse keeps its matrix in a structure, as Problem.A.
_DEEPEST_STRUCTURE = 3


def read(stream: Stream, reading: Reading) -> Iterator[Rows]:
    name, mark = stream.name, stream.peek(_HEADER_BYTES)[124:]
    with stream.seekable(reading.temp_dir) as file:
        if mark in (b"\0\2IM", b"\2\0MI"):
            import h5py

            with guarded(name, "MATLAB", h5py.File, file, "r") as groups:
                found = guarded(name, "MATLAB", list, _in_hdf5(name, groups, "", 0))
                yield from variables.read(name, "mat", found, reading)
            return
        scipy = import_extra("scipy.io", "matlab", f"reading the MATLAB file {name}")
        size = os.fstat(file.fileno()).st_size
        if mark[2:] in (b"IM", b"MI"):
            size = guarded(name, "MATLAB", _unpacked_size, name, file, mark[2:] == b"IM")
        whole.require_small(name, "a .mat file", size, whole.most_array_bytes())
        file.seek(0)
        with warnings.catch_warnings(action="ignore"):
            contents = guarded(name, "MATLAB", scipy.loadmat, file)
    found = [v for key, value in contents.items() for v in _in_value(name, key, value, 0)]
    yield from variables.read(name, "mat", found, reading)


def _unpacked_size(name: str, file: BinaryIO, is_little: bool) -> int:
    """From the tag of each variable, which also shows a cut."""
    order: Any = "little" if is_little else "big"
    position, end, size = _HEADER_BYTES, file.seek(0, os.SEEK_END), 0
    while position < end:
        file.seek(position)
        start = file.read(1024)
        position += 8 + int.from_bytes(start[4:8], order)
        if position > end:
            raise cut_short(name, "its last variable stops before its end")
        if int.from_bytes(start[:4], order) == _COMPRESSED:
            start = zlib.decompressobj().decompress(start[8:], 8)
        size += int.from_bytes(start[4:8], order)
    return size


def _in_value(name: str, key: str, value: Any, depth: int) -> Iterator[Variable]:
    if hasattr(value, "tocoo"):
        yield Variable(key, value.shape, True, functools.partial(_checked, name, value))
    elif not isinstance(value, np.ndarray) or key.startswith("__"):
        return
    elif value.dtype.names and value.size == 1 and depth < _DEEPEST_STRUCTURE:
        for field in value.dtype.names:
            yield from _in_value(name, f"{key}.{field}", value[field].item(), depth + 1)
    elif value.dtype.kind in "biuf" and value.size > 1:
        yield Variable(key, value.shape, False, lambda: value)


def _checked(name: str, matrix: Any) -> Entries:
    """scipy would trust the indexes of a damaged file."""
    if matrix.format != "csc":
        return sparse.from_scipy(name, matrix)
    columns = sparse.expanded(name, matrix.indptr, len(matrix.indices))
    return Entries(matrix.shape, matrix.indices, columns, matrix.data)


def _in_hdf5(name: str, group: Any, prefix: str, depth: int) -> Iterator[Variable]:
    """MATLAB stores arrays by column, so HDF5 shows them transposed."""
    for key, item in _held_by(group).items():
        if "MATLAB_sparse" in item.attrs:
            shape = (int(item.attrs["MATLAB_sparse"]), len(_held_by(item)["jc"]) - 1)
            yield Variable(
                prefix + key, shape, True, functools.partial(_entries, name, item, shape)
            )
        elif not hasattr(item, "dtype"):
            if depth < _DEEPEST_STRUCTURE and not key.startswith("#"):
                yield from _in_hdf5(name, item, f"{prefix}{key}.", depth + 1)
        elif _holds_numbers(item):
            load = functools.partial(_transposed, name, item)
            yield Variable(prefix + key, item.shape[::-1], False, load)


def _holds_numbers(dataset: Any) -> bool:
    is_other = dataset.attrs.get("MATLAB_class") == b"char" or "MATLAB_empty" in dataset.attrs
    return dataset.dtype.kind in "biuf" and dataset.size > 1 and not is_other


def _held_by(group: Any) -> dict[str, Any]:
    """Links and data sets that lead to other files are not followed."""
    import h5py

    items = {k: group[k] for k in group if isinstance(group.get(k, getlink=True), h5py.HardLink)}
    return {
        key: item
        for key, item in items.items()
        if not (isinstance(item, h5py.Dataset) and (item.external or item.is_virtual))
    }


def _transposed(name: str, dataset: Any) -> Any:
    return _loaded(name, {"": dataset})[""].T


def _loaded(name: str, datasets: dict[str, Any]) -> dict[str, Any]:
    size = sum(math.prod(item.shape) * item.dtype.itemsize for item in datasets.values())
    whole.require_small(name, "a .mat file", size, whole.most_array_bytes())
    return {key: guarded(name, "MATLAB", item.__getitem__, ()) for key, item in datasets.items()}


def _entries(name: str, group: Any, shape: tuple[int, int]) -> Entries:
    arrays = _loaded(name, _held_by(group))
    # A matrix with no entries has neither of these.
    rows, values = arrays.get("ir", np.empty(0, int)), arrays.get("data", np.empty(0))
    if values.dtype.names:
        values = values["real"] + 1j * values["imag"]
    return Entries(shape, rows, sparse.expanded(name, arrays["jc"], len(rows)), values)
