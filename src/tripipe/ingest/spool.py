"""Batches that wait, in memory while they are few and else in scratch."""

import contextlib
import pickle
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Generic, TypeVar

from tripipe.runtime.files import writing_scratch

_Item = TypeVar("_Item")
_BUFFER_BYTES = 1 << 22


class Spool(Generic[_Item], contextlib.AbstractContextManager["Spool[_Item]"]):
    """Its file has no name, so nothing but its own items is ever unpickled."""

    def __init__(self, temp_dir: Path | None) -> None:
        self._temp_dir = temp_dir
        folder = str(temp_dir) if temp_dir else None
        self._file = tempfile.SpooledTemporaryFile(_BUFFER_BYTES, dir=folder)  # noqa: SIM115
        self._starts = [0]

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(OSError):
            self._file.close()

    def __len__(self) -> int:
        return len(self._starts) - 1

    def __getitem__(self, index: int) -> _Item:
        self._file.seek(self._starts[index])
        item: _Item = pickle.load(self._file)
        return item

    def __iter__(self) -> Iterator[_Item]:
        return map(self.__getitem__, range(len(self)))

    def add(self, item: _Item) -> None:
        with writing_scratch(self._temp_dir):
            self._file.seek(self._starts[-1])
            pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
        self._starts.append(self._file.tell())
