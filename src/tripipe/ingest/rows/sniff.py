"""Work out the dialect of an edge list from its first rows, or say why that cannot be done."""

from typing import Any

from tripipe.errors import InputError
from tripipe.ingest.column_names import choose_ends, sounds_like_header, sure_ends
from tripipe.ingest.options import WHITESPACE
from tripipe.ingest.part import Reading, shown
from tripipe.ingest.rows import faults, lookalikes, tokens
from tripipe.ingest.rows.dialect import ANY_WIDTH, Dialect
from tripipe.ingest.rows.header import Top, find_header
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
    comments = reading.options.comments
    if comments is None:
        comments = (
            "#%/" if {line[:3] for line in text.lines if line[:1] == "/"} == {"// "} else "#%"
        )
    if not (lines := data_lines(text, comments)) and not text.whole:
        raise InputError(
            f"{text.name}: its first {len(text.lines):,} lines are comments. Check --comments."
        )
    delimiter = reading.options.delimiter or choose_delimiter(lines, text.name)
    if not (rows := split(lines, delimiter)):
        return None
    sniffer = _Sniffer(text, reading, rows, delimiter)
    return (sniffer.dialect(comments), sniffer.body) if sniffer.body else None


class _Sniffer:
    def __init__(self, text: Text, reading: Reading, rows: list[Row], delimiter: str) -> None:
        self._text, self._reading, self._delimiter = text, reading, delimiter
        self._options = reading.options
        if all(len(row.fields) < 2 for row in rows) and not self._options.skip_bad_rows:
            raise self._error(
                rows[0],
                f"{shown(text.lines[rows[0].line])} is one field, not two labels. Check the file, "
                "or name its --delimiter.",
            )
        self._commented = self._commented_header(rows)
        is_settled = self._commented and self._options.header
        self._titles, self._header, self.body = (
            Top([], None, rows) if is_settled else find_header(rows, text.name, reading)
        )
        self._width = usual_width(self.body)
        for title in self._titles[:3]:
            reading.note(
                f"{self._where(title)}: {shown(text.lines[title.line])} is passed over as a title."
            )

    def dialect(self, comments: str) -> Dialect:
        text, options, header = self._text, self._options, self._header or self._commented
        names = self._column_names()
        is_open = not options.columns and not sure_ends(names)
        if is_open and lookalikes.is_matrix(self.body, text.whole):
            raise self._lookalike(
                "an adjacency matrix. Count it in Python, as a scipy sparse matrix"
            )
        columns = choose_ends(names, options.columns, self._where(header or self.body[0]))
        if is_open and columns == (0, 1):
            self._refuse_other_shapes()
        text_labels = options.labels == "text" if options.labels else self._are_text(columns)
        is_free = bool(options.columns) and not any(names)
        dialect = Dialect(
            delimiter=self._delimiter,
            columns=columns,
            text_labels=text_labels,
            comments=comments,
            header=text.raw_line(header.line)
            if header and any(map(str.isalpha, "".join(header.fields)))
            else b"",
            lenient=options.labels == "integer",
            three_decimals=any(
                all(r.field(c).endswith(".000") for r in self.body[:3]) for c in columns
            ),
            doubt_comments=options.comments is None,
            **({} if is_free else self._widths(names, columns, text_labels)),
        )
        if dialect.doubt_comments and not self._header:
            self._doubt_leading_comments(text_labels)
        above = [row.line + 1 for row in (*self._titles, self._header) if row]
        text.skip(max(above, default=self.body[0].line))
        self._reading.describe(
            text.name,
            "edges",
            encoding=text.encoding,
            delimiter=_DELIMITER_WORDS.get(self._delimiter, self._delimiter),
            header=bool(header),
            columns=[_printable(names[column]) or column + 1 for column in columns],
            width=len(names),
            labels="text" if text_labels else "integer",
        )
        return dialect

    def _where(self, row: Row) -> str:
        return f"{self._text.name}, line {row.line + 1}"

    def _error(self, row: Row, message: str) -> InputError:
        return InputError(f"{self._where(row)}: {message}")

    def _commented_header(self, rows: list[Row]) -> Row | None:
        """The last comment before the rows, if it names their columns."""
        above = [
            (i, line.lstrip("#% "))
            for i, line in enumerate(self._text.lines[: rows[0].line])
            if line.strip()
        ]
        asked = {
            str(column) for column in self._options.columns or () if not str(column).isdecimal()
        }
        for row in split(above[-1:], self._delimiter):
            is_named = sounds_like_header(row.fields) or bool(asked & set(row.fields))
            fits = len(row.fields) == usual_width(rows) and not sure_ends(rows[0].fields)
            if is_named and fits and self._options.header is not False:
                return row
        return None

    def _column_names(self) -> list[str]:
        reading, header = self._reading, self._header or self._commented
        if header and not all(is_number(name) for name in header.fields):
            names = self._aligned(header) if len(header.fields) < self._width else header.fields
            reading.column_names = reading.column_names or names
        elif reading.column_names and len(reading.column_names) == self._width:
            names = reading.column_names
        else:
            names = []
        width = max(len(row.fields) for row in self.body) if self._options.columns else self._width
        return names + [""] * (width - len(names))

    def _aligned(self, header: Row) -> list[str]:
        """The names in a header that has fewer fields than the rows."""
        lines, body = self._text.lines, self.body
        is_indexed = (
            len({row.fields[0] for row in body}) == len(body)
            and len(header.fields) == self._width - 1
        )
        # R quotes its row names, and pandas indents the header over its index.
        is_marked = lines[body[0].line].startswith('"') or lines[header.line].startswith(" ")
        if is_indexed and is_marked:
            return ["", *header.fields]
        has_weights = any(
            is_number(row.fields[-1]) and not is_integer(row.fields[-1]) for row in body
        )
        is_numbered = all(str(column).isdecimal() for column in self._options.columns or "?")
        if is_numbered or (has_weights and not is_indexed):
            return header.fields
        raise self._error(
            header,
            f"the header names {len(header.fields)} columns, but the rows have {self._width}. If "
            "labels hold "
            "spaces, quote them. Else give the ends by number: --columns 1,2, or 2,3 after row "
            "names.",
        )

    def _refuse_other_shapes(self) -> None:
        first, rest = self.body[0], self.body[1:]
        is_odd_one = len(rest) > 1 and {len(row.fields) for row in rest} == {self._width} != {
            len(first.fields)
        }
        if (
            is_odd_one
            and all(map(str.isdecimal, first.fields))
            and not (self._header or self._options.skip_bad_rows)
        ):
            raise self._error(
                first,
                f"{shown(' '.join(first.fields))} is unlike the other rows. If it gives the "
                "graph's size, add --header. If these are adjacency lists, write one edge on "
                "each line.",
            )
        for shape in lookalikes.other_shapes(
            self.body, self._text.name, has_header=bool(self._header)
        ):
            raise self._lookalike(shape)

    def _lookalike(self, shape: str) -> InputError:
        remedy = "If each row does start with an edge, add --columns 1,2."
        return self._error(self.body[0], f"this looks like {shape}. {remedy}")

    def _are_text(self, columns: tuple[int, int]) -> bool:
        """A few words among integers are more likely damage than labels."""
        sides = [[row.field(column) for row in self.body] for column in columns]
        sides = [
            [label for label in side if label not in ("", *faults.MISSING_VALUES)] for side in sides
        ]
        words = [sum(not is_integer(label) for label in side) for side in sides]
        shares = [
            (count, count / max(1, len(side))) for count, side in zip(words, sides, strict=True)
        ]
        if not any(share > 1 / 2 or (count > 2 and share > 1 / 5) for count, share in shares):
            return False
        labels, name = sides[0] + sides[1], self._text.name
        if damage := lookalikes.damaged_integers(labels):
            raise self._error(self.body[0], f"{damage}, or add --labels text.")
        if 4 * sum(words) < 3 * len(labels):
            self._reading.note(f"{name}: only some labels are integers, so all are read as text.")
        elif all(map(is_number, labels)):
            self._reading.note(
                f"{name}: the labels are numbers with fractions, and are read as text."
            )
        is_named = self._header or self._commented or self._options.columns
        if (
            self._delimiter == WHITESPACE
            and not is_named
            and any(row.field(2).isalpha() for row in self.body)
        ):
            self._reading.note(
                f"{name}: the first two words of each row are its labels. If labels hold "
                "spaces, quote them."
            )
        return True

    def _widths(
        self, names: list[str], columns: tuple[int, int], text_labels: bool
    ) -> dict[str, Any]:
        """Rows of other widths are an error, unless the sample shows that they are harmless."""
        if any(names) and self._delimiter != WHITESPACE:
            fields = min((row.written for row in self.body if row.written > columns[1]), default=2)
            return {"least_fields": fields, "most_width": max(self._width, len(names))}
        widths = {len(row.fields) for row in self.body if len(row.fields) > 1}
        extras = [field for row in self.body for field in row.fields[2:] if field]
        # Weights on only some rows cannot be taken for more neighbours if they are no labels.
        are_no_labels = (
            all(map(is_number, extras)) if text_labels else not all(map(is_integer, extras))
        )
        if len(widths) > 1 and are_no_labels:
            return {
                "least_width": min(widths),
                "most_width": max(widths) if text_labels else ANY_WIDTH,
            }
        return {"least_width": self._width, "most_width": self._width}

    def _doubt_leading_comments(self, text_labels: bool) -> None:
        leading = enumerate(line.strip() for line in self._text.lines[: self.body[0].line])
        for row in split(
            [(i, line) for i, line in leading if line[1:2] not in " \t#%/"], self._delimiter
        ):
            is_header = self._commented and row.line == self._commented.line
            is_label = text_labels or row.fields[0] in faults.MISSING_VALUES
            if is_label and len(row.fields) == self._width and not is_header:
                raise self._error(row, faults.fatal(tokens.DOUBTFUL, self._text.raw_line(row.line)))


def _printable(name: str) -> str:
    return name.encode(errors="surrogateescape").decode(errors="replace")
