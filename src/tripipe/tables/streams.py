"""Write bytes in pieces, plain or compressed. Any thread may pack a piece before its turn."""

import struct
from typing import Any, BinaryIO, NamedTuple

# With no name and no time, so that the same pieces give the same file.
_GZIP_HEADER = b"\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\xff"
_LAST_DEFLATE_BLOCK = b"\x03\x00"
_ZSTD_LEVEL = 3
# Each thread holds a few of these. Zstandard's own choice is eight times as large.
_ZSTD_JOB_BYTES = 1 << 20


class Piece(NamedTuple):
    packed: Any
    # Of the bytes before they were packed.
    size: int = 0
    checksum: int = 0


class Stream:
    def __init__(self, file: BinaryIO) -> None:
        self._file: Any = file

    def pack(self, data: Any) -> Piece:
        return Piece(data)

    def write(self, piece: Piece) -> None:
        self._file.write(piece.packed)

    def finish(self) -> None:
        """The file stays open."""


class _Gzip(Stream):
    """One member, as some readers stop after the first. A piece ends at a whole byte.

    isal's own threaded writer would start further threads beside those that make the pieces.
    """

    def __init__(self, file: BinaryIO) -> None:
        from isal import isal_zlib

        super().__init__(file)
        self._zlib = isal_zlib
        self._size = self._checksum = 0
        file.write(_GZIP_HEADER)

    def pack(self, data: Any) -> Piece:
        packer = self._zlib.compressobj(wbits=-self._zlib.MAX_WBITS)
        packed = packer.compress(data) + packer.flush(self._zlib.Z_SYNC_FLUSH)
        return Piece(packed, len(data), self._zlib.crc32(data))

    def write(self, piece: Piece) -> None:
        super().write(piece)
        self._checksum = self._zlib.crc32_combine(self._checksum, piece.checksum, piece.size)
        self._size += piece.size

    def finish(self) -> None:
        trailer = struct.pack("<II", self._checksum, self._size % 2**32)
        self._file.write(_LAST_DEFLATE_BLOCK + trailer)


class _Zstandard(Stream):
    """One frame, for the same reason. Only the library's own threads can share one."""

    def __init__(self, file: BinaryIO, threads: int) -> None:
        import zstandard

        sharing = {"threads": threads, "job_size": _ZSTD_JOB_BYTES} if threads else {}
        settings = zstandard.ZstdCompressionParameters.from_level(
            _ZSTD_LEVEL, write_checksum=1, **sharing
        )
        compressor = zstandard.ZstdCompressor(compression_params=settings)
        super().__init__(compressor.stream_writer(file, closefd=False))

    def finish(self) -> None:
        self._file.close()


def stream_to(file: BinaryIO, compression: str | None, threads: int) -> Stream:
    """`threads` are Zstandard's own. With none, it packs as it writes."""
    if compression == "zstd":
        return _Zstandard(file, threads)
    return _Gzip(file) if compression == "gzip" else Stream(file)
