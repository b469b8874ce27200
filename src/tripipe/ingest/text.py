"""Bytes to UTF-8 text, in blocks of whole lines. A line ends in LF, CR LF or CR."""

import codecs
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError
from tripipe.ingest.stream import Stream
from tripipe.runtime.machine import format_size

MAX_LINE_BYTES = 1 << 24
_SAMPLE_BYTES = 1 << 16
_ENOUGH_ROWS = 30
# The parsers load eight bytes at a time.
_PADDING = bytes(8)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Text:
    """`lines` is a sample from the start, to tell the format by. It may be the `whole` text."""

    def __init__(self, stream: Stream, encoding: str | None) -> None:
        self.name = stream.name
        self.encoding = encoding or _encoding_of(stream.peek(256))
        is_utf8 = self.encoding in ("utf-8", "utf-8-sig")
        self._stream = stream if is_utf8 else Stream(stream.name, _recoded(stream, self.encoding))
        while self._stream.peek(3) == codecs.BOM_UTF8:
            self._stream.read(3)
        self.head = self._stream.peek(4096)
        self.lines: list[str] = []
        self.whole = False
        self.lines_read = 0
        self._raw_lines: list[bytes] = []

    def take_sample(self) -> None:
        size = _SAMPLE_BYTES
        while True:
            data = self._stream.peek(size)
            self.whole = len(data) < size
            self._raw_lines = data.splitlines(keepends=True)[: None if self.whole else -1]
            rows = (line for line in self._raw_lines if line.strip()[:1] not in b"#%c")
            if self.whole or size > MAX_LINE_BYTES or sum(1 for _ in rows) >= _ENOUGH_ROWS:
                break
            if len(self._raw_lines) > 20_000 and size >= 1 << 22:
                break
            size *= 8 if size < 1 << 22 else 5
        if not self.whole and not self._raw_lines:
            raise self.line_too_long(1)
        # Bytes that are no UTF-8 are an error only if they turn out to be in a label.
        self.lines = [
            raw.decode(errors="surrogateescape").rstrip("\r\n") for raw in self._raw_lines
        ]

    def skip(self, lines: int) -> None:
        """Pass over the first lines of the sample."""
        self._stream.read(sum(map(len, self._raw_lines[:lines])))
        self.lines_read = lines

    def raw_line(self, index: int) -> bytes:
        return self._raw_lines[index].rstrip(b"\r\n")

    def blocks(self, *, split_lines: bool = False) -> Iterator[NDArray[np.uint8] | None]:
        """The rest. None stands for a line that is too long. Split lines are cut after a space."""
        rest = b""
        for data in self._stream:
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
            "so this is no edge list. Check that it is the right file, with one edge on each line."
        )


def padded(*pieces: bytes | memoryview) -> NDArray[np.uint8]:
    return np.frombuffer(b"".join((*pieces, _PADDING)), np.uint8)[: -len(_PADDING)]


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
            "short. Name its encoding, as in --encoding cp1252."
        ) from error
