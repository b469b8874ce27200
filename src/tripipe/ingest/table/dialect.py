"""How the rows of one text file are written."""

from dataclasses import dataclass
from typing import NamedTuple

from tripipe.ingest.conditions import Condition

ANY_WIDTH = 1 << 40


class Field(NamedTuple):
    """A column, from 0, or else a key of the dict that networkx ends a row with."""

    column: int
    key: str = ""


@dataclass(frozen=True, kw_only=True)
class Dialect:
    delimiter: str
    # Source and target, counted from 0.
    columns: tuple[int, int] = (0, 1)
    text_labels: bool = False
    comments: str = ""
    # A row's width is its number of fields, less any empty ones at its end.
    least_width: int = 2
    most_width: int = ANY_WIDTH
    least_fields: int = 2
    # If the header comes again, as in files that were joined, it is passed over.
    header: bytes = b""
    # Every row starts with one of these letters.
    marks: str = ""
    # Labels run from 1 to this.
    declared_vertices: int | None = None
    # Take 007 for 7, 1.23457e+11 for an exact number, and 1.000 for 1.
    lenient: bool = False
    three_decimals: bool = False
    # A label may begin with a comment mark, so a comment that looks like a row is an error.
    doubt_comments: bool = False
    weight: Field | None = None
    # Only the rows that meet all of these are read.
    conditions: tuple[tuple[Field, Condition], ...] = ()
    # These labels are no vertex. The other end of their row is one.
    missing: tuple[str, ...] = ()

    @property
    def decimal_comma(self) -> bool:
        """Spreadsheets part cells with semicolons where 0,5 is a number."""
        return self.delimiter == ";"
