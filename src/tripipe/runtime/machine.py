"""How much memory and how many cores this process may use."""

import contextlib
import functools
import math
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from tripipe.errors import OutOfMemoryError, UsageError
from tripipe.runtime import platform
from tripipe.runtime.platform import allowed_cores as allowed_cores
from tripipe.runtime.platform import peak_memory as peak_memory
from tripipe.wording import Phrase

_UNITS = "KMGT"
_MEMBERSHIPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
# A thread's stack, its arena in glibc, and the arrays that it works on.
_ADDRESSES_FOR_A_THREAD = 256 << 20
# Compiling, the libraries that are yet to be imported, and the first threads.
_ADDRESSES_FOR_LATER_STEPS = 640 << 20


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


def format_size_up(amount: float) -> str:
    """Never less than the amount, for a size that a user will ask for."""
    unit = 1024 ** min(len(_UNITS), int(math.log2(max(amount, 1)) // 10))
    return format_size(math.ceil(10 * amount / unit) * unit / 10)


def interpreter_bytes(ranks: int) -> int:
    """Python with numpy, h5py and the kernels loaded, and on ranks with MPI."""
    needs_llvm = sys.platform != "linux" or platform.architecture() != "x86_64"
    return (64 + 20 * (ranks > 1) + 45 * needs_llvm) << 20


def node_memory_limit() -> int:
    """For all processes of a job on this node."""
    cores = _variable("SLURM_CPUS_ON_NODE") or _variable("SLURM_CPUS_PER_TASK") or 1
    allocated = (_variable("SLURM_MEM_PER_NODE") or _variable("SLURM_MEM_PER_CPU") * cores) << 20
    return min(filter(None, (_node_memory(), allocated)))


def total_memory(sharers: int = 1) -> int:
    """The memory for this process, where `sharers` processes of a job are on its node."""
    share, left = node_memory_limit() // sharers, platform.address_space_left()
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


def require_memory(least: int, ample: int, purpose: Phrase, other_remedy: Phrase) -> None:
    """Refuse below `least`, and name a limit under which the run ends. `purpose` leads up to it."""
    if least <= total_memory():
        return
    limit, there_is, remedy = ample, total_memory(), "Raise the limit on memory"
    if there_is < node_memory_limit():
        # Some addresses are taken and never touched.
        limit, there_is = _ample_address_limit(ample * 3 // 2), platform.address_space_limit()
        remedy = f"Raise the limit (ulimit -v {limit >> 10}, or -d)"
    raise OutOfMemoryError(
        purpose
        + f" {format_size_up(limit)} of memory, but there is {format_size(there_is)}. {remedy}, or "
        + other_remedy
        + "."
    )


def require_address_space(needed: int, purpose: str, remedy: Phrase = "") -> None:
    """Refuse early: libraries that cannot get their memory abort, or try again for ever."""
    left = platform.address_space_left()
    if left is not None and left < needed:
        limit = _ample_address_limit(needed)
        raise OutOfMemoryError(
            f"out of memory: ulimit leaves too little for {purpose}. Raise the limit to "
            f"{format_size_up(limit)} (ulimit -v {limit >> 10}, or -d) and more for a large graph"
            + remedy
            + "."
        )


def _ample_address_limit(needed: int) -> int:
    """A limit counts what is in use already, and later steps have needs of their own."""
    used = platform.address_space_limit() - (platform.address_space_left() or 0)
    return -(-(used + needed + _ADDRESSES_FOR_LATER_STEPS) >> 20) << 20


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
