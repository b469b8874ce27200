"""All that differs between Linux, macOS and Windows."""

import contextlib
import ctypes
import functools
import io
import itertools
import mmap
import os
import re
import select
import signal
import stat
import sys
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from tripipe.runtime.forks import LockFreedByFork
from tripipe.runtime.waiting import LONGEST_BLOCK_SECONDS, retry_until, wait_until

resource: Any
try:
    import resource
except ImportError:
    resource = None

# Windows can neither rename nor remove a file that is open.
OPEN_FILES_ARE_PINNED = sys.platform == "win32"
# Windows cannot poll a pipe, and macOS does not report the end of a FIFO.
CAN_POLL_PIPES = sys.platform == "linux"
STOP_SIGNALS = [s for s in signal.Signals if s.name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")]
# Rows are read at random. On an Intel Ice Lake, huge pages save up to a sixth of a count.
HUGE_PAGE = 1 << 21
LEAST_FOR_HUGE_FILE_PAGES = 8 * HUGE_PAGE
# macOS and Windows fail a single read or write of 2 GiB.
_LARGEST_TRANSFER = 1 << 30
_PROCESSOR_FIELDS = ("vendor_id", "cpu family", "model", "model name", "stepping", "flags")
_READ_AND_EXECUTE = 5
_MOST_ARENAS = -8  # M_ARENA_MAX
_seeking = LockFreedByFork()
_fault_handlers: list[object] = []
_peak_is_own = False


def try_lock(descriptor: int, *, wait: bool = False) -> bool:
    """Lock a file until it is closed. False if it is taken, or there are no locks here."""
    try:
        if not wait:
            return _lock_if_free(descriptor)
        retry_until(lambda: _lock_if_free(descriptor))
    except (ImportError, OSError):
        return False
    return True


def _lock_if_free(descriptor: int) -> bool:
    import fcntl

    with contextlib.suppress(BlockingIOError):
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return True
    return False


def is_readable(descriptor: int, within_seconds: float) -> bool:
    """This and the next two are for where CAN_POLL_PIPES. An end or an error counts as ready."""
    return _is_ready(descriptor, select.POLLIN, within_seconds)


def is_writable(descriptor: int) -> bool:
    return _is_ready(descriptor, select.POLLOUT, 0)


def open_fifo(path: str, flags: int) -> int:
    """Until a writer has come, a read would report the end."""
    descriptor = os.open(path, flags | os.O_NONBLOCK)
    try:
        wait_until(lambda: is_readable(descriptor, LONGEST_BLOCK_SECONDS))
        os.set_blocking(descriptor, True)
    except BaseException:
        os.close(descriptor)
        raise
    return descriptor


def _is_ready(descriptor: int, event: int, within_seconds: float) -> bool:
    poller = select.poll()
    poller.register(descriptor, event)
    return bool(poller.poll(1000 * within_seconds))


def read_some(descriptor: int, into: memoryview, position: int) -> int:
    if hasattr(os, "preadv"):
        return os.preadv(descriptor, [into[:_LARGEST_TRANSFER]], position)
    with _moved_to(descriptor, position), io.FileIO(descriptor, closefd=False) as file:
        return file.readinto(into[:_LARGEST_TRANSFER])


def write_some(descriptor: int, data: memoryview, position: int) -> int:
    if hasattr(os, "pwrite"):
        return os.pwrite(descriptor, data[:_LARGEST_TRANSFER], position)
    with _moved_to(descriptor, position):
        return os.write(descriptor, data[:_LARGEST_TRANSFER])


@contextlib.contextmanager
def _moved_to(descriptor: int, position: int) -> Iterator[None]:
    with _seeking:
        before = os.lseek(descriptor, 0, os.SEEK_CUR)
        os.lseek(descriptor, position, os.SEEK_SET)
        try:
            yield
        finally:
            os.lseek(descriptor, before, os.SEEK_SET)


def map_read_only(descriptor: int, position: int, size: int) -> memoryview:
    """Raises ValueError if the file is too short."""
    lead = position % mmap.ALLOCATIONGRANULARITY
    pages = mmap.mmap(descriptor, lead + size, access=mmap.ACCESS_READ, offset=position - lead)
    if size >= LEAST_FOR_HUGE_FILE_PAGES:
        ask_for_huge_pages(pages)
    return memoryview(pages)[lead:]


def ask_for_huge_pages(pages: mmap.mmap) -> None:
    if hasattr(mmap, "MADV_HUGEPAGE"):
        with contextlib.suppress(OSError):  # A kernel may be built without them.
            pages.madvise(mmap.MADV_HUGEPAGE)


def remove_shared_pages(address: int, size: int) -> None:
    if advice := getattr(mmap, "MADV_REMOVE", None):
        ctypes.CDLL(None).madvise(ctypes.c_void_p(address), ctypes.c_size_t(size), advice)


def make_executable(address: int, size: int) -> bool:
    """For Linux."""
    protect = ctypes.pythonapi.mprotect
    return protect(ctypes.c_void_p(address), ctypes.c_size_t(size), _READ_AND_EXECUTE) == 0


def on_machine_fault(handler: Callable[[int], None]) -> None:
    """Call `handler` on the faulting thread, as `signal.signal` would not. It must not return."""
    if hasattr(signal, "SIGBUS"):  # Windows lets nobody cut a mapped file short.
        _fault_handlers.append(native := ctypes.CFUNCTYPE(None, ctypes.c_int)(handler))
        for number in (signal.SIGBUS, signal.SIGSEGV, signal.SIGILL):
            ctypes.CDLL(None).signal(int(number), native)


@functools.cache
def node_identity() -> str:
    """Equal just where processes share cores, memory and locks. A host name does not prove that."""
    if boot := _system_text("/proc/sys/kernel/random/boot_id"):
        return boot.replace("-", "")[:16]
    return f"{zlib.crc32(host_name().encode()):016x}"


def host_name() -> str:
    if hasattr(os, "uname"):
        return os.uname().nodename
    import socket

    return socket.gethostname()


@functools.cache
def processor_name() -> str:
    """For people."""
    lines = (line.partition(":") for line in processor_identity())
    facts = {name.strip(): value.strip() for name, _, value in lines}
    if not facts:
        return architecture()
    return f"{facts['model name']} (family {facts['cpu family']}, model {facts['model']})"


def forget_cached_pages(descriptor: int) -> None:
    """Of a file that is on disk, so that the next read comes from there."""
    if hasattr(os, "posix_fadvise"):
        with contextlib.suppress(OSError):
            os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)


def is_orphan(parent: int) -> bool:
    """Whether the process that started this one has ended. Windows does not tell."""
    return sys.platform != "win32" and os.getppid() != parent


def user_id() -> str:
    # On Windows, each user has folders of their own.
    return str(os.getuid()) if hasattr(os, "getuid") else "user"


def is_trusted(folder: Path) -> bool:
    """Whether this is a folder that only this user and the administrator can write."""
    try:
        link, status = folder.lstat(), folder.stat()
    except OSError:
        return False
    if not hasattr(os, "getuid"):
        return stat.S_ISDIR(status.st_mode)
    is_own = {link.st_uid, status.st_uid} <= {os.getuid(), 0}
    is_shared = status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    return stat.S_ISDIR(status.st_mode) and is_own and not is_shared


def cache_roots() -> list[str]:
    """Where a cache may go, the best first."""
    if sys.platform == "win32":
        return [os.environ.get("LOCALAPPDATA", ""), os.environ.get("TEMP", "")]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [home, os.environ.get("TMPDIR", ""), "/tmp"]


def architecture() -> str:
    """That of this Python, which under an emulator is not the processor's."""
    return os.uname().machine if hasattr(os, "uname") else sys.version.rpartition("(")[2]


def processor_identity() -> list[str]:
    """Lines that differ between any two kinds of x86 processor, if the system gives them."""
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as file:
        first_core = itertools.takewhile(str.strip, file)
        found = [line for line in first_core if line.split(":")[0].strip() in _PROCESSOR_FIELDS]
        return found if len(found) == len(_PROCESSOR_FIELDS) else []
    return []


def allowed_cores() -> frozenset[int]:
    if hasattr(os, "sched_getaffinity"):
        return frozenset(os.sched_getaffinity(0))
    return frozenset(range(os.cpu_count() or 1))


def physical_memory() -> int:
    if hasattr(os, "sysconf"):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX, which starts with its size.
        ctypes.WinDLL("kernel32").GlobalMemoryStatusEx(status)
        return status[1]
    return _kibibytes("/proc/meminfo", "MemTotal")


def peak_memory() -> int:
    global _peak_is_own
    if sys.platform == "win32":
        counters = (ctypes.c_uint64 * 9)(72)  # PROCESS_MEMORY_COUNTERS, likewise.
        ctypes.WinDLL("kernel32").K32GetProcessMemoryInfo(ctypes.c_void_p(-1), counters, 72)
        return counters[1]
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit if resource else 0
    # On Linux, that can be the peak of the process that started this one. The file never is, but
    # takes as long to read as a tiny graph takes to count.
    if not _peak_is_own and (own := _kibibytes("/proc/self/status", "VmHWM")):
        _peak_is_own = 0 < peak <= own
        return own
    return peak


def address_space_left() -> int | None:
    """The bytes that `ulimit -v` and `ulimit -d` still allow, or None if neither is set."""
    if not resource:
        return None
    least = None
    for kind, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            left = max(0, limit - _kibibytes("/proc/self/status", used))
            least = left if least is None else min(least, left)
    return least


def address_space_limit() -> int:
    """The lower of the two. One must be set."""
    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min(limit for limit in limits if limit != resource.RLIM_INFINITY)


def spare_address_space() -> None:
    """Keep glibc from reserving 64 MiB for each thread, which would count against `ulimit -v`."""
    if sys.platform == "linux" and address_space_left() is not None:
        with contextlib.suppress(AttributeError):
            ctypes.CDLL(None).mallopt(_MOST_ARENAS, 1)


@functools.cache
def reuse_freed_memory() -> None:
    """glibc keeps up to twice the largest block yet freed. Else each batch's pages fault anew."""
    bytes(5 << 20)


def input_of(process: int) -> str | None:
    """What another process has as its standard input, if the system tells."""
    with contextlib.suppress(OSError):
        return os.readlink(f"/proc/{process}/fd/0")
    return None


def variables_of(process: int) -> dict[str, str]:
    """The environment that another process was started with, if the system tells."""
    settings = (
        entry.partition("=") for entry in _system_text(f"/proc/{process}/environ").split("\0")
    )
    return {name: value for name, _, value in settings}


def _kibibytes(path: str, field: str) -> int:
    match = re.search(rf"{field}:\s*(\d+)", _system_text(path))
    return int(match[1]) * 1024 if match else 0


def _system_text(path: str) -> str:
    with contextlib.suppress(OSError), io.FileIO(path) as file:
        return file.readall().decode(errors="replace")
    return ""
