"""Split any delimited rows into their two labels, with quotes, comments and a verdict on each."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.reading import MAX_LABEL_BYTES
from tripipe.ingest.table.dialect import Dialect
from tripipe.runtime.jit import Bytes, I64s, Kernel, OutBytes, OutI64s, inlined
from tripipe.runtime.texts import Texts

GOOD, SPANS_LINES, HEADER_AGAIN, MISSING, RAGGED, OPEN_QUOTE, TOO_LONG, UNMARKED, DOUBTFUL = range(
    9
)
_LF, _CR, _TAB, _SPACE, _QUOTE, _BRACE, _HASH, _SLASH, _A, _Z = b'\n\r\t "{#/AZ'
_COMMENT, _MARK = 1, 2
_DELIMITER, _FIRST, _SECOND, _LEAST, _MOST, _FIELDS, _MARKED, _DOUBT, _TEXT = range(9)


class Tokens(NamedTuple):
    labels: Texts
    starts: NDArray[np.int64]
    verdicts: NDArray[np.uint8]
    lines: int
    # Before the end only if the last row's quote is still open.
    stop: int


def tokenize(data: NDArray[np.uint8], dialect: Dialect, *, final: bool) -> Tokens:
    """`data` ends a line. Unless it is `final`, an open quote may close in the next block."""
    rules = [
        ord(dialect.delimiter),
        *sorted(dialect.columns),
        dialect.least_width,
        dialect.most_width,
    ]
    rules += [
        dialect.least_fields,
        bool(dialect.marks),
        dialect.doubt_comments,
        dialect.text_labels,
    ]
    leaders = np.zeros(256, np.uint8)
    leaders[list(dialect.comments.encode())] = _COMMENT
    leaders[list(dialect.marks.encode())] = _MARK
    room = len(data) // 2 + 1
    labels = Texts(np.empty(2 * room + 1, np.int64), np.empty(len(data), np.uint8))
    starts, verdicts = np.empty(room, np.int64), np.empty(room, np.uint8)
    header = np.frombuffer(dialect.header, np.uint8)
    rows, lines, stop = _split(
        data, np.array(rules), leaders, header, final, *labels, starts, verdicts
    )
    bounds = labels.bounds[: 2 * rows + 1]
    return Tokens(
        Texts(bounds, labels.data[: bounds[-1]]), starts[:rows], verdicts[:rows], lines, stop
    )


@inlined
def ends_line(byte: int) -> bool:
    return byte in (_LF, _CR)


@inlined
def past_blanks(data: Bytes, at: int, delimiter: int) -> int:
    while data[at] == _SPACE or (data[at] == _TAB and delimiter != _TAB):
        at += 1
    return at


@inlined
def line_end(data: Bytes, at: int) -> int:
    while not ends_line(data[at]):
        at += 1
    return at


@inlined
def closing_quote(data: Bytes, at: int) -> tuple[int, int]:
    """Where the quote that opens at `at` closes, or the end, and the line ends on the way."""
    at, breaks = at + 1, 0
    while at < len(data) and (data[at] != _QUOTE or data[at + 1] == _QUOTE):
        breaks += data[at] == _CR or (data[at] == _LF and data[at - 1] != _CR)
        at += 1 + (data[at] == _QUOTE)
    return at, breaks


@inlined
def bare_field(data: Bytes, at: int, delimiter: int) -> tuple[int, int]:
    """Where the field's text ends, and where the field does."""
    start = at
    while data[at] != delimiter and not ends_line(data[at]):
        if data[at] == _TAB and delimiter == _SPACE:
            break
        at += 1
    stop = at
    while stop > start and data[stop - 1] in (_SPACE, _TAB):
        stop -= 1
    return stop, at


@inlined
def _row(
    data: Bytes, at: int, rules: I64s, quoting: bool, ends: OutI64s, label: int, text: OutBytes
) -> tuple[int, int, int]:
    """Its verdict (-1 if it is blank), its end (-1 in an open quote) and its inner line ends."""
    delimiter, verdict = rules[_DELIMITER], GOOD
    field = width = breaks = 0
    ends[label + 1] = ends[label + 2] = filled = ends[label]
    while True:
        start = stop = at = past_blanks(data, at, delimiter)
        is_quoted = False
        if data[at] == _QUOTE and quoting:
            close, spanned = closing_quote(data, at)
            if close >= len(data):
                return OPEN_QUOTE, -1, 0
            after = past_blanks(data, close + 1, delimiter)
            is_parted = after > close + 1 if delimiter == _SPACE else data[after] == delimiter
            if is_parted or ends_line(data[after]):
                is_quoted, start, stop, at, breaks = True, at + 1, close, after, breaks + spanned
            elif spanned:
                verdict = OPEN_QUOTE
        if not is_quoted:
            # networkx ends a row with a dict; people end it with a remark.
            is_remark = data[at] == _BRACE or (data[at] == _HASH and delimiter == _SPACE)
            if is_remark and field > rules[_SECOND]:
                at, field = line_end(data, at), field + 1
                break
            stop, at = bare_field(data, at, delimiter)
        width = field + 1 if stop > start else width
        if field == rules[_FIRST] or field == rules[_SECOND]:
            verdict = TOO_LONG if stop - start > MAX_LABEL_BYTES else verdict
            while start < stop:
                text[filled] = data[start]
                start, filled = start + 1 + (is_quoted and data[start] == _QUOTE), filled + 1
            ends[label + 2] = filled
            ends[label + 1] = filled if field == rules[_FIRST] else ends[label + 1]
        field += 1
        if ends_line(data[at]):
            break
        at += delimiter != _SPACE
    if verdict == GOOD:
        if not ends[label] < ends[label + 1] < ends[label + 2]:
            verdict = MISSING if width else -1
        elif field < rules[_FIELDS] or not rules[_LEAST] <= width <= rules[_MOST]:
            verdict = RAGGED
        elif breaks:
            verdict = SPANS_LINES
    return verdict, at, breaks


@inlined
def _is_header(data: Bytes, start: int, stop: int, header: Bytes) -> bool:
    same = 0
    while stop - start == len(header) and same < len(header) and data[start + same] == header[same]:
        same += 1
    return same == len(header) and same > 0


@Kernel
def _split(
    data: Bytes,
    rules: I64s,
    leaders: Bytes,
    header: Bytes,
    final: bool,
    ends: OutI64s,
    text: OutBytes,
    starts: OutI64s,
    verdicts: OutBytes,
) -> tuple[int, int, int]:
    rows = lines = start = ends[0] = 0
    while start < len(data):
        # Files that were joined have a byte-order mark where each began.
        has_mark = data[start] == 0xEF and data[start + 1] == 0xBB and data[start + 2] == 0xBF
        begin = start + 3 * has_mark
        first = past_blanks(data, begin, rules[_DELIMITER])
        is_comment = leaders[data[first]] == _COMMENT
        verdict, end, breaks = _row(data, begin, rules, not is_comment, ends, 2 * rows, text)
        if end < 0:
            if not final:
                break
            end = line_end(data, begin)
        if _is_header(data, begin, end, header):
            verdict = HEADER_AGAIN
        elif is_comment:
            # Among integers, only a spreadsheet's errors such as #N/A are in doubt.
            after = data[first + 1]
            is_word = after > _SPACE and leaders[after] != _COMMENT
            is_word &= rules[_TEXT] > 0 or (_A <= after <= _Z and _SLASH <= data[first + 2] <= _Z)
            verdict = DOUBTFUL if rules[_DOUBT] and is_word and verdict == GOOD else -1
        elif rules[_MARKED] and verdict >= 0 and leaders[data[first]] != _MARK:
            verdict = UNMARKED
        if verdict >= 0:
            starts[rows], verdicts[rows] = start, verdict
            rows += 1
        start = end + 1 + (data[end] == _CR and end + 1 < len(data) and data[end + 1] == _LF)
        lines += 1 + breaks
    return rows, lines, start
