"""Keep a forked child from inheriting a lock that another thread holds.

The child has only the thread that forked, so nothing would release such a lock. A free lock in its
place is no remedy where it guards half-done work, such as a compilation or an import. There the
fork waits until the work is done.
"""

import concurrent.futures.thread  # noqa: F401  (see the end of the file)
import contextlib
import logging  # noqa: F401
import operator
import os
import sys
import threading
import time
from collections.abc import Iterator
from types import FrameType
from typing import Any

from tripipe.runtime.waiting import InterruptibleLock

# Held while a kernel is loaded or compiled, and while a lock file of the cache is open.
compiling = InterruptibleLock()
# By module and attribute. They are private, so one that has moved is passed over.
_LIBRARY_LOCKS = {
    "numba.core.compiler_lock": "global_compiler_lock._lock",
    "llvmlite.binding.ffi": "lib._lock._lock",
    "tempfile": "_once_lock",
    "h5py._objects": "phil",
}
# An import that takes longer may itself be waiting for the thread that forks.
_MOST_SECONDS_FOR_IMPORTS = 30
_this_thread = threading.local()
# Then its hook runs after the one here.
_HAD_H5PY_FIRST = "h5py._objects" in sys.modules


class LockFreedByFork:
    """A lock that guards nothing that a child could find half done."""

    def __init__(self) -> None:
        self._renew()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._renew)

    def acquire(self) -> None:
        self._lock.acquire()

    __enter__ = acquire

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def _renew(self) -> None:
        self._lock = threading.Lock()


def _take_locks() -> None:
    """All at once or none, as the thread that holds one may need another."""
    deadline = time.monotonic() + _MOST_SECONDS_FOR_IMPORTS
    had_its_turn = _HAD_H5PY_FIRST or _owns_h5py_lock()
    while True:
        with contextlib.ExitStack() as taken:
            for lock in [compiling, *filter(None, map(_library_lock, _LIBRARY_LOCKS))]:
                if not lock.acquire(False):
                    break
                taken.callback(lock.release)
            else:
                if not _is_another_thread_importing() or time.monotonic() > deadline:
                    _this_thread.locks = taken.pop_all()
                    _make_up_for_h5py_hook(had_its_turn)
                    return
        with _without_h5py_lock():
            time.sleep(0.01)


def _release_locks() -> None:
    # There are none if a signal ended the wait.
    if locks := vars(_this_thread).pop("locks", None):
        locks.close()


def _library_lock(module: str) -> Any:
    """None unless the library is imported."""
    with contextlib.suppress(KeyError, AttributeError):
        return operator.attrgetter(_LIBRARY_LOCKS[module])(sys.modules[module])
    return None


def _owns_h5py_lock() -> bool:
    lock = _library_lock("h5py._objects")
    return bool(lock and lock._is_owned())


def _make_up_for_h5py_hook(had_its_turn: bool) -> None:
    """If h5py was imported during the wait, it will release its lock without having taken it."""
    hook = getattr(sys.modules.get("h5py._objects"), "_phil_before_fork", None)
    if hook and not had_its_turn:
        hook()


@contextlib.contextmanager
def _without_h5py_lock() -> Iterator[None]:
    """h5py may have taken its lock for this fork already, and the awaited thread may need it."""
    lock = _library_lock("h5py._objects")
    with contextlib.ExitStack() as afterwards:
        if _owns_h5py_lock():
            lock.release()
            afterwards.callback(lock.acquire)
        yield


def _is_another_thread_importing() -> bool:
    """Python has a lock for each module, and tripipe imports most of them at their first use."""
    frames = sys._current_frames()
    del frames[threading.get_ident()]
    return any(map(_imports_for_tripipe, frames.values()))


def _imports_for_tripipe(frame: FrameType | None) -> bool:
    is_in_an_import = False
    while frame:
        is_in_an_import |= frame.f_code.co_filename.startswith("<frozen importlib")
        is_own = str(frame.f_globals.get("__name__")).partition(".")[0] == "tripipe"
        if is_own and (is_in_an_import or frame.f_code.co_name == "<module>"):
            return True
        frame = frame.f_back
    return False


# Later hooks run first. This one must wait before logging and concurrent.futures take their locks.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_take_locks, after_in_parent=_release_locks, after_in_child=_release_locks
    )
