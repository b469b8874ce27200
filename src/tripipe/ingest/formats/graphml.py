"""GraphML, as networkx, igraph, yEd, Gephi and Cytoscape write it. Nested graphs are flattened."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from tripipe.ingest.formats.markup import Fields, GraphParser
from tripipe.ingest.formats.records import Records, recording
from tripipe.ingest.reading import Reading
from tripipe.ingest.rows import Rows
from tripipe.ingest.sources.text import Text

# igraph numbers its nodes so, and keeps their own names in an attribute.
_is_made_up = re.compile(r"n[0-9]+").fullmatch


class _Element(NamedTuple):
    fields: Fields
    line: int
    values: Fields


def read(text: Text, reading: Reading) -> Iterator[Rows]:
    with recording(text.name, "graphml", reading) as records:
        _Parser(text, records).parse()
        yield from records.rows()


class _Parser(GraphParser):
    def __init__(self, text: Text, records: Records) -> None:
        super().__init__(text, "graphml", records)
        # The attribute that each key stands for.
        self._names: Fields = {}
        self._key: Fields = {}
        self._elements: list[_Element] = []
        self._are_directed: list[bool] = []
        # The attribute whose text is being read, and that text. Markup inside it is passed over.
        self._attribute: str | None = None
        self._pieces: list[str] = []
        self._data_depth: int | None = None

    def start(self, tag: str, fields: Fields) -> None:
        if self._data_depth is not None:
            return
        if tag in ("data", "default"):
            key = fields.get("key", "") if tag == "data" else self._key.get("id", "")
            self._attribute, self._data_depth = self._names.get(key, key), len(self.above)
            self._pieces.clear()
            is_wanted = self.records.wants(self._attribute) or self._attribute == "name"
            self.send_text_to(self._pieces.append if is_wanted else None)
        elif tag in ("node", "edge"):
            self._elements.append(_Element(fields, self.line, {}))
        elif tag == "key":
            self._key = fields
            name = self._names[fields.get("id", "")] = fields.get("attr.name", fields.get("id", ""))
            if fields.get("attr.type") == "string" and fields.get("for") != "node":
                self.records.strings.add(name)
        elif tag == "graph":
            self._are_directed.append(fields.get("edgedefault") == "directed")
        elif tag == "hyperedge":
            self.fail("this is a hypergraph. Give a graph whose edges have two ends.")

    def end(self, tag: str) -> None:
        if self._data_depth is not None:
            if self._data_depth == len(self.above):
                self._end_value(self.above[-1], str(self._attribute), "".join(self._pieces).strip())
        elif tag == "node":
            fields, _, values = self._elements.pop()
            key = self.key_of_node(fields)
            self.records.vertex(key, values.get("name") if _is_made_up(key) else None)
        elif tag == "edge":
            fields, line, values = self._elements.pop()
            told = fields.get("directed")
            directed = told in ("true", "1") if told else any(self._are_directed[-1:])
            self.add_edge(fields, line, values, directed)
        elif tag == "graph":
            self._are_directed.pop()

    def _end_value(self, owner: str, attribute: str, value: str) -> None:
        self._data_depth = None
        self.send_text_to(None)
        if owner in ("node", "edge"):
            self._elements[-1].values[attribute] = value
        elif owner == "key" and self._key.get("for", "all") in ("edge", "all"):
            self.records.defaults[attribute] = value
