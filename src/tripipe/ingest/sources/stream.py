"""Bytes that are read once, with a look ahead."""

import contextlib
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, Self, TypeVar

from tripipe.runtime import pipes
from tripipe.runtime.files import scratch_file, write_at, writing_scratch
from tripipe.runtime.progress import Advance

PIECE_BYTES = 1 << 20
_Observed = TypeVar("_Observed")


@dataclass(eq=False, repr=False)
class Span:
    """One rank's bytes of a file of rows, and what it found there."""

    # 0 for the first span. The last has no stop.
    start: int
    stop: int | None
    lines_above: int
    observed: Any = None
    check: Callable[[list[Any]], None] | None = None


class Stream:
    """`file` is given if these are exactly the bytes of a file that allows seeking."""

    def __init__(self, name: str, pieces: Iterable[bytes], file: BinaryIO | None = None) -> None:
        self.name, self.file = name, file
        # How many bytes were read.
        self.position = 0
        self.span: Span | None = None
        self._advance: Advance | None = None
        self._pieces = filter(None, pieces)
        self._buffer, self._start = b"", 0

    @classmethod
    def of_file(cls, name: str, file: BinaryIO, advance: Advance | None, *, seeks: bool) -> Self:
        stream = cls(name, _pieces(file, advance, sys.maxsize), file if seeks else None)
        stream._advance = advance
        return stream

    def keep_to_span(self) -> None:
        """Once the start of the file has shown how its rows are written."""
        if self.span and self.file:
            self.position = self.file.seek(self.span.start or self.position)
            length = (self.span.stop or sys.maxsize) - self.position
            self._pieces = filter(None, _pieces(self.file, self._advance, length))
            self._buffer, self._start = b"", 0

    def at_end(self, observed: _Observed, check: Callable[[list[_Observed]], None]) -> None:
        """Have `check` called once, with the observations of all readers of the file."""
        if self.span:
            self.span.observed, self.span.check = observed, check
        else:
            check([observed])

    @property
    def size(self) -> int | None:
        """Known only for a file that allows seeking."""
        return os.fstat(self.file.fileno()).st_size if self.file else None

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
        self.position += len(data)
        return data

    def __iter__(self) -> Iterator[bytes]:
        """The rest, in pieces of any size up to PIECE_BYTES."""
        while self.peek(1):
            yield self.read(min(PIECE_BYTES, len(self._buffer) - self._start))

    @contextlib.contextmanager
    def seekable(self, temp_dir: Path | None) -> Iterator[BinaryIO]:
        """All the bytes as a file, for formats that keep their index at the end."""
        if self.file:
            self.file.seek(0)
            yield self.file
            return
        with scratch_file(temp_dir) as copy:
            size = 0
            for piece in self:
                with writing_scratch(temp_dir):
                    write_at(copy.fileno(), piece, size)
                size += len(piece)
            yield copy


def _pieces(file: BinaryIO, advance: Advance | None, length: int) -> Iterator[bytes]:
    """A pipe gives little at a time. Waiting for more in C would leave Ctrl-C unheard."""
    read = pipes.read if pipes.can_block(file.fileno()) else os.read
    pieces, size = [], 0
    while piece := read(file.fileno(), min(PIECE_BYTES - size, length)):
        if advance:
            advance(len(piece))
        pieces.append(piece)
        length -= len(piece)
        if (size := size + len(piece)) == PIECE_BYTES:
            yield b"".join(pieces)
            pieces, size = [], 0
    yield b"".join(pieces)
