"""Cells against given words, byte by byte."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.reading import Labels
from tripipe.runtime.jit import Bytes, I64s, Kernel, OutBytes, OutI64s, inlined, signed
from tripipe.runtime.texts import Texts, from_strings


def are_among(cells: Labels, words: Iterable[str]) -> NDArray[np.bool_]:
    """An integer is among the words if one spells it plainly."""
    if isinstance(cells, Texts):
        matches = np.empty(len(cells.bounds) - 1, np.uint8)
        _match(*cells, *from_strings(words), matches)
        return matches.view(np.bool_)
    found = np.zeros(len(cells), bool)
    for word in words:
        if word.removeprefix("-").isdecimal() and len(word) < 22 and str(int(word)) == word:
            found |= cells == int(word)
    return found


def order_against(cells: Texts, word: str) -> NDArray[np.int64]:
    """Below, at or above 0, as each cell's bytes come before, equal or follow the word's."""
    order = np.empty(len(cells.bounds) - 1, np.int64)
    _compare(*cells, np.frombuffer(word.encode(errors="surrogateescape"), np.uint8), order)
    return order


def have_any(cells: Texts, are_wanted: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """`are_wanted` has an entry for each byte of the cells' data."""
    return np.diff(np.flatnonzero(are_wanted).searchsorted(cells.bounds)) > 0


@inlined
def _difference(data: Bytes, start: int, words: Bytes, word: int, length: int) -> int:
    for i in range(length):
        if data[start + i] != words[word + i]:
            return signed(data[start + i]) - signed(words[word + i])
    return 0


@Kernel
def _match(bounds: I64s, data: Bytes, word_bounds: I64s, words: Bytes, found: OutBytes) -> None:
    for cell in range(len(found)):
        found[cell] = False
        length = bounds[cell + 1] - bounds[cell]
        for word in range(len(word_bounds) - 1):
            start = word_bounds[word]
            if word_bounds[word + 1] - start == length:
                found[cell] |= not _difference(data, bounds[cell], words, start, length)


@Kernel
def _compare(bounds: I64s, data: Bytes, word: Bytes, order: OutI64s) -> None:
    for cell in range(len(order)):
        length = bounds[cell + 1] - bounds[cell]
        difference = _difference(data, bounds[cell], word, 0, min(length, len(word)))
        order[cell] = difference or length - len(word)
