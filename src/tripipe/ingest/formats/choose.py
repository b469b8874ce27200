"""Tell a stream's format by its content, with its name as a hint, and read all streams as one."""

from collections.abc import Iterator
from typing import Any

from tripipe.errors import InputError
from tripipe.ingest.formats import dimacs, edges, metis, mtx, npy, parquet
from tripipe.ingest.formats.unread import refuse_binary, refuse_text
from tripipe.ingest.part import Block, Reading
from tripipe.ingest.sources import bare_streams
from tripipe.ingest.stream import Stream
from tripipe.ingest.text import Text

# Each has `fits` and `read`. The first that fits is taken.
_BINARY = {"parquet": parquet, "npy": npy}
_TEXT = {"mtx": mtx, "dimacs": dimacs, "metis": metis, "edges": edges}
_DECLARED = ("mtx", "dimacs", "metis")


def read_files(paths: list[str], reading: Reading) -> Iterator[Block]:
    for stream, found in bare_streams(paths, reading):
        described, checked = len(reading.inputs), False
        for block in _read(stream, reading):
            if described and not checked:
                _require_alike(reading.inputs[0], reading.inputs[-1], strictly=found)
            checked = True
            yield block


def _read(stream: Stream, reading: Reading) -> Iterator[Block]:
    if not stream.peek(1):
        return iter(())
    asked = reading.options.format
    for name, binary in _BINARY.items():
        if asked == name or (not asked and binary.fits(stream)):
            return binary.read(stream, reading)
    refuse_binary(stream)
    text = Text(stream, reading.options.encoding)
    refuse_text(text, trusted=bool(asked))
    text.take_sample()
    options = reading.options
    chosen = asked or next(name for name, module in _TEXT.items() if module.fits(text, options))
    if chosen != "edges" and (options.columns or options.delimiter or options.header is not None):
        raise InputError(
            f"{text.name} is in the {chosen} format, which has no columns, delimiter or header to "
            "choose. Leave those options out, or add --format edges."
        )
    return _TEXT[chosen].read(text, reading)


def _require_alike(first: dict[str, Any], other: dict[str, Any], *, strictly: bool) -> None:
    """Files that were found, and not named, must look like parts of one table."""
    if first["format"] in _DECLARED or other["format"] in _DECLARED:
        raise InputError(
            f"{first['name']} and {other['name']} cannot be parts of one graph, as one of them "
            "declares a whole graph of its own. Name only one."
        )
    for key in ("format", "delimiter", "width", "columns") if strictly else ():
        if first.get(key) != other.get(key):
            raise InputError(
                f"{other['name']} is not like {first['name']}: its {key} is {other.get(key)!r}, "
                "not "
                f"{first.get(key)!r}. Name the files that hold the graph's edges."
            )
