"""Doubts about text labels that only all of them together can raise."""

import re
import unicodedata

import numpy as np

from tripipe.errors import InputError
from tripipe.ingest.labels.missing import MISSING_VALUES
from tripipe.ingest.labels.numbering import Numbering
from tripipe.ingest.reading import Reading, shown
from tripipe.runtime.jit import Bytes, I64s, Kernel, OutI64s
from tripipe.runtime.pool import spans
from tripipe.runtime.texts import Texts, concatenated, cut_out, from_strings, hashes_of
from tripipe.wording import option

_BATCH = 1 << 16
# A larger graph was not typed by hand, and more twins than these are no slips.
_MOST_TYPED = 10_000
_MOST_SLIPS = 3
_INVISIBLE = re.compile("\xa0|\u200b|\ufeff".encode())
_SPELLINGS = (str.lower, str.upper, str.title)
_ZERO, _MINUS, _PLUS = b"0-+"


def check_labels(labels: Texts, reading: Reading) -> None:
    how = reading.inputs[0] if reading.inputs else {}
    ends = how.get("columns", ()) if how.get("header") else ()
    worded = [name for name in ends if isinstance(name, str) and len(name) > 1]
    names = [spell(name) for name in worded for spell in _SPELLINGS]
    # Whoever gives --missing has said which words are missing values.
    missing = () if reading.options.missing else MISSING_VALUES
    doubtful = hashes_of(
        from_strings([*missing, *(spell("total") for spell in _SPELLINGS), *names])
    )
    count = len(labels.bounds) - 1
    may_be_typed = "delimiter" in how and not reading.options.labels
    if may_be_typed and sum(reading.job.allgather(count)) <= _MOST_TYPED:
        _check_spellings(concatenated(reading.job.allgather(labels)), reading)
    values = Numbering()
    for first, stop in spans(0, count, _BATCH):
        batch = labels.take(np.arange(first, stop))
        for place in np.flatnonzero(np.isin(hashes_of(batch), doubtful)).tolist():
            word = batch.at(place).decode()
            remedy = (
                "If it is a missing value, add " + option("missing", word) + "."
                if word in missing
                else "If it is part of a header or a footer, remove that row."
            )
            reading.note(f"{shown(word)} is read as a vertex like any other. " + remedy)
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
                    "Add "
                    + option("labels", "integer")
                    + " if they are, or "
                    + option("labels", "text")
                    + " if they are not."
                )


def _check_spellings(labels: Texts, reading: Reading) -> None:
    """A few labels that differ only in case, encoding or a last point may be slips."""
    first_seen: dict[str, str] = {}
    twins = []
    for label in sorted(labels.to_strings().tolist()):
        plain = unicodedata.normalize("NFKC", label).casefold().removesuffix(".")
        plain = plain.replace("\u2019", "'")
        if len(plain) > 3 and first_seen.setdefault(plain, label) != label:
            twins.append((first_seen[plain], label))
    if 0 < len(twins) <= _MOST_SLIPS:
        reading.note(
            f"{twins[0][0]!a} and {twins[0][1]!a} are two vertices. If they are one, spell them "
            "alike. If not, " + option("labels", "text") + " says so."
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
