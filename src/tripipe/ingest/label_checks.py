"""Doubts about text labels that only all of them together can raise."""

import re

import numpy as np

from tripipe.errors import InputError
from tripipe.ingest.numbering import Numbering
from tripipe.ingest.part import Reading, shown
from tripipe.ingest.rows.faults import MISSING_VALUES
from tripipe.runtime.crew import spans
from tripipe.runtime.jit import Bytes, I64s, Kernel, OutI64s
from tripipe.runtime.texts import Texts, cut_out, from_strings, hashes_of

_BATCH = 1 << 16
_INVISIBLE = re.compile("\xa0|\u200b|\ufeff".encode())
_SPELLINGS = (str.lower, str.upper, str.title)
_ZERO, _MINUS, _PLUS = b"0-+"


def check_labels(labels: Texts, reading: Reading) -> None:
    names = [spell(name) for name in (reading.column_names or [])[:2] for spell in _SPELLINGS]
    doubtful = hashes_of(
        from_strings([*MISSING_VALUES, *(spell("total") for spell in _SPELLINGS), *names])
    )
    count = len(labels.bounds) - 1
    values = Numbering()
    for first, stop in spans(0, count, _BATCH):
        batch = labels.take(np.arange(first, stop))
        for place in np.flatnonzero(np.isin(hashes_of(batch), doubtful)).tolist():
            reading.note(
                f"{shown(batch.at(place))} is read as a vertex like any other. "
                "If it is a missing value, a header or a footer, remove its rows."
            )
        if invisible := _INVISIBLE.search(batch.data.tobytes()):
            label = batch.at(int(batch.bounds.searchsorted(invisible.start(), "right")) - 1)
            reading.note(
                f"labels such as {shown(label)} hold an invisible character, which is kept."
            )
        if reading.first_padded:
            numbers = values.number(_without_padding(batch))
            # Each label should get the next number.
            for place in np.flatnonzero(numbers != np.arange(first, stop))[:1].tolist():
                raise InputError(
                    f"{reading.first_padded}: labels have leading zeros. Are "
                    f"{shown(labels.at(numbers[place]))} and {shown(batch.at(place))} one vertex? "
                    "Add --labels integer if they are, or --labels text if they are not."
                )


def _without_padding(labels: Texts) -> Texts:
    """The sign moves up to the first digit that is not a zero."""
    data, starts = labels.data.copy(), labels.bounds[:-1].copy()
    _skip_zeros(labels.bounds, data, starts)
    data[starts[labels.data[labels.bounds[:-1]] == _MINUS]] = _MINUS
    return cut_out(data, starts, labels.bounds[1:] - starts)


@Kernel
def _skip_zeros(bounds: I64s, data: Bytes, starts: OutI64s) -> None:
    for i in range(len(starts)):
        at = bounds[i] + (data[bounds[i]] in (_MINUS, _PLUS))
        while at < bounds[i + 1] - 1 and data[at] == _ZERO:
            at += 1
        starts[i] = at - (data[bounds[i]] == _MINUS)
