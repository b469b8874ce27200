"""GEXF 1.0 to 1.3. All edges of a dynamic graph are read, whatever their times."""

from collections.abc import Iterator

from tripipe.ingest.formats.markup import Fields, GraphParser
from tripipe.ingest.formats.records import Records, recording
from tripipe.ingest.reading import Block, Reading, shown
from tripipe.ingest.sources.text import Text


def read(text: Text, reading: Reading) -> Iterator[Block]:
    with recording(text.name, "gexf", reading) as records:
        records.defaults["weight"] = 1
        _Parser(text, records).parse()
        yield from records.blocks()


class _Parser(GraphParser):
    def __init__(self, text: Text, records: Records) -> None:
        super().__init__(text, "gexf", records)
        self._titles: Fields = {}
        self._declares_for_edges = False
        self._title = ""
        self._default: list[str] = []
        # The open edge, its line, and its attvalues.
        self._edge: Fields | None = None
        self._edge_line = 0
        self._values: Fields = {}

    def start(self, tag: str, fields: Fields) -> None:
        if tag == "node":
            self.records.vertex(self.key_of_node(fields))
        elif tag == "edge":
            self._edge, self._edge_line, self._values = fields, self.line, {}
        elif tag == "attvalue" and self._edge is not None:
            self._add_value(fields.get("for", fields.get("id", "")), fields.get("value", ""))
        elif tag == "graph":
            self.records.is_directed = fields.get("defaultedgetype") == "directed"
        elif tag == "attributes":
            self._declares_for_edges = fields.get("class") == "edge"
        elif tag == "attribute" and self._declares_for_edges:
            key = fields.get("id", "")
            self._title = self._titles[key] = key if key == "weight" else fields.get("title", key)
        elif tag == "default" and self._declares_for_edges:
            self._default.clear()
            self.send_text_to(self._default.append)

    def end(self, tag: str) -> None:
        if tag == "edge" and (edge := self._edge) is not None:
            directed = edge["type"] == "directed" if "type" in edge else None
            self.add_edge(edge, self._edge_line, edge | self._values, directed)
            self._edge = None
        elif tag == "default" and self._declares_for_edges:
            self.send_text_to(None)
            self.records.defaults[self._title] = "".join(self._default).strip()

    def _add_value(self, key: str, value: str) -> None:
        title = self._titles.get(key, key)
        if self._values.setdefault(title, value) != value and title in self.records.wanted:
            self.fail(f"the edge's {shown(title)} changes over time. Export one time slice.")
