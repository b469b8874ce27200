"""GEXF 1.0 to 1.3. All edges of a dynamic graph are read, whatever their times."""

from collections.abc import Iterator

from tripipe.ingest.formats.markup import Fields, GraphParser
from tripipe.ingest.formats.records import Records, recording
from tripipe.ingest.reading import Reading, shown
from tripipe.ingest.rows import Rows
from tripipe.ingest.sources.text import Text

# networkx writes a user's own attribute `type` there too.
_IS_DIRECTED = {"directed": True, "undirected": False, "mutual": False}


def read(text: Text, reading: Reading) -> Iterator[Rows]:
    with recording(text.name, "gexf", reading) as records:
        records.implies_weights = True
        _Parser(text, records).parse()
        yield from records.rows()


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
            if fields.get("type") == "string":
                self.records.strings.add(self._title)
        elif tag == "default" and self._declares_for_edges:
            self._default.clear()
            self.send_text_to(self._default.append)

    def end(self, tag: str) -> None:
        if tag == "edge" and (edge := self._edge) is not None:
            directed = _IS_DIRECTED.get(edge.get("type", "").lower())
            self.add_edge(edge, self._edge_line, edge | self._values, directed)
            self._edge = None
        elif tag == "default" and self._declares_for_edges:
            self.send_text_to(None)
            self.records.defaults[self._title] = "".join(self._default).strip()

    def _add_value(self, key: str, value: str) -> None:
        title = self._titles.get(key, key)
        if self._values.setdefault(title, value) != value and self.records.wants(title):
            self.fail(f"the edge's {shown(title)} changes over time. Export one time slice.")
