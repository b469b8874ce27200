"""Labels that are not UTF-8 are taken for cp1252, in which any bytes have a spelling."""

import numpy as np

from tripipe.ingest.reading import Reading
from tripipe.ingest.sources.text import CP1252
from tripipe.runtime.jit import Bytes, I64s, Kernel, OutBytes, OutI64s, inlined, signed
from tripipe.runtime.texts import Texts, copy_bytes, from_strings, is_utf8
from tripipe.wording import option


def as_utf8(labels: Texts, name: str, reading: Reading) -> Texts:
    """With a note, if a label had to be spelled anew."""
    spelled = respelled(labels)
    if spelled is not labels:
        note_spelling(name, reading)
    return spelled


def note_spelling(name: str, reading: Reading) -> None:
    reading.note(
        f"{name} is not UTF-8, and is read as cp1252. If its labels look wrong, name the encoding, "
        "as in " + option("encoding", "cp1251") + ". That changes only how they are spelled."
    )


def respelled(labels: Texts) -> Texts:
    """The same object if all are UTF-8. Each label is judged alone, so blocks cannot disagree."""
    if is_utf8(labels):
        return labels
    bounds, data = np.zeros_like(labels.bounds), np.empty(3 * len(labels.data), np.uint8)
    _respell(*labels, *from_strings(CP1252), bounds, data)
    return labels if bounds[-1] == labels.bounds[-1] else Texts(bounds, data[: bounds[-1]])


@inlined
def _is_utf8(data: Bytes, at: int, stop: int) -> bool:
    while at < stop:
        lead = signed(data[at])
        more = (lead >= 0xC2) + (lead >= 0xE0) + (lead >= 0xF0)
        if lead > 0xF4 or 0x80 <= lead < 0xC2 or at + more >= stop:
            return False
        # These bounds on the second byte rule out overlong forms and surrogates.
        least = 0xA0 if lead == 0xE0 else 0x90 if lead == 0xF0 else 0x80
        most = 0x9F if lead == 0xED else 0x8F if lead == 0xF4 else 0xBF
        for i in range(at + 1, at + more + 1):
            if not least <= data[i] <= most:
                return False
            least, most = 0x80, 0xBF
        at += more + 1
    return True


@Kernel
def _respell(
    bounds: I64s,
    data: Bytes,
    character_bounds: I64s,
    characters: Bytes,
    new_bounds: OutI64s,
    new_data: OutBytes,
) -> None:
    filled = 0
    for label in range(len(bounds) - 1):
        start, stop = bounds[label], bounds[label + 1]
        if _is_utf8(data, start, stop):
            copy_bytes(data, start, new_data, filled, stop - start)
            filled += stop - start
        else:
            for at in range(start, stop):
                first = character_bounds[data[at]]
                length = character_bounds[signed(data[at]) + 1] - first
                copy_bytes(characters, first, new_data, filled, length)
                filled += length
        new_bounds[label + 1] = filled
