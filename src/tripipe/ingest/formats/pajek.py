"""Pajek: *Vertices, then any of *Edges, *Arcs, *Edgeslist, *Arcslist and *Matrix."""

import re
from collections.abc import Callable, Iterator

from tripipe.errors import InputError
from tripipe.ingest.formats.characters import lines_of
from tripipe.ingest.formats.declared import declare_vertices, require_sane_size
from tripipe.ingest.formats.records import Records, recording
from tripipe.ingest.reading import Reading, shown
from tripipe.ingest.rows import Rows, one_value
from tripipe.ingest.sources.compression import cut_short
from tripipe.ingest.sources.text import Text

_WORD = re.compile(r'"(.*?)"(?=\s|$)|(\S+)')
_HEADING = re.compile(r"\*\s*([a-z]*)\s*(?::\s*(\d+))?(.*)", re.IGNORECASE | re.DOTALL)
# A project file goes on with these. Each has a *Vertices of its own.
_OTHER_OBJECTS = ("partition", "vector", "permutation", "cluster", "hierarchy")
_is_number = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII).fullmatch
_is_whole = re.compile(r"[0-9]{1,30}").fullmatch


def read(text: Text, reading: Reading) -> Iterator[Rows]:
    with recording(text.name, "pajek", reading, one_value()) as records:
        records.implies_weights = True
        network = _Network(text.name, records, reading)
        for number, line in lines_of(text):
            network.add(number, line)
        network.finish()
        yield from records.rows(has_weights=network.has_weights)


def _words(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [bare or quoted.strip() for quoted, bare in _WORD.findall(line)]


class _Network:
    def __init__(self, name: str, records: Records, reading: Reading) -> None:
        self._name, self._records, self._reading = name, records, reading
        self.has_weights = False
        self._line = 0
        self._vertices: int | None = None
        # In a two-mode network, how many vertices the first mode has.
        self._first_mode = 0
        self._listed: set[str] = set()
        self._by_name: dict[str, str] = {}
        self._has_edge_section = self._in_other_object = False
        # Of the section at hand.
        self._read_row: Callable[[list[str]], None] = self._stray_row
        self._is_directed = False
        self._relation: dict[str, str] = {}
        self._expected = self._found = 0
        self._narrowest = 0

    def add(self, number: int, line: str) -> None:
        self._line, bare = number, line.strip()
        if not bare or bare[0] in "%#":
            return
        if heading := bare[0] == "*" and _HEADING.match(bare):
            self._end_section()
            self._start_section(heading[1].lower(), heading[2], heading[3].split())
        elif not self._in_other_object:
            words = _words(bare)
            if line[-1] not in "\r\n" and len(words) < self._narrowest:
                raise cut_short(self._name, "its last line stops early")
            self._read_row(words)

    def finish(self) -> None:
        self._end_section()
        if not self._has_edge_section and len(self._listed) != self._vertices:
            raise cut_short(self._name, "it ends before its *Edges or *Arcs")
        if not self._has_edge_section:
            raise InputError(
                f"{self._name} has no *Edges or *Arcs, so it may be cut short. If the graph has no "
                "edges, add a last line: *Edges"
            )
        vertices = self._vertices or 0
        require_sane_size(self._name, vertices, self._records.edges + len(self._listed))
        if len(self._listed) < vertices:
            for key in map(str, range(1, vertices + 1)):
                if key not in self._listed:
                    self._records.vertex(key)

    def _error(self, message: str) -> InputError:
        return InputError(f"{self._records.where(self._line)}: {message}")

    def _start_section(self, kind: str, relation: str | None, rest: list[str]) -> None:
        sizes = [int(word) for word in rest[:2] if _is_whole(word)]
        self._expected = self._found = self._narrowest = 0
        self._relation = {"relation": relation} if relation else {}
        self._is_directed = kind in ("arcs", "arcslist", "matrix")
        if kind == "network" or kind in _OTHER_OBJECTS:
            self._in_other_object = kind != "network"
            self._read_row = self._stray_row
        elif kind in ("vertices", "nodes"):
            if not self._in_other_object:
                self._start_vertices(sizes)
        elif kind in ("edges", "arcs", "links"):
            # Infomap counts its edges.
            self._expected = sizes[0] if len(rest) == len(sizes) == 1 and not relation else 0
            self._start_edges(self._edge_row)
        elif kind in ("edgeslist", "arcslist"):
            self._start_edges(self._list_row)
        elif kind == "matrix" and self._vertices is not None:
            self._expected = (self._first_mode or self._vertices) * self._matrix_width
            self._is_directed = not self._first_mode
            self._records.lists_both_ways = True
            self._start_edges(self._matrix_row)
        else:
            raise self._error(
                f"a section {shown('*' + kind)} is not read here. Save the network with *Vertices "
                "and *Edges or *Arcs."
            )

    def _start_vertices(self, sizes: list[int]) -> None:
        if self._vertices is not None or self._has_edge_section:
            raise self._error("a second network starts here. Save each in a file of its own.")
        if not sizes:
            raise self._error("*Vertices lacks the number of vertices. Add it.")
        declare_vertices(self._records.where(self._line), sizes[0], self._reading)
        self._vertices = sizes[0]
        self._first_mode = sizes[1] if len(sizes) > 1 and sizes[1] < sizes[0] else 0
        self._read_row = self._vertex_row

    def _start_edges(self, read_row: Callable[[list[str]], None]) -> None:
        if not self._has_edge_section and len(self._listed) != (self._vertices or 0):
            # Some programs number the vertices in their own way, but then they list them all.
            outside = [key for key in self._listed if not self._is_in_range(key)]
            if outside or len(self._listed) > (self._vertices or 0):
                raise self._error(
                    f"{self._vertices:,} vertices are declared, but the {len(self._listed):,} that "
                    "are listed are not among them. Mend the number after *Vertices."
                )
        self._has_edge_section, self._in_other_object = True, False
        self._read_row = read_row

    def _end_section(self) -> None:
        if self._found < self._expected:
            raise cut_short(
                self._name, f"a section has {self._found:,} of its {self._expected:,} entries"
            )

    def _stray_row(self, words: list[str]) -> None:
        raise self._error(f"{shown(' '.join(words))} is in no section of a Pajek file. Mend it.")

    def _vertex_row(self, words: list[str]) -> None:
        key = str(int(words[0])) if _is_whole(words[0]) else words[0]
        name = words[1] if len(words) > 1 else None
        self._listed.add(key)
        self._records.vertex(key, name)
        if name:
            self._by_name[name] = "" if name in self._by_name else key

    def _edge_row(self, words: list[str]) -> None:
        self._found += 1
        self._narrowest = min(self._narrowest or 3, len(words))
        values = dict(self._relation)
        if words[0].endswith(":"):
            values["relation"] = words.pop(0)[:-1]
        if len(words) < 2:
            self._records.bad_edge(self._line, f"{shown(' '.join(words))} lacks its second vertex")
            return
        # An optional value, and then pairs such as: c Blue.
        has_value = len(words) % 2 or (len(words) > 2 and _is_number(words[2]))
        rest = words[3:] if has_value else words[2:]
        values.update(zip(rest[::2], rest[1::2], strict=False))
        if has_value:
            self.has_weights |= words[2] not in ("1", "1.0")
            values["weight"] = words[2]
        self._add_edge(words[0], words[1], values)

    def _list_row(self, words: list[str]) -> None:
        for word in words[1:]:
            # A minus sign only makes Pajek draw the line dotted.
            self._add_edge(words[0].lstrip("-"), word.lstrip("-"), self._relation)

    @property
    def _matrix_width(self) -> int:
        return (self._vertices or 0) - self._first_mode

    def _matrix_row(self, words: list[str]) -> None:
        """A row may run over several lines."""
        first, self._found = self._found, self._found + len(words)
        if self._found > self._expected:
            raise self._error(f"the *Matrix has more than its {self._expected:,} cells. Mend it.")
        for cell, word in enumerate(words, first):
            if word == "0":
                continue
            if not _is_number(word):
                self._records.bad_edge(self._line, f"the cell {shown(word)} is not a number")
            elif value := float(word):
                row, column = divmod(cell, self._matrix_width)
                self.has_weights |= value != 1
                values = {**self._relation, "weight": word}
                self._add_edge(str(row + 1), str(self._first_mode + column + 1), values)

    def _add_edge(self, first: str, second: str, values: dict[str, str]) -> None:
        u, v = self._key(first), self._key(second)
        if u and v:
            self._records.edge(u, v, self._line, values, self._is_directed)
        else:
            self._records.bad_edge(
                self._line, f"{shown(second if u else first)} is not among the declared vertices"
            )

    def _key(self, word: str) -> str:
        """Empty if the word is no vertex."""
        if word in self._listed or self._vertices is None:
            return word
        if not _is_whole(word):
            return self._by_name.get(word, "")
        key = str(int(word))
        is_unlisted = len(self._listed) < self._vertices and self._is_in_range(key)
        return key if is_unlisted or key in self._listed else ""

    def _is_in_range(self, key: str) -> bool:
        return bool(_is_whole(key)) and 0 < int(key) <= (self._vertices or 0)
