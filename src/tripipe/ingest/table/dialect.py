"""How the rows of one text file are written."""

from dataclasses import dataclass
from typing import NamedTuple

from tripipe.ingest.rows import DecimalComma

ANY_WIDTH = 1 << 40


class Field(NamedTuple):
    """A column, from 0, or else a key of the dict that networkx ends a row with."""

    column: int
    key: str = ""


@dataclass(frozen=True, kw_only=True, repr=False)
class Dialect:
    delimiter: str
    # Source and target, counted from 0. A text is the label of all rows, from their folder's name.
    ends: tuple[int | str, int | str] = (0, 1)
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
    decimal_comma: DecimalComma = ""

    @property
    def columns(self) -> tuple[int, int]:
        """Those that are split off as labels. They are the same if only one is needed."""
        own = [end for end in self.ends if isinstance(end, int)] or [0]
        return own[0], own[-1]
