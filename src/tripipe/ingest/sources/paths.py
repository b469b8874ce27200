"""From the paths that the user names to the bare streams inside them."""

import contextlib
import functools
import os
import stat
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import BinaryIO, NamedTuple

from tripipe.errors import InputError
from tripipe.ingest.reading import Reading
from tripipe.ingest.sources import archives
from tripipe.ingest.sources.archives import Member
from tripipe.ingest.sources.compression import decompressed
from tripipe.ingest.sources.roles import Role, document_format, roles_of_found, roles_of_named
from tripipe.ingest.sources.stream import Span, Stream
from tripipe.runtime.pipes import open_to_read
from tripipe.runtime.progress import Advance
from tripipe.store.origin import stamp

_DEEPEST_WRAPPING = 8
# Archives inside archives multiply: a file of a few kB can hold millions of members.
MOST_NESTED_MEMBERS = 2000


class File(NamedTuple):
    path: str
    role: Role
    # In a folder, and not named by the user.
    found: bool
    # None for a pipe.
    size: int | None
    # If it is split among ranks.
    span: Span | None = None


class Part(NamedTuple):
    stream: Stream
    role: Role
    # In a folder or an archive.
    found: bool
    # Of a zip archive that is one document. Its stream can only be made `seekable`.
    format: str | None = None
    # For each member of its archive that holds edges, a way to open that again.
    members: Sequence[Callable[[Reading], Iterator["Part"]]] = ()


def list_files(paths: list[str], reading: Reading, role: Role = Role.EDGES) -> list[File]:
    """As `find_files`, and they are recorded as they are now."""
    files = find_files(paths, reading, role)
    regular = (_real_path(file.path) for file in files if file.size is not None)
    reading.files += [stamp(path) for path in regular if os.path.isfile(path)]
    return files


def find_files(paths: list[str], reading: Reading, role: Role = Role.EDGES) -> list[File]:
    """A missing file is found here, before any work."""
    members = [Member(path, path) for path in paths]
    named = roles_of_named(members) if role is Role.EDGES else [(m, role) for m in members]
    return [file for member, role in named for file in _files(member.path, role, reading)]


def is_shared(file: File) -> bool:
    """Whether other ranks can read it too."""
    is_own = file.path == "-" or file.path.startswith(("/dev/std", "/dev/fd/", "/proc/"))
    return file.size is not None and not is_own


@contextlib.contextmanager
def opened(file: File, advance: Advance | None = None) -> Iterator[Stream]:
    with _open(file.path) as raw:
        name = "standard input" if file.path == "-" else file.path
        stream = Stream.of_file(name, raw, advance, seeks=file.path != "-" and raw.seekable())
        if file.span and stream.size != file.size:
            raise InputError(
                f"{name} has changed, or is not the same file on every rank. Give every rank the "
                "same input, on a shared file system or as exact copies."
            )
        stream.span = file.span
        yield stream


def parts_in(file: File, reading: Reading, advance: Advance | None = None) -> Iterator[Part]:
    with opened(file, advance) as stream:
        yield from parts_of(stream, file, reading)


def parts_of(stream: Stream, file: File, reading: Reading) -> Iterator[Part]:
    """Of a file that is `opened`."""
    return _Unwrapper(reading).parts(Part(stream, file.role, file.found))


def is_wrapped(stream: Stream) -> bool:
    return bool(decompressed(stream) or archives.lister_for(stream))


class _Unwrapper:
    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._nested_members = 0

    def parts(self, part: Part, depth: int = 0, *, in_archive: bool = False) -> Iterator[Part]:
        stream = part.stream
        if depth > _DEEPEST_WRAPPING:
            raise InputError(
                f"{stream.name} is wrapped more than {_DEEPEST_WRAPPING} times. Unpack it."
            )
        if inner := decompressed(stream):
            yield from self.parts(part._replace(stream=inner), depth + 1, in_archive=in_archive)
            return
        if not (list_members := archives.lister_for(stream)):
            yield part
            return
        with stream.seekable(self._reading.temp_dir) as file:
            members = list_members(stream.name, file)
            if format := document_format(stream.name, list(members)):
                yield part._replace(stream=Stream(stream.name, (), file), format=format)
                return
            if in_archive:
                self._count_nested(stream.name, len(members))
            roles = roles_of_found(list(members), part.role, self._reading)
            again = part.members or [
                functools.partial(_member_again, members[member], depth + 1)
                for member, role in roles
                if role is Role.EDGES
            ]
            for member, role in roles:
                inner_part = Part(members[member](), role, found=True, members=again)
                yield from self.parts(inner_part, depth + 1, in_archive=True)

    def _count_nested(self, name: str, members: int) -> None:
        self._nested_members += members
        if self._nested_members > MOST_NESTED_MEMBERS:
            raise InputError(
                f"{name}: the archives inside an archive may hold {MOST_NESTED_MEMBERS:,} files "
                "in all. Unpack the outer one, and name its folder."
            )


def _member_again(
    open_member: Callable[[], Stream], depth: int, reading: Reading
) -> Iterator[Part]:
    part = Part(open_member(), Role.EDGES, found=True)
    return _Unwrapper(reading).parts(part, depth, in_archive=True)


def _files(path: str, role: Role, reading: Reading) -> list[File]:
    if os.path.isdir(path):
        reading.files.append(stamp(path))
        roles = roles_of_found(list(_walk(path)), role, reading)
        return [File(member.name, role, True, _size(member.name)) for member, role in roles]
    is_ldbc = path.endswith(".v") and os.path.exists(path[:-1] + "e")
    if is_ldbc and role is Role.EDGES and not reading.options.format:
        raise InputError(f"{path} lists the vertices of {path[:-1]}e. Give that file of edges.")
    return [File(path, role, False, _size(path))]


def _walk(top: str) -> Iterator[Member]:
    def fail(error: OSError) -> None:
        raise _unreadable(error.filename, error)

    seen = set()
    for folder, subfolders, names in os.walk(top, onerror=fail, followlinks=True):
        subfolders.sort()
        if os.path.realpath(folder) in seen:
            subfolders.clear()
            continue
        seen.add(os.path.realpath(folder))
        inside = "" if folder == top else os.path.relpath(folder, top)
        for name in sorted(names):
            yield Member(os.path.join(inside, name), os.path.join(folder, name))


def _size(path: str) -> int | None:
    try:
        status = os.fstat(0) if path == "-" else os.stat(path)
    except OSError as error:
        raise _unreadable(path, error) from error
    return status.st_size if stat.S_ISREG(status.st_mode) else None


def _real_path(path: str) -> str:
    """Linux shows which file standard input comes from."""
    return os.path.realpath("/proc/self/fd/0" if path == "-" else path)


def _open(path: str) -> contextlib.AbstractContextManager[BinaryIO]:
    if path == "-":
        if sys.stdin.isatty():
            raise InputError("standard input is a terminal. Pipe the edges in, or name a file.")
        return contextlib.nullcontext(sys.stdin.buffer)
    try:
        return open_to_read(path)
    except OSError as error:
        raise _unreadable(path, error) from error


def _unreadable(path: str, error: OSError) -> InputError:
    remedy = "Download it first" if "://" in path else "Check the path and its permissions"
    return InputError(f"cannot read {path}: {error.strerror}. {remedy}.")
