"""What the summary says of a graph whose edges have attributes and not columns."""

from collections.abc import Iterable

from tripipe.ingest.reading import Reading
from tripipe.ingest.table.dropped import unkept


def describe(
    name: str, format: str, reading: Reading, *, is_directed: bool, has_weights: bool
) -> None:
    dropped = unkept(reading.options, direction=is_directed, weights=has_weights)
    reading.describe(name, format, **({"dropped": dropped} if dropped else {}))


def names_a_weight(names: Iterable[object]) -> bool:
    return any(str(name).lower().endswith("weight") or name == "value" for name in names)
