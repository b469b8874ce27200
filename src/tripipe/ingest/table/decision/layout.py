"""What the decision is given, and what it gives."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from tripipe.errors import InputError
from tripipe.ingest.table.decision import thresholds as t
from tripipe.wording import Phrase

Shape = Literal["edges", "matrix", "adjlist", "transposed"]
# Whether a sample has every row, rows from all over the table, or only rows from its start.
Reach = Literal["whole", "spread", "head"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sample:
    # The table's name, and for a text the line of the first row.
    where: str
    # Cells as text. A row may lack the empty ones at its end.
    rows: list[list[str]]
    # None for a text, whose first row may be a header. A column with no name has "".
    names: list[str] | None
    reach: Reach
    # The number of rows. Estimated for a large text, and None for a large pipe.
    total: int | None
    # The columns that hold a data frame's index.
    index: tuple[int, ...] = ()
    # Whitespace parts the cells, so a label with a space would be two.
    is_spaced: bool = False
    # The first column is written as R and pandas write row names.
    has_row_names: bool = False
    # The cells of the first row, with the empty ones at its end.
    first_width: int = 0
    # A rule was drawn under the first row.
    is_ruled: bool = False
    # The file's name says that it holds adjacency lists.
    hints_at_lists: bool = False

    def refusal(self, message: Phrase) -> InputError:
        return InputError(f"{self.where}: " + message)


class TableLayout(NamedTuple):
    shape: Shape
    # The sample's first row is a header.
    header: bool = False
    # One for each column, or none.
    names: tuple[str, ...] = ()
    # Source and target, from 0. Of a transposed table, these are rows.
    ends: tuple[int, int] = (0, 1)
    # Nothing spoke for the ends but their place.
    by_default: bool = False
    # The column that names the rows of a matrix or of a transposed table.
    row_names: int | None = None
    # The labels of a first row that is read as an edge, but may be a header if they never recur.
    suspects: tuple[str, ...] = ()
    notes: tuple[Phrase, ...] = ()


def usual_width(rows: list[list[str]]) -> int:
    widths = Counter(map(len, rows))
    return max((width for width in widths if width > 1), key=widths.__getitem__, default=2)


def counts_up(names: Sequence[str]) -> bool:
    """From 0 or from 1."""
    start = int(names[0] == "1") if names else 0
    numbered = enumerate(names[: t.LONG_LOOK], start)
    return len(names) > 1 and all(name == str(i) for i, name in numbered)


def cell(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""
