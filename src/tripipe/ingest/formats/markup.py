"""XML as a stream of elements. No entity is expanded, and nothing is fetched."""

from collections.abc import Callable
from typing import NoReturn
from xml.parsers import expat

from tripipe.errors import InputError
from tripipe.ingest.formats.records import Records
from tripipe.ingest.reading import shown
from tripipe.ingest.sources.compression import cut_short
from tripipe.ingest.sources.text import Text
from tripipe.wording import Phrase, option

Fields = dict[str, str]


class GraphParser:
    """Calls `start` and `end` for each element, by its name without any prefix."""

    def __init__(self, text: Text, root: str, records: Records) -> None:
        self.records = records
        # The names of the elements that are open, without the one at hand.
        self.above: list[str] = []
        self._text, self._root = text, root
        self._graphs = 0
        # The declaration yields to --encoding, and no longer holds for text that was recoded.
        is_as_declared = text.encoding == "utf-8" and not text.is_encoding_named
        self._parser = expat.ParserCreate(None if is_as_declared else "utf-8")
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.EntityDeclHandler = self._parser.SkippedEntityHandler = self._refuse_entity

    def start(self, tag: str, fields: Fields) -> None:
        raise NotImplementedError

    def end(self, tag: str) -> None:
        raise NotImplementedError

    def parse(self) -> None:
        stream, name = self._text.stream, self._text.name
        # Editors and templates leave blank lines before the declaration.
        head = self._text.head
        self._lines_above = stream.read(len(head) - len(head.lstrip())).count(b"\n")
        try:
            for piece in stream:
                self._parser.Parse(piece, False)
        except expat.ExpatError as error:
            raise InputError(
                f"{name}, line {error.lineno + self._lines_above}: the XML is damaged "
                f"({expat.ErrorString(error.code)}). Mend the file; if it is not UTF-8, name its "
                + option("encoding")
                + "."
            ) from error
        except (LookupError, ValueError) as error:
            raise InputError(f"{name}: {error}. Name its " + option("encoding") + ".") from error
        try:
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            raise cut_short(name, f"its <{self._root}> is never closed") from error

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber + self._lines_above

    def send_text_to(self, listener: Callable[[str], None] | None) -> None:
        self._parser.CharacterDataHandler = listener

    def fail(self, message: Phrase) -> NoReturn:
        raise InputError(f"{self.records.where(self.line)}: " + message)

    def key_of_node(self, fields: Fields) -> str:
        if "id" not in fields:
            self.fail("a node has no id. Mend the file.")
        return fields["id"]

    def add_edge(self, fields: Fields, line: int, values: Fields, directed: bool | None) -> None:
        if "source" in fields and "target" in fields:
            self.records.edge(fields["source"], fields["target"], line, values, directed)
        else:
            self.records.bad_edge(line, "the edge lacks its source or its target")

    def _start(self, name: str, fields: Fields) -> None:
        tag = name.rpartition(":")[2]
        if not self.above and tag != self._root:
            self.fail(
                f"its first element is {shown(tag)}, not {self._root}. Check "
                + option("format")
                + "."
            )
        if tag == "graph" and len(self.above) == 1:
            self._graphs += 1
            if self._graphs > 1:
                self.fail("a second graph starts here. Save each in a file of its own.")
        self.start(tag, fields)
        self.above.append(tag)

    def _end(self, _: str) -> None:
        self.end(self.above.pop())

    def _refuse_entity(self, name: str, *_: object) -> None:
        self.fail(f"the XML entity {shown(name)} is not expanded here. Write out its text.")
