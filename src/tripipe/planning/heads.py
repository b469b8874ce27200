"""The parts of a raw file, for a reader that stops early and must know how far it got."""

import contextlib
from collections.abc import Iterator

from tripipe.errors import InputError
from tripipe.ingest.reading import Reading
from tripipe.ingest.sources.archives import is_tar, tar_members_in_turn
from tripipe.ingest.sources.compression import decompressed
from tripipe.ingest.sources.paths import File, Part, parts_of
from tripipe.ingest.sources.roles import Role, roles_of_found
from tripipe.ingest.sources.stream import Stream

# Members before the edges that are too small to matter.
_SMALL_MEMBERS_BYTES = 1 << 20


def has_edges(role: Role) -> bool:
    return role in (Role.EDGES, Role.TU_EDGES)


class Head:
    def __init__(self, stream: Stream, file: File, reading: Reading) -> None:
        self._stream, self.file, self._reading = stream, file, reading
        self._bytes_before = 0
        # Then a member may be one that ingest would leave out, and its faults are none.
        self.has_unlisted_members = False

    @property
    def consumed_bytes(self) -> int:
        """Of the file. An archive is read through that, and not as a stream."""
        stream = self._stream
        return (stream.position or (stream.file.tell() if stream.file else 0)) - self._bytes_before

    @property
    def is_read_through(self) -> bool:
        """Then the bytes no longer tell how many of the rows are yet to come."""
        return self._stream.position == self.file.size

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
