"""Take a sample of a text, have it decided on, and work out the dialect of its rows."""

import dataclasses
import itertools
import re
from typing import Any, NamedTuple

from tripipe.errors import InputError
from tripipe.ingest.labels.missing import MISSING_VALUES
from tripipe.ingest.options import WHITESPACE
from tripipe.ingest.reading import Reading, shown
from tripipe.ingest.rows import ColumnFinder, DecimalComma, Schema, without_columns
from tripipe.ingest.sources.folder_keys import folder_keys
from tripipe.ingest.sources.text import Survey, Text
from tripipe.ingest.table import faults
from tripipe.ingest.table.decision.facts import is_integer, is_number
from tripipe.ingest.table.decision.layout import Sample, TableLayout, cell
from tripipe.ingest.table.decision.names import find_column, listed, named_pairs, sure_ends
from tripipe.ingest.table.dialect import ANY_WIDTH, Dialect, Field
from tripipe.ingest.table.dropped import direction_column, dropped_from, is_called_undirected
from tripipe.ingest.table.joint_sample import PartSample
from tripipe.ingest.table.label_kind import are_text_in
from tripipe.ingest.table.parts import decide_for_part, follows_lists, has_agreed_header
from tripipe.ingest.table.sample import (
    MOST_ROWS,
    Row,
    choose_delimiter,
    comment_marks,
    data_lines,
    is_full,
    mostly_integers,
    rows_among,
    split,
    usual_width,
)
from tripipe.ingest.table.size_line import could_be_sizes
from tripipe.ingest.table.titles import commented_header, count_titles, is_rule
from tripipe.wording import Keyword, Phrase, option

_DELIMITER_WORDS = {WHITESPACE: "whitespace", "\t": "tab"}
# A part with fewer lines may mislead about its delimiter.
_FEW_LINES = 30


class Sniffed(NamedTuple):
    layout: TableLayout
    # Only that of an edge list says more than the delimiter and the comments.
    dialect: Dialect
    sample: Sample
    header: Row | None
    # The first rows below the header.
    body: list[Row]
    schema: Schema
    # Why the first row is no edge, if it does not turn out to give the graph's size.
    odd_first_row: InputError | None = None


def sniff(text: Text, reading: Reading) -> Sniffed | None:
    """The text is described, and moved to its first row of data. None if there is none."""
    comments = comment_marks(text, reading.options.comments)
    if not (lines := data_lines(text, comments)) and not text.whole:
        raise InputError(
            f"{text.name}: its first {len(text.lines):,} lines are comments. If they are edges, "
            "add " + option("comments", "") + ". Else take them out."
        )
    if not (reading.options.columns or reading.options.format):
        _refuse_lgl(text)
    delimiter = reading.options.delimiter or _delimiter(lines, text.name, reading)
    if not (rows := split(lines, delimiter)):
        return None
    has_all = text.whole and not is_full(lines)
    is_plain = mostly_integers(rows[:20]) and all(len(row.fields) < 3 for row in rows)
    is_named = sure_ends(rows[0].fields) in ((0, 1), (1, 0)) and rows[0].written >= rows[-1].written
    if has_all or is_plain or is_named or has_agreed_header(rows[0].fields, text.name, reading):
        survey = Survey([], "whole" if has_all else "head", 0 if has_all else None)
    else:
        survey = text.survey(lines[-1][0] + 1)
    return _Sniffer(text, reading, Dialect(delimiter=delimiter, comments=comments)).run(
        rows, survey
    )


def _delimiter(lines: list[tuple[int, str]], name: str, reading: Reading) -> str:
    agreed = reading.decided.delimiter
    if agreed.strip(" ") and len(lines) < _FEW_LINES and all(agreed in line for _, line in lines):
        return agreed
    headers = split(lines[:1], agreed) if agreed.strip(" ") else []
    if any(has_agreed_header(row.fields, name, reading) for row in headers):
        return agreed
    if lines and (keys := folder_keys(name)):
        # The folder may hold one end, and the file only the other.
        names = [row.fields for row in split(lines[:1], ",")]
        if all(len(row.fields) == 1 for row in split(lines, ",")) and names:
            is_one_word = re.fullmatch(r"\w+", names[0][0])
            if is_one_word and (agreed == "," or named_pairs([*names[0], *keys])):
                return ","
    delimiter = choose_delimiter(lines, name)
    is_single = delimiter == WHITESPACE and not any(
        re.search(r"\S\s+\S", line) for _, line in lines
    )
    return "," if is_single and folder_keys(name) else delimiter


def _refuse_lgl(text: Text) -> None:
    """Its lines are `# vertex`, and below each, a neighbour and perhaps a weight."""
    lines = [line.split() for line in text.lines[:MOST_ROWS]] if text.head[:2] == b"# " else []
    groups = sum(above[:1] != ["#"] == below[:1] for above, below in itertools.pairwise(lines))
    owners = {line[1] for line in lines if len(line) == 2 and line[0] == "#"}
    is_linked = any(line and line[0] in owners for line in lines) and groups > 1
    is_named = re.search(r"\.lgl(\.\w+)?$", text.name)
    if lines and max(map(len, lines)) == 2 and (is_linked or is_named):
        raise InputError(
            f"{text.name} looks like LGL's lists, which tripipe does not read. Write one edge on "
            "each line, as igraph's write_ncol does. If it has that form, add "
            + option("columns", "1,2")
            + "."
        )


class _Sniffer:
    def __init__(self, text: Text, reading: Reading, bare: Dialect) -> None:
        self._text, self._reading, self._bare = text, reading, bare
        self._options = reading.options
        self._keys = folder_keys(text.name)
        self._odd_first_row: InputError | None = None

    def run(self, rows: list[Row], survey: Survey) -> Sniffed | None:
        text, reading, options = self._text, self._reading, self._options
        is_lenient = options.skip_bad_rows or options.format in ("adjlist", "matrix")
        is_lenient = is_lenient or bool(self._keys) or follows_lists(reading)
        if all(len(row.fields) < 2 for row in rows) and not is_lenient:
            raise self._error(
                rows[0],
                f"{shown(text.lines[rows[0].line])} is one field, not two labels. Check the file, "
                "or name its " + option("delimiter") + ".",
            )
        self._commented = commented_header(text, rows, self._bare.delimiter, options)
        titles = 0 if self._commented and options.header else count_titles(rows)
        sample, layout = self._decide(rows[titles:], survey)
        is_bare = layout.shape in ("edges", "adjlist") and not layout.header
        if titles and is_bare and not mostly_integers(rows[titles:]) and layout.ends == (0, 1):
            # Among text labels, a row of words may be a bad edge.
            titles = int(rows[0].fields[0].startswith("sep="))
            sample, layout = self._decide(rows[titles:], survey)
        self._header = rows[titles] if layout.header else None
        self._body = rows[titles + layout.header :]
        above = rows[: titles + layout.header]
        if layout.header and self._body and is_rule(self._body[0]) and layout.shape == "edges":
            above.append(self._body.pop(0))
        if not self._body:
            return None
        for title in rows[:titles][:3]:
            reading.note(
                f"{self._where(title)}: {shown(text.lines[title.line])} is passed over as a title."
            )
        if layout.shape == "edges":
            dialect, schema = self._edge_list(sample, layout)
        else:
            dialect, schema = self._bare, Schema(text.name, without_columns(text.name, "a table"))
            self._describe("edges" if layout.shape == "transposed" else layout.shape, layout.header)
        for note in layout.notes:
            reading.note(f"{text.name}: " + note)
        text.skip(above[-1].line + 1 if above else self._body[0].line * (layout.shape == "edges"))
        return Sniffed(
            layout, dialect, sample, self._header, self._body, schema, self._odd_first_row
        )

    def _decide(self, rows: list[Row], survey: Survey) -> tuple[Sample, TableLayout]:
        text, reading = self._text, self._reading
        further = rows_among(survey.lines, self._bare, rows, is_whole=survey.reach == "whole")
        cells = [row.fields for i, row in enumerate(rows) if i != 1 or not is_rule(row)] + further
        lines = [text.lines[row.line] for row in rows[:2]]
        sample = Sample(
            where=self._where(rows[0]),
            rows=cells,
            names=None,
            reach=survey.reach,
            total=None if survey.total is None else len(cells) - len(further) + survey.total,
            is_spaced=self._bare.delimiter == WHITESPACE,
            # R quotes its row names, and pandas indents the header over its index.
            has_row_names=lines[-1].startswith('"') or lines[0].startswith(" "),
            first_width=rows[0].written,
            is_ruled=len(rows) > 2 and is_rule(rows[1]),
            hints_at_lists=bool(re.search(r"\.(adjlist|adj)(\.\w+)?$", text.name)),
        )
        known = self._commented.fields if self._commented else ()
        if self._commented and self._options.header:
            sample = dataclasses.replace(sample, names=list(known))
        part = PartSample(text.name, sample, known, self._keys, self._bare.delimiter)
        return sample, decide_for_part(part, reading)

    def _edge_list(self, sample: Sample, layout: TableLayout) -> tuple[Dialect, Schema]:
        text, options, body = self._text, self._options, self._body
        header, rows = self._header or self._commented, sample.rows[layout.header :]
        keys = list(self._keys.items())
        ends = [end if end >= 0 else keys[end][1] for end in layout.ends]
        last = max(0, *layout.ends)
        widest = max(len(row.fields) for row in body)
        self._width = min(usual_width(body), widest if min(layout.ends) < 0 else ANY_WIDTH)
        width = max(len(layout.names), widest if options.columns else self._width, last + 1)
        names = [*layout.names, *[""] * (width - len(layout.names))]
        if not (options.columns or self._header or options.skip_bad_rows):
            self._doubt_first_row()
        dict_keys = self._keys_of_dicts()
        columns = names + [""] * (
            max(widest, 0 if self._header else self._optional_weight()) - width
        )
        direction = direction_column(names, rows)
        schema = Schema(text.name, self._finder(columns, dict_keys), direction=direction)
        text_labels = self._are_text(rows, ends, schema)
        self._doubt_spaces(text_labels and not header and layout.ends == (0, 1), rows)
        is_free = bool(options.columns) and not any(names)
        is_worded = header and any(map(str.isalpha, "".join(header.fields)))
        own = [end for end in layout.ends if end >= 0]
        dialect = Dialect(
            delimiter=self._bare.delimiter,
            ends=(ends[0], ends[1]),
            text_labels=text_labels,
            comments=self._bare.comments,
            header=text.raw_line(header.line) if header and is_worded else b"",
            lenient=options.labels == "integer",
            three_decimals=any(all(r.field(c).endswith(".000") for r in body[:3]) for c in own),
            doubt_comments=options.comments is None,
            decimal_comma=self._decimal_comma(rows, own),
            **({} if is_free else self._widths(names, last, text_labels)),
        )
        if dialect.doubt_comments and not self._header:
            self._doubt_leading_comments(text_labels)
        remarks = [*text.lines[: body[0].line][:20], *dict_keys]
        dropped = dropped_from(sample, layout, options, remarks)
        if options.directed and direction is None and is_called_undirected(rows, remarks):
            self._reading.note(
                f"{text.name} calls its edges undirected. With "
                + option("directed", True)
                + ", a row leads one way."
            )
        self._describe(
            "edges",
            bool(header),
            columns=[names[end] or end + 1 if end >= 0 else keys[end][0] for end in layout.ends],
            width=len(names) + len(keys) * (len(own) < 2),
            labels="text" if text_labels else "integer",
            **({"dropped": dropped} if dropped else {}),
        )
        return dialect, schema

    def _are_text(self, rows: list[list[str]], ends: list[int | str], schema: Schema) -> bool:
        """If they are in all parts together, or in this one."""
        decided, where = self._reading.decided, self._where(self._body[0])
        agreement = decided.agreement
        if agreement.rows and agreement.first.name == self._text.name:
            places = list(agreement.layout.ends)
            decided.has_text_labels = are_text_in(
                agreement.rows, places, schema, where, self._reading
            )
        return decided.has_text_labels or are_text_in(rows, ends, schema, where, self._reading)

    def _decimal_comma(self, rows: list[list[str]], ends: list[int]) -> DecimalComma:
        if not self._options.columns_of_values:
            return ""
        from tripipe.ingest.values.numbers import decimal_comma_in

        columns = enumerate(itertools.zip_longest(*rows[:MOST_ROWS], fillvalue=""))
        others = [cells for place, cells in columns if place not in ends]
        return decimal_comma_in(others, self._bare.delimiter)

    def _optional_weight(self) -> int:
        """The number of a column of weights that rows may lack, or 0."""
        asked = str(self._options.weight_column)
        return int(asked) if self._options.default_weight is not None and asked.isdecimal() else 0

    def _describe(self, format: str, header: bool, **how: object) -> None:
        delimiter = _DELIMITER_WORDS.get(self._bare.delimiter, self._bare.delimiter)
        self._reading.describe(
            self._text.name,
            format,
            encoding=self._text.encoding,
            delimiter=delimiter,
            header=header,
            **how,
        )

    def _where(self, row: Row) -> str:
        return f"{self._text.name}, line {row.line + 1}"

    def _error(self, row: Row, message: Phrase) -> InputError:
        return InputError(f"{self._where(row)}: " + message)

    def _keys_of_dicts(self) -> list[str]:
        """Of those that networkx writes after the ends."""
        lines = (self._text.lines[row.line] for row in self._body if row.written > len(row.fields))
        dicts = "".join(line.partition("{")[2] + "{" for line in lines)
        return list(dict.fromkeys(re.findall(r"""(?:^|[{,] ?)['"]([^'"]+)['"]:""", dicts)))

    def _finder(self, names: list[str], keys: list[str]) -> ColumnFinder:
        first, where = self._body[0], self._where(self._header or self._body[0])

        def find(asked: str | int, asker: Keyword) -> Field | int:
            is_the_dict = asker == "weight" and str(asked) == str(len(names) + 1)
            key = "weight" if is_the_dict else str(asked)
            key = key if key in keys else next((k for k in keys if k.lower() == key.lower()), "")
            if key and key not in names:
                return Field(len(names), key)
            if keys and not str(asked).isdecimal() and not any(names):
                raise self._error(
                    first, f"there is no column {asked!r}. Give one of {listed(keys)}."
                )
            return find_column(names, asked, where)

        return find

    def _doubt_first_row(self) -> None:
        first, rest = self._body[0].fields, self._body[1:]
        is_odd_one = len(rest) > 1 and {len(row.fields) for row in rest} == {self._width}
        is_weighted = self._optional_weight() and len(first) < 4
        if is_odd_one and len(first) != self._width and all(map(str.isdecimal, first)):
            self._odd_first_row = self._error(
                self._body[0],
                f"{shown(' '.join(first))} is unlike the other rows. If it gives the graph's "
                "size, add "
                + option("header", True)
                + ". If these are adjacency lists, add "
                + option("format", "adjlist")
                + ".",
            )
            if is_weighted:
                self._odd_first_row = None
            elif not could_be_sizes(first):
                raise self._odd_first_row

    def _doubt_spaces(self, are_bare_words: bool, rows: list[list[str]]) -> None:
        """A third word that is a type has few values, or is not written as the labels are."""
        if not are_bare_words or self._bare.delimiter != WHITESPACE or self._options.columns:
            return
        thirds = {row[2] for row in rows if len(row) > 2 and row[2].isalpha()}
        cases = {label.istitle() for row in rows for label in row[:2]}
        are_few = len(thirds) < max(2, min(12, len(rows) // 4))
        is_type = are_few or cases.isdisjoint(word.istitle() for word in thirds)
        are_ends = not {row[0] for row in rows}.isdisjoint(cell(row, 1) for row in rows)
        if thirds and not is_type and not (are_ends and len(set(map(len, rows))) == 1):
            self._reading.note(
                f"{self._text.name}: the first two words of each row are its labels. If labels "
                "hold spaces, quote them."
            )

    def _widths(self, names: list[str], last: int, text_labels: bool) -> dict[str, Any]:
        """Rows of other widths are an error, unless the sample shows that they are harmless."""
        body, least = self._body, {"least_width": 1, "least_fields": 1}
        if self._options.default_weight is not None:
            widest = max(self._width, len(names), self._optional_weight())
            return least | {"most_width": widest}
        if self._bare.delimiter != WHITESPACE:
            fields = {row.written for row in body if row.written > last}
            if any(names):
                return least | {
                    "least_fields": min(fields, default=2),
                    "most_width": max(self._width, len(names)),
                }
            if len(fields) == 1 and min(fields) > 2:
                return least | {"least_fields": min(fields), "most_width": min(fields)}
        widths = {len(row.fields) for row in body if len(row.fields) > 1}
        if len(widths) > 1:
            extras = [field for row in body for field in row.fields[last + 1 :] if field]
            # Weights on only some rows cannot be taken for more neighbours if they are no labels.
            if all(map(is_number, extras)) if text_labels else not all(map(is_integer, extras)):
                most = max(widths) if text_labels else ANY_WIDTH
                return {"least_width": min(widths), "most_width": most}
        return least | {"least_width": self._width, "most_width": self._width}

    def _doubt_leading_comments(self, text_labels: bool) -> None:
        leading = enumerate(line.strip() for line in self._text.lines[: self._body[0].line])
        doubtful = [(i, line) for i, line in leading if line[1:2] not in " \t#%/"]
        for row in split(doubtful, self._bare.delimiter):
            is_header = self._commented and row.line == self._commented.line
            is_label = text_labels or row.fields[0] in MISSING_VALUES
            if is_label and len(row.fields) == self._width and not is_header:
                raise self._error(row, faults.doubtful_comment(self._text.raw_line(row.line)))
