"""How much memory and how many cores this process may use."""

import contextlib
import math
import os
import re
import resource
import sys
from collections.abc import Iterator
from pathlib import Path

from tripipe.errors import UsageError

_UNITS = "KMGT"


def parse_size(size: int | str) -> int:
    """Bytes, from a number or from text such as 512M or 2GiB. Units are powers of 1024."""
    match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(?:([KMGT])I?)?B?\s*", str(size).upper())
    amount = int(float(match[1]) * 1024 ** (" " + _UNITS).index(match[2] or " ")) if match else 0
    if amount < 1:
        raise UsageError(f"{size!r} is not a size. Write it as 512M or 2G.")
    return amount


def format_size(amount: float) -> str:
    power = min(len(_UNITS), int(math.log2(max(amount, 1)) // 10))
    return f"{amount / 1024**power:.1f} {_UNITS[power - 1]}iB" if power else f"{amount:.0f} bytes"


def total_memory() -> int:
    """The machine's memory, or less if a control group or ulimit says so."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for text in _control_group_values("memory.max", "memory.limit_in_bytes"):
        limits += [int(text)] if text.isdigit() else []
    address_space, _ = resource.getrlimit(resource.RLIMIT_AS)
    return min(limits if address_space == resource.RLIM_INFINITY else [*limits, address_space])


def allowed_cores() -> frozenset[int]:
    if hasattr(os, "sched_getaffinity"):
        return frozenset(os.sched_getaffinity(0))
    return frozenset(range(os.cpu_count() or 1))


def thread_count(asked: int | None, sharers: int = 1) -> int:
    """The threads to start, where `sharers` processes have the same cores."""
    if asked is not None:
        if asked < 1:
            raise UsageError(f"threads must be at least 1, not {asked}.")
        return asked
    cores = len(allowed_cores())
    for text in _control_group_values("cpu.max"):
        quota, _, period = text.partition(" ")
        cores = min(cores, math.ceil(int(quota) / int(period))) if quota.isdigit() else cores
    return max(1, cores // sharers)


def peak_memory() -> int:
    # On Linux, getrusage would include the peak of the process that started this one.
    with contextlib.suppress(OSError):
        if match := re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text()):
            return int(match[1]) * 1024
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def _control_group_values(*names: str) -> Iterator[str]:
    """The named settings of this process's control groups and of their ancestors."""
    try:
        memberships = Path("/proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controller, path = membership.split(":", 2)
        if controller in ("", "memory"):
            for group in (Path(path), *Path(path).parents):
                for name in names:
                    with contextlib.suppress(OSError):
                        yield Path(f"/sys/fs/cgroup/{controller}{group}/{name}").read_text().strip()
