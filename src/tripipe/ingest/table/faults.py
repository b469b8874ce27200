"""What can be wrong with a row, in words."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.labels import integers
from tripipe.ingest.labels.missing import MISSING_VALUES
from tripipe.ingest.options import WHITESPACE
from tripipe.ingest.reading import MAX_LABEL_BYTES, shown
from tripipe.ingest.table import tokens
from tripipe.ingest.table.dialect import Dialect
from tripipe.wording import Message, Phrase, option

# These follow the verdicts of `tokens`. Of a row's two labels, the higher one counts.
HAS_PADDING, OUT_OF_RANGE, HUGE, ROUNDED, THOUSANDS, NO_INTEGER, BINARY = range(16, 23)
BAD_WEIGHT, FILTERED, ONE_END = range(23, 26)
NOTES = {
    tokens.HEADER_AGAIN: "the header comes again further down, and is passed over there.",
    tokens.SPANS_LINES: "a quoted field runs over several lines, which are read as one row.",
}
FATAL = (tokens.DOUBTFUL, BINARY)


def of_integers(
    values: NDArray[np.uint64], kinds: NDArray[Any], dialect: Dialect
) -> NDArray[np.uint8]:
    """A verdict for each label."""
    verdicts = np.zeros(integers.OTHER + 1, np.uint8)
    verdicts[[integers.ROUNDED, integers.THOUSANDS, integers.OTHER]] = (
        ROUNDED,
        THOUSANDS,
        NO_INTEGER,
    )
    verdicts[integers.PADDED] = HAS_PADDING
    verdicts[integers.HUGE] = HUGE if dialect.lenient else 0
    blame = verdicts[kinds]
    if dialect.declared_vertices is not None:
        blame[(blame == 0) & ((values == 0) | (values > dialect.declared_vertices))] = OUT_OF_RANGE
    return blame


def fatal(verdict: int, row: bytes) -> Message:
    """For faults that are no single row's, so that skipping rows is no remedy."""
    if verdict == tokens.DOUBTFUL:
        mark = row.lstrip()[:1].decode(errors="replace")
        return (
            f"{shown(row)} could be a comment, or an edge whose label starts with that mark. "
            "Say which: " + option("comments", mark) + " or " + option("comments", "") + "."
        )
    return (
        f"{shown(row)} holds zero bytes. If the file is whole and is text, name its "
        + option("encoding")
        + "."
    )


def bad_weight(cell: bytes | str) -> str:
    return f"the weight {shown(cell)} is no finite number" if cell else "the weight is empty"


def explain(verdict: int, row: bytes, label: bytes, dialect: Dialect) -> tuple[Phrase, Phrase]:
    """The cause and the remedy."""
    is_declared = dialect.declared_vertices is not None
    word = label.decode(errors="replace") if verdict == NO_INTEGER else ""
    keep_other_end = "Add " + option("missing", word) + " to keep the row's other end as a vertex"
    if_missing = "Mend the row" if is_declared else keep_other_end + ". Else mend the row"
    if word in MISSING_VALUES:
        return f"{shown(label)} stands for a missing value", if_missing
    if verdict == BAD_WEIGHT:
        return bad_weight(label), "Mend the row"
    as_text = (
        "Mend the row"
        if is_declared
        else "If it is a label, add " + option("labels", "text") + ". Else mend the row"
    )
    if verdict == tokens.RAGGED and not is_declared:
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
        tokens.RAGGED: (f"{shown(row)} has the wrong number of fields", "Mend the row"),
        tokens.MISSING: (f"{shown(row)} lacks one of its two labels", if_missing),
        tokens.OPEN_QUOTE: (f"{shown(row)} opens a quote that is not closed", "Mend the row"),
        tokens.TOO_LONG: (f"a label is longer than {MAX_LABEL_BYTES:,} bytes", "Shorten it"),
        tokens.UNMARKED: (f"{shown(row)} is no line of this format", "Mend the row"),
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
    return explanations[verdict]
