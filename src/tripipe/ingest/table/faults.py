"""What can be wrong with a row, in words."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.labels import integers
from tripipe.ingest.labels.missing import MISSING_VALUES
from tripipe.ingest.options import WHITESPACE
from tripipe.ingest.reading import MAX_LABEL_BYTES, shown
from tripipe.ingest.rows import BROKEN
from tripipe.ingest.table import tokens
from tripipe.ingest.table.dialect import Dialect
from tripipe.wording import Message, Phrase, option

# The faults of a label, after rows.NULL. Those of a whole row are BROKEN plus its verdict.
EMPTY, OUT_OF_RANGE, HUGE, ROUNDED, THOUSANDS, NO_INTEGER, BINARY = range(2, 9)
NOTES = {
    tokens.HEADER_AGAIN: "the header comes again further down, and is passed over there.",
    tokens.SPANS_LINES: "a quoted field runs over several lines, which are read as one row.",
}


def of_integers(
    values: NDArray[np.uint64], kinds: NDArray[Any], dialect: Dialect
) -> NDArray[np.uint8]:
    """The fault of each label."""
    verdicts = np.zeros(integers.OTHER + 1, np.uint8)
    verdicts[[integers.ROUNDED, integers.THOUSANDS, integers.OTHER]] = (
        ROUNDED,
        THOUSANDS,
        NO_INTEGER,
    )
    verdicts[integers.HUGE] = HUGE if dialect.lenient else 0
    blame = verdicts[kinds]
    if dialect.declared_vertices is not None:
        blame[(blame == 0) & ((values == 0) | (values > dialect.declared_vertices))] = OUT_OF_RANGE
    return blame


def doubtful_comment(row: bytes) -> Message:
    mark = row.lstrip()[:1].decode(errors="replace")
    return (
        f"{shown(row)} could be a comment, or an edge whose label starts with that mark. "
        "Say which: " + option("comments", mark) + " or " + option("comments", "") + "."
    )


def explain(fault: int, row: bytes, label: bytes, dialect: Dialect) -> tuple[Phrase, Phrase | None]:
    """The cause and the remedy. A fault that is no single row's has its remedy in its cause."""
    if fault == BROKEN + tokens.DOUBTFUL:
        return doubtful_comment(row), None
    if fault == BINARY:
        remedy = "If the file is whole and is text, name its " + option("encoding")
        return f"{shown(row)} holds zero bytes. " + remedy + ".", None
    is_declared = dialect.declared_vertices is not None
    word = label.decode(errors="replace") if fault == NO_INTEGER else ""
    keep_other_end = "Add " + option("missing", word) + " to keep the row's other end as a vertex"
    if_missing = "Mend the row" if is_declared else keep_other_end + ". Else mend the row"
    if word in MISSING_VALUES:
        return f"{shown(label)} stands for a missing value", if_missing
    as_text = (
        "Mend the row"
        if is_declared
        else "If it is a label, add " + option("labels", "text") + ". Else mend the row"
    )
    if fault == BROKEN + tokens.RAGGED and not is_declared:
        spaces = dialect.text_labels and dialect.delimiter == WHITESPACE
        cause = (
            "labels with spaces, which need quotes or a " + option("delimiter")
            if spaces
            else ("a label with an unquoted delimiter" if dialect.text_labels else "a damaged row")
        )
        return (
            f"{shown(row)} has another number of fields than the other rows. "
            "That looks like adjacency lists, not edges, or like " + cause,
            "If each row is one edge, add "
            + option("columns", f"{dialect.columns[0] + 1},{dialect.columns[1] + 1}")
            + ". If it is a vertex and its neighbours, add "
            + option("format", "adjlist")
            + ". Else mend the file",
        )
    explanations: dict[int, tuple[Phrase, Phrase]] = {
        BROKEN + tokens.RAGGED: (f"{shown(row)} has the wrong number of fields", "Mend the row"),
        EMPTY: (f"{shown(row)} lacks one of its two labels", if_missing),
        BROKEN + tokens.OPEN_QUOTE: (
            f"{shown(row)} opens a quote that is not closed",
            "Mend the row",
        ),
        BROKEN + tokens.TOO_LONG: (
            f"a label is longer than {MAX_LABEL_BYTES:,} bytes",
            "Shorten it",
        ),
        BROKEN + tokens.UNMARKED: (f"{shown(row)} is no line of this format", "Mend the row"),
        OUT_OF_RANGE: (
            f"{shown(label)} is not among the declared vertices, 1 to {dialect.declared_vertices}",
            "Mend the row or the declared size",
        ),
        HUGE: (f"{shown(label)} does not fit in 64 bits", as_text),
        ROUNDED: (
            f"{shown(label)} looks like a rounded number, and rounding merges vertices",
            "Export the labels as integers or text ("
            + option("labels", "integer")
            + " accepts it below 2^53)",
        ),
        THOUSANDS: (
            f"the point in {shown(label)} may mark decimals or thousands",
            "Add "
            + option("labels", "integer")
            + " for decimals, or "
            + option("labels", "text")
            + " for thousands",
        ),
        NO_INTEGER: (f"{shown(label)} is not an integer, as the other labels are", as_text),
    }
    return explanations[fault]
