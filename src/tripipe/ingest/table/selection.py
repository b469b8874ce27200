"""Which cells meet a condition of --where, and which are a word of --missing."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.conditions import OPERATORS, Condition, is_number
from tripipe.ingest.table.numbers import read_floats
from tripipe.ingest.table.spelling import respelled
from tripipe.runtime.jit import Bytes, I64s, Kernel, OutI64s, signed
from tripipe.runtime.texts import Texts, from_strings

# Two different numbers of up to this many digits are different floats.
_SAFE_DIGITS = 15


def texts_that_meet(
    condition: Condition, cells: Texts, *, decimal_comma: bool = False
) -> NDArray[np.bool_]:
    """`Condition.holds`, for many cells."""
    compare = OPERATORS[condition.operator]
    if not is_number(condition.value):
        return compare(_order(respelled(cells), condition.value), 0)
    values, bound = read_floats(cells, decimal_comma=decimal_comma), float(condition.value)
    met = compare(values, bound)
    if len(words := np.flatnonzero(np.isnan(values))):
        met[words] = compare(_order(cells.take(words), condition.value), 0)
    ties = np.flatnonzero(values == bound)
    if len(condition.value) <= _SAFE_DIGITS:
        ties = ties[cells.bounds[ties + 1] - cells.bounds[ties] > _SAFE_DIGITS]
    if len(ties):
        spellings, places = np.unique(cells.take(ties).to_strings(), return_inverse=True)
        met[ties] = np.array([condition.holds(s.replace(",", ".")) for s in spellings])[places]
    return met


def values_that_meet(condition: Condition, values: NDArray[Any] | Texts) -> NDArray[np.bool_]:
    """For a column of an array or a data frame. A null is the empty text."""
    if isinstance(values, Texts):
        return texts_that_meet(condition, values)
    compare, kind, word = OPERATORS[condition.operator], values.dtype.kind, condition.value
    if kind == "b" and word.lower() in ("true", "false"):
        return compare(values, word.lower() == "true")
    if kind in "biuf" and is_number(word):
        is_whole = kind in "iu" and word.removeprefix("-").isdecimal() and len(word) < 22
        met = compare(values, int(word) if is_whole else float(word))
        return np.where(np.isnan(values), condition.holds(""), met) if kind == "f" else met
    if kind == "M" and (moment := _moment(word)) is not None:
        return np.where(np.isnat(values), condition.holds(""), compare(values, moment))
    texts = ("" if text in ("nan", "NaT") else text for text in values.astype(str).tolist())
    return texts_that_meet(condition, from_strings(texts))


def are_among(cells: Texts, words: Sequence[str]) -> NDArray[np.bool_]:
    found = np.zeros(len(cells.bounds) - 1, bool)
    for word in words:
        found |= _order(cells, word) == 0
    return found


def _moment(text: str) -> np.datetime64 | None:
    try:
        return np.datetime64(text) if text[:1].isdecimal() else None
    except ValueError:
        return None


def _order(cells: Texts, word: str) -> NDArray[np.int64]:
    """Below, at or above 0, as each cell's bytes come before, equal or follow the word's."""
    order = np.empty(len(cells.bounds) - 1, np.int64)
    _compare(*cells, np.frombuffer(word.encode(errors="surrogateescape"), np.uint8), order)
    return order


@Kernel
def _compare(bounds: I64s, data: Bytes, word: Bytes, order: OutI64s) -> None:
    for cell in range(len(order)):
        start, length = bounds[cell], bounds[cell + 1] - bounds[cell]
        order[cell] = length - len(word)
        for i in range(min(length, len(word))):
            if data[start + i] != word[i]:
                order[cell] = signed(data[start + i]) - signed(word[i])
                break
