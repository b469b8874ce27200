"""Work out the dialect of an edge list from its first rows, or say why that cannot be done."""

from typing import Any

from tripipe.errors import InputError
from tripipe.ingest.column_names import choose_ends, sounds_like_header, sure_ends
from tripipe.ingest.options import WHITESPACE
from tripipe.ingest.part import Reading, shown
from tripipe.ingest.rows import faults, tokens
from tripipe.ingest.rows.dialect import ANY_WIDTH, Dialect
from tripipe.ingest.rows.header import Top, counts_up, find_header
from tripipe.ingest.rows.sample import (
    Row,
    choose_delimiter,
    data_lines,
    is_integer,
    is_number,
    split,
    usual_width,
)
from tripipe.ingest.text import Text

_DELIMITER_WORDS = {WHITESPACE: "whitespace", "\t": "tab"}


def sniff(text: Text, reading: Reading) -> tuple[Dialect, list[Row]] | None:
    """The dialect and the first edge rows, to which the text is moved. None if there are none."""
    options = reading.options
    comments = options.comments
    if comments is None:
        slashes = any(line.startswith("// ") for line in text.lines[:5])
        comments = "#%/" if slashes else "#%"
    if not (lines := data_lines(text, comments)):
        if text.whole:
            return None
        raise InputError(f"{text.name}: no edges found in its first {len(text.lines):,} lines.")
    delimiter = options.delimiter or choose_delimiter(lines, text.name)
    if not (rows := split(lines, delimiter)):
        return None
    commented = _commented_header(text, rows, delimiter, reading)
    top = (
        Top([], None, rows)
        if commented and options.header
        else find_header(rows, text.name, reading)
    )
    for title in top.titles[:3]:
        reading.note(
            f"{text.name}, line {title.line + 1}: {shown(text.lines[title.line])} is passed over as a title."
        )
    if not top.body:
        return None
    names = _column_names(top, commented, text, reading)
    where = f"{text.name}, line {(top.header or top.body[0]).line + 1}"
    columns = choose_ends(names, options.columns, where)
    text_labels = options.labels == "text" or (
        not options.labels and _are_text(top.body, columns, text.name, reading)
    )
    if not options.columns:
        _refuse_other_shapes(top, text, text_labels, where)
    dialect = Dialect(
        delimiter=delimiter,
        columns=columns,
        text_labels=text_labels,
        comments=comments,
        header=text.raw_line(top.header.line)
        if top.header
        else text.raw_line(commented.line)
        if commented
        else b"",
        lenient=options.labels == "integer",
        three_decimals=any(all(r.field(c).endswith(".000") for r in top.body[:3]) for c in columns),
        doubt_comments=text_labels and options.comments is None,
        **(
            {}
            if options.columns and not any(names)
            else _widths(top, names, delimiter, columns, text_labels)
        ),
    )
    if dialect.doubt_comments and not top.header:
        _doubt_leading_comments(text, top.body, commented, dialect)
    text.skip(
        max(row.line for row in [*top.titles, top.header] if row) + 1
        if top.header or top.titles
        else top.body[0].line
    )
    reading.describe(
        text.name,
        "edges",
        encoding=text.encoding,
        delimiter=_DELIMITER_WORDS.get(delimiter, delimiter),
        header=bool(top.header or commented),
        columns=[_printable(names[column]) or column + 1 for column in columns],
        width=len(names),
        labels="text" if text_labels else "integer",
    )
    return dialect, top.body


def _printable(name: str) -> str:
    return name.encode(errors="surrogateescape").decode(errors="replace")


def _commented_header(text: Text, rows: list[Row], delimiter: str, reading: Reading) -> Row | None:
    """The last comment before the rows, if it names their columns."""
    above = [(i, line) for i, line in enumerate(text.lines[: rows[0].line]) if line.strip()][-1:]
    asked = {str(column) for column in reading.options.columns or () if not str(column).isdecimal()}
    for row in split([(i, line.lstrip("#% ")) for i, line in above], delimiter):
        is_named = sounds_like_header(row.fields) or bool(asked & set(row.fields))
        fits = len(row.fields) == usual_width(rows) and not sounds_like_header(rows[0].fields)
        if is_named and fits and reading.options.header is not False:
            return row
    return None


def _column_names(top: Top, commented: Row | None, text: Text, reading: Reading) -> list[str]:
    width = usual_width(top.body)
    if top.header:
        names = top.header.fields
        if len(names) == width - 1 > 1 and counts_up(top.body):
            # R leaves its row names out of the header, and puts them in quotes.
            if text.lines[top.body[0].line].startswith('"'):
                names = ["", *names]
            elif not reading.options.columns and len(top.body) > 2:
                raise InputError(
                    f"{text.name}, line {top.header.line + 1}: the header names {len(names)} of "
                    f"{width} columns. If the first holds row numbers, add --columns 2,3; "
                    "else --columns 1,2."
                )
        reading.column_names = reading.column_names or names
    elif commented and (sure_ends(commented.fields) or reading.options.columns):
        names = commented.fields
    elif reading.column_names and len(reading.column_names) == width:
        names = reading.column_names
    else:
        names = []
    if reading.options.columns:
        width = max(len(row.fields) for row in top.body)
    return names + [""] * (width - len(names))


def _are_text(body: list[Row], columns: tuple[int, int], name: str, reading: Reading) -> bool:
    """A few words among integers are more likely damage than labels."""
    words = labels = 0
    is_text = False
    for column in columns:
        found = [
            row.field(column)
            for row in body
            if row.field(column) not in ("", *faults.MISSING_VALUES)
        ]
        others = sum(not is_integer(label) for label in found)
        is_text |= 2 * others > len(found) or (others > 2 and 5 * others > len(found))
        words, labels = words + others, labels + len(found)
    if is_text and 4 * words < 3 * labels:
        reading.note(f"{name}: some labels are integers and some are not, so all are read as text.")
    elif is_text and all(is_number(row.field(column)) for row in body for column in columns):
        reading.note(f"{name}: the labels are numbers with fractions, and are read as text.")
    return is_text


def _widths(
    top: Top, names: list[str], delimiter: str, columns: tuple[int, int], text_labels: bool
) -> dict[str, Any]:
    """Rows of other widths are an error, unless the sample shows that they are harmless."""
    width, body = usual_width(top.body), top.body
    if any(names) and delimiter != WHITESPACE:
        fields = min((row.written for row in body if row.written > columns[1]), default=2)
        return {"least_fields": fields, "most_width": max(width, len(names))}
    widths = {len(row.fields) for row in body if len(row.fields) > 1}
    extras = [field for row in body for field in row.fields[2:] if field]
    # Weights that only some rows have cannot be mistaken for more neighbours if they are no labels.
    are_no_labels = all(map(is_number, extras)) if text_labels else not all(map(is_integer, extras))
    if len(widths) > 1 and are_no_labels and min(widths) >= 2:
        return {
            "least_width": min(widths),
            "most_width": ANY_WIDTH if not text_labels else max(widths),
        }
    return {"least_width": width, "most_width": width}


def _refuse_other_shapes(top: Top, text: Text, text_labels: bool, where: str) -> None:
    """Tables that parse as edges, and are none."""
    body, width = top.body, usual_width(top.body)
    fields = [field for row in body for field in row.fields]
    is_square = len(body) in (width, width - 1) if text.whole and len(body) < 500 else width > 20
    square = [row.fields[-len(body) :] for row in body] if text.whole else []
    is_symmetric = width - len(body) in (0, 1) and square == [
        list(row) for row in zip(*square, strict=False)
    ]
    is_binary = all(
        field.rstrip("0").rstrip(".") in ("", "1") or field.startswith(("0.000", "1.000"))
        for row in body
        for field in row.fields[1:]
    )
    widths = {len(row.fields) for row in body}
    shape = None
    if width > 2 and len(body) > 2 and is_square and (is_binary or (is_symmetric and square)):
        shape = "an adjacency matrix. Pass it to tripipe.count_triangles as a scipy sparse matrix"
    elif not top.header and len(widths - {1}) > 2 and all(map(is_integer, fields)):
        shape = "adjacency lists, not edges. Write one edge on each line, or add --format metis"
    elif text_labels and width > 2 and not top.header:
        first, middle = ({row.field(column) for row in body} for column in (0, 1))
        thirds_are_labels = not any(is_number(row.field(2)) for row in body)
        if (
            first in ({"e"}, {"a"}, {"v", "e"}, {"t", "v", "e"})
            and len(body) > 2
            and not thirds_are_labels
        ):
            shape = "a DIMACS file without its p line. Add --columns 2,3"
        elif thirds_are_labels and (not first & middle) and first & {row.field(2) for row in body}:
            shape = "rows of subject, relation and object. Add --columns 1,3"
    if shape:
        raise InputError(
            f"{where}: this looks like {shape}. If each row does start with an edge, add --columns 1,2."
        )


def _doubt_leading_comments(
    text: Text, body: list[Row], header: Row | None, dialect: Dialect
) -> None:
    leading = list(enumerate(line.strip() for line in text.lines[: body[0].line]))
    for row in split([(i, line) for i, line in leading if line[1:2].isalnum()], dialect.delimiter):
        if row.line != (header.line if header else -1) and len(row.fields) == usual_width(body):
            cause = faults.fatal(tokens.DOUBTFUL, text.raw_line(row.line))
            raise InputError(f"{text.name}, line {row.line + 1}: {cause}")
