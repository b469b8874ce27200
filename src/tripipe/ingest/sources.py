"""From the paths that the user names to the bare streams inside them."""

import contextlib
import os
import re
import stat
import sys
from collections.abc import Iterator
from typing import BinaryIO

from tripipe.errors import InputError
from tripipe.ingest import archives
from tripipe.ingest import stream as streams
from tripipe.ingest.compression import decompressed
from tripipe.ingest.part import Reading
from tripipe.ingest.stream import Stream
from tripipe.runtime.progress import Advance, progress

_DEEPEST_WRAPPING = 8
# Left out of folders and archives: hidden files, and those of macOS, Spark and tripipe.
_CLUTTER = re.compile(
    r"(^|/)(\.[^/.]|__MACOSX/|_temporary/|_(SUCCESS|(common_)?metadata|started_\d+|committed_\d+)$)"
    r"|\.(crc|tri\.h5|part\.h5)$"
)
# Left out with a note: documentation, and the side files of KONECT.
_DOCUMENT = re.compile(
    r"(^|/)(read_?me|licen[cs]e|citing\.txt|citation\.(txt|cff)|(meta|ent|rel)\.(?!csv|tsv|txt|parquet))[^/]*$"
    r"|\.(md|rst|pdf|bib|png|jpg|md5|sha256)$",
    re.IGNORECASE,
)
_VERTEX_TABLE = re.compile(
    r"(^|[/._-])(nodes|vertices|nodelist|labels|features|attributes|classes)\.[^/]*$|\.v(\.\w+)?$",
    re.IGNORECASE,
)


def bare_streams(paths: list[str], reading: Reading) -> Iterator[tuple[Stream, bool]]:
    """Each with whether it was found in a folder or an archive, and not named by the user."""
    files = [(file, file != path) for path in paths for file in _files(path, reading)]
    with progress("reading", _total_size([file for file, _ in files]), "bytes") as advance:
        for path, found in files:
            with _open(path) as file:
                seekable = file if path != "-" and file.seekable() else None
                stream = Stream(
                    "standard input" if path == "-" else path, _pieces(file, advance), seekable
                )
                yield from _unwrapped(stream, found, reading, 0)


def _unwrapped(
    stream: Stream, found: bool, reading: Reading, depth: int
) -> Iterator[tuple[Stream, bool]]:
    if depth > _DEEPEST_WRAPPING:
        raise InputError(
            f"{stream.name} is wrapped more than {_DEEPEST_WRAPPING} times. Unpack it."
        )
    if inner := decompressed(stream):
        yield from _unwrapped(inner, found, reading, depth + 1)
    elif members := archives.members(stream, reading.temp_dir):
        for name, member in members:
            if _is_wanted(name, member.name, reading):
                yield from _unwrapped(member, True, reading, depth + 1)
    else:
        yield stream, found


def _files(path: str, reading: Reading) -> Iterator[str]:
    if not os.path.isdir(path):
        if path.endswith(".v") and os.path.exists(path[:-1] + "e") and not reading.options.format:
            raise InputError(f"{path} lists the vertices of {path[:-1]}e. Give that file of edges.")
        yield path
        return

    def fail(error: OSError) -> None:
        raise _unreadable(error.filename, error)

    seen = set()
    for folder, subfolders, names in os.walk(path, onerror=fail, followlinks=True):
        subfolders.sort()
        if os.path.realpath(folder) in seen:
            subfolders.clear()
            continue
        seen.add(os.path.realpath(folder))
        for file in (os.path.join(folder, name) for name in sorted(names)):
            if _is_wanted(os.path.relpath(file, path), file, reading):
                yield file


def _is_wanted(inner_name: str, name: str, reading: Reading) -> bool:
    if _CLUTTER.search(inner_name):
        return False
    if _DOCUMENT.search(inner_name):
        reading.note(f"{name} is left out, as its name says that it holds no edges.")
        return False
    if _VERTEX_TABLE.search(inner_name):
        raise InputError(f"{name} seems to list vertices, not edges. Name only the files of edges.")
    return True


def _total_size(files: list[str]) -> int | None:
    """None if there is a pipe among them. A missing file is found here, before any work."""
    statuses = []
    for path in files:
        try:
            statuses.append(os.fstat(0) if path == "-" else os.stat(path))
        except OSError as error:
            raise _unreadable(path, error) from error
    regular = all(stat.S_ISREG(status.st_mode) for status in statuses)
    return sum(status.st_size for status in statuses) if regular else None


def _open(path: str) -> contextlib.AbstractContextManager[BinaryIO]:
    if path == "-":
        if sys.stdin.isatty():
            raise InputError("standard input is a terminal. Pipe the edges in, or name a file.")
        return contextlib.nullcontext(sys.stdin.buffer)
    try:
        return open(path, "rb", buffering=0)
    except OSError as error:
        raise _unreadable(path, error) from error


def _pieces(file: BinaryIO, advance: Advance) -> Iterator[bytes]:
    """A pipe gives little at a time. Waiting for more in C would leave Ctrl-C unheard."""
    pieces, size = [], 0
    while piece := os.read(file.fileno(), streams.PIECE_BYTES - size):
        advance(len(piece))
        pieces.append(piece)
        if (size := size + len(piece)) == streams.PIECE_BYTES:
            yield b"".join(pieces)
            pieces, size = [], 0
    yield b"".join(pieces)


def _unreadable(path: str, error: OSError) -> InputError:
    remedy = "Download it first" if "://" in path else "Check the path and its permissions"
    return InputError(f"cannot read {path}: {error.strerror}. {remedy}.")
