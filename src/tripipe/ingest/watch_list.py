"""The labels of a watch list, and which vertices of a store they are."""

import contextlib
import os
import re
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.options import ReadOptions
from tripipe.ingest.reading import Reading, shown
from tripipe.protocols import PathLike
from tripipe.runtime.pool import WorkerPool, spans
from tripipe.runtime.texts import Texts, decimal, from_strings, hashes_of
from tripipe.store.graph import Graph, as_array
from tripipe.wording import Phrase

_INTEGER = re.compile(r"([-+]?\d{1,40})(\.0*)?", re.ASCII)
_GUARDED = re.compile("'[-+=@\t\r]")
_LABELS_AT_ONCE = 1 << 16
_MOST_EXAMPLES = 5
_MOST_PLAIN_BYTES = 1 << 20
_LACKING = -1


class _Quiet(Reading):
    """Its notes are given by the count, on all ranks."""

    def note(self, text: Phrase) -> None:
        self.notes.append(text)


def find_watched(
    only: PathLike | Collection[str], graph: Graph, temp_dir: PathLike | None
) -> tuple[NDArray[np.int64], list[Phrase]]:
    """The vertices in ascending order, and any notes."""
    index, name = _LabelIndex(graph), "the watch list"
    notes: list[Phrase] = []
    if isinstance(only, str | os.PathLike):
        path = os.fspath(only)
        name = "standard input" if path == "-" else path
        only = _lines_if_labels(path, index) or _read(path, index, temp_dir, notes)
    found = index.vertices_of(only)
    # A table of tripipe's has an apostrophe before a label that a spreadsheet would run.
    guarded = [label for label in found if found[label] == _LACKING and _GUARDED.match(label)]
    bare = index.vertices_of(label[1:] for label in guarded)
    found |= {label: bare[label[1:]] for label in guarded}
    vertices = np.array(sorted({*found.values()} - {_LACKING}), np.int64)
    return vertices, [*notes, *filter(None, [_note_of_lacking(found, name, graph)])]


def _note_of_lacking(found: dict[str, int], name: str, graph: Graph) -> str | None:
    if not found:
        return f"{name} has no labels, so the table has no rows."
    if not (lacking := [label for label in found if found[label] == _LACKING]):
        return None
    examples = ", ".join(map(shown, lacking[:_MOST_EXAMPLES]))
    note = f"the graph lacks {len(lacking):,} of the {len(found):,} labels of {name}"
    note += f", such as {examples}." if len(lacking) > _MOST_EXAMPLES else f": {examples}."
    if len(lacking) == len(found) and graph.vertices:
        own = as_array(graph.labels(graph.vertices - 1, graph.vertices))[0]
        note += f" Its own are spelled like {shown(str(own))}."
    return note


def _lines_if_labels(path: str, index: "_LabelIndex") -> list[str] | None:
    """Then there is nothing to decide, and loading the readers would take as long as the count."""
    with contextlib.suppress(OSError, UnicodeError):
        if os.path.isfile(path) and os.path.getsize(path) <= _MOST_PLAIN_BYTES:
            lines = [line for line in Path(path).read_text("utf-8").split("\n") if line]
            return lines if len(index.known_among(lines)) == len({*lines}) else None
    return None


def _read(
    path: str, index: "_LabelIndex", temp_dir: PathLike | None, notes: list[Phrase]
) -> list[str]:
    from tripipe.ingest.formats.parts import with_vertices

    options = ReadOptions(vertices=path, labels="text")
    reading = _Quiet(options, WorkerPool(1), Path(temp_dir) if temp_dir else None, notes=notes)
    reading.known_among = index.known_among
    blocks = (block.labels for block in with_vertices((), reading))
    texts = (labels if isinstance(labels, Texts) else decimal(labels) for labels in blocks)
    return [label for labels in texts for label in labels.to_strings().tolist()]


class _LabelIndex:
    """It reads all labels of the store for each call that asks about new ones."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._vertices: dict[int | str | None, int] = {None: _LACKING}

    def known_among(self, labels: Iterable[str]) -> set[str]:
        return {label for label, v in self.vertices_of(labels).items() if v != _LACKING}

    def vertices_of(self, labels: Iterable[str]) -> dict[str, int]:
        keys = {label: self._as_stored(label) for label in labels}
        if new := {*keys.values()} - self._vertices.keys():
            self._vertices |= dict.fromkeys(new, _LACKING)
            self._search(list(new))
        return {label: self._vertices[key] for label, key in keys.items()}

    def _as_stored(self, label: str) -> int | str | None:
        if self._graph.has_text_labels:
            return label
        return int(number[1]) if (number := _INTEGER.fullmatch(label)) else None

    def _search(self, wanted: list[Any]) -> None:
        """Only the labels whose hashes start as a wanted one's does are compared."""
        graph = self._graph
        if graph.has_text_labels:
            hashes = hashes_of(from_strings(wanted))
        else:
            hashes = hashes_of(np.array([number % 2**64 for number in wanted], np.uint64))
        bits = min(len(wanted).bit_length() + 8, 28)
        shift = np.uint64(64 - bits)
        is_wanted = np.zeros(1 << bits, bool)
        is_wanted[hashes >> shift] = True
        for first, stop in spans(0, graph.vertices, _LABELS_AT_ONCE):
            labels = graph.labels(first, stop)
            places = np.flatnonzero(is_wanted[(hashes_of(labels) >> shift).view(np.int64)])
            alike = as_array(labels.take(places)).tolist()
            for label, place in zip(alike, places.tolist(), strict=True):
                if label in self._vertices:
                    self._vertices[label] = first + place
