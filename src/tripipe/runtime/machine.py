"""How much memory and how many cores this process may use."""

import contextlib
import functools
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path

from tripipe.errors import TripipeError, UsageError
from tripipe.runtime import platform
from tripipe.runtime.platform import allowed_cores as allowed_cores
from tripipe.runtime.platform import peak_memory as peak_memory
from tripipe.wording import Phrase

_UNITS = "KMGT"
_MEMBERSHIPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
# A thread's stack, its arena in glibc, and the arrays that it works on.
_ADDRESSES_FOR_A_THREAD = 256 << 20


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


def total_memory(sharers: int = 1) -> int:
    """The memory for this process, where `sharers` processes of a job are on its node."""
    cores = _variable("SLURM_CPUS_ON_NODE") or _variable("SLURM_CPUS_PER_TASK") or 1
    allocated = (_variable("SLURM_MEM_PER_NODE") or _variable("SLURM_MEM_PER_CPU") * cores) << 20
    share = min(filter(None, (_node_memory(), allocated))) // sharers
    left = platform.address_space_left()
    return share if left is None else min(share, left)


def thread_count(asked: int | None, sharers: int = 1) -> int:
    """The threads to start, where `sharers` processes have the same cores."""
    if asked is not None:
        if asked < 1:
            raise UsageError(f"threads must be at least 1, not {asked}.")
        return asked
    cores = min(filter(None, (len(allowed_cores()), _quota(), _variable("SLURM_CPUS_ON_NODE"))))
    threads = min(cores // sharers, _variable("OMP_NUM_THREADS") or cores)
    if (left := platform.address_space_left()) is not None:
        threads = min(threads, left // _ADDRESSES_FOR_A_THREAD)
    return max(1, threads)


def require_address_space(needed: int, purpose: str, remedy: Phrase = "") -> None:
    """Refuse early: libraries that cannot get their memory abort, or try again for ever."""
    left = platform.address_space_left()
    if left is not None and left < needed:
        raise TripipeError(
            f"out of memory: {purpose} needs {format_size(needed)}, and ulimit leaves "
            f"{format_size(left)}. Raise the limit (ulimit -v or -d)" + remedy + "."
        )


def _variable(name: str) -> int:
    """0 if it is not a number. Of OpenMP's list for nested levels, the first."""
    text = os.environ.get(name, "").partition(",")[0].strip()
    return int(text) if text.isdecimal() else 0


@functools.cache
def _node_memory() -> int:
    limits = [
        _setting(group, name)
        for group in _control_groups("memory")
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes")
    ]
    return min([platform.physical_memory(), *(int(text) for text in limits if text.isdecimal())])


@functools.cache
def _quota() -> int:
    """The cores' worth of time that control groups allow, or 0 for no limit."""
    cores = []
    for group in _control_groups("cpu"):
        older = (_setting(group, "cpu.cfs_quota_us"), _setting(group, "cpu.cfs_period_us"))
        for quota, period in (older, _setting(group, "cpu.max").partition(" ")[::2]):
            if quota.isdecimal() and period.isdecimal():
                cores.append(math.ceil(int(quota) / int(period)))
    return min(cores, default=0)


def _control_groups(controller: str) -> Iterator[Path]:
    """This process's groups and their ancestors. A container may see only the last of them."""
    for membership in _setting(_MEMBERSHIPS.parent, _MEMBERSHIPS.name).splitlines():
        _, controllers, path = membership.split(":", 2)
        if not controllers or controller in controllers.split(","):
            own = Path(path.lstrip("/"))
            for mount in {controllers, controllers and controller}:
                yield from (_GROUPS / mount / group for group in (own, *own.parents))


def _setting(group: Path, name: str) -> str:
    with contextlib.suppress(OSError):
        return (group / name).read_text().strip()
    return ""
