"""What a result says of the run that made it."""

import functools
import shlex
import sys
import time
from pathlib import Path
from typing import Any

from tripipe.runtime.platform import processor_name
from tripipe.version import __version__


class Stopwatch:
    """The wall time of one phase after another."""

    def __init__(self) -> None:
        self._began = self._lap_began = time.perf_counter()
        self._phases: dict[str, float] = {}

    def lap(self, phase: str) -> None:
        """The time since the last lap was of this phase."""
        began, self._lap_began = self._lap_began, time.perf_counter()
        self._phases[phase] = self._phases.get(phase, 0.0) + self._lap_began - began

    def seconds(self) -> dict[str, float]:
        return self._phases | {"total": time.perf_counter() - self._began}


def run_record(hosts: list[str], memory: int) -> dict[str, Any]:
    """`memory` is the budget of each rank."""
    return {
        "version": __version__,
        "command": _command(*getattr(sys, "argv", None) or [""]),
        "hosts": hosts,
        "processor": processor_name(),
        "memory_bytes": memory,
    }


@functools.lru_cache(maxsize=1)
def _command(program: str, *arguments: str) -> str:
    is_ours = program.endswith(("tripipe", "tripipe.exe")) or Path(program).match("tripipe/__*")
    return shlex.join(["tripipe" if is_ours else program, *arguments])
