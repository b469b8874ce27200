"""Weigh the readings of a table: act on clear evidence, note a doubt, and refuse a conflict."""

import math
from collections.abc import Sequence

from tripipe.ingest.options import ReadOptions
from tripipe.ingest.table.decision import names as naming
from tripipe.ingest.table.decision import shapes
from tripipe.ingest.table.decision.ends import SHARING, Contest, Ends
from tripipe.ingest.table.decision.facts import (
    Column,
    ColumnPair,
    columns_of,
    is_integer,
    is_number,
)
from tripipe.ingest.table.decision.header import FirstRow, judge_first_row
from tripipe.ingest.table.decision.layout import Sample, TableLayout, cell, usual_width
from tripipe.wording import Phrase, option

_MOST_COLUMNS = 60
# Fewer rows show little, and a column of no more values may hold classes.
_FEW = 12


def decide(sample: Sample, options: ReadOptions, known: Sequence[str] = ()) -> TableLayout:
    """`known` are the names for a text with no header: from a comment, or from an earlier part."""
    is_text = sample.names is None
    leading = sample.rows[0] if is_text else sample.names or []
    is_open = not (options.columns or options.format in ("edges", "adjlist"))
    if is_open and sample.rows and (options.format == "matrix" or not naming.sure_ends(leading)):
        is_wide = options.format == "matrix" or any(len(row) > 2 for row in sample.rows)
        if is_wide and (
            layout := shapes.as_matrix(sample, options) or shapes.as_transposed(sample)
        ):
            return layout

    if is_text and (options.header is not None or leading != list(known)):
        first_row = judge_first_row(sample, options)
    else:
        first_row = FirstRow(is_text)
    rows = sample.rows[first_row.is_header :]
    names = _text_names(sample, first_row.is_header, known, options) if is_text else leading
    layout = TableLayout("edges", first_row.is_header, tuple(names), notes=first_row.notes)
    if options.format == "adjlist":
        return layout._replace(shape="adjlist")
    if options.columns:
        return layout._replace(ends=_asked_ends(sample, names, rows, options.columns))
    if len(names) == 1 and not is_text:
        raise sample.refusal("there is only one column. An edge list needs two.")
    if not rows:
        return layout._replace(ends=naming.sure_ends(names) or (0, 1))

    lists = shapes.as_lists(sample, rows, names) if is_open else None
    if lists and lists.shape == "adjlist":
        return lists._replace(header=layout.header, notes=layout.notes)
    ends = _weigh_columns(sample, rows, names, options)
    notes = (*layout.notes, *(ends.notes or (lists.notes if lists else ())))
    if not options.where and options.weight is None:
        notes += _doubt_zeros(sample, rows, names, ends.places)
    suspects = tuple(cell(rows[0], end) for end in ends.places) * first_row.is_suspect
    return layout._replace(
        ends=ends.places, by_default=ends.by_default, suspects=suspects, notes=notes
    )


def _text_names(
    sample: Sample, has_header: bool, known: Sequence[str], options: ReadOptions
) -> list[str]:
    header, rows = sample.rows[0], sample.rows[has_header:]
    width = usual_width(rows)
    if not has_header or all(map(is_number, header)):
        return list(known) if len(known) == width else []
    is_full = max(len(header), sample.first_width) >= width
    if is_full or options.format == "adjlist" or len(set(map(len, rows))) > 3:
        return header
    # R and pandas leave their column of row names out of the header.
    first = Column(0, [row[0] for row in rows])
    is_indexed = first.never_repeats and len(header) == width - 1
    if is_indexed and (
        sample.has_row_names or (not options.columns and _are_ends_after(first, rows, sample))
    ):
        return ["", *header]
    has_weights = any(is_number(row[-1]) and not is_integer(row[-1]) for row in rows)
    is_numbered = all(str(column).isdecimal() for column in options.columns or "?")
    if is_numbered or (has_weights and not is_indexed):
        return header
    raise sample.refusal(
        f"the header names {len(header)} columns, but the rows have {width}. If labels hold "
        "spaces, quote them. Else give the ends by number: "
        + option("columns", "1,2")
        + ", or "
        + option("columns", "2,3")
        + " after row names."
    )


def _are_ends_after(first: Column, rows: list[list[str]], sample: Sample) -> bool:
    ends = ColumnPair(*columns_of(rows, (), 3)[1:], is_whole=sample.reach == "whole")
    if not (first.counts_rows or (first.kind == "integer" and len(rows) > _FEW)):
        return False
    are_words = all(column.kind == "word" for column in ends.columns)
    is_clean = ends.likeness >= SHARING and not ends.is_like_chance and len(rows) > _FEW
    return are_words or is_clean or ends.likeness > 0.5


def _asked_ends(
    sample: Sample, names: list[str], rows: list[list[str]], asked: Sequence[str | int]
) -> tuple[int, int]:
    width = max(map(len, rows), default=2)
    padded = names + [""] * (width - len(names))
    source, target = (naming.find_column(padded, column, sample.where) for column in asked)
    if source == target:
        raise sample.refusal(option("columns") + " names the same column twice. Give two.")
    return source, target


def _weigh_columns(
    sample: Sample, rows: list[list[str]], names: list[str], options: ReadOptions
) -> Ends:
    sure = naming.sure_ends(names)
    earlier = [pair for pair in naming.named_pairs(names) if sure and pair.ends < sure]
    if sure and not earlier:
        return Ends(sure)
    width = max(len(names), usual_width(rows))
    is_bare = width == 2 and not any(names) and len(rows[0]) == 2
    if is_bare and "." not in rows[0][1] and is_number(rows[0][0]) == is_number(rows[0][1]):
        return Ends((0, 1), by_default=True)
    columns = columns_of(rows, names, max(min(width, _MOST_COLUMNS), max(sure or (0,)) + 1))
    contest = Contest(sample, columns)
    if sure:
        # A column called source may also say where a row came from.
        named, other = contest.pair(*sure), contest.pair(*earlier[0].ends)
        is_weak = named.likeness < SHARING or 4 * named.labels < other.labels
        if is_weak and other.likeness >= SHARING:
            raise contest.unclear([other, named])
        return Ends(sure)
    is_mapping = naming.names_mapping(names) and all(column.holds_labels for column in columns)
    if options.format != "edges" and not is_mapping:
        _refuse_marked_rows(sample, columns, options)
        _refuse_vertex_table(sample, columns, contest)
    ends = contest.choose()
    if options.format == "edges":
        return ends
    doubts = _check_names(sample, contest.pair(*ends.places), names)
    if _may_describe_vertices(columns[0], contest.pair(*ends.places)):
        doubt = (
            "this may be a table of vertices, as its first column never repeats. If so, give it "
            "as "
            + option("vertices")
            + ", with the file of edges. If it holds edges, add "
            + naming.columns_option(names, ends.places)
            + "."
        )
        return ends._replace(notes=(doubt,))
    return ends._replace(notes=(*ends.notes, *doubts))


def _may_describe_vertices(first: Column, ends: ColumnPair) -> bool:
    """The first column never repeats, and the ends are classes or names of its labels."""
    own, other = ends.columns
    if len(own.cells) < (3 if first.name else _FEW) or not first.never_repeats:
        return False
    is_class = other.distinct <= min(_FEW, len(own.cells) / 3)
    if not first.name:
        is_unlike = own.kind == "integer" and other.kind == "word" and other.distinct > 1
        return own is first and is_class and is_unlike
    is_linked = naming.names_role(other.name) or naming.named_pairs([own.name, other.name])
    if is_linked or not naming.names_vertex(first.name):
        return False
    if own is first:
        is_tree = (ends.shared and own.kind == "word") or "id" in naming.words_in(other.name)
        is_apart = is_class or ends.likeness < SHARING
        return is_apart and not is_tree and not naming.names_vertex(other.name)
    is_name = (
        len(own.cells) >= _FEW and own.never_repeats and own.kind == "word" and not ends.shared
    )
    return is_name or (is_class and 3 * ends.repeats > len(own.cells))


def _doubt_zeros(
    sample: Sample, rows: list[list[str]], names: list[str], ends: tuple[int, int]
) -> tuple[Phrase, ...]:
    """A matrix in long form, as R's melt and pandas' stack give it, has a row for every pair."""
    place = max(ends) + 1
    if len(rows) < 9 or len(rows[0]) <= place or place in sample.index:
        return ()
    zeros = [row[place] for row in rows if cell(row, place) in ("0", "0.0", "False", "FALSE")]
    if 10 * len(zeros) < len(rows):
        return ()
    columns = columns_of(rows, names, place)
    pair = ColumnPair(columns[ends[0]], columns[ends[1]], is_whole=True)
    if pair.repeats or (sample.total or len(rows)) < 0.9 * math.comb(pair.labels, 2):
        return ()
    if not pair.loops and 3 * len(zeros) < len(rows):
        return ()  # As the scores of a league are.
    return (
        f"there is a row for every pair, and those with {zeros[0]} count as edges too. To leave "
        "them out, add " + option("where", f"{place + 1} != {zeros[0]}") + ".",
    )


def _refuse_marked_rows(sample: Sample, columns: list[Column], options: ReadOptions) -> None:
    marks = columns[0].counts.keys()
    is_marked = len(marks) > 1 and "e" in marks and marks <= set("evtn") and len(columns) > 2
    if is_marked and not options.where and _has_numbered_edges(columns):
        raise sample.refusal(
            "a letter marks what each row is, as in a DIMACS file without its p line. To read "
            "the rows marked e as the edges of one graph, add "
            + option("where", "1 = e")
            + option("columns", "2,3")
            + "."
        )


def _has_numbered_edges(columns: list[Column]) -> bool:
    rows = zip(columns[0].cells, columns[1].cells, strict=True)
    return all(is_integer(end) for mark, end in rows if mark == "e")


def _refuse_vertex_table(sample: Sample, columns: list[Column], contest: Contest) -> None:
    if len(columns) > 2 and not columns[0].name and columns[1].name and columns[0].counts_rows:
        columns = columns[1:]
    first, second = columns[:2]
    if not (first.never_repeats and first.holds_labels and len(first.cells) > 1):
        return
    sharing = [pair for pair in contest.rivals if pair.likeness >= SHARING]
    is_described = naming.names_attribute(second.name) or naming.names_vertex(second.name)
    if any(first not in pair.columns and not is_described for pair in sharing):
        return
    if naming.names_vertex(first.name):
        is_linked = naming.names_role(second.name) or naming.named_pairs([c.name for c in columns])
        is_spelled = naming.words_in(second.name) in (("label",), ("name",))
        is_open = naming.names_row_number(first.name) or naming.names_vertex(second.name)
        is_tree = first.kind == "word" and contest.pair(first.place, second.place).shared
        is_wide = len(columns) > 3 and not (sharing or is_open or is_tree)
        is_vertices = not is_linked and (is_spelled or is_wide or _all_attributes(columns[1:]))
    else:
        is_vertices = all(column.kind in ("fraction", "empty") for column in columns[1:])
    if is_vertices:
        raise sample.refusal(
            "this looks like a table of vertices: its first column never repeats, and the others "
            "describe it. Give the file of edges, with this one as "
            + option("vertices")
            + ". If it does hold edges, add "
            + option("columns", f"{first.place + 1},{second.place + 1}")
            + "."
        )


def _all_attributes(columns: list[Column]) -> bool:
    return all(naming.names_attribute(c.name) or not c.holds_labels for c in columns)


def _check_names(sample: Sample, ends: ColumnPair, names: list[str]) -> list[Phrase]:
    """Refuse ends whose names say that they are none. Give the weaker doubts."""
    first, second = ends.columns
    as_they_are = naming.columns_option(names, ends.places)
    odd = [column.name for column in ends.columns if naming.names_attribute(column.name)]
    if len(odd) == 1 and not any(c.kind == "word" for c in ends.columns if c.name in odd):
        doubt = (
            f"{odd[0]!r} does not sound like the end of an edge. Name the ends with "
            + option("columns")
            + f", among {naming.listed(names)}. If it is one, add "
            + as_they_are
            + "."
        )
        is_like_edges = ends.is_simple and ends.likeness >= SHARING
        if not (is_like_edges or naming.names_mapping(names)):
            raise sample.refusal(doubt)
        return [doubt]
    certainty = naming.two_sets(first.name, second.name)
    may_collide = ends.shared or (sample.reach != "whole" and ends.range_likeness > 0)
    if not (certainty and may_collide and first.kind == second.kind == "integer"):
        return []
    doubt = (
        f"{first.name!r} and {second.name!r} look like two different sets, which have no "
        "triangles. As one set, their equal numbers are one vertex, which makes false triangles. "
        "If they are one set, add " + as_they_are + "."
    )
    if certainty == 1 and ends.shared:
        raise sample.refusal(doubt)
    return [doubt]
