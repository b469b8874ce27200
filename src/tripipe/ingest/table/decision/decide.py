"""Put the questions of `rules.py` to a sample, in turn. An option answers in place of a rule."""

from collections.abc import Sequence

from tripipe.ingest.options import ReadOptions
from tripipe.ingest.table.decision import names as naming
from tripipe.ingest.table.decision import rules
from tripipe.ingest.table.decision.doubts import ChosenEnds, Content
from tripipe.ingest.table.decision.ends import Contest
from tripipe.ingest.table.decision.engine import apply
from tripipe.ingest.table.decision.header import FirstRow, column_names, judge_first_row
from tripipe.ingest.table.decision.layout import Sample, TableLayout, cell
from tripipe.ingest.table.decision.shapes import Grid, Lists, LongRows
from tripipe.wording import option


def decide(sample: Sample, options: ReadOptions, known: Sequence[str] = ()) -> TableLayout:
    """`known` are the names for a text with no header: from a comment, or from an earlier part."""
    is_text = sample.names is None
    leading = sample.rows[0] if is_text else sample.names or []
    is_open = not (options.columns or options.format in ("edges", "adjlist"))
    if is_open and sample.rows and (array := _as_array(sample, options, leading)):
        return array

    is_known = options.header is None and leading == list(known)
    first_row = judge_first_row(sample, options) if is_text and not is_known else FirstRow(is_text)
    rows = sample.rows[first_row.is_header :]
    names = column_names(sample, first_row.is_header, known, options) if is_text else leading
    layout = TableLayout("edges", first_row.is_header, tuple(names), notes=first_row.notes)
    if options.format == "adjlist":
        return layout._replace(shape="adjlist")
    if options.columns:
        return layout._replace(ends=_asked_ends(sample, names, rows, options.columns))
    if len(names) == 1 and not is_text:
        raise sample.refusal("there is only one column. An edge list needs two.")
    if not rows:
        return layout._replace(ends=naming.sure_ends(names) or (0, 1))

    lists = apply(rules.LISTS, Lists(sample, rows, names)) if is_open else None
    if lists and lists.outcome == "adjlist":
        return layout._replace(shape="adjlist", names=())
    contest = Contest(sample, rows, names, rules.RIVAL)
    is_doubted = is_open and not (contest.sure or contest.is_bare)
    if is_doubted:
        apply(rules.CONTENT, Content(contest, options))
    choice, notes = apply(rules.ENDS, contest)
    ends = ChosenEnds(contest, contest.ends_for(choice))
    if is_doubted:
        doubt = apply(rules.DOUBTS, ends)
        notes = doubt.notes if doubt.outcome == "may be vertices" else notes + doubt.notes
    notes = notes or (lists.notes if lists else ())
    if not options.where and options.weight is None:
        notes += apply(rules.ZEROS, ends).notes
    return layout._replace(
        ends=ends.places,
        by_default=choice in ("only two", "by default"),
        suspects=tuple(cell(rows[0], end) for end in ends.places) * first_row.is_suspect,
        notes=layout.notes + notes,
    )


def _as_array(sample: Sample, options: ReadOptions, leading: list[str]) -> TableLayout | None:
    if options.format == "matrix":
        return Grid(sample, options).layout
    if naming.sure_ends(leading) or max(map(len, sample.rows)) <= 2:
        return None
    outcome, notes = apply(rules.MATRIX, grid := Grid(sample, options))
    if outcome == "matrix":
        return grid.layout._replace(notes=notes)
    outcome, notes = apply(rules.TRANSPOSED, rows := LongRows(sample))
    return rows.layout._replace(notes=notes) if outcome == "transposed" else None


def _asked_ends(
    sample: Sample, names: list[str], rows: list[list[str]], asked: Sequence[str | int]
) -> tuple[int, int]:
    width = max(map(len, rows), default=2)
    padded = names + [""] * (width - len(names))
    source, target = (naming.find_column(padded, column, sample.where) for column in asked)
    if source == target:
        raise sample.refusal(option("columns") + " names the same column twice. Give two.")
    return source, target
