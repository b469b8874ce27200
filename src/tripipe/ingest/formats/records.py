"""A graph that a file gives as records: a vertex with its name, or an edge with its attributes.

Records come in any order, and the labels depend on all of the names, so the edges wait in a spool.
"""

import contextlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError
from tripipe.ingest.formats.attributes import describe, names_a_weight
from tripipe.ingest.labels import integers
from tripipe.ingest.reading import MAX_LABEL_BYTES, Labels, Reading, shown
from tripipe.ingest.rows import BATCH_ROWS, Cells, Ends, Rows, Schema, among_attributes, vertex_rows
from tripipe.ingest.sources.text import CP1252
from tripipe.ingest.spool import Spool
from tripipe.ingest.symmetry import imbalance, is_balanced
from tripipe.ingest.table.spelling import note_spelling
from tripipe.ingest.values.cells import from_objects
from tripipe.runtime.pool import spans
from tripipe.runtime.texts import from_strings, is_utf8
from tripipe.wording import option

_MOST_ATTRIBUTES, _LONGEST_ATTRIBUTE = 100_000, 2000
_BATCH_CHARACTERS = 1 << 22
NO_VALUES: Mapping[str, Any] = {}
_is_plain_integer = re.compile(r"0|-?[1-9][0-9]{0,19}").fullmatch
# Bytes that are no UTF-8 were decoded as these.
_ESCAPED = re.compile("[\udc80-\udcff]")


@dataclass
class _Batch:
    ends: list[int] = field(default_factory=list)
    positions: list[int] = field(default_factory=list)
    values: list[Mapping[str, Any]] = field(default_factory=list)
    characters: int = 0


class _Spooled(NamedTuple):
    is_directed: bool | None
    ends: NDArray[np.uint32]
    positions: NDArray[np.int64]
    # None stands where an edge lacks the attribute.
    columns: dict[str, list[Any]]


class Records:
    def __init__(
        self,
        name: str,
        format: str,
        reading: Reading,
        spool: Spool[_Spooled],
        aliases: Mapping[str, str],
    ) -> None:
        self._name, self._format, self._reading, self._spool = name, format, reading, spool
        self._aliases = aliases
        asked = map(str, reading.options.columns_of_values)
        self._wanted = {aliases.get(column, column).lower() for column in asked}
        # What a position counts.
        self.unit = "line"
        # Of the edges that do not say. It may be set after them.
        self.is_directed = False
        # As a matrix does: two opposite rows are one edge, if every row has its opposite.
        self.lists_both_ways = False
        # What an edge has that lacks an attribute. Set before the edges.
        self.defaults: dict[str, Any] = {}
        # The format says that an edge with no weight has 1.
        self.implies_weights = False
        # The attributes that it declares as text. Of the others, a string may be any value.
        self.strings: set[str] = set()
        # The names of the attributes that any edge has.
        self.known: set[str] = set()
        # Those among them that are wanted.
        self._columns: list[str] = []
        self.edges = 0
        self._places: dict[str, int] = {}
        self._names: dict[str, str | None] = {}
        # By kind: directed, undirected, or None for as the graph is.
        self._batches: dict[bool | None, _Batch] = {}

    def wants(self, attribute: str) -> bool:
        return attribute.lower() in self._wanted

    def vertex(self, key: str, name: str | None = None) -> None:
        if len(key) > MAX_LABEL_BYTES:
            raise _bad_name(self._name)
        self._places.setdefault(key, len(self._places))
        # One that is too long matters only if the names become the labels.
        self._names[key] = name and name[: MAX_LABEL_BYTES + 1]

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
        if len(u) > MAX_LABEL_BYTES or len(v) > MAX_LABEL_BYTES:
            raise _bad_name(self._name)
        if not self.known.issuperset(values):
            self._learn(values, position)
        self.edges += 1
        if self._wanted:
            kept = {name: values[name] for name in self._columns if name in values}
            batch.positions.append(position)
            batch.values.append(kept)
            batch.characters += sum(len(value) for value in kept.values() if type(value) is str)
        if len(batch.ends) >= 2 * BATCH_ROWS or batch.characters > _BATCH_CHARACTERS:
            self._flush(is_directed)

    def bad_edge(self, position: int, what: str) -> None:
        self._reading.bad_rows(1, self.where(position), what, "Mend the edge")

    def where(self, position: int) -> str:
        return f"{self._name}, {self.unit} {position}"

    def rows(self, *, declares_all: bool = True, has_weights: bool | None = None) -> Iterator[Rows]:
        """After the last record."""
        reading, kinds = self._reading, list(self._batches)
        for kind in kinds:
            self._flush(kind)
        strangers = [key for key in self._places if key not in self._names]
        strangers = [key for key in strangers if key not in reading.options.missing]
        if declares_all and strangers and self._names:
            reading.note(
                f"{self._name}: some ends of edges are not declared as vertices, such as "
                f"{shown(strangers[0])} ({len(strangers):,} in all). They are kept."
            )
        balances = (imbalance(each.ends[::2], each.ends[1::2]) for each in self._spool)
        is_symmetric = self.lists_both_ways and is_balanced(sum(balances))
        is_directed = True in kinds or (self.is_directed and None in kinds)
        describe(
            self._name,
            self._format,
            reading,
            is_directed=is_directed and not is_symmetric,
            has_weights=names_a_weight(self.known) if has_weights is None else has_weights,
        )
        known = self.known | self.defaults.keys()
        if self.implies_weights and "weight" not in map(str.lower, known):
            known.add("weight")
        find = among_attributes(self._name, list(known), self._aliases)
        schema, labels = (
            Schema(self._name, find, lists_both_ways=self.lists_both_ways),
            self._labels(),
        )
        declared = np.fromiter(map(self._places.__getitem__, self._names), np.int64)
        for first, stop in spans(0, len(declared), BATCH_ROWS):
            yield vertex_rows(schema, labels.take(declared[first:stop]))
        for spooled in self._spool:
            yield self._rows(schema, labels, spooled)

    def _rows(self, schema: Schema, labels: Labels, spooled: _Spooled) -> Rows:
        def cells(attribute: str) -> Cells:
            values = spooled.columns.get(attribute) or [None] * len(spooled.positions)
            default, implied = self.defaults.get(attribute), None
            if default is None and self.implies_weights and attribute.lower() == "weight":
                default, implied = "1", np.array([value is None for value in values], bool)
            filled = [default if value is None else value for value in values]
            found = from_objects(
                filled, are_typed=self._format == "json" or attribute in self.strings
            )
            return found._replace(implied=implied)

        is_directed = self.is_directed if spooled.is_directed is None else spooled.is_directed
        return Rows(
            schema,
            Ends(labels.take(spooled.ends)),
            cells,
            lambda row: f"{self.unit} {spooled.positions[row]}",
            mutual=not is_directed,
        )

    def _learn(self, values: Mapping[str, Any], position: int) -> None:
        new = values.keys() - self.known
        self.known |= new
        self._columns += filter(self.wants, new)
        if len(self.known) > _MOST_ATTRIBUTES or max(map(len, new)) > _LONGEST_ATTRIBUTE:
            raise InputError(
                f"{self.where(position)}: the edges have more than {_MOST_ATTRIBUTES:,} different "
                f"attributes, or one whose name is longer than {_LONGEST_ATTRIBUTE:,} characters, "
                "which is the limit. Save the edges without them."
            )

    def _flush(self, kind: bool | None) -> None:
        batch, self._batches[kind] = self._batches[kind], _Batch()
        columns = {
            attribute: [values.get(attribute) for values in batch.values]
            for attribute in self._columns
        }
        ends, positions = np.array(batch.ends, np.uint32), np.array(batch.positions, np.int64)
        self._spool.add(_Spooled(kind, ends, positions, columns))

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
    with Spool[_Spooled](reading.temp_dir) as spool:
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
        raise _bad_name(name)
    if options.labels != "integer":
        return texts
    values, kinds = integers.read_integers(texts, lenient=True)
    for place in np.flatnonzero(kinds >= integers.HUGE).tolist():
        if words[place] not in options.missing:
            raise InputError(
                f"{name}: {shown(words[place])} is no integer. Leave out " + option("labels") + "."
            )
    return integers.as_labels(texts, values, kinds)


def _bad_name(name: str) -> InputError:
    return InputError(
        f"{name}: a vertex's name holds a NUL, is not Unicode text, or is longer than "
        f"{MAX_LABEL_BYTES:,} bytes. Rename it."
    )
