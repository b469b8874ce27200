"""GML: nested lists of keys and values, of which graph, node and edge are read."""

import html
import re
from collections.abc import Iterator

from tripipe.errors import InputError
from tripipe.ingest.formats.characters import MOST_DEPTH, MOST_HELD_BYTES, over_the_limit, tokens_of
from tripipe.ingest.formats.records import Records, recording
from tripipe.ingest.reading import Reading, shown
from tripipe.ingest.rows import Rows
from tripipe.ingest.sources.compression import cut_short
from tripipe.ingest.sources.text import Text
from tripipe.runtime.machine import format_size
from tripipe.wording import option

_TOKEN = re.compile(r'[^\s"\[\]#][^\s"\[\]]*|\r\n?|\n|[\[\]]|"[^"]*"?|#[^\r\n]*')
_ENTITY = re.compile(r"&#?\w{1,32};")
# What Python takes for a key and its value, beside their characters.
_BYTES_FOR_A_KEY = 128


def read(text: Text, reading: Reading) -> Iterator[Rows]:
    with recording(text.name, "gml", reading) as records:
        for kind, fields, line in _items(text):
            _add(records, kind, fields, line)
        yield from records.rows()


def _add(records: Records, kind: str, fields: dict[str, str], line: int) -> None:
    if kind == "graph":
        records.is_directed = fields.get("directed") == "1"
    elif kind == "node":
        if "id" not in fields:
            raise InputError(f"{records.where(line)}: a node has no id. Mend the file.")
        records.vertex(fields["id"], fields.get("label") or fields.get("name"))
    elif kind == "edge" and "source" in fields and "target" in fields:
        records.edge(fields["source"], fields["target"], line, fields)
    elif kind == "edge":
        records.bad_edge(line, "the edge lacks its source or its target")


def _items(text: Text) -> Iterator[tuple[str, dict[str, str], int]]:
    """The graph and each list directly in it: its key, its plain values and its first line."""
    above: list[tuple[str, dict[str, str], int]] = [("", {}, 1)]
    key, line, graphs = "", 1, 0
    # The bytes in the open lists: now, and before each of them.
    held, held_before = 0, []
    for token in tokens_of(text, _TOKEN):
        first = token[0]
        if first in "\r\n":
            line += 1
        elif first == "#":
            continue
        elif key and first == "[":
            graphs += key == "graph" and len(above) == 1
            if graphs > 1:
                raise InputError(
                    f"{text.name}, line {line}: a second graph starts here. Save each in a file "
                    "of its own."
                )
            above.append((key, {}, line))
            held_before.append(held)
            held, key = held + len(key), ""
            if held > MOST_HELD_BYTES or len(held_before) > MOST_DEPTH:
                raise _too_large(text, line, len(held_before))
        elif key and first != "]":
            if first == '"':
                line += token.count("\n") + token.count("\r") - token.count("\r\n")
                token = _ENTITY.sub(_unescaped, token[1:-1]) if "&" in token else token[1:-1]
            fields = above[-1][1]
            held += len(token) + (
                -len(fields[key]) if key in fields else _BYTES_FOR_A_KEY + len(key)
            )
            fields[key], key = token, ""
            if held > MOST_HELD_BYTES:
                raise _too_large(text, line, len(held_before))
        elif not key and first == "]" and len(above) > 1:
            if len(above) <= 3 and above[1][0] == "graph":
                yield above[-1]
            above.pop()
            held = held_before.pop()
        elif not key and (first.isalpha() or first == "_"):
            key = token
        else:
            raise InputError(
                f"{text.name}, line {line}: {shown(token)} is out of place in GML, where each key "
                "has one value. Mend the file."
            )
    if len(above) > 1 or key:
        raise cut_short(text.name, f"its {shown(key or above[-1][0])} is never closed")
    if not graphs:
        raise InputError(f"{text.name} holds no GML graph. Check " + option("format") + ".")


def _too_large(text: Text, line: int, depth: int) -> InputError:
    return over_the_limit(
        f"{text.name}, line {line}",
        f"lists are nested more than {MOST_DEPTH:,} deep"
        if depth > MOST_DEPTH
        else f"the keys and values of the open lists take more than {format_size(MOST_HELD_BYTES)}",
    )


def _unescaped(entity: re.Match[str]) -> str:
    return html.unescape(entity[0])
