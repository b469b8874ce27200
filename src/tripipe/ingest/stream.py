"""Bytes that are read once, with a look ahead."""

import contextlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from tripipe.runtime.files import scratch_file, write_at, writing_scratch

PIECE_BYTES = 1 << 20


class Stream:
    """`file` is given if these are exactly the bytes of a file that allows seeking."""

    def __init__(self, name: str, pieces: Iterable[bytes], file: BinaryIO | None = None) -> None:
        self.name, self._file = name, file
        self._pieces = filter(None, pieces)
        self._buffer, self._start = b"", 0

    def peek(self, size: int) -> bytes:
        """The next `size` bytes, or all that are left."""
        if (held := len(self._buffer) - self._start) < size:
            pieces = [self._buffer[self._start :]]
            while held < size and (piece := next(self._pieces, b"")):
                pieces.append(piece)
                held += len(piece)
            self._buffer, self._start = b"".join(filter(None, pieces)), 0
        return self._buffer[self._start : self._start + size]

    def read(self, size: int) -> bytes:
        data = self.peek(size)
        self._start += len(data)
        return data

    def __iter__(self) -> Iterator[bytes]:
        """The rest, in pieces of any size up to PIECE_BYTES."""
        while self.peek(1):
            yield self.read(min(PIECE_BYTES, len(self._buffer) - self._start))

    @contextlib.contextmanager
    def seekable(self, temp_dir: Path | None) -> Iterator[BinaryIO]:
        """All the bytes as a file, for formats that keep their index at the end."""
        if self._file:
            self._file.seek(0)
            yield self._file
            return
        with scratch_file(temp_dir) as copy:
            size = 0
            for piece in self:
                with writing_scratch(temp_dir):
                    write_at(copy.fileno(), piece, size)
                size += len(piece)
            yield copy
