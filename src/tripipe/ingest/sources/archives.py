"""The files in a zip or tar archive, as streams. Nothing is extracted under its name."""

import functools
import itertools
import os
import posixpath
from collections.abc import Callable, Iterator
from typing import IO, Any, BinaryIO, NamedTuple

from tripipe.errors import InputError, TripipeError, raise_if_out_of_memory
from tripipe.ingest.sources import stream as streams
from tripipe.ingest.sources.compression import cut_short
from tripipe.ingest.sources.stream import Stream

_TAR_BLOCK = 512
_ZIP_END = b"PK\x05\x06"
_ZIP_END_BYTES = 22


class Member(NamedTuple):
    """A file in an archive or a folder."""

    # Inside that.
    path: str
    # For messages.
    name: str


# How to open each member.
Members = dict[Member, Callable[[], Stream]]


def lister_for(stream: Stream) -> Callable[[str, BinaryIO], Members] | None:
    """None if the stream is no archive."""
    head = stream.peek(_TAR_BLOCK)
    if head.startswith((b"PK\x03\x04", _ZIP_END)):
        return _zip_members
    return _tar_members if _starts_tar(head) else None


def is_tar(stream: Stream) -> bool:
    return _starts_tar(stream.peek(_TAR_BLOCK))


def tar_members_in_turn(stream: Stream) -> Iterator[tuple[Member, Stream]]:
    """With no need to seek. Each is valid until the next is asked for."""
    archive = guarded(stream.name, "tar", _open_tar, stream, "r|")
    while entry := guarded(stream.name, "tar", archive.next):
        if entry.isfile():
            member, content = _member(stream.name, entry.name, "tar", archive.extractfile, entry)
            yield member, content()


def _starts_tar(head: bytes) -> bool:
    return head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in head[:257]


def _zip_members(name: str, file: BinaryIO) -> Members:
    import zipfile

    archive = guarded(name, "zip", zipfile.ZipFile, file)
    # zipfile sees only the last of several archives, and passes over what follows it.
    start = min((entry.header_offset for entry in archive.infolist()), default=archive.start_dir)
    if start > 0 or _bytes_after_zip(file):
        raise InputError(
            f"{name} is a zip archive joined to another file, as by cat. Name each of the "
            "original files instead."
        )
    latest = {entry.filename: entry for entry in archive.infolist() if not entry.is_dir()}
    return dict(_member(name, path, "zip", archive.open, latest[path]) for path in sorted(latest))


def _bytes_after_zip(file: BinaryIO) -> bytes:
    file.seek(max(0, file.seek(0, os.SEEK_END) - _ZIP_END_BYTES - (1 << 16)))
    tail = file.read()
    end = tail.rfind(_ZIP_END) + _ZIP_END_BYTES
    comment_bytes = int.from_bytes(tail[end - 2 : end], "little")
    return tail[end + comment_bytes :].strip(b"\0\r\n")


def _tar_members(name: str, file: BinaryIO) -> Members:
    """Of one archive, or of several that were joined."""
    members: Members = {}
    start: int | None = 0
    while start is not None:
        file.seek(start)
        if not _starts_tar(file.read(_TAR_BLOCK)):
            raise InputError(
                f"{name}: the tar archive is damaged: at byte {start:,}, data follows with no "
                "header. Download or copy it again."
            )
        file.seek(start)
        archive = guarded(name, "tar", _open_tar, file)
        entries = guarded(name, "tar", archive.getmembers)
        # A member that was updated comes again, and tar extracts the last.
        latest = {posixpath.normpath(entry.name): entry for entry in entries}
        for entry in latest.values():
            if entry.issym():
                raise InputError(
                    f"{name}:{entry.name} is a link. Extract the archive, and name the files."
                )
            if entry.isfile():
                holder = f"{name} from byte {start:,}" if start else name
                members.update([_member(holder, entry.name, "tar", archive.extractfile, entry)])
        start = _past_zeros(file, archive.offset)
    return members


def _open_tar(file: Any, mode: Any = "r:") -> Any:
    import tarfile

    class StrictHeader(tarfile.TarInfo):
        """tarfile takes a missing or damaged header for the end of the archive."""

        @classmethod
        def fromtarfile(cls, archive: Any) -> Any:
            try:
                return super().fromtarfile(archive)
            except tarfile.HeaderError as error:
                if type(error).__name__ == "EOFHeaderError":
                    raise
                raise tarfile.ReadError(str(error)) from error

    return tarfile.open(fileobj=file, mode=mode, tarinfo=StrictHeader)


def _past_zeros(file: BinaryIO, position: int) -> int | None:
    """None if only zeros follow."""
    file.seek(position)
    while piece := file.read(1 << 16):
        position += len(piece)
        if rest := piece.lstrip(b"\0"):
            return position - len(rest)
    return None


def _member(
    archive: str, path: str, kind: str, open_entry: Callable[[Any], IO[bytes]], entry: object
) -> tuple[Member, Callable[[], Stream]]:
    name = f"{archive}:{path}"
    content = functools.partial(guarded, name, kind, open_entry, entry)
    return Member(path, name), lambda: Stream(name, _pieces(name, kind, content()))


def _pieces(name: str, kind: str, file: IO[bytes]) -> Iterator[bytes]:
    # zipfile reads ahead by one read, which a sample takes for bytes that it has seen. But small
    # pieces would become small blocks, which are slower to parse.
    size = min(streams.PIECE_BYTES, 1 << 17)
    reads = iter(functools.partial(guarded, name, kind, file.read, size), b"")
    while piece := b"".join(itertools.islice(reads, streams.PIECE_BYTES // size)):
        yield piece


def guarded(name: str, kind: str, step: Callable[..., Any], *arguments: object) -> Any:
    """Call a library on a file that may be damaged."""
    try:
        return step(*arguments)
    except TripipeError:
        raise
    except Exception as error:  # The libraries report damage through many classes.
        raise_if_out_of_memory(error)
        if isinstance(error, RuntimeError):
            raise InputError(
                f"{name} is encrypted or packed in a way that is not read here. Extract it first."
            ) from error
        raise cut_short(name, f"or else the {kind} file is damaged ({error})") from error
