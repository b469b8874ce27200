"""The parts of a raw file, for a reader that stops early and must know how far it got."""

import contextlib
from collections.abc import Iterator
from typing import Any, BinaryIO, cast

from tripipe.errors import InputError
from tripipe.ingest.reading import Reading
from tripipe.ingest.sources.archives import is_tar, lister_for, tar_members_in_turn
from tripipe.ingest.sources.compression import decompressed
from tripipe.ingest.sources.paths import File, Part, parts_of
from tripipe.ingest.sources.roles import Role, roles_of_found
from tripipe.ingest.sources.stream import Stream

# Members before the edges that are too small to matter.
_SMALL_MEMBERS_BYTES = 1 << 20


def has_edges(role: Role) -> bool:
    return role in (Role.EDGES, Role.TU_EDGES)


class _CountedFile:
    """The members of an archive are not read in the order in which they lie."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.bytes_read = 0

    def read(self, size: int = -1) -> bytes:
        data = self._file.read(size)
        # Without a size, it is the search for a zip archive's index.
        self.bytes_read += len(data) * (size >= 0)
        return data

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)


class Head:
    def __init__(self, stream: Stream, file: File, reading: Reading) -> None:
        self._stream, self.file, self._reading = stream, file, reading
        self._bytes_before = 0
        self._archive = _CountedFile(stream.file) if stream.file and lister_for(stream) else None
        stream.file = cast(BinaryIO, self._archive) or stream.file
        # Then a member may be one that ingest would leave out, and its faults are none.
        self.has_unlisted_members = False

    @property
    def consumed_bytes(self) -> int:
        if self._archive:
            return min(self._archive.bytes_read, self.file.size or 0)
        stream = self._stream
        return (stream.position or (stream.file.tell() if stream.file else 0)) - self._bytes_before

    @property
    def is_read_through(self) -> bool:
        """Then the bytes no longer tell how many of the rows are yet to come."""
        return self._stream.position == self.file.size

    @contextlib.contextmanager
    def uncounted(self) -> Iterator[None]:
        """For a look at members that gives none of their rows."""
        before = self._archive.bytes_read if self._archive else 0
        yield
        if self._archive:
            self._archive.bytes_read = before

    def parts(self) -> Iterator[Part]:
        """Ingest unpacks a compressed tar archive whole, to list it. Here it is read in turn."""
        stream, file, reading = self._stream, self.file, self._reading
        inner = decompressed(stream)
        if not inner or not is_tar(inner):
            parts = parts_of(inner or stream, file, reading)
            yield from (part for part in parts if has_edges(part.role) == has_edges(file.role))
            return
        self.has_unlisted_members, is_first = True, True
        for member, content in tar_members_in_turn(inner):
            with contextlib.suppress(InputError):
                if roles_of_found([member], Role.EDGES, reading):
                    if is_first and inner.position > _SMALL_MEMBERS_BYTES:
                        self._bytes_before = stream.position
                    is_first = False
                    yield from parts_of(content, file._replace(found=True), reading)
