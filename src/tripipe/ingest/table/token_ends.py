"""From the tokens of a block to its ends: integers or text, each with its fault."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.labels import integers
from tripipe.ingest.reading import Labels
from tripipe.ingest.rows import BROKEN, Ends, Mask
from tripipe.ingest.table import faults, tokens
from tripipe.ingest.table.dialect import Dialect
from tripipe.ingest.table.spelling import respelled
from tripipe.runtime.texts import Texts, concatenated, from_strings
from tripipe.wording import Phrase


class TokenEnds(NamedTuple):
    ends: Ends
    # Without the header, if that comes again.
    meant: Mask | None = None
    notes: tuple[str, ...] = ()
    is_respelled: bool = False
    # The first row that has an integer with leading zeros.
    padded_row: int | None = None


def ends_of(data: NDArray[np.uint8], found: tokens.Tokens, dialect: Dialect) -> TokenEnds:
    """The rows start in `data` where `found` says."""
    written, verdicts = _in_order(found.labels, dialect), found.verdicts
    labels, padded_row = respelled(written) if dialect.text_labels else written, None
    if dialect.text_labels:
        blame = np.zeros(len(labels.bounds) - 1, np.uint8)
        if not labels.data.all():
            zeros = np.flatnonzero(labels.data == 0)
            blame[labels.bounds.searchsorted(zeros, "right") - 1] = faults.BINARY
    else:
        values, kinds = integers.read_integers(
            labels, lenient=dialect.lenient, three_decimals=dialect.three_decimals
        )
        blame = faults.of_integers(values, kinds, dialect)
        if (is_padded := kinds == integers.PADDED).any():
            padded_row = int(is_padded.argmax()) // 2
    present = np.flatnonzero(np.bincount(verdicts)).tolist() if verdicts.any() else []
    if tokens.MISSING in present or "" in dialect.ends:
        blame[np.diff(labels.bounds) == 0] = faults.EMPTY
    if max(present, default=0) > tokens.MISSING:
        blame = np.where(verdicts.repeat(2) > tokens.MISSING, BROKEN + verdicts.repeat(2), blame)

    def read(places: NDArray[np.int64] | None) -> Labels:
        if places is None:
            return integers.as_labels(labels, values, kinds)
        if kinds.take(places).max(initial=0) <= integers.NEGATIVE:
            return values.view(np.int64).take(places)
        return integers.as_labels(labels.take(places), values[places], kinds[places])

    def explain(label: int) -> tuple[Phrase, Phrase | None]:
        row = data[found.starts[label // 2] :][:400].tobytes().splitlines()[0]
        return faults.explain(int(blame[label]), row, labels.at(label), dialect)

    noted = [] if dialect.ends[0] == dialect.ends[1] else present
    return TokenEnds(
        Ends(
            labels, blame if blame.any() else None, explain, None if dialect.text_labels else read
        ),
        verdicts != tokens.HEADER_AGAIN if tokens.HEADER_AGAIN in present else None,
        tuple(faults.NOTES[verdict] for verdict in noted if verdict in faults.NOTES),
        labels is not written,
        padded_row,
    )


def _in_order(labels: Texts, dialect: Dialect) -> Texts:
    """Source, then target. The tokens come in the order of their columns."""
    first, second = dialect.columns
    if first < second:
        return labels
    count = len(labels.bounds) - 1
    if first > second:
        return labels.take(np.arange(count) ^ 1)
    places = np.arange(count) & ~1
    for side, end in enumerate(dialect.ends):
        if isinstance(end, str):
            places[side::2] = count + side
    return concatenated([labels, from_strings(map(str, dialect.ends))]).take(places)
