"""A condition, with its value read in its column's type."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.conditions import OPERATORS, Condition
from tripipe.ingest.rows import Cells, Mask
from tripipe.ingest.values import moments
from tripipe.ingest.values.types import ColumnType, read_column
from tripipe.ingest.values.words import have_any, order_against
from tripipe.runtime.texts import Texts
from tripipe.wording import Phrase

# Two different numbers of up to this many digits are different floats.
_SAFE_DIGITS = 15


class Compared(NamedTuple):
    met: Mask
    missing: Mask
    # Cells of another type, which neither meet the condition nor fail it.
    strays: Mask
    # How many cells of another type there are, also those that the condition can pass over.
    others: int = 0
    has_open_order: bool = False
    # Of a series: for each row, that of its group.
    keys: NDArray[Any] | Texts | None = None


class Comparison(NamedTuple):
    condition: Condition
    type: ColumnType
    # A Decimal, a text, or ticks with the month first and with the day first. None asks whether
    # the cell is missing.
    value: Any
    # Such a cell is simply unequal.
    takes_any_stray: bool = False
    # The value is a word among cells of another type. Unless some cell is one too, this is why.
    misfit: Phrase = ""

    @property
    def column(self) -> str | int:
        return self.condition.column

    @property
    def ignores_order(self) -> bool:
        """As day = 01/02/2020 does, among dates that are written like it."""
        return self.condition.is_equality and self.value[0] != self.value[1]

    def apply(self, cells: Cells, missing: Sequence[str], *, day_first: bool) -> Compared:
        values, lacking, strays, is_open = read_column(
            cells, self.type, missing, day_first=day_first
        )
        compare, condition = OPERATORS[self.condition.operator], self.condition
        others = int(np.count_nonzero(strays))
        if self.value is None:
            return Compared(compare(lacking, True), np.zeros_like(lacking), np.zeros_like(lacking))
        if isinstance(self.value, str):
            texts = read_column(cells, ColumnType("text")).values
            assert isinstance(texts, Texts)
            order = order_against(texts, self.value)
            met = compare(order, 0) & (~lacking | (order == 0))
            return Compared(met, lacking, np.zeros_like(lacking), others)
        assert not isinstance(values, Texts)
        if self.type.kind == "moment":
            ticks = self.value[day_first]
            met = compare(values, ticks)
            strays |= ~lacking & ((values < moments.FIRST_DATE) != (ticks < moments.FIRST_DATE))
        else:
            met = self._numbers_that_meet(values, cells.values)
        if others:
            met[strays] = condition.operator == "!="
            if condition.is_equality and isinstance(cells.values, Texts):
                strays &= ~self._surely_differ(cells.values, strays)
        return Compared(met & ~lacking, lacking, strays, others, is_open)

    def _numbers_that_meet(self, numbers: NDArray[Any], cells: NDArray[Any] | Texts) -> Mask:
        compare, value = OPERATORS[self.condition.operator], self.value
        if self.condition.is_absolute:
            numbers = np.abs(numbers)
            numbers = numbers.view(f"u{numbers.itemsize}") if numbers.dtype.kind == "i" else numbers
        is_whole = numbers.dtype.kind in "iu" and abs(value) < 2**65 and value == int(value)
        with np.errstate(over="ignore"):
            met: Mask = compare(numbers, int(value) if is_whole else float(value))
        if not isinstance(cells, Texts) or self.type.kind != "number":
            return met
        ties = np.flatnonzero(numbers == float(value))
        if len(str(value)) <= _SAFE_DIGITS:
            ties = ties[cells.bounds[ties + 1] - cells.bounds[ties] > _SAFE_DIGITS]
        if len(ties):
            spellings, places = np.unique(cells.take(ties).to_strings(), return_inverse=True)
            exact = [Decimal(self.type.notation.plain(text)) for text in spellings]
            exact = [each.copy_abs() if self.condition.is_absolute else each for each in exact]
            met[ties] = np.array([compare(each, value) for each in exact])[places]
        return met

    def _surely_differ(self, cells: Texts, strays: Mask) -> Mask:
        """From the value, however it may be spelled."""
        if self.takes_any_stray:
            return strays
        are_worded = have_any(cells, (cells.data | 32) - ord("a") < 26)
        if self.type.kind == "moment":
            return are_worded & ~have_any(cells, cells.data - ord("0") < 10)
        if self.type.kind == "number" and len(places := np.flatnonzero(strays & ~are_worded)):
            spellings, which = np.unique(cells.take(places).to_strings(), return_inverse=True)
            own = _digits_of(str(self.value).partition("E")[0])
            are_worded[places] = np.array([_digits_of(text) != own for text in spellings])[which]
        return are_worded


def _digits_of(text: str) -> str | None:
    """Those from the first to the last that is not 0."""
    digits = "".join(str(int(each)) for each in text if each.isdecimal())
    return digits.strip("0") if digits else None
