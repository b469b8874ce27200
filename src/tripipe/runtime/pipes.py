"""Open, read and write pipes so that a signal ends the wait: see waiting.py.

Where the system cannot say that a call will not block, a spare thread makes it, and is left behind
if a signal comes. Making the pipe non-blocking would change it for all processes that share it.
"""

import contextlib
import io
import os
import stat
import sys
import threading
from collections.abc import Callable
from typing import Any, BinaryIO, TypeVar

from tripipe.protocols import PathLike
from tripipe.runtime import platform
from tripipe.runtime.waiting import LONGEST_BLOCK_SECONDS, InterruptibleFuture, wait_until

_Result = TypeVar("_Result")
# A pipe that has any room takes this much at once: POSIX's least PIPE_BUF.
_ATOMIC_WRITE_BYTES = 512
# Python waits for ever for a thread that gets its stack, and then no memory for its first frame.
_ADDRESSES_FOR_A_THREAD = 24 << 20
_SECONDS_FOR_LAST_WORDS = 1
_is_process_ending = False


def can_block(descriptor: int) -> bool:
    mode = os.fstat(descriptor).st_mode
    return stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode) or os.isatty(descriptor)


def open_to_read(path: PathLike) -> io.FileIO:
    """Any file, with no buffer. A FIFO opens only once it has a writer."""
    if not stat.S_ISFIFO(os.stat(path).st_mode):
        return io.FileIO(os.fspath(path))
    if not platform.CAN_POLL_PIPES:
        return _on_a_spare_thread(_PipeReader, path).result()
    return _PipeReader(path, opener=platform.open_fifo)


def read(descriptor: int, size: int) -> bytes:
    """Up to `size` bytes of a file that `can_block`, and none only at its end."""
    if not platform.CAN_POLL_PIPES:
        return _on_a_spare_thread(_read_and_close, os.dup(descriptor), size).result()
    wait_until(lambda: platform.is_readable(descriptor, LONGEST_BLOCK_SECONDS))
    return os.read(descriptor, size)


def bytes_under(stream: Any) -> BinaryIO:
    """In place of `stream.buffer`."""
    raw = getattr(stream.buffer, "raw", stream.buffer)
    is_pipe = isinstance(raw, io.FileIO) and can_block(raw.fileno())
    return _PipeWriter(raw.fileno()) if is_pipe else stream.buffer


def make_standard_streams_interruptible() -> None:
    """For the command line only: a library leaves them to its program."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream and (pipe := bytes_under(stream)) is not stream.buffer:
            text = io.TextIOWrapper(pipe, stream.encoding, stream.errors, write_through=True)
            setattr(sys, name, text)


def drop_what_nobody_reads() -> None:
    """From now on, as a signal has come: the message about it must not hold up the exit."""
    global _is_process_ending
    _is_process_ending = True


class _PipeReader(io.FileIO):
    # These two call `readinto`, unlike FileIO's own.
    read = io.RawIOBase.read  # type: ignore[assignment]
    readall = io.RawIOBase.readall

    def readinto(self, buffer: Any) -> int:
        data = read(self.fileno(), len(buffer))
        buffer[: len(data)] = data
        return len(data)


class _PipeWriter(io.FileIO):
    """With no buffer, so that nothing is left to flush on the way out."""

    def __init__(self, descriptor: int) -> None:
        super().__init__(descriptor, "wb", closefd=False)

    def write(self, data: Any) -> int:
        if not (size := memoryview(data).nbytes):
            return 0
        descriptor, rest = self.fileno(), memoryview(data).cast("B")
        is_small = size <= _ATOMIC_WRITE_BYTES
        if is_small and platform.CAN_POLL_PIPES and platform.is_writable(descriptor):
            _write_all(descriptor, rest)
        elif _is_process_ending:
            _on_a_spare_thread(_write_all, descriptor, rest).is_done_within(_SECONDS_FOR_LAST_WORDS)
        else:
            _on_a_spare_thread(_write_all, descriptor, rest).result()
        return size


def _write_all(descriptor: int, rest: memoryview) -> None:
    while rest:
        rest = rest[os.write(descriptor, rest) :]


def _read_and_close(descriptor: int, size: int) -> bytes:
    """All `size` bytes, as a pipe gives too few at a time to pay for a thread."""
    with open(descriptor, "rb", buffering=0) as file:
        pieces = []
        while size and (piece := os.read(file.fileno(), size)):
            pieces.append(piece)
            size -= len(piece)
        return b"".join(pieces)


def _on_a_spare_thread(
    call: Callable[..., _Result], *arguments: object
) -> InterruptibleFuture[_Result]:
    """Or on this one, if the limits allow no other."""
    future: InterruptibleFuture[_Result] = InterruptibleFuture()
    left = platform.address_space_left()
    if left is None or left >= _ADDRESSES_FOR_A_THREAD:
        with contextlib.suppress(RuntimeError):
            threading.Thread(target=future.fulfil, args=(call, *arguments), daemon=True).start()
            return future
    future.fulfil(call, *arguments)
    return future
