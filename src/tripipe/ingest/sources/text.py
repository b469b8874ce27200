"""Bytes to UTF-8 text, in blocks of whole lines. A line ends in LF, CR LF or CR."""

import codecs
from collections.abc import Iterator
from itertools import islice
from typing import BinaryIO, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError
from tripipe.ingest.sources.stream import Stream
from tripipe.runtime.machine import format_size
from tripipe.wording import option

MAX_LINE_BYTES = 1 << 24
_SAMPLE_BYTES = 1 << 16
_ENOUGH_ROWS = 30
_SPOTS = 128
_LINES_A_SPOT = 6
# Text that is not UTF-8 is taken for this. The five bytes that it leaves open stand for themselves.
CP1252 = [bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256)]
# The parsers load eight bytes at a time.
PADDING_BYTES = 8
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Survey(NamedTuple):
    lines: list[str]
    # Whether these are all the further lines, some from all over, or some from the start.
    reach: Literal["whole", "spread", "head"]
    # How many there are, or about how many.
    total: int | None


class Text:
    """`lines` is a sample from the start, to tell the format by. It may be the `whole` text."""

    def __init__(self, stream: Stream, encoding: str | None) -> None:
        self.name = stream.name
        self.encoding = encoding or _encoding_of(stream.peek(256))
        self.is_encoding_named = encoding is not None
        is_utf8 = self.encoding in ("utf-8", "utf-8-sig")
        self.stream = stream if is_utf8 else Stream(stream.name, _recoded(stream, self.encoding))
        while self.stream.peek(3) == codecs.BOM_UTF8:
            self.stream.read(3)
        self.head = self.stream.peek(4096)
        self.lines: list[str] = []
        self.whole = False
        self.lines_read = 0
        self._raw_lines: list[bytes] = []

    def take_sample(self) -> None:
        size = _SAMPLE_BYTES
        while True:
            data = self.stream.peek(size)
            self.whole = len(data) < size
            self._raw_lines = data.splitlines(keepends=True)[: None if self.whole else -1]
            rows = (line for line in self._raw_lines if line.strip()[:1] not in b"#%c")
            if self.whole or size > MAX_LINE_BYTES or any(islice(rows, _ENOUGH_ROWS - 1, None)):
                break
            if len(self._raw_lines) > 20_000 and size >= 1 << 22:
                break
            size *= 8 if size < 1 << 22 else 5
        if not self.whole and not self._raw_lines:
            raise self.line_too_long(1)
        self.lines = _decoded_lines(data.splitlines()[: len(self._raw_lines)])

    def survey(self, first_line: int) -> Survey:
        """Look past the sample's first lines, as far as that is cheap. Nothing is used up."""
        file, start = self.stream.file, sum(map(len, self._raw_lines[:first_line]))
        # A file can be read anywhere. Of a pipe or a wrapper, only the start can be held.
        limit = max(start + 1, _SAMPLE_BYTES * (16 if file else 64))
        data = self.stream.peek(limit)
        is_all_held = len(data) < limit
        if is_all_held:
            rest = data[start:].rstrip(b"\r\n")
            count = (rest.count(b"\n") or rest.count(b"\r")) + bool(rest)
            if count <= 2 * _SPOTS * _LINES_A_SPOT:
                return Survey(_decoded_lines(rest.splitlines()), "whole", count)
        size = self.stream.size or len(data)
        step = (size - start) // _SPOTS
        usual = start // max(1, first_line) + 1
        length = min(step, 4 * _LINES_A_SPOT * usual, _SAMPLE_BYTES // 8)
        spots = range(start, size - length, max(1, step))
        if file and not is_all_held:
            pieces = _pieces_at(file, spots, length)
        else:
            pieces = [data[spot : spot + length] for spot in spots]
        lines = _decoded_lines([line for piece in pieces for line in lines_within(piece)])
        if is_all_held:
            return Survey(lines, "spread", count)
        if file:
            return Survey(lines, "spread", (size - start) // usual)
        return Survey(lines, "head", None)

    def skip(self, lines: int) -> None:
        """Pass over the first lines of the sample."""
        self.stream.read(sum(map(len, self._raw_lines[:lines])))
        self.lines_read = lines

    def raw_line(self, index: int) -> bytes:
        return self._raw_lines[index].rstrip(b"\r\n")

    def blocks(self, *, split_lines: bool = False) -> Iterator[NDArray[np.uint8] | None]:
        """The rest. None stands for a line that is too long. Split lines are cut after a space."""
        rest = b""
        for data in self.stream:
            # A CR at the very end may be half of a line end.
            last = max(data.rfind(b"\n"), data.rfind(b" ") if split_lines else -1)
            last = max(last, data.rfind(b"\t", last + 1) if split_lines else -1)
            stop = max(last, data.rfind(b"\r", last + 1, len(data) - 1)) + 1
            if stop:
                yield padded(rest, memoryview(data)[:stop])
                rest = data[stop:]
            elif len(rest := rest + data) > MAX_LINE_BYTES:
                yield None
                return
        if rest:
            yield padded(rest.rstrip(b"\x1a"), b"\n")

    def line_too_long(self, line: int) -> InputError:
        return InputError(
            f"{self.name}, line {line}: the line is longer than {format_size(MAX_LINE_BYTES)}, "
            "which is the limit. Check that it is the right file, with one edge on each line."
        )


def lines_within(piece: bytes) -> list[bytes]:
    """A few whole lines of a piece that was cut out anywhere."""
    return piece.splitlines()[1:-1][:_LINES_A_SPOT]


def _pieces_at(file: BinaryIO, spots: range, length: int) -> list[bytes]:
    pieces, position = [], file.tell()
    for spot in spots:
        file.seek(spot)
        pieces.append(file.read(length))
    file.seek(position)
    return pieces


def _decoded_lines(lines: list[bytes]) -> list[str]:
    try:
        return list(map(bytes.decode, lines))
    except UnicodeDecodeError:
        return list(map(decoded, lines))


def decoded(raw: bytes) -> str:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("latin-1").translate(CP1252)


def padded(*pieces: bytes | memoryview) -> NDArray[np.uint8]:
    return np.frombuffer(b"".join((*pieces, bytes(PADDING_BYTES))), np.uint8)[:-PADDING_BYTES]


def with_padding(data: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """What `padded` gave, and the zeros after it."""
    assert isinstance(data.base, np.ndarray)
    assert len(data.base) == len(data) + PADDING_BYTES
    return data.base


def line_ends_in(data: NDArray[np.uint8]) -> int:
    raw = data.tobytes()
    return raw.count(b"\n") + raw.count(b"\r") - raw.count(b"\r\n")


def _encoding_of(head: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero in every other byte of its separators and digits.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) // 8, 8 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _recoded(stream: Stream, encoding: str) -> Iterator[bytes]:
    decoder, lines = codecs.getincrementaldecoder(encoding)(), 1
    try:
        for piece in stream:
            text = decoder.decode(piece)
            lines += text.count("\n")
            yield text.encode()
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError as error:
        raise InputError(
            f"{stream.name}, at or after line {lines}: the text is not {encoding}, or it is cut "
            "short. Name its encoding, as in " + option("encoding", "cp1252") + "."
        ) from error
