"""Explain a crash from a file that changed under its map, or another processor's code."""

import contextlib
import os
import signal
from collections.abc import Callable
from typing import NoReturn

from tripipe.protocols import PathLike
from tripipe.runtime import platform
from tripipe.runtime.forks import LockFreedByFork

_mapped: dict[str, tuple[int, ...]] = {}
_first_to_crash = LockFreedByFork()


def map_file(path: PathLike, descriptor: int, position: int, size: int) -> memoryview:
    """A read-only map, whose file is named if a change to it crashes the command."""
    _mapped.setdefault(os.fspath(path), _state(os.fstat(descriptor)))
    return platform.map_read_only(descriptor, position, size)


def explain_crashes(say: Callable[[str], None]) -> None:
    """For the command line only: a library leaves the signals to its program."""

    def end(number: int) -> NoReturn:
        _first_to_crash.acquire()
        try:
            if number == signal.SIGILL:
                say(
                    "this processor lacks an instruction that was compiled in. "
                    "Unset NUMBA_CPU_NAME and NUMBA_CPU_FEATURES, or run on the one that they name."
                )
            elif changed := next(filter(_has_changed, list(_mapped)), None):
                say(f"{changed} was changed while it was being read. Run again once it is whole.")
            elif number == signal.SIGBUS:
                say("a mapped file was cut short, or its disk failed. Run again, or add --no-mmap.")
            else:
                say("a segmentation fault. That is a bug in tripipe or in a library that it uses.")
        finally:
            os._exit(1)

    platform.on_machine_fault(end)


def _has_changed(path: str) -> bool:
    with contextlib.suppress(OSError):
        return _state(os.stat(path)) != _mapped[path]
    return False


def _state(status: os.stat_result) -> tuple[int, ...]:
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns
