"""One array of a file: read or map any range of it, and check that range alone.

Checksum i is the CRC-32 of everything up to the end of block i. Started from checksum i - 1, one
call therefore checks any run of blocks.
"""

import errno
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from isal.isal_zlib import crc32  # Seven times as fast as zlib's, on an AMD EPYC.
from numpy.typing import NDArray

from tripipe.errors import StoreError
from tripipe.runtime.crashes import map_file
from tripipe.runtime.files import read_at
from tripipe.store.invariants import Rule
from tripipe.wording import option

BLOCK_BYTES = 1 << 14
NO_FILE = -1
_WINDOW_BYTES = 1 << 22
# A rule sees so many bytes at a time, while their checksum has left them in the cache.
_RULE_BYTES = 1 << 22
Shapes = Mapping[str, tuple[str, int]]


class Placement(NamedTuple):
    dtype: str
    length: int
    position: int
    checksums_position: int


class Faults(NamedTuple):
    """The words for what can be wrong with one file."""

    path: str
    remedy: str

    def damaged(self, what: str) -> StoreError:
        return StoreError(f"{self.path} is damaged: {what}. Restore it, or {self.remedy}.")

    def cut_short(self) -> StoreError:
        return StoreError(f"{self.path} is cut short. Copy it again in full, or {self.remedy}.")


def block_count(size: int) -> int:
    return -(-size // BLOCK_BYTES)


@dataclass(eq=False, repr=False)
class StoredArray:
    name: str
    placement: Placement
    # NO_FILE for an array in memory.
    descriptor: int
    faults: Faults
    mappable: bool
    rule: Rule | None = None
    _checked_windows: set[int] = field(default_factory=set)

    def __len__(self) -> int:
        return self.placement.length

    def __getitem__(self, index: int) -> int:
        return int(self.read(index, index + 1)[0])

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(self.placement.dtype)

    def read(
        self, start: int = 0, stop: int | None = None, *, mapped: bool = False
    ) -> NDArray[Any]:
        values = self.load(start, len(self) if stop is None else stop, mapped=mapped)
        self.check(start, values)
        return values

    def chunks(self, start: int = 0, stop: int | None = None) -> Iterator[NDArray[Any]]:
        stop, step = len(self) if stop is None else stop, _WINDOW_BYTES // 4 // self.dtype.itemsize
        return (self.read(first, min(first + step, stop)) for first in range(start, stop, step))

    def load(self, start: int, stop: int, *, mapped: bool) -> NDArray[Any]:
        """A range that the caller must `check` before using it."""
        if not 0 <= start <= stop <= len(self):
            raise self.faults.damaged(f"entries {start:,} to {stop:,} of {self.name} do not exist")
        start, count = int(start), int(stop - start)
        position = self._position_of(start)
        if not mapped or not count:
            return self._read_raw(position, count, self.dtype)
        try:
            pages = map_file(
                self.faults.path, self.descriptor, position, count * self.dtype.itemsize
            )
        except ValueError as error:
            raise self.faults.cut_short() from error
        except OSError as error:
            is_full = error.errno == errno.ENOMEM
            remedy = (
                "Raise ulimit -v, or count with " + option("mode", "stream")
                if is_full
                else "Try " + option("mmap", False)
            )
            raise StoreError(
                f"cannot map {self.faults.path}: {error.strerror}. " + remedy + "."
            ) from error
        return np.frombuffer(pages, self.dtype)

    def load_into(self, start: int, values: NDArray[Any]) -> None:
        """As `load`, for a range that exists."""
        if not read_at(self.descriptor, values, self._position_of(start)):
            raise self.faults.cut_short()

    def check(self, start: int, values: NDArray[Any], rule: Rule | None = None) -> None:
        """Raise unless `values` are what was written from entry `start` on, and keep the rule."""
        if not len(values):
            return
        first = int(start) * self.dtype.itemsize
        last = first + values.nbytes
        first_block, stop_block = first // BLOCK_BYTES, block_count(last)
        end = min(stop_block * BLOCK_BYTES, len(self) * self.dtype.itemsize)
        checksum = int(self.checksums(first_block - 1, 1)[0]) if first_block else 0
        checksum = crc32(self._bytes(first_block * BLOCK_BYTES, first), checksum)
        rule = rule or self.rule
        fault = None
        step = _RULE_BYTES // values.itemsize if rule else len(values)
        for low in range(0, len(values), step):
            checksum = crc32(values[low : low + step].data, checksum)
            if rule and not fault:
                before = max(low - 1, 0)
                fault = rule(int(start) + before, values[before : low + step])
        if crc32(self._bytes(last, end), checksum) != self.checksums(stop_block - 1, 1)[0]:
            raise self.faults.damaged(
                f"{self.name} fails its checksum between bytes "
                f"{first_block * BLOCK_BYTES:,} and {end:,}"
            )
        if fault:
            raise self.faults.damaged(fault)

    def all_checksums(self) -> NDArray[np.uint32]:
        return self.checksums(0, block_count(len(self) * self.dtype.itemsize))

    def checksums(self, first_block: int, count: int) -> NDArray[np.uint32]:
        position = self.placement.checksums_position + 4 * first_block
        return self._read_raw(position, count, np.dtype("<u4"))

    def gather(self, indexes: NDArray[Any]) -> NDArray[Any]:
        """The entries at scattered indexes, holding one window of the array at a time."""
        step = _WINDOW_BYTES // self.dtype.itemsize
        windows = (indexes // step).astype(np.min_scalar_type(len(self) // step))
        order = np.argsort(windows, kind="stable")
        stops = np.cumsum(np.bincount(windows))
        values = np.empty(len(indexes), self.dtype)
        for window in np.flatnonzero(np.diff(stops, prepend=0)).tolist():
            places = order[stops[window - 1] if window else 0 : stops[window]]
            values[places] = self._window(window, step)[indexes[places] - window * step]
        return values

    def gather_runs(self, starts: NDArray[np.int64], lengths: NDArray[np.int64]) -> NDArray[Any]:
        """The runs of entries that begin at `starts`, one after another."""
        ends = np.cumsum(lengths)
        values = np.empty(ends[-1] if len(ends) else 0, self.dtype)
        cuts = np.searchsorted(ends, np.arange(0, len(values), _WINDOW_BYTES // 8), side="right")
        for first, stop in itertools.pairwise([*np.unique(cuts), len(ends)]):
            low, high = ends[first] - lengths[first], ends[stop - 1]
            shifts = (starts + lengths - ends)[first:stop].repeat(lengths[first:stop])
            values[low:high] = self.gather(np.arange(low, high) + shifts)
        return values

    def _window(self, window: int, step: int) -> NDArray[Any]:
        # With the entry before it, for the rule.
        start, stop = max(window * step - 1, 0), min((window + 1) * step, len(self))
        values = self.load(start, stop, mapped=self.mappable)
        if not self.mappable or window not in self._checked_windows:
            self.check(start, values)
            self._checked_windows.add(window)
        return values[window * step - start :]

    def _position_of(self, index: int) -> int:
        return self.placement.position + int(index) * self.dtype.itemsize

    def _bytes(self, start: int, stop: int) -> memoryview:
        return self._read_raw(self.placement.position + start, stop - start, np.dtype("u1")).data

    def _read_raw(self, position: int, count: int, dtype: np.dtype[Any]) -> NDArray[Any]:
        values = np.empty(count, dtype)
        if not read_at(self.descriptor, values, position):
            raise self.faults.cut_short()
        return values
