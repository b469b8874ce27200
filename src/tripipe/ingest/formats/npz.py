"""numpy's .npz: a scipy sparse matrix, or other arrays. Pickled ones are never loaded."""

import functools
import math
import zipfile
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError, import_extra
from tripipe.ingest.formats import sparse, variables, whole
from tripipe.ingest.formats.sparse import Entries
from tripipe.ingest.formats.variables import Variable
from tripipe.ingest.reading import Reading
from tripipe.ingest.rows import Rows
from tripipe.ingest.sources.archives import guarded
from tripipe.ingest.sources.stream import Stream

# The arrays of a sparse matrix have these names, perhaps after a prefix as in adj_indptr.
_LAYOUTS = (("indices", "indptr"), ("row", "col"), ("coords",), ("offsets",))
_SHARED = ("shape", "data", "format", "_is_array")


def read(stream: Stream, reading: Reading) -> Iterator[Rows]:
    with stream.seekable(reading.temp_dir) as file:
        arrays = guarded(stream.name, ".npz", _Arrays, stream.name, file)
        yield from variables.read(stream.name, "npz", arrays.variables(), reading)


class _Arrays:
    def __init__(self, name: str, file: BinaryIO) -> None:
        self._name, self._file, self._archive = name, file, zipfile.ZipFile(file)
        self._loaded_bytes = 0
        headers = {
            path.removesuffix(".npy"): self._header(path) for path in self._archive.namelist()
        }
        self._headers = {key: header for key, header in headers.items() if not header[1].hasobject}

    def variables(self) -> list[Variable]:
        found, plain = [], dict(self._headers)
        for prefix in [key.removesuffix("shape") for key in plain if key.endswith("shape")]:
            for layout in _LAYOUTS:
                if all(prefix + part in plain for part in layout):
                    shape = tuple(self._load(prefix + "shape").ravel().tolist())
                    load = functools.partial(self._entries, prefix, layout[0], shape)
                    found.append(Variable(prefix.rstrip("._"), shape, True, load))
                    for part in (*layout, *_SHARED):
                        plain.pop(prefix + part, None)
        return found + [
            Variable(key, shape, False, functools.partial(self._load, key))
            for key, (shape, _) in plain.items()
            if shape
        ]

    def _header(self, path: str) -> tuple[tuple[int, ...], np.dtype[Any]]:
        formats = np.lib.format
        with self._archive.open(path) as file:
            is_first = formats.read_magic(file) == (1, 0)
            read = formats.read_array_header_1_0 if is_first else formats.read_array_header_2_0
            shape, _, dtype = read(file)
        return shape, dtype

    def _count(self, key: str) -> None:
        shape, dtype = self._headers[key]
        self._loaded_bytes += math.prod(shape) * dtype.itemsize
        whole.require_small(self._name, ".npz", self._loaded_bytes, whole.most_array_bytes())

    def _load(self, key: str) -> NDArray[Any]:
        def load() -> NDArray[Any]:
            with self._archive.open(key + ".npy") as file:
                return np.lib.format.read_array(file, allow_pickle=False)

        self._count(key)
        return guarded(self._name, ".npz", load)

    def _entries(self, prefix: str, first: str, shape: tuple[int, ...]) -> Entries:
        has_format = prefix + "format" in self._headers
        format = str(self._load(prefix + "format").astype(str)) if has_format else "csr"
        if not all(isinstance(size, int) for size in shape):
            raise InputError(f"{self._name}: {prefix}shape is no shape of a matrix. Save it again.")
        if first == "offsets" or format == "bsr":
            return self._through_scipy(format)
        if first == "indices":
            columns = self._load(prefix + "indices")
            rows = sparse.expanded(self._name, self._load(prefix + "indptr"), columns.size)
            if format == "csc":
                rows, columns = columns, rows
        elif first == "row":
            rows, columns = self._load(prefix + "row"), self._load(prefix + "col")
        else:
            coordinates = np.atleast_2d(self._load(prefix + "coords"))
            rows, columns = coordinates[0], coordinates[-1]
        has_values = prefix + "data" in self._headers
        values = self._load(prefix + "data") if has_values else np.ones(rows.shape, bool)
        return Entries(shape, rows, columns, values)

    def _through_scipy(self, format: str) -> Entries:
        scipy = import_extra("scipy.sparse", "matlab", f"reading the {format} matrix {self._name}")
        for key in self._headers:
            self._count(key)
        self._file.seek(0)
        matrix = guarded(self._name, ".npz", scipy.load_npz, self._file)
        if format == "bsr":
            guarded(self._name, ".npz", matrix.check_format)
        return sparse.from_scipy(self._name, matrix)
