"""The quick way through the commonest rows: two plain integers first, and no quotes.

It stops at the first row that is anything else, and leaves the rest to `tokens`.
"""

import numpy as np

from tripipe.ingest.sources.text import PADDING_BYTES
from tripipe.ingest.table.fields import byte_at, ends_line, is_either
from tripipe.runtime.intrinsics import eight_bytes, lowest_bit
from tripipe.runtime.jit import Bytes, Kernel, OutI64s, inlined
from tripipe.runtime.pointers import U8, Pointer, pointer_to

_LF, _CR, _TAB, _SPACE, _QUOTE, _BRACE, _HASH, _ZERO = b'\n\r\t "{#0'
_POWERS = 10 ** np.arange(9)


@inlined
def _eight_digits(start: Pointer[U8]) -> tuple[int, int]:
    """The value and the number of the digits that the next eight bytes start with."""
    word = eight_bytes(start) ^ 0x3030303030303030
    others = (word | (word + 0x0606060606060606)) & ~0x0F0F0F0F0F0F0F0F
    count = lowest_bit(others) >> 3
    word = word << (32 - 4 * count) << (32 - 4 * count)
    word = (word * 2561 >> 8) & 0x00FF00FF00FF00FF
    word = (word * 6553601 >> 16) & 0x0000FFFF0000FFFF
    return word * 42949672960001 >> 32, count


@inlined
def _number(data: Bytes, at: int) -> tuple[int, int]:
    """The value, or -1 if it is not plain, and where it ends."""
    start = pointer_to(data) + at
    value, count = _eight_digits(start)
    length = count
    while count == 8 and length < 24:
        more, count = _eight_digits(start + length)
        value, length = value * _POWERS[count] + more, length + count
    is_plain = 0 < length <= 18 and (length == 1 or byte_at(data, at) != _ZERO)
    return value if is_plain else -1, at + length


@inlined
def _next_field(data: Bytes, at: int, delimiter: int) -> tuple[bool, int]:
    """Pass a delimiter and the blanks around it. False if there is none."""
    found = False
    while True:
        byte = byte_at(data, at)
        if byte == delimiter and not (found and delimiter != _SPACE):
            found = True
        elif byte == _TAB and delimiter != _TAB:
            found |= delimiter == _SPACE
        elif byte != _SPACE:
            return found, at
        at += 1


@inlined
def _rest_of_row(data: Bytes, at: int, delimiter: int) -> tuple[int, int, int]:
    """The row's width, or 0 if it is not plain, where its third field starts, and its end."""
    found, at = _next_field(data, at, delimiter)
    width, third = 2, at
    while True:
        byte = byte_at(data, at)
        if ends_line(byte):
            return 0 if found and delimiter != _SPACE else width, third, at
        if not found or is_either(byte, _QUOTE, _BRACE) or is_either(byte, _HASH, delimiter):
            return 0, third, at
        width += 1
        while byte > _SPACE and byte != delimiter:
            at += 1
            byte = byte_at(data, at)
        found, at = _next_field(data, at, delimiter)


@Kernel
def parse_plain(
    data: Bytes,
    delimiter: int,
    least: int,
    most: int,
    lowest: int,
    highest: int,
    labels: OutI64s,
    thirds: OutI64s,
) -> tuple[int, int, int]:
    """The numbers of labels and of lines that were read, and where that stopped or filled `labels`.

    `data` includes its padding, into which the digits of the last number are read. If
    `thirds` has room, it gets where each row's third field starts, or else where the row ends.
    """
    count = lines = start = 0
    while start < len(data) - PADDING_BYTES and count < len(labels):
        at = start
        while byte_at(data, at) == _SPACE:
            at += 1
        if not ends_line(byte_at(data, at)):
            u, at = _number(data, at)
            found, at = _next_field(data, at, delimiter)
            v, at = _number(data, at)
            width, third = 2, at
            if byte_at(data, at) != _LF:
                width, third, at = _rest_of_row(data, at, delimiter)
            if not (
                found and least <= width <= most and min(u, v) >= lowest and max(u, v) <= highest
            ):
                break
            labels[count], labels[count + 1] = u, v
            if len(thirds):
                thirds[np.uint64(count >> 1)] = third
            count += 2
        is_pair = byte_at(data, at) == _CR and byte_at(data, at + 1) == _LF
        start, lines = at + 1 + is_pair, lines + 1
    return count, lines, start
