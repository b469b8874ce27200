"""A text as Python strings, and the limits, for the formats that no kernel parses."""

import codecs
import re
from collections.abc import Iterator

from tripipe.errors import InputError
from tripipe.ingest.sources.text import MAX_LINE_BYTES, Text
from tripipe.runtime.machine import format_size

# Of XML's elements and GML's lists. Real files nest a few dozen deep.
MOST_DEPTH = 10_000
# What a reader must keep of those that are open. Embedded images have a few MB.
MOST_HELD_BYTES = 32 << 20
# Each blank line is a token, and a few million of them take a second.
_MOST_BLANK_BYTES = 4 << 20
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")


def tokens_of(text: Text, token: re.Pattern[str]) -> Iterator[str]:
    """The pattern must match any start of a token too. Bytes that are no UTF-8 are escaped."""
    decoder, rest = codecs.getincrementaldecoder("utf-8")("surrogateescape"), ""
    blank_bytes = 0
    for piece in text.stream:
        blank_bytes = blank_bytes + len(piece) if piece.isspace() else 0
        if blank_bytes > _MOST_BLANK_BYTES:
            raise _too_long(text, "a run of blanks", _MOST_BLANK_BYTES)
        characters = rest + decoder.decode(piece)
        tokens = token.findall(characters)
        rest = tokens.pop() if tokens and characters.endswith(tokens[-1]) else ""
        yield from tokens
        if len(rest) > MAX_LINE_BYTES:
            raise _too_long(text, "a line or a quoted text", MAX_LINE_BYTES)
    yield from token.findall((rest + decoder.decode(b"", final=True)).rstrip("\x1a"))


def lines_of(text: Text) -> Iterator[tuple[int, str]]:
    """Each with its number and its line end."""
    return enumerate(tokens_of(text, _LINE), 1)


def over_the_limit(where: str, excess: str) -> InputError:
    return InputError(
        f"{where}: {excess}, which is the limit. Check that it is the right file; if so, take that "
        "part out, or save the edges as CSV."
    )


def _too_long(text: Text, what: str, limit: int) -> InputError:
    return over_the_limit(text.name, f"{what} is longer than {format_size(limit)}")
