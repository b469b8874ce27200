"""Rows of Python values, handed as CSV to the one reader of tables."""

import contextlib
import csv
import dataclasses
import io
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from tripipe.ingest.formats import edges
from tripipe.ingest.reading import Reading
from tripipe.ingest.rows import Rows
from tripipe.ingest.sources.stream import Stream
from tripipe.ingest.sources.text import Text

_ROWS_IN_A_PIECE = 1 << 13


def read_rows(
    name: str, format: str, rows: Iterable[Sequence[object]], reading: Reading, **known: Any
) -> Iterator[Rows]:
    """`known` are options that the format settles, unless the user does."""
    options = reading.options
    known = {key: value for key, value in known.items() if vars(options)[key] is None}
    asked = options.format if options.format in ("edges", "matrix", "adjlist") else None
    described = len(reading.inputs)
    with _with_options(reading, format=asked, delimiter=",", encoding="utf-8", **known):
        text = Text(as_csv(name, rows), "utf-8")
        text.take_sample()
        for batch in edges.read(text, reading):
            for how in reading.inputs[described:]:
                how["format"] = format
                how.pop("delimiter", None)
            yield batch


@contextlib.contextmanager
def _with_options(reading: Reading, **changes: Any) -> Iterator[None]:
    options, reading.options = reading.options, dataclasses.replace(reading.options, **changes)
    try:
        yield
    finally:
        reading.options = options


def as_csv(name: str, rows: Iterable[Sequence[object]]) -> Stream:
    def pieces(rest: Iterator[Sequence[object]]) -> Iterator[bytes]:
        while batch := list(itertools.islice(rest, _ROWS_IN_A_PIECE)):
            csv.writer(lines := io.StringIO()).writerows(batch)
            yield lines.getvalue().encode(errors="backslashreplace")

    return Stream(name, pieces(iter(rows)))
