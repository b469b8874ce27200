"""What a reader gives: batches of ends and columns, and what its format declares about them."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError
from tripipe.ingest.reading import Labels, count_of, shown
from tripipe.runtime.pool import spans
from tripipe.runtime.texts import Texts
from tripipe.wording import Keyword, Phrase, option

BATCH_ROWS = 1 << 16
Mask = NDArray[np.bool_]
# From a column as an option names it, and that option, to the key for `Rows.cells`.
ColumnFinder = Callable[[str | int, Keyword], Hashable]
# The faults of a label. A null is any of the usual words for a missing value. From BROKEN on, the
# fault is the whole row's, and only its first cell is surely what it seems.
NULL, BROKEN = 1, 128
# Whether a table writes a half as 0,5: usually, if semicolons part its cells, or as a column shows.
DecimalComma = Literal["", "usual", "shown"]
_MOST_NAMES_SHOWN = 30


def _never(_: Any) -> NoReturn:
    raise AssertionError("the rows have no such column or fault")


class Cells(NamedTuple):
    """One column of a batch: booleans, numbers or datetime64, or else text."""

    values: NDArray[Any] | Texts
    # Besides NaN, NaT and the words for a missing value.
    nulls: Mask | None = None
    # Those that the file does not have, and that hold its format's default weight.
    implied: Mask | None = None
    # The format or the object calls them text.
    are_strings: bool = False
    decimal_comma: DecimalComma = ""


class Ends(NamedTuple):
    """The two labels of each row in turn. Only those of the rows that are kept must be sound."""

    written: Labels
    # 0 for a sound label. Of a row's two, the higher one counts.
    faults: NDArray[np.uint8] | None = None
    # The cause of a label's fault and its remedy, which is None if skipping the row is none.
    explain: Callable[[int], tuple[Phrase, Phrase | None]] = _never
    # The labels at some places or at all, if they are not as they are written.
    read: Callable[[NDArray[np.int64] | None], Labels] | None = None

    def at(self, places: NDArray[np.int64] | None) -> Labels:
        if self.read:
            return self.read(places)
        return self.written if places is None else self.written.take(places)


@dataclass(frozen=True, eq=False, repr=False)
class Schema:
    """Of the rows of one table or graph."""

    name: str
    find: ColumnFinder
    # Where a value can be missing. In a matrix that is a cell, and among numbered vertices nowhere.
    may_lack: Literal["labels", "cells", "nothing"] = "labels"
    # Two opposite rows are one edge, if every row has its opposite.
    lists_both_ways: bool = False
    # As in a sparse matrix, the one value of an entry is the sum of its repeats.
    adds_repeats: bool = False
    # Other ranks read other stretches of the same matrix.
    is_split: bool = False
    # The column that calls each row Directed or Undirected.
    direction: Hashable | None = None


class Rows(NamedTuple):
    schema: Schema
    ends: Ends
    # It may be called on any thread, also after the reader has gone on.
    cells: Callable[[Any], Cells] = _never
    # Such as "line 7".
    place: Callable[[int], str] = str
    # Each row leads both ways.
    mutual: bool = False
    # If not, each row is the one label of a vertex.
    are_edges: bool = True
    # If only some of the rows are meant.
    meant: Mask | None = None

    @property
    def size(self) -> int:
        return count_of(self.ends.written) // (1 + self.are_edges)


def vertex_rows(schema: Schema, labels: Labels) -> Rows:
    return Rows(schema, Ends(labels), are_edges=False)


def numbered_vertices(schema: Schema, first: int, stop: int) -> Iterator[Rows]:
    for start, end in spans(first, stop, 4 * BATCH_ROWS):
        yield vertex_rows(schema, np.arange(start, end))


def same_cells(cells: Cells) -> Callable[[Any], Cells]:
    """For rows that have one value each."""
    return lambda _: cells


def entry_place(ends: NDArray[Any]) -> Callable[[int], str]:
    """For the rows of a matrix's entries."""
    return lambda entry: f"entry ({ends[2 * entry]}, {ends[2 * entry + 1]})"


def one_value(column: int = 3) -> dict[str, str]:
    """The names of the value in a format that has one for each edge, and gives it no name."""
    return {"value": "weight", str(column): "weight"}


def among_attributes(
    name: str, known: Sequence[str] = (), aliases: Mapping[str, str] = {}
) -> ColumnFinder:
    """For edges that have attributes and not columns. The key is the attribute's name."""

    def find(column: str | int, asker: Keyword) -> str:
        asked = aliases.get(str(column), str(column))
        alike = (each for each in sorted(known) if each.lower() == asked.lower())
        if (found := asked if asked in known else next(alike, None)) is not None:
            return found
        names = ", ".join(sorted(map(shown, known))[:_MOST_NAMES_SHOWN])
        remedy = f"Choose from: {names}" if known else "They have none"
        raise InputError(
            f"{name}: its edges have no attribute {shown(asked)} for "
            + option(asker)
            + f" to read. {remedy}."
        )

    return find


def without_columns(name: str, what: str) -> ColumnFinder:
    def find(_: str | int, asker: Keyword) -> str:
        lack = "weights" if asker == "weight" else "columns" + " to test" * (asker == "where")
        raise InputError(
            f"{name} is read as {what}, with no {lack}. Leave out " + option(asker) + "."
        )

    return find
