"""A store that lasts for one count and fits in memory: plain arrays, with no file or checksum."""

from pathlib import Path
from typing import Any

import numpy as np
from isal.isal_zlib import crc32
from numpy.typing import NDArray

from tripipe.runtime.caching import cached_property
from tripipe.store.array import BLOCK_BYTES, NO_FILE, StoredArray
from tripipe.store.graph import STORE, Graph, identity_of
from tripipe.store.invariants import Rule
from tripipe.store.sink import StoreOutline

TEMPORARY = Path("the temporary store")
_ITEM_BYTES = {
    dtype: np.dtype(dtype).itemsize for kinds in STORE.arrays.values() for dtype in kinds
}


class MemoryArray(StoredArray):
    """With no placement. `load` gives views."""

    descriptor = NO_FILE
    faults = STORE.faults(TEMPORARY)
    mappable = True

    def __init__(self, name: str, values: NDArray[Any]) -> None:
        self.name = name
        self._values = values

    def __len__(self) -> int:
        return len(self._values)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._values.dtype

    def read(
        self, start: int = 0, stop: int | None = None, *, mapped: bool = False
    ) -> NDArray[Any]:
        return self._values[start:stop] if mapped else self._values[start:stop].copy()

    def load(self, start: int, stop: int, *, mapped: bool) -> NDArray[Any]:
        return self._values[start:stop]

    def load_into(self, start: int, values: NDArray[Any]) -> None:
        values[:] = self._values[start : start + len(values)]

    def check(self, start: int, values: NDArray[Any], rule: Rule | None = None) -> None:
        pass

    def gather(self, indexes: NDArray[Any]) -> NDArray[Any]:
        return self._values.take(indexes)

    def checksums(self, first_block: int, count: int) -> NDArray[np.uint32]:
        data, checksums = self._values.view(np.uint8).data, [0]
        for start in range(0, len(data), BLOCK_BYTES):
            checksums.append(crc32(data[start : start + BLOCK_BYTES], checksums[-1]))
        return np.array(checksums[first_block + 1 :][:count], "<u4")


class MemoryGraph(Graph):
    def __init__(self, outline: StoreOutline, arrays: dict[str, MemoryArray]) -> None:
        super().__init__(TEMPORARY, outline.attributes, arrays)
        self._outline = outline

    @cached_property
    def identity(self) -> str:
        checksums = {name: array.all_checksums() for name, array in self.arrays.items()}
        return identity_of(self._outline.parts, checksums).hex()

    @property
    def source(self) -> dict[str, Any]:
        return self._outline.source

    @property
    def bytes(self) -> int:
        return bytes_of(self._outline)

    def require_unchanged(self) -> None:
        pass


class MemorySink:
    def __init__(self, outline: StoreOutline) -> None:
        self._outline = outline
        self._arrays: dict[str, NDArray[Any]] = {}
        self._filled = dict.fromkeys(outline.parts, 0)

    def append(self, name: str, values: NDArray[Any]) -> None:
        dtype, length = self._outline.parts[name]
        start = self._filled[name]
        self._filled[name] = stop = start + len(values)
        if len(values) == length:
            self._arrays[name] = values
            return
        if name not in self._arrays:
            self._arrays[name] = np.empty(length, dtype)
        self._arrays[name][start:stop] = values

    def finish(self) -> None:
        arrays = {}
        for name, (dtype, length) in self._outline.parts.items():
            assert self._filled[name] == length
            values = self._arrays[name] if length else np.empty(0, dtype)
            arrays[name] = MemoryArray(name, values)
        self.graph = MemoryGraph(self._outline, arrays)


def graph_of_arrays(arrays: dict[str, NDArray[Any]]) -> MemoryGraph:
    """With no labels and no source. The arrays must keep the invariants."""
    arrays = arrays | {"labels": np.empty(0, np.int64)}
    parts = {name: (values.dtype.str, len(values)) for name, values in arrays.items()}
    outline = StoreOutline(len(arrays["degrees"]), len(arrays["neighbours"]), {}, parts)
    return MemoryGraph(outline, {name: MemoryArray(name, arrays[name]) for name in arrays})


def bytes_of(outline: StoreOutline) -> int:
    return sum([_ITEM_BYTES[dtype] * length for dtype, length in outline.parts.values()])
