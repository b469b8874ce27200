"""--weight, --where and --missing, for graphs whose edges have attributes and not columns."""

import contextlib
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError
from tripipe.ingest.conditions import Condition
from tripipe.ingest.reading import Block, Labels, Reading, shown
from tripipe.ingest.table.arrays import BATCH_ROWS
from tripipe.ingest.table.dropped import unkept
from tripipe.ingest.table.selection import are_among, values_that_meet
from tripipe.runtime.pool import spans
from tripipe.runtime.texts import Texts, decimal
from tripipe.wording import option

# One attribute of many edges. None stands where an edge lacks it.
Cells = Sequence[Any] | NDArray[Any]
_MOST_NAMES_SHOWN = 30


def one_value(column: int = 3) -> dict[str, str]:
    """The names of the value in a format that has one for each edge, and gives it no name."""
    return {"value": "weight", str(column): "weight"}


class Attributes:
    """Takes batches of edges with the `wanted` attributes, and then hears which ones exist."""

    def __init__(self, name: str, reading: Reading, aliases: Mapping[str, str] = {}) -> None:
        self._name, self._reading = name, reading
        options = reading.options
        weight = None if options.weight_column is None else str(options.weight_column)
        self.weight = aliases.get(weight, weight) if weight else weight
        self.conditions = [
            condition._replace(column=aliases.get(condition.column, condition.column))
            for condition in options.conditions
        ]
        columns = [self.weight, *(condition.column for condition in self.conditions)]
        self.wanted = [column for column in dict.fromkeys(columns) if column is not None]
        self._bad_weights = 0
        self._first_bad = ("", "")

    def block(
        self, ends: NDArray[Any], cells: Mapping[str, Cells], where: Callable[[int], str]
    ) -> Block:
        """`where` names the place of an edge of this batch."""
        if not self.wanted:
            return Block(ends)
        kept = np.ones(len(ends) // 2, bool)
        for condition in self.conditions:
            kept &= _holds(condition, cells[condition.column])
        self._reading.filtered_rows += int(len(kept) - kept.sum())
        weights = None
        if self.weight is not None:
            weights = _numbers(cells[self.weight])
            bad = np.flatnonzero(kept & ~np.isfinite(weights))
            if len(bad) and not self._bad_weights:
                self._first_bad = where(int(bad[0])), self._fault(cells[self.weight][bad[0]])
            self._bad_weights += len(bad)
            kept[bad] = False
        return rows_of(Block(ends, weights=weights), kept)

    def require(self, known: Collection[str]) -> None:
        for column in self.wanted:
            if column not in known:
                names = ", ".join(sorted(map(shown, known))[:_MOST_NAMES_SHOWN])
                remedy = f"Choose from: {names}" if known else "They have none"
                asker = option("weight" if column == self.weight else "where")
                raise InputError(
                    f"{self._name}: its edges have no attribute {shown(column)} for "
                    + asker
                    + f" to read. {remedy}."
                )

    def finish(self, known: Collection[str]) -> None:
        """Bad weights wait until now, as an unknown name would be their true cause."""
        self.require(known)
        if self._bad_weights:
            self._reading.bad_rows(self._bad_weights, *self._first_bad, "Mend the edge")

    def _fault(self, cell: object) -> str:
        if cell is None or cell == "":
            return f"the edge has no weight {shown(str(self.weight))}"
        return f"the weight {shown(str(cell))} is not a finite number"


def describe(
    name: str, format: str, reading: Reading, *, is_directed: bool, has_weights: bool, **how: object
) -> None:
    dropped = unkept(reading.options, direction=is_directed, weights=has_weights)
    reading.describe(name, format, **how, **({"dropped": dropped} if dropped else {}))


def names_a_weight(names: Iterable[object]) -> bool:
    return any(str(name).lower().endswith("weight") or name == "value" for name in names)


def rows_of(block: Block, kept: NDArray[np.bool_]) -> Block:
    """Of a block of integers."""
    if kept.all():
        return block
    ends = np.asarray(block.labels).reshape(-1, 2)[kept].ravel()
    return block._replace(
        labels=ends, weights=None if block.weights is None else block.weights[kept]
    )


def labelled(
    labels: Labels, declared: NDArray[Any], blocks: Iterable[Block], reading: Reading
) -> Iterator[Block]:
    """`declared` and the blocks hold places among the labels."""
    is_missing = _are_missing(labels, reading.options.missing)
    if is_missing is not None:
        declared = declared[~is_missing[declared]]
    for first, stop in spans(0, len(declared), BATCH_ROWS):
        yield Block(labels.take(declared[first:stop]), are_edges=False)
    for block in blocks:
        if is_missing is not None:
            places = np.asarray(block.labels)
            is_whole = ~(is_missing[places[::2]] | is_missing[places[1::2]])
            other_ends = places[~is_whole.repeat(2) & ~is_missing[places]]
            yield Block(labels.take(other_ends), are_edges=False)
            block = rows_of(block, is_whole)
        yield block._replace(labels=labels.take(np.asarray(block.labels)))


def refuse_missing(name: str, reading: Reading) -> None:
    if reading.options.missing:
        raise InputError(
            f"{name} numbers its vertices, so none of them can be missing. Leave out "
            + option("missing")
            + "."
        )


def _are_missing(labels: Labels, words: Sequence[str]) -> NDArray[np.bool_] | None:
    if not words:
        return None
    texts = labels if isinstance(labels, Texts) else decimal(labels)
    return are_among(texts, words)


def _holds(condition: Condition, cells: Cells) -> NDArray[np.bool_]:
    if isinstance(cells, np.ndarray) and cells.dtype.kind != "O":
        return values_that_meet(condition, cells)
    # JSON writes true, and Python True.
    is_lower = condition.value.islower()
    texts = [
        "" if cell is None else str(cell).lower() if is_lower and type(cell) is bool else str(cell)
        for cell in cells
    ]
    verdicts = {text: condition.holds(text) for text in set(texts)}
    return np.fromiter(map(verdicts.__getitem__, texts), bool, len(texts))


def _numbers(cells: Cells) -> NDArray[np.float64]:
    """NaN where a cell is no number."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "biuf":
        return cells.astype(np.float64)
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if set(map(type, cells)) <= {int, float, np.float64}:
            return np.array(cells, np.float64)
    return np.fromiter(map(_number, cells), np.float64, len(cells))


def _number(cell: Any) -> float:
    if isinstance(cell, complex | np.complexfloating) or (isinstance(cell, str) and "_" in cell):
        return math.nan
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return math.nan
