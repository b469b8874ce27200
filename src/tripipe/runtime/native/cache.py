"""Bytes kept on disk under a key, in a way that is safe to share.

An entry is one file: a digest of its key and content, then the content. It appears by a rename.
The lock only saves work, so a file system without locks does no harm.
"""

import contextlib
import functools
import hashlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from tripipe.runtime import forks, platform
from tripipe.runtime.progress import log, status

_DIGEST_BYTES = 32
# The entries that this process made and could not keep.
unsaved: list[str] = []
# A helper goes on to another entry instead.
waits_for_others = True


class TakenError(Exception):
    """Another process is making the entry, or there are no locks to tell."""


class Folders(NamedTuple):
    readable: list[Path]
    writable: Path | None


def fetch(name: str, key: Callable[[], str], make: Callable[[], bytes], announce: bool) -> bytes:
    """The entry for `key()`, which is made if it is missing or damaged."""
    wanted = key()
    if (content := _read(name, wanted)) is not None:
        return content
    if announce:
        _announce()
    shown = status(f"compiling {name.strip('_')}") if announce else contextlib.nullcontext()
    with forks.compiling, shown, _making_alone(name, wanted):
        if (content := _read(name, wanted)) is not None:
            return content
        content = make()
        # Making imports the compiler, which may have been upgraded since the key was taken.
        if not _write(name, key(), content):
            unsaved.append(name)
        return content


@functools.cache
def folders() -> Folders:
    """The first writable folder, and before it any that can only be read, as in an image."""
    readable: list[Path] = []
    for root in _roots():
        own = Path(root, f"tripipe-{platform.user_id()}")
        with contextlib.suppress(OSError):
            own.mkdir(mode=0o755, parents=True, exist_ok=True)
        # The cache holds code, so a folder that another user can write is not read.
        trusted = filter(platform.is_trusted, dict.fromkeys([own, Path(root, "tripipe-0")]))
        readable += trusted
        if own in readable and os.access(own, os.W_OK):
            return Folders(readable, own)
    return Folders(readable, None)


def _roots() -> Iterator[str]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield os.path.abspath(chosen)
    yield from filter(os.path.isabs, platform.cache_roots())


def _file_name(name: str, key: str) -> str:
    return f"{name}-{key[:32]}"


def _digest(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


def _read(name: str, key: str) -> bytes | None:
    for folder in folders().readable:
        with contextlib.suppress(OSError):
            entry = (folder / _file_name(name, key)).read_bytes()
            if entry[:_DIGEST_BYTES] == _digest(key, entry[_DIGEST_BYTES:]):
                return entry[_DIGEST_BYTES:]
    return None


def _write(name: str, key: str, content: bytes) -> bool:
    if (folder := folders().writable) is None:
        return False
    partial = folder / f"{name}-{os.urandom(8).hex()}.partial"
    try:
        with open(partial, "xb", opener=functools.partial(os.open, mode=0o644)) as file:
            file.write(_digest(key, content) + content)
        partial.replace(folder / _file_name(name, key))
    except OSError as error:
        _note(f"kernels cannot be kept in {folder}: {error.strerror}. Set NUMBA_CACHE_DIR.")
        return False
    finally:
        _remove(partial)
    return True


@contextlib.contextmanager
def _making_alone(name: str, key: str) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        if folder := folders().writable:
            lock = folder / f"{_file_name(name, key)}.lock"
            # Windows removes no open file.
            removal = stack.enter_context(contextlib.ExitStack())
            with contextlib.suppress(OSError):
                descriptor = stack.enter_context(open(lock, "ab")).fileno()
                is_mine = platform.try_lock(descriptor, wait=waits_for_others)
                if not is_mine and not waits_for_others:
                    raise TakenError
            removal.callback(_remove, lock)
        yield


def remove_free_locks() -> None:
    """Those of processes that were killed."""
    folder = folders().writable
    for lock in folder.glob("*.lock") if folder else ():
        with contextlib.suppress(OSError), forks.compiling, open(lock, "rb+") as file:
            if platform.try_lock(file.fileno()):
                lock.unlink()


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


def _announce() -> None:
    if not (folder := folders().writable):
        _note("compiling kernels on every run: no cache folder is writable (set NUMBA_CACHE_DIR)")
        return
    _note("compiling kernels for this machine, which takes some seconds; later runs start at once")
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    if chosen and folder.parent != Path(os.path.abspath(chosen)):
        _note(
            f"kernels go to {folder}, and not to NUMBA_CACHE_DIR: {Path(chosen, folder.name)} "
            "must be a folder that you can write and other users cannot."
        )


@functools.cache
def _note(text: str) -> None:
    log.info("%s", text)
