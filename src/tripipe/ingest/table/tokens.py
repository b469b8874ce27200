"""Split any delimited rows into their two labels, with quotes, comments and a verdict on each."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.reading import MAX_LABEL_BYTES
from tripipe.ingest.table.dialect import Dialect
from tripipe.ingest.table.fields import (
    OPEN,
    SPILLED,
    copy_field,
    ends_line,
    line_end,
    next_field,
    next_line,
    past_blanks,
    past_byte_order_mark,
    past_delimiter,
    starts_remark,
)
from tripipe.runtime.jit import Bytes, I64s, Kernel, OutBytes, OutI64s, inlined
from tripipe.runtime.texts import Texts

GOOD, SPANS_LINES, HEADER_AGAIN, MISSING, RAGGED, OPEN_QUOTE, TOO_LONG, UNMARKED, DOUBTFUL = range(
    9
)
_SPACE, _SLASH, _A, _Z, _EXCLAMATION, _QUESTION = b" /AZ!?"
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
    """`data` ends a line. Unless it is `final`, an open quote may close in the next block.

    With one column for both ends, each row's second label is empty.
    """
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
def _row(
    data: Bytes, at: int, rules: I64s, quoting: bool, ends: OutI64s, label: int, text: OutBytes
) -> tuple[int, int, int]:
    """Its verdict (-1 if it is blank), its end (-1 in an open quote) and its inner line ends."""
    delimiter, verdict = rules[_DELIMITER], GOOD
    field = width = breaks = 0
    ends[label + 1] = ends[label + 2] = filled = ends[label]
    while True:
        at = past_blanks(data, at, delimiter)
        if field > rules[_SECOND] and starts_remark(data[at], delimiter):
            at, field = line_end(data, at), field + 1
            break
        start, stop, at, written, spanned = next_field(data, at, delimiter, quoting)
        if written == OPEN:
            return OPEN_QUOTE, -1, 0
        verdict = OPEN_QUOTE if written == SPILLED else verdict
        breaks += spanned
        width = field + 1 if stop > start else width
        if field == rules[_FIRST] or field == rules[_SECOND]:
            verdict = TOO_LONG if stop - start > MAX_LABEL_BYTES else verdict
            ends[label + 2] = filled = copy_field(data, start, stop, written, text, filled)
            ends[label + 1] = filled if field == rules[_FIRST] else ends[label + 1]
        field += 1
        if ends_line(data[at]):
            break
        at = past_delimiter(at, delimiter)
    if verdict == GOOD:
        has_second = ends[label + 1] < ends[label + 2] or rules[_FIRST] == rules[_SECOND]
        if ends[label] == ends[label + 1] or not has_second:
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


@inlined
def _is_spreadsheet_error(data: Bytes, start: int, delimiter: int) -> bool:
    """Such as #N/A or #DIV/0!, as a whole field."""
    at = start + 1
    while _SLASH <= data[at] <= _Z and data[at] != delimiter:
        at += 1
    if at - start < 4:
        return False
    is_marked = data[at] == _EXCLAMATION or data[at - 1] == _QUESTION
    is_missing = at - start == 4 and data[start + 2] == _SLASH
    return is_missing or (
        is_marked and data[at + (data[at] == _EXCLAMATION)] == delimiter != _SPACE
    )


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
        begin = past_byte_order_mark(data, start)
        first = past_blanks(data, begin, rules[_DELIMITER])
        is_comment = leaders[data[first]] == _COMMENT
        if is_comment and rules[_DOUBT] and (rules[_FIRST] or rules[_FIRST] == rules[_SECOND]):
            is_comment = not _is_spreadsheet_error(data, first, rules[_DELIMITER])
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
        start = next_line(data, end)
        lines += 1 + breaks
    return rows, lines, start
