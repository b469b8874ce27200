"""A graph that a file gives as records: a vertex with its name, or an edge with its attributes.

Records come in any order, and the labels depend on all of the names, so the edges wait in a spool.
"""

import contextlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tripipe.errors import InputError
from tripipe.ingest.formats.attributes import Attributes, describe, labelled, names_a_weight
from tripipe.ingest.formats.spool import Spool, imbalance, spooling, upper_half
from tripipe.ingest.labels import integers
from tripipe.ingest.reading import MAX_LABEL_BYTES, Block, Labels, Reading, shown
from tripipe.ingest.sources.text import CP1252
from tripipe.ingest.table.arrays import BATCH_ROWS
from tripipe.ingest.table.spelling import note_spelling
from tripipe.runtime.texts import from_strings, is_utf8
from tripipe.wording import option

NO_VALUES: Mapping[str, Any] = {}
_is_plain_integer = re.compile(r"0|-?[1-9][0-9]{0,19}").fullmatch
# Bytes that are no UTF-8 were decoded as these.
_ESCAPED = re.compile("[\udc80-\udcff]")


@dataclass
class _Batch:
    ends: list[int] = field(default_factory=list)
    positions: list[int] = field(default_factory=list)
    values: list[Mapping[str, Any]] = field(default_factory=list)


class Records:
    def __init__(
        self, name: str, format: str, reading: Reading, spool: Spool, aliases: Mapping[str, str]
    ) -> None:
        self._name, self._format, self._reading, self._spool = name, format, reading, spool
        self._attributes = Attributes(name, reading, aliases)
        self.wanted = self._attributes.wanted
        # What a position counts.
        self.unit = "line"
        # Of the edges that do not say. It may be set after them.
        self.is_directed = False
        # As a matrix does: two opposite rows are one edge, if every row has its opposite.
        self.lists_both_ways = False
        # What an edge has that lacks an attribute. Set before the edges.
        self.defaults: dict[str, Any] = {}
        # The names of the attributes that any edge has.
        self.known: set[str] = set()
        self.edges = 0
        self._places: dict[str, int] = {}
        self._names: dict[str, str | None] = {}
        # By kind: directed, undirected, or None for as the graph is.
        self._batches: dict[bool | None, _Batch] = {}
        self._spooled_kinds: list[bool | None] = []

    def vertex(self, key: str, name: str | None = None) -> None:
        self._places.setdefault(key, len(self._places))
        self._names[key] = name

    def edge(
        self,
        u: str,
        v: str,
        position: int,
        values: Mapping[str, Any] = NO_VALUES,
        is_directed: bool | None = None,
    ) -> None:
        if is_directed not in self._batches:
            self._batches[is_directed] = _Batch()
        places, batch = self._places, self._batches[is_directed]
        batch.ends += (places.setdefault(u, len(places)), places.setdefault(v, len(places)))
        self.known.update(values)
        self.edges += 1
        if self.wanted:
            batch.positions.append(position)
            batch.values.append(values)
        if len(batch.ends) >= 2 * BATCH_ROWS:
            self._flush(is_directed)

    def bad_edge(self, position: int, what: str) -> None:
        self._reading.bad_rows(1, self.where(position), what, "Mend the edge")

    def where(self, position: int) -> str:
        return f"{self._name}, {self.unit} {position}"

    def blocks(self, *, declares_all: bool = True) -> Iterator[Block]:
        """After the last record."""
        reading, kinds = self._reading, list(self._batches)
        for kind in kinds:
            self._flush(kind)
        self._attributes.finish(self.known | self.defaults.keys())
        strangers = [key for key in self._places if key not in self._names]
        strangers = [key for key in strangers if key not in reading.options.missing]
        if declares_all and strangers and self._names:
            reading.note(
                f"{self._name}: some ends of edges are not declared as vertices, such as "
                f"{shown(strangers[0])} ({len(strangers):,} in all). They are kept."
            )
        is_symmetric = self.lists_both_ways and not sum(map(imbalance, self._spool)) % 2**64
        is_directed = True in kinds or (self.is_directed and None in kinds)
        describe(
            self._name,
            self._format,
            reading,
            is_directed=is_directed and not is_symmetric,
            has_weights=names_a_weight(self.known),
        )
        edges: Iterator[Block] = (
            block._replace(mutual=not (self.is_directed if kind is None else kind))
            for block, kind in zip(self._spool, self._spooled_kinds, strict=True)
        )
        if is_symmetric:
            edges = map(upper_half, edges)
        declared = np.fromiter(map(self._places.__getitem__, self._names), np.int64)
        yield from labelled(self._labels(), declared, edges, reading)

    def _flush(self, kind: bool | None) -> None:
        batch, self._batches[kind] = self._batches[kind], _Batch()
        cells = {
            column: [values.get(column, self.defaults.get(column)) for values in batch.values]
            for column in self.wanted
        }
        block = self._attributes.block(
            np.array(batch.ends, np.int64), cells, lambda row: self.where(batch.positions[row])
        )
        self._spool.add(block)
        self._spooled_kinds.append(kind)

    def _labels(self) -> Labels:
        """The names if they tell all vertices apart, or else the keys."""
        names = [self._names.get(key) or "" for key in self._places]
        if all(names) and len(set(names)) == len(names):
            return labels_from(names, self._name, self._reading)
        return labels_from(list(self._places), self._name, self._reading)


@contextlib.contextmanager
def recording(
    name: str, format: str, reading: Reading, aliases: Mapping[str, str] = NO_VALUES
) -> Iterator[Records]:
    with spooling(reading) as spool:
        yield Records(name, format, reading, spool, aliases)


def labels_from(words: list[str], name: str, reading: Reading) -> Labels:
    """Integers if that is how all of them are written."""
    options = reading.options
    if options.labels != "text" and all(map(_is_plain_integer, words)):
        for dtype in (np.int64, np.uint64):
            with contextlib.suppress(OverflowError):
                return np.array(list(map(int, words)), dtype)
    if any(map(_ESCAPED.search, words)):
        note_spelling(name, reading)
        words = [_ESCAPED.sub(lambda byte: CP1252[ord(byte[0]) & 0xFF], word) for word in words]
    texts = from_strings(words)
    lengths = np.diff(texts.bounds)
    if lengths.min(initial=1) == 0 and "" not in options.missing:
        raise InputError(
            f"{name}: a vertex has an empty name. If it is none, add " + option("missing", "") + "."
        )
    if lengths.max(initial=0) > MAX_LABEL_BYTES or not is_utf8(texts):
        raise InputError(
            f"{name}: a vertex's name holds a NUL, is not Unicode text, or is longer than "
            f"{MAX_LABEL_BYTES:,} bytes. Rename it."
        )
    if options.labels != "integer":
        return texts
    values, kinds = integers.read_integers(texts, lenient=True)
    for place in np.flatnonzero(kinds >= integers.HUGE).tolist():
        if words[place] not in options.missing:
            raise InputError(
                f"{name}: {shown(words[place])} is no integer. Leave out " + option("labels") + "."
            )
    return integers.as_labels(texts, values, kinds)
