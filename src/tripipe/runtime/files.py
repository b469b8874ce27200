"""Files that appear whole or not at all, and scratch files that cannot be left behind."""

import contextlib
import errno
import os
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from pathlib import Path
from typing import Any, BinaryIO

from numpy.typing import NDArray

from tripipe.errors import OutputError
from tripipe.protocols import PathLike
from tripipe.runtime import platform
from tripipe.runtime.pool import WorkerPool
from tripipe.runtime.termination import removed_at_the_end
from tripipe.wording import Phrase, option

_PARTIAL = ".tripipe-partial-"
_WEEK = 7 * 24 * 3600
_SYNCED_AT_ONCE = 1 << 24


@contextlib.contextmanager
def writing(what: Phrase | Path, remedy: Phrase = "write elsewhere") -> Iterator[None]:
    """Explain a failure to write."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            advice = f"the disk is full ({error.strerror}). Free some space"
        else:
            advice = f"{error.strerror}. Check that the folder exists and is writable"
        name = str(what) if isinstance(what, Path) else what
        raise OutputError("cannot write " + name + f": {advice}, or " + remedy + ".") from error


@contextlib.contextmanager
def whole_file(path: Path, *, replace: bool = True, on_ranks: bool = False) -> Iterator[BinaryIO]:
    """Write under a hidden name, and take the real one only if the block succeeds."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise OutputError(f"cannot write {path}: it is not a regular file. Name a file.")
    partial = target.with_name(f"{_own_prefix()}{os.urandom(8).hex()}")
    with removed_at_the_end(partial, also_on_a_kill=on_ranks):
        with writing(path):
            _remove_abandoned(target.parent)
            file = open(partial, "xb+")  # noqa: SIM115  (closed below, where failing is harmless)
        try:
            platform.try_lock(file.fileno(), wait=True)
            yield file
            with writing(path):
                file.flush()
                os.fsync(file.fileno())
                if platform.OPEN_FILES_ARE_PINNED:
                    file.close()
                if replace:
                    os.replace(partial, target)
                else:
                    _rename_unless_taken(partial, target)
        finally:
            with contextlib.suppress(OSError):
                file.close()


@contextlib.contextmanager
def syncing_early(path: Path | None, file: BinaryIO) -> Iterator[Callable[[], None]]:
    """Give what to call after each write to a `whole_file`, so that the disk works meanwhile.

    With no path, that does nothing.
    """
    syncing: Future[None] | None = None
    synced = 0

    def keep_syncing() -> None:
        nonlocal syncing, synced
        if path and file.tell() >= synced + _SYNCED_AT_ONCE and (not syncing or syncing.done()):
            # The system reports a failure to one fsync alone, so the last may succeed.
            if syncing:
                syncing.result()
            syncing, synced = pool.start(os.fsync, file.fileno()), file.tell()

    with WorkerPool(2) as pool:
        yield keep_syncing
        if path and syncing:
            with writing(path):
                syncing.result()


def refresh_folder_of(path: Path) -> None:
    """NFS may remember for a minute that a name was missing, until its folder is opened."""
    with contextlib.suppress(OSError):
        os.scandir(path.parent).close()


def _rename_unless_taken(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except OSError:  # Taken, or a file system without hard links.
        if target.exists():
            raise OutputError(
                f"{target} was written by another process meanwhile. Add "
                + option("force", True)
                + " to replace it."
            ) from None
        os.replace(source, target)


def _own_prefix() -> str:
    return f"{_PARTIAL}{platform.node_identity()}-"


def _remove_abandoned(folder: Path) -> None:
    """Remove what killed runs left. A live writer holds a lock, taken just after it creates.

    On some cluster file systems, a lock is seen only on its own host.
    """
    for partial in folder.glob(_PARTIAL + "*"):
        with contextlib.suppress(OSError), open(partial, "rb+") as file:
            status = os.fstat(file.fileno())
            age, is_local = time.time() - status.st_mtime, partial.name.startswith(_own_prefix())
            settled = (status.st_size > 0 or age > 0.1) if is_local else age > _WEEK
            if settled and platform.OPEN_FILES_ARE_PINNED:
                file.close()
                partial.unlink()  # Fails if a writer has it open.
            elif settled and platform.try_lock(file.fileno()):
                partial.unlink()


def scratch_file(folder: Path | None) -> BinaryIO:
    """A file without a name: the system frees it however the process ends."""
    import tempfile

    with writing_scratch(folder):
        return tempfile.TemporaryFile(dir=folder, buffering=0)


def writing_scratch(folder: Path | None) -> contextlib.AbstractContextManager[None]:
    import tempfile

    return writing(
        f"scratch data in {folder or tempfile.gettempdir()}", "choose a " + option("temp_dir")
    )


def refuse_overwriting(output: Path, protected: Iterable[PathLike]) -> None:
    for other in protected:
        same_name = os.path.realpath(output) == os.path.realpath(other)
        both_exist = output.exists() and os.path.exists(other)
        if same_name or (both_exist and output.samefile(other)):
            raise OutputError(f"writing {output} would overwrite {other}. Choose another name.")
        if both_exist and output.resolve().is_relative_to(os.path.realpath(other)):
            raise OutputError(f"{output} is part of the input {other}. Choose another name.")


def lost_scratch() -> OutputError:
    return OutputError(
        "scratch data was lost. Choose a " + option("temp_dir") + " on another disk."
    )


def require_folder_for(path: Path) -> None:
    if not os.path.isdir(path.parent):
        raise OutputError(
            f"cannot write {path}: there is no folder {path.parent}. Create it first."
        )


def write_at(descriptor: int, data: bytes | NDArray[Any], position: int) -> None:
    rest = memoryview(data) if isinstance(data, bytes) else data.view("u1").data
    while rest:
        written = platform.write_some(descriptor, rest, position)
        rest, position = rest[written:], position + written


def read_at(descriptor: int, into: NDArray[Any], position: int) -> bool:
    """Fill an array from a file. False if the file ends first."""
    rest = into.view("u1").data
    while rest:
        got = platform.read_some(descriptor, rest, position)
        if not got:
            return False
        rest, position = rest[got:], position + got
    return True


def bytes_at(descriptor: int, count: int, position: int) -> bytes:
    """Fewer than `count` only where the file ends."""
    data = memoryview(bytearray(count))
    filled = 0
    while filled < count and (
        got := platform.read_some(descriptor, data[filled:], position + filled)
    ):
        filled += got
    return bytes(data[:filled])


def paths_in(graph: object) -> list[str] | None:
    """The files that an argument names, or None if it is a graph in memory."""
    items: Any = graph if isinstance(graph, list | tuple) else [graph]
    are_paths = all(isinstance(item, str | os.PathLike) for item in items)
    return [os.fspath(item) for item in items] if items and are_paths else None
