"""gzip, zstd, bzip2 and xz. A stream that is cut short or has garbage after it is an error."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from tripipe.errors import InputError, raise_if_out_of_memory
from tripipe.ingest.sources import stream as streams
from tripipe.ingest.sources.stream import Stream

# The optional fields of a gzip header. The first has at most 64 kB, and the others are a line each.
_EXTRA, _NAME, _COMMENT = 4, 8, 16
_LONGEST_GZIP_HEADER = 1 << 18


def _gzip() -> Any:
    from isal import igzip_lib

    return igzip_lib.IgzipDecompressor(flag=igzip_lib.DECOMP_GZIP)


def _bzip2() -> Any:
    import bz2

    return bz2.BZ2Decompressor()


def _xz() -> Any:
    import lzma

    return lzma.LZMADecompressor()


class _Zstd:
    """One frame, with the interface of the standard library's decompressors."""

    # Its output cannot be limited, but this much input gives at most 32 MB.
    _BITE = 1024

    def __init__(self) -> None:
        import zstandard

        self._frame = zstandard.ZstdDecompressor(max_window_size=2**31).decompressobj()
        self._rest = memoryview(b"")
        self.needs_input, self.eof, self.unused_data = True, False, b""

    def decompress(self, data: bytes, enough: int) -> bytes:
        rest, pieces, size = memoryview(data) if data else self._rest, [], 0
        while rest and size < enough and not self._frame.eof:
            pieces.append(self._frame.decompress(rest[: self._BITE]))
            rest, size = rest[self._BITE :], size + len(pieces[-1])
        self._rest, self.needs_input, self.eof = rest, not rest, self._frame.eof
        self.unused_data = self._frame.unused_data + rest if self.eof else b""
        return b"".join(pieces)


_KINDS: list[tuple[str, bytes, Callable[[], Any]]] = [
    ("gzip", rb"\x1f\x8b", _gzip),
    ("zstd", rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", _Zstd),
    ("bzip2", rb"BZh[1-9](1AY&SY|\x17rE8P\x90|.{0,5}\Z)", _bzip2),
    ("xz", rb"\xfd7zXZ", _xz),
]


def decompressed(stream: Stream) -> Stream | None:
    """None if the stream is not compressed."""
    for kind, signature, start_member in _KINDS:
        if re.match(signature, stream.peek(10), re.DOTALL):
            return Stream(stream.name, _members(stream, kind, start_member))
    return None


def _members(stream: Stream, kind: str, start_member: Callable[[], Any]) -> Iterator[bytes]:
    # Small reads: each member's leftovers are copied, and some files have a member every 64 kB.
    size, data = min(streams.PIECE_BYTES, 1 << 17), b""
    while data or (data := stream.read(size)):
        if not (data := data.lstrip(b"\0")):
            continue  # Padding.
        member = start_member()
        # isal fails on a gzip header that is split between two calls.
        if kind == "gzip" and not _holds_gzip_header(data):
            data += stream.read(_LONGEST_GZIP_HEADER)
        while not member.eof:
            starved = member.needs_input and not (data := data or stream.read(size))
            try:
                output = member.decompress(data, streams.PIECE_BYTES)
            except Exception as error:  # Each library has its own class.
                raise_if_out_of_memory(error)
                raise InputError(
                    f"{stream.name}: the {kind} data is damaged ({error}). Download or copy it "
                    "again."
                ) from error
            if starved and not output and not member.eof:
                raise cut_short(stream.name, f"the {kind} data stops before its end")
            data = b""
            yield output
        data = member.unused_data


def _holds_gzip_header(data: bytes) -> bool:
    if len(data) < 12:
        return False
    flags, end = data[3], 10
    if flags & _EXTRA:
        end += 2 + int.from_bytes(data[10:12], "little")
    for field in (_NAME, _COMMENT):
        if flags & field:
            end = data.find(b"\0", end) + 1 or len(data)
    return end + 2 < len(data)  # With its CRC.


def cut_short(name: str, evidence: str) -> InputError:
    return InputError(f"{name}: the file is cut short: {evidence}. Download or copy it again.")
