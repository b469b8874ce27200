"""The files in a zip or tar archive, as streams. Nothing is extracted."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from tripipe.errors import InputError
from tripipe.ingest import stream as streams
from tripipe.ingest.compression import cut_short
from tripipe.ingest.stream import Stream

_Member = tuple[str, Stream]
_NOT_EDGE_LISTS = {
    r"xl/workbook\.\w+": "an Excel workbook. Save the sheet of edges as CSV",
    r"content\.xml": "an OpenDocument file. Save the sheet of edges as CSV",
    r"indptr\.npy|_is_array\.npy|format\.npy": (
        "a scipy sparse matrix. Pass scipy.sparse.load_npz(FILE) to tripipe.build_store"
    ),
}


def members(stream: Stream, temp_dir: Path | None) -> Iterator[_Member] | None:
    """None if the stream is no archive."""
    head = stream.peek(512)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zip_members(stream, temp_dir)
    return (
        _tar_members(stream)
        if head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in head[:257]
        else None
    )


def _zip_members(stream: Stream, temp_dir: Path | None) -> Iterator[_Member]:
    import zipfile

    with stream.seekable(temp_dir) as file:
        archive = _guarded(stream.name, "zip", lambda: zipfile.ZipFile(file))
        for pattern, what in _NOT_EDGE_LISTS.items():
            if any(re.fullmatch(pattern, name) for name in archive.namelist()):
                raise InputError(f"{stream.name} is {what}.")
        for member in sorted(archive.infolist(), key=lambda member: member.filename):
            if not member.is_dir():
                name = f"{stream.name}:{member.filename}"
                content = _guarded(name, "zip", archive.open, member)
                yield member.filename, Stream(name, _pieces(name, "zip", content))


def _tar_members(stream: Stream) -> Iterator[_Member]:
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

    source: Any = stream
    options: Any = {"mode": "r|", "tarinfo": StrictHeader, "bufsize": 1 << 16}
    archive = _guarded(stream.name, "tar", lambda: tarfile.open(fileobj=source, **options))  # noqa: SIM115
    while member := _guarded(stream.name, "tar", archive.next):
        name = f"{stream.name}:{member.name}"
        if member.isfile():
            yield member.name, Stream(name, _pieces(name, "tar", archive.extractfile(member)))
        elif member.issym():
            raise InputError(f"{name} is a link. Extract the archive, and name the files.")
    for _ in stream:
        pass  # A compressed stream has its checksum at the end.


def _pieces(name: str, kind: str, file: IO[bytes]) -> Iterator[bytes]:
    while piece := _guarded(name, kind, file.read, streams.PIECE_BYTES):
        yield piece


def _guarded(name: str, kind: str, step: Callable[..., Any], *arguments: object) -> Any:
    try:
        return step(*arguments)
    except (InputError, MemoryError):
        raise
    except (NotImplementedError, RuntimeError) as error:
        raise InputError(
            f"{name} is encrypted or packed in a way that is not read here. Extract it first."
        ) from error
    except Exception as error:  # The libraries report damage through many classes.
        raise cut_short(name, f"or else the {kind} archive is damaged ({error})") from error
