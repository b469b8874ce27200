"""A look at parts from all over the input, before the first is read."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator, Sequence

from tripipe.errors import InputError
from tripipe.ingest.reading import Reading
from tripipe.ingest.rows import Rows
from tripipe.ingest.table.joint_sample import ENOUGH_ROWS, PartSample
from tripipe.ingest.table.parts import Sampled, Sampling, agree_on

_LEAST_PARTS, _MOST_PARTS = 4, 200


def survey(parts: Sequence[Callable[[Reading], Iterator[Rows]]], reading: Reading) -> None:
    """The first that has rows, and then as many others as give enough."""
    if len(parts) < 2 or reading.decided.agreement or isinstance(reading, Sampling):
        return
    found: dict[int, PartSample] = {}
    seen: set[int] = set()
    ascending, spread = iter(range(len(parts))), _ever_closer(len(parts))
    while (place := next(spread if found else ascending, None)) is not None:
        if place in seen:
            continue
        seen.add(place)
        trial = Sampling(dataclasses.replace(reading.options), reading.pool, reading.temp_dir)
        trial.decided.delimiter = next((part.delimiter for part in found.values()), "")
        try:
            # A part that cannot be read says so in its turn.
            with contextlib.suppress(InputError):
                if next(parts[place](trial), None):
                    return
        except Sampled as sampled:
            found[place] = sampled.part
        rows_seen = sum(len(part.sample.rows) for part in found.values())
        if len(found) >= (_LEAST_PARTS if rows_seen >= ENOUGH_ROWS else _MOST_PARTS):
            break
        reading.job.poll()
    if found:
        count = len(found) + len(parts) - len(seen)
        agree_on([found[place] for place in sorted(found)], count, reading)


def _ever_closer(count: int) -> Iterator[int]:
    """The last, the middle, the quarters and so on."""
    yield count - 1
    for level in range(1, count.bit_length() + 2):
        yield from (count * odd >> level for odd in range(1, 1 << level, 2))
