"""Where a field of a delimited text starts and stops. The sample and the run both ask here."""

from tripipe.runtime.jit import Bytes, OutBytes, inlined

_LF, _CR, _TAB, _SPACE, _QUOTE, _BRACE, _HASH = b'\n\r\t "{#'
# A quote that does not close at the end of its field is text. It is SPILLED if it closes on a
# later line, and OPEN if it never does.
BARE, QUOTED, SPILLED, OPEN = range(4)


@inlined
def next_field(
    data: Bytes, at: int, delimiter: int, quoting: bool
) -> tuple[int, int, int, int, int]:
    """Where its text starts and stops, where it ends, how it is written, and its line ends."""
    start = at = past_blanks(data, at, delimiter)
    written = BARE
    if data[at] == _QUOTE and quoting:
        close, breaks = _closing_quote(data, at)
        written = OPEN if close >= len(data) else SPILLED if breaks else BARE
        if close < len(data):
            after = past_blanks(data, close + 1, delimiter)
            is_parted = after > close + 1 if delimiter == _SPACE else data[after] == delimiter
            if is_parted or ends_line(data[after]):
                return at + 1, close, after, QUOTED, breaks
    while data[at] != delimiter and not ends_line(data[at]):
        if data[at] == _TAB and delimiter == _SPACE:
            break
        at += 1
    stop = at
    while stop > start and data[stop - 1] in (_SPACE, _TAB):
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
    while start < stop:
        text[at] = data[start]
        start += 1 + (written == QUOTED and data[start] == _QUOTE)
        at += 1
    return at


@inlined
def ends_line(byte: int) -> bool:
    return byte in (_LF, _CR)


@inlined
def past_blanks(data: Bytes, at: int, delimiter: int) -> int:
    while data[at] == _SPACE or (data[at] == _TAB and delimiter != _TAB):
        at += 1
    return at


@inlined
def past_byte_order_mark(data: Bytes, at: int) -> int:
    """Files that were joined have one where each began."""
    return at + 3 * (data[at] == 0xEF and data[at + 1] == 0xBB and data[at + 2] == 0xBF)


@inlined
def line_end(data: Bytes, at: int) -> int:
    while not ends_line(data[at]):
        at += 1
    return at


@inlined
def next_line(data: Bytes, end: int) -> int:
    return end + 1 + (data[end] == _CR and end + 1 < len(data) and data[end + 1] == _LF)


@inlined
def _closing_quote(data: Bytes, at: int) -> tuple[int, int]:
    """Where the quote that opens at `at` closes, or the end, and the line ends on the way."""
    at, breaks = at + 1, 0
    while at < len(data) and (data[at] != _QUOTE or data[at + 1] == _QUOTE):
        breaks += data[at] == _CR or (data[at] == _LF and data[at - 1] != _CR)
        at += 1 + (data[at] == _QUOTE)
    return at, breaks
