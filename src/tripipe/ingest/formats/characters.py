"""A text as Python strings, for the formats that no kernel parses."""

import codecs
import re
from collections.abc import Iterator

from tripipe.errors import InputError
from tripipe.ingest.sources.text import MAX_LINE_BYTES, Text
from tripipe.runtime.machine import format_size

_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")


def tokens_of(text: Text, token: re.Pattern[str]) -> Iterator[str]:
    """The pattern must match any start of a token too. Bytes that are no UTF-8 are escaped."""
    decoder, rest = codecs.getincrementaldecoder("utf-8")("surrogateescape"), ""
    for piece in text.stream:
        characters = rest + decoder.decode(piece)
        tokens = token.findall(characters)
        rest = tokens.pop() if tokens and characters.endswith(tokens[-1]) else ""
        yield from tokens
        if len(rest) > MAX_LINE_BYTES:
            raise InputError(
                f"{text.name}: a line or a quoted text is longer than "
                f"{format_size(MAX_LINE_BYTES)}. Check that it is the right file."
            )
    yield from token.findall((rest + decoder.decode(b"", final=True)).rstrip("\x1a"))


def lines_of(text: Text) -> Iterator[tuple[int, str]]:
    """Each with its number and its line end."""
    return enumerate(tokens_of(text, _LINE), 1)
