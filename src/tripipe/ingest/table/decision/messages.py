"""What the rules say: their notes and refusals, each with the option for the other reading."""

from tripipe.ingest.reading import shown
from tripipe.ingest.table.decision.doubts import ChosenEnds, Content
from tripipe.ingest.table.decision.ends import Contest
from tripipe.ingest.table.decision.facts import Column, ColumnPair
from tripipe.ingest.table.decision.names import columns_option, listed
from tripipe.ingest.table.decision.shapes import Grid
from tripipe.ingest.table.decision.top_row import ShortHeader, TopRow
from tripipe.wording import Phrase, joined, option

_MOST_CHOICES = 4
_MOST_LETTERS = 30
_WORDS_OF_TWO_NAMES = 4
_IF_EDGES = "If each row starts with an edge, add " + option("columns", "1,2") + "."


def as_matrix(_: object) -> Phrase:
    return "this is read as an adjacency matrix. " + _IF_EDGES


def misplaced_names(grid: Grid) -> Phrase:
    return (
        f"column {grid.misplaced_names} repeats the header, as in a matrix. Put it first, and "
        "keep only the vertices' columns of numbers after it. " + _IF_EDGES
    )


def not_square(grid: Grid) -> Phrase:
    return (
        f"this looks like a matrix of {grid.size:,} columns that is not square. If it is not cut "
        "short, its rows and columns are two sets, which have no triangles. " + _IF_EDGES
    )


def as_transposed(_: object) -> Phrase:
    return "the two rows are read as the sources and the targets of the edges. " + _IF_EDGES


def may_be_by_pandas(row: TopRow) -> Phrase:
    return (
        f"the first row, {shown(' '.join(row.cells))}, is read as an edge, but it may be the "
        "header that pandas gives to unnamed columns. If so, add " + option("header", True) + "."
    )


def header_or_edge(row: TopRow) -> Phrase:
    choices = option("header", True) + " or " + option("header", False)
    return f"is {shown(' '.join(row.cells))} a header or an edge? Say which with " + choices + "."


def as_header(row: TopRow) -> Phrase:
    return (
        f"{shown(' '.join(row.cells))} is read as a header, as its words do not come again. "
        "If it is an edge, add " + option("header", False) + "."
    )


def short_header(header: ShortHeader) -> Phrase:
    choices = option("columns", "1,2") + ", or " + option("columns", "2,3")
    return (
        f"the header names {len(header.sample.rows[0])} columns, but the rows have {header.width}. "
        "If labels hold spaces, quote them. Else give the ends by number: "
    ) + (choices + " after row names.")


def multiline(_: object) -> Phrase:
    return (
        "these are networkx's multiline adjacency lists. Write them with write_adjlist or "
        "write_edgelist instead."
    )


def lists_in_cells(_: object) -> Phrase:
    otherwise = "If each cell is one label, add " + option("columns", "1,2") + "."
    return (
        "the second column seems to hold several vertices in one cell. "
        "If so, add " + option("format", "adjlist") + ". " + otherwise
    )


def may_be_lists(_: object) -> Phrase:
    return (
        "every column holds labels of the first, as adjacency lists of one length do. "
        "If they are, add " + option("format", "adjlist") + ". " + _IF_EDGES
    )


def marked_rows(_: object) -> Phrase:
    remedy = option("where", "1 = e") + option("columns", "2,3")
    return (
        "a letter marks what each row is, as in a DIMACS file without its p line. To read "
        "the rows marked e as the edges of one graph, add " + remedy + "."
    )


def vertex_table(table: Content) -> Phrase:
    ends = option("columns", f"{table.key.place + 1},{table.others[0].place + 1}")
    return (
        "this looks like a table of vertices: its first column never repeats, and the others "
        "describe it. Give the file of edges, with this one as " + option("vertices")
    ) + (". If it does hold edges, add " + ends + ".")


def may_be_vertices(ends: ChosenEnds) -> Phrase:
    return (
        "this may be a table of vertices, as its first column never repeats. If so, give it "
        "as " + option("vertices") + ", with the file of edges. If it holds edges, " + _add(ends)
    )


def attribute(ends: ChosenEnds) -> Phrase:
    return (
        f"{ends.attribute!r} does not sound like the end of an edge. Name the ends "
        "with " + option("columns") + f", among {listed(ends.names)}. If it is one, " + _add(ends)
    )


def two_sets(ends: ChosenEnds) -> Phrase:
    return (
        f"{_both(ends.pair)} look like two different sets, which have no triangles. As one set, "
        "their equal numbers are one vertex, which makes false triangles. If they are one set, "
    ) + _add(ends)


def zeros(ends: ChosenEnds) -> Phrase:
    return (
        f"there is a row for every pair, and those with {ends.zeros[0]} count as edges too. To "
        "leave them out, add " + option("where", f"{ends.next_place + 1} != {ends.zeros[0]}") + "."
    )


def unclear(contest: Contest, *pairs: ColumnPair) -> Phrase:
    choices = [_option(contest, p) + f" (as in {_example(p)})" for p in pairs[:_MOST_CHOICES]]
    return "it is not clear which two columns are the ends of the edges. " + _ask(contest, choices)


def may_be(contest: Contest, other: ColumnPair) -> Phrase:
    doubt = f"columns {_both(contest.first)} are read as the ends, but {_both(other)} may be. "
    return doubt + _ask(contest, [_option(contest, pair) for pair in (contest.first, other)])


def collapsed(contest: Contest) -> Phrase:
    remedy = option("columns") + ", or these: " + _option(contest, contest.first)
    return (
        f"columns {_both(contest.first)} are read as the ends, but nearly all rows are then "
        "loops or repeats. Name others with " + remedy + "."
    )


def taken(contest: Contest, pair: ColumnPair, why: str) -> Phrase:
    """Nothing, if these are the table's first two columns after all."""
    note = (
        f"columns {_both(pair)} are read as the ends, as {why}. "
        "To read the first two, add " + option("columns", "1,2") + f".{_spaces(contest)}"
    )
    return note if set(pair.places) != {0, 1} else ""


def rival_taken(contest: Contest) -> Phrase:
    reasons = zip(contest.rivalry.leaving, contest.rivalry.reasons, strict=True)
    why = next((f", and column {_called(column)} {why}" for column, why in reasons if why), "")
    return taken(contest, contest.rivalry.rival, "they share their labels" + why)


def passed_over(contest: Contest) -> Phrase:
    column = contest.passed_over[0]
    why = "is not named as an end" if column.holds_labels else "holds no labels"
    why = "holds times" if column.holds_times else why
    return taken(contest, contest.first, f"column {_called(column)} {why}")


def _add(ends: ChosenEnds) -> Phrase:
    return "add " + columns_option(ends.names, ends.places) + "."


def _ask(contest: Contest, choices: list[Phrase]) -> Phrase:
    return "Say which: " + joined(" or ", choices) + f".{_spaces(contest)}"


def _spaces(contest: Contest) -> str:
    words = sum(column.kind == "word" for column in contest.columns[:_WORDS_OF_TWO_NAMES])
    is_split = words == _WORDS_OF_TWO_NAMES and contest.sample.is_spaced and not any(contest.names)
    return " If labels hold spaces, quote them." if is_split else ""


def _option(contest: Contest, pair: ColumnPair) -> Phrase:
    return columns_option(contest.names, contest.in_order(pair.places))


def _called(column: Column) -> str:
    return repr(column.name) if column.name else str(column.place + 1)


def _both(pair: ColumnPair) -> str:
    return " and ".join(map(_called, pair.columns))


def _example(pair: ColumnPair) -> str:
    return ", ".join(repr(column.cells[0][:_MOST_LETTERS]) for column in pair.columns)
