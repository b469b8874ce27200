"""Processes that compile kernels into the cache beside this one, as numba holds the GIL.

A helper only saves time. This process still takes each kernel from the cache, and compiles what is
not there. So a helper may fail or be ended at any moment, and nobody is told.
"""

import contextlib
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from tripipe.runtime.machine import thread_count, total_memory
from tripipe.runtime.native import cache

# A helper takes as long to start as so many take to compile.
_KERNELS_FOR_A_HELPER = 4
_MOST_HELPERS = 15
# Twice the peak of a process that compiles.
_BYTES_TO_COMPILE = 1 << 29
_PROGRAM = "from tripipe.runtime.compile_ahead import main; main()"
# Those that have no helpers yet.
_expected: list["Expecting"] = []


class Expecting:
    """Within this, the first kernel that must be compiled starts helpers for those to come.

    `kernels` gives their names, as MODULE:NAME, in the order for the helpers. With this process,
    there are at most `threads`.
    """

    def __init__(self, kernels: Callable[[], Sequence[str]], threads: int | None) -> None:
        self._kernels = kernels
        self._threads = threads
        self._helpers: list[Any] = []

    def __enter__(self) -> None:
        _expected.append(self)

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(ValueError):  # Its helpers were started.
            _expected.remove(self)
        for helper in self._helpers:
            helper.kill()
            helper.wait()
        if self._helpers:
            cache.remove_free_locks()

    def start(self) -> None:
        import subprocess

        names = self._kernels()
        cores = min(thread_count(None), self._threads or sys.maxsize)
        processes = min(cores, total_memory() // _BYTES_TO_COMPILE)
        command = [sys.executable, "-P", "-c", _PROGRAM, str(os.getpid()), *names]
        paths = os.pathsep.join(map(os.path.abspath, sys.path))
        environment = os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"}
        nowhere: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        with contextlib.suppress(OSError):
            for _ in range(min(processes - 1, len(names) // _KERNELS_FOR_A_HELPER, _MOST_HELPERS)):
                self._helpers.append(subprocess.Popen(command, env=environment, **nowhere))


def start_helpers() -> None:
    # A program that embeds Python may give itself as the executable.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    while _expected and is_python and cache.folders().writable:
        with contextlib.suppress(IndexError):
            _expected.pop().start()
