"""Where a field of a delimited text starts and stops. The sample and the run both ask here."""

import numpy as np

from tripipe.runtime.intrinsics import copy_u8s, eight_bytes, lowest_bit
from tripipe.runtime.jit import Bytes, OutBytes, inlined, signed
from tripipe.runtime.pointers import pointer_to

_LF, _CR, _TAB, _SPACE, _QUOTE, _BRACE, _HASH = b'\n\r\t "{#'
# A quote that does not close at the end of its field is text. It is SPILLED if it closes on a
# later line, and OPEN if it never does.
BARE, QUOTED, SPILLED, OPEN = range(4)
_ONES, _LOW_BITS = 0x0101010101010101, 0x7F7F7F7F7F7F7F7F
# A field of up to so many bytes is copied in one move, with what follows it.
_SHORT = 32


@inlined
def next_field(
    data: Bytes, at: int, delimiter: int, quoting: bool
) -> tuple[int, int, int, int, int]:
    """Where its text starts and stops, where it ends, how it is written, and its line ends."""
    start = at = past_blanks(data, at, delimiter)
    written = BARE
    if byte_at(data, at) == _QUOTE and quoting:
        close, breaks = _closing_quote(data, at)
        written = OPEN if close >= len(data) else SPILLED if breaks else BARE
        if close < len(data):
            after = past_blanks(data, close + 1, delimiter)
            is_parted = (
                after > close + 1 if delimiter == _SPACE else byte_at(data, after) == delimiter
            )
            if is_parted or ends_line(byte_at(data, after)):
                return at + 1, close, after, QUOTED, breaks
    at = _bare_end(data, at, delimiter)
    stop = at
    while stop > start and is_either(byte_at(data, stop - 1), _SPACE, _TAB):
        stop -= 1
    return start, stop, at, written, 0


@inlined
def past_delimiter(at: int, delimiter: int) -> int:
    return at + (delimiter != _SPACE)


@inlined
def starts_remark(byte: int, delimiter: int) -> bool:
    """After the ends, networkx ends a row with a dict, and people with a comment."""
    return byte == _BRACE or (byte == _HASH and delimiter == _SPACE)


@inlined
def copy_field(data: Bytes, start: int, stop: int, written: int, text: OutBytes, at: int) -> int:
    """Give where its copy ends."""
    if written != QUOTED and stop - start <= _SHORT <= min(len(data) - start, len(text) - at):
        copy_u8s(pointer_to(text) + at, pointer_to(data) + start, _SHORT)
        return at + stop - start
    while start < stop:
        text[np.uint64(at)] = byte_at(data, start)
        start += 1 + (written == QUOTED and byte_at(data, start) == _QUOTE)
        at += 1
    return at


@inlined
def byte_at(data: Bytes, at: int) -> int:
    """An unsigned index is not checked for being negative."""
    return signed(data[np.uint64(at)])


@inlined
def is_either(byte: int, one: int, other: int) -> bool:
    """For `in`, numba would first compile a function of its own."""
    return (byte == one) | (byte == other)


@inlined
def ends_line(byte: int) -> bool:
    return is_either(byte, _LF, _CR)


@inlined
def past_blanks(data: Bytes, at: int, delimiter: int) -> int:
    while byte_at(data, at) == _SPACE or (byte_at(data, at) == _TAB and delimiter != _TAB):
        at += 1
    return at


@inlined
def past_byte_order_mark(data: Bytes, at: int) -> int:
    """Files that were joined have one where each began."""
    return at + 3 * (
        byte_at(data, at) == 0xEF
        and byte_at(data, at + 1) == 0xBB
        and byte_at(data, at + 2) == 0xBF
    )


@inlined
def line_end(data: Bytes, at: int) -> int:
    while not ends_line(byte_at(data, at)):
        at += 1
    return at


@inlined
def next_line(data: Bytes, end: int) -> int:
    return (
        end
        + 1
        + (byte_at(data, end) == _CR and end + 1 < len(data) and byte_at(data, end + 1) == _LF)
    )


@inlined
def _bare_end(data: Bytes, at: int, delimiter: int) -> int:
    """Eight bytes at a time, it looks for the delimiter or a control character."""
    while True:
        if at + 8 <= len(data):
            word = eight_bytes(pointer_to(data) + at)
            others = word ^ _ONES * delimiter
            found = ((others - _ONES) & ~others | (word - _ONES * (_CR + 1)) & ~word) & ~_LOW_BITS
            if not found:
                at += 8
                continue
            at += lowest_bit(found) >> 3
        byte = byte_at(data, at)
        if byte == delimiter or ends_line(byte) or (byte == _TAB and delimiter == _SPACE):
            return at
        at += 1


@inlined
def _closing_quote(data: Bytes, at: int) -> tuple[int, int]:
    """Where the quote that opens at `at` closes, or the end, and the line ends on the way."""
    at, breaks = at + 1, 0
    while at < len(data) and (byte_at(data, at) != _QUOTE or byte_at(data, at + 1) == _QUOTE):
        breaks += byte_at(data, at) == _CR or (
            byte_at(data, at) == _LF and byte_at(data, at - 1) != _CR
        )
        at += 1 + (byte_at(data, at) == _QUOTE)
    return at, breaks
