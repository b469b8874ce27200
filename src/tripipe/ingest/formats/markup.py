"""XML as a stream of elements. No entity is expanded, and nothing is fetched."""

from collections.abc import Callable
from typing import NoReturn
from xml.parsers import expat

from tripipe.errors import InputError, raise_if_out_of_memory
from tripipe.ingest.formats.characters import MOST_DEPTH, MOST_HELD_BYTES, over_the_limit
from tripipe.ingest.formats.records import Records
from tripipe.ingest.reading import shown
from tripipe.ingest.sources.compression import cut_short
from tripipe.ingest.sources.text import Text
from tripipe.runtime.machine import format_size
from tripipe.wording import Phrase, option

Fields = dict[str, str]
# Text that is passed over costs only time.
_MOST_BYTES_BETWEEN_TAGS = 128 << 20
# expat keeps each different name to the end, at some 200 bytes.
_MOST_NAME_CHARACTERS = 1 << 20
_MOST_ATTRIBUTES = 100_000
# expat adds the defaults of a DOCTYPE to every element.
_MOST_DECLARED_BYTES = 1 << 16
# Beside its characters, for each element, attribute and piece of text.
_BYTES_FOR_AN_ITEM = 32
# The readers keep what these say until the element around them ends.
_KEPT = {"key", "default", "data", "attributes", "attribute", "attvalues", "attvalue"}


class GraphParser:
    """Calls `start` and `end` for each element, by its name without any prefix."""

    def __init__(self, text: Text, root: str, records: Records) -> None:
        self.records = records
        # The names of the elements that are open, without the one at hand.
        self.above: list[str] = []
        self._text, self._root = text, root
        self._graphs = 0
        # The bytes that are kept of the open elements: now, and before each of them.
        self._held = 0
        self._held_before: list[int] = []
        self._bytes_since_a_tag = self._declared_bytes = 0
        # Of the tag or comment whose end expat is waiting for.
        self._unfinished_bytes = self._unfinished_quotes = 0
        # The declaration yields to --encoding, and no longer holds for text that was recoded.
        is_as_declared = text.encoding == "utf-8" and not text.is_encoding_named
        self._parser = expat.ParserCreate(None if is_as_declared else "utf-8")
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.EntityDeclHandler = self._parser.SkippedEntityHandler = self._refuse_entity
        self._parser.AttlistDeclHandler = self._declare
        # From 2.6 on, expat may put off a piece, which would look like an unfinished tag.
        if hasattr(self._parser, "SetReparseDeferralEnabled"):
            self._parser.SetReparseDeferralEnabled(False)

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
                self._feed(piece)
        except expat.ExpatError as error:
            raise_if_out_of_memory(error)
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
            raise_if_out_of_memory(error)
            raise cut_short(name, f"its <{self._root}> is never closed") from error

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber + self._lines_above

    def send_text_to(self, listener: Callable[[str], None] | None) -> None:
        def count_and_send(text: str) -> None:
            self._held += _BYTES_FOR_AN_ITEM + len(text)
            if self._held > MOST_HELD_BYTES:
                self._refuse(
                    "the text of a value is too long: with those of the open elements, it takes "
                    f"more than {format_size(MOST_HELD_BYTES)}"
                )
            if listener:
                listener(text)

        self._parser.CharacterDataHandler = count_and_send if listener else None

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

    def _feed(self, piece: bytes) -> None:
        """Parse it, and check what grows inside expat."""
        before = self._parser.CurrentByteIndex
        self._bytes_since_a_tag += len(piece)
        self._parser.Parse(piece, False)
        if self._parser.CurrentByteIndex != before:
            self._unfinished_bytes = self._unfinished_quotes = 0
        else:
            self._unfinished_bytes += len(piece)
            if b"<" not in piece:  # Else it is a comment, which may hold any quotes.
                self._unfinished_quotes += piece.count(b'"') + piece.count(b"'")
        if self._unfinished_quotes > 2 * _MOST_ATTRIBUTES:
            self._refuse(f"a tag has more than {_MOST_ATTRIBUTES:,} attributes")
        if self._unfinished_bytes > MOST_HELD_BYTES:
            self._refuse(
                f"a tag, a comment or a declaration is longer than {format_size(MOST_HELD_BYTES)}"
            )
        # Outside the root, expat keeps a part of the DOCTYPE.
        most = _MOST_BYTES_BETWEEN_TAGS // (1 if self.above else 2)
        if self._bytes_since_a_tag > most:
            where = f"in {shown(self.above[-1])}" if self.above else f"outside <{self._root}>"
            self._refuse(f"the text {where} is longer than {format_size(most)}")
        if sum(len(name or "") for name in self._parser.intern) > _MOST_NAME_CHARACTERS:
            self._refuse(
                "the different names of elements and attributes have more than "
                f"{_MOST_NAME_CHARACTERS:,} characters in all"
            )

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
        self._bytes_since_a_tag = 0
        self._held_before.append(self._held)
        self._held += _BYTES_FOR_AN_ITEM + len(name)
        for value in fields.values():
            self._held += _BYTES_FOR_AN_ITEM + len(value)
        if len(self.above) >= MOST_DEPTH:
            self._refuse(f"elements are nested more than {MOST_DEPTH:,} deep")
        if self._held > MOST_HELD_BYTES:
            self._refuse(
                "the attributes and values of the open elements take more than "
                + format_size(MOST_HELD_BYTES)
            )
        self.start(tag, fields)
        self.above.append(tag)

    def _end(self, _: str) -> None:
        tag, held = self.above.pop(), self._held_before.pop()
        if tag not in _KEPT:
            self._held = held
        self.end(tag)

    def _declare(self, *words: object) -> None:
        self._declared_bytes += len(str(words))
        if self._declared_bytes > _MOST_DECLARED_BYTES:
            self._refuse(
                f"the DOCTYPE declares more than {format_size(_MOST_DECLARED_BYTES)} of attributes"
            )

    def _refuse(self, excess: str) -> NoReturn:
        raise over_the_limit(f"{self._text.name}, line {self.line}", excess)

    def _refuse_entity(self, name: str, *_: object) -> None:
        self.fail(f"the XML entity {shown(name)} is not expanded here. Write out its text.")
