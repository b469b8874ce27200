"""JSON: node-link and adjacency data, d3, Cytoscape, dictionaries of neighbours, and tables."""

import json
import re
import sys
from collections.abc import Iterator
from typing import Any

from tripipe.errors import InputError
from tripipe.ingest.formats import cx, whole
from tripipe.ingest.formats.declared import refuse_table_options
from tripipe.ingest.formats.records import Records, recording
from tripipe.ingest.formats.rows import read_rows
from tripipe.ingest.reading import Reading, shown
from tripipe.ingest.rows import Rows
from tripipe.ingest.sources.compression import cut_short
from tripipe.ingest.sources.text import Text
from tripipe.ingest.table.parts import Sampling

_ENDS = (("source", "target"), ("from", "to"), ("src", "dst"), ("sourceID", "targetID"))
_EDGE_LISTS = ("links", "edges")
_NODE_LISTS = ("nodes", "vertices")
# What an edge may call a node by, and what a node may be named by.
_KEYS = ("id", "key", "name", "label")
_NAMES = ("name", "label", "id")
# Cytoscape, Graphology and the JSON Graph Format keep attributes one level down.
_INNER = ("data", "attributes", "metadata")
_BLANKS = re.compile(r"\s*")
_Item = dict[str, Any]


def read(text: Text, reading: Reading) -> Iterator[Rows]:
    try:
        yield from _rows(text, reading)
    except RecursionError as error:
        raise InputError(
            f"{text.name}: the JSON is nested deeper than Python reads, which is about "
            f"{sys.getrecursionlimit():,} levels. Check that it is the right file."
        ) from error


def _rows(text: Text, reading: Reading) -> Iterator[Rows]:
    name, document = text.name, _load(text, reading)
    document = _unwrapped(name, cx.as_node_link(document) or document)
    if table := _as_table(document):
        rows, has_header = table
        if isinstance(document, dict) and rows[0] == ["", *document]:
            rows = _matrix_from_its_sources(text, rows, reading)
        yield from read_rows(name, "json", rows, reading, header=has_header, comments="")
        return
    refuse_table_options(name, "json", reading.options)
    with recording(name, "json", reading) as records:
        records.unit = "edge"
        _add_graph(name, document, records, reading)
        del document
        yield from records.rows(declares_all=not records.lists_both_ways)


def _matrix_from_its_sources(text: Text, by_inner_key: list[Any], reading: Reading) -> list[Any]:
    """A dictionary of neighbours has its sources outside. pandas has them inside, and no blanks."""
    by_outer_key = list(map(list, zip(*by_inner_key, strict=True)))
    order = [0, *(by_outer_key[0].index(key, 1) for key in by_inner_key[0][1:])]
    by_outer_key = [[row[place] for place in order] for row in by_outer_key]
    is_from_pandas = not re.match(rb'\s*\{\s*"(\\.|[^"\\])*"\s*:\s', text.head)
    if reading.options.directed and by_outer_key != [by_inner_key[place] for place in order]:
        how = "to its outer key, as pandas writes" if is_from_pandas else "from its outer key"
        reading.note(
            f"{text.name}: each cell of this matrix leads {how}. If it is the other way round, "
            "save it as CSV, with a row for each source."
        )
    return by_inner_key if is_from_pandas else by_outer_key


def _load(text: Text, reading: Reading) -> Any:
    """Several values in a row, as in JSON Lines, are a list."""
    stream, limit = text.stream, whole.most_document_bytes()
    whole.require_small(text.name, "JSON", stream.size or len(stream.peek(limit + 1)), limit)
    characters = stream.read(limit).decode(errors="surrogateescape").rstrip()
    values, at, decoder = [], 0, json.JSONDecoder(strict=False)
    try:
        while (at := _past_blanks(characters, at)) < len(characters):
            value, at = decoder.raw_decode(characters, at)
            values.append(value)
    except json.JSONDecodeError as error:
        is_last_word = not re.search(r'[\s,:"\]}]', characters[error.pos : error.pos + 100])
        if error.msg.startswith("Unterminated") or is_last_word:
            raise cut_short(text.name, "its JSON is never closed") from error
        raise InputError(
            f"{text.name}, line {error.lineno}: the JSON is damaged at column {error.colno} "
            f"({error.msg}). Mend the file."
        ) from error
    except ValueError as error:
        raise InputError(f"{text.name}: the JSON is no graph ({error}). Check the file.") from error
    return values[0] if len(values) == 1 and not _is_one_row(values[0], reading) else values


def _past_blanks(characters: str, at: int) -> int:
    blanks = _BLANKS.match(characters, at)
    return blanks.end() if blanks else at


def _is_one_row(item: Any, reading: Reading) -> bool:
    """Its keys name the ends, or it has two cells and a table is expected."""
    if not isinstance(item, dict):
        return False
    is_a_part = isinstance(reading, Sampling) or reading.decided.agreement is not None
    if (is_a_part or reading.options.columns) and not _holds_graph(item):
        return sum(isinstance(cell, str | int | float) for cell in item.values()) >= 2
    return _is_one_edge(item)


def _is_one_edge(item: _Item) -> bool:
    ends = _ends_of(item)
    return bool(ends) and all(isinstance(item[end], str | int) for end in ends or ())


def _unwrapped(name: str, document: Any) -> Any:
    """The part that holds the nodes and edges."""
    if isinstance(document, list) and document and _all_are(dict, document):
        if _holds_graph(document[0]):
            if len(document) > 1:
                raise InputError(f"{name} holds several graphs. Save each in a file of its own.")
            return _unwrapped(name, document[0])
        if all(isinstance(item.get("data"), dict) for item in document):  # Cytoscape's elements.
            edges = [item for item in document if _ends_of(item["data"])]
            return {"nodes": [i for i in document if not _ends_of(i["data"])], "edges": edges}
    if isinstance(document, dict) and not document.keys() & {*_EDGE_LISTS, *_NODE_LISTS}:
        for key in ("elements", "graphs", "graph", "data"):
            # In a dictionary of neighbours, these words are vertices.
            inner = document.get(key)
            is_listed = key != "data" and isinstance(inner, list) and _all_are(dict, inner)
            if _holds_graph(inner) or (is_listed and inner):
                inner = _unwrapped(name, inner)
                is_told = "directed" in document and _holds_graph(inner)
                return {"directed": document["directed"]} | inner if is_told else inner
    return document


def _holds_graph(item: Any) -> bool:
    keys = (*_EDGE_LISTS, *_NODE_LISTS, "elements")
    return isinstance(item, dict) and any(isinstance(item.get(key), list | dict) for key in keys)


def _all_are(kinds: Any, items: Any) -> bool:
    return all(isinstance(item, kinds) for item in items)


def _ends_of(item: _Item) -> tuple[str, str] | None:
    return next((ends for ends in _ENDS if ends[0] in item and ends[1] in item), None)


def _as_table(document: Any) -> tuple[list[Any], bool] | None:
    """Its rows, and whether the first is a header. These are also pandas' ways to write one."""
    if isinstance(document, dict) and _all_are(list, map(document.get, ("columns", "data"))):
        names, document = document["columns"], document["data"]
        return ([names, *document], True) if _all_are(list, document) else None
    if isinstance(document, dict) and document.keys() == {"schema", "data"}:
        document = document["data"]
    if isinstance(document, dict) and (rows := _frame_rows(document)):
        return rows, True
    if isinstance(document, dict) and _ends_of({key.lower(): 0 for key in document}):
        columns = list(document.values())
        if _all_are(dict, columns):
            columns = [list(map(column.get, columns[0])) for column in columns]
        if _all_are(list, columns) and len(set(map(len, columns))) == 1:
            return [list(document), *zip(*columns, strict=True)], True
    if not isinstance(document, list) or not document:
        return None
    if _all_are(dict, document):
        names = list(dict.fromkeys(key for item in document for key in item))
        return [names, *(list(map(item.get, names)) for item in document)], True
    if _all_are(list, document) and len(set(map(len, document))) == 1:
        is_flat = not any(isinstance(cell, list | dict) for row in document for cell in row)
        is_header = _ends_of({str(cell).lower(): 0 for cell in document[0]})
        return (document, bool(is_header)) if is_flat else None
    return None


def _frame_rows(document: _Item) -> list[Any] | None:
    """Of dictionaries that all have the same keys: the columns of a frame, or its rows."""
    inner = list(document.values())
    if len(inner) < 2 or not _all_are(dict, inner) or len(keys := list(inner[0])) < 2:
        return None
    if any(part.keys() != inner[0].keys() for part in inner):
        return None
    if any(isinstance(cell, list | dict) for part in inner for cell in part.values()):
        return None
    by_inner_key = ([part[key] for part in inner] for key in keys)
    if inner[0].keys() == document.keys():  # A matrix.
        named = ([key, *row] for key, row in zip(keys, by_inner_key, strict=True))
        return [["", *document], *named]
    are_rows = all(map(str.isdecimal, document))
    are_columns = all(map(str.isdecimal, keys))
    if are_columns and not (are_rows and len(inner) > len(keys)):
        return [list(document), *by_inner_key]
    return [keys, *(list(map(part.get, keys)) for part in inner)] if are_rows else None


def _add_graph(name: str, document: Any, records: Records, reading: Reading) -> None:
    if isinstance(document, list):
        # Rows of two and of three labels may as well be each vertex's neighbours.
        if any(isinstance(row, list) and not _all_are(dict, row[2:]) for row in document):
            raise _no_graph(name)
        document = {"edges": document}
    if not isinstance(document, dict):
        raise _no_graph(name)
    edges = next((document[key] for key in _EDGE_LISTS if key in document), None)
    nodes = next((document[key] for key in _NODE_LISTS if key in document), None)
    if nodes is None and edges is None:
        nodes, edges = list(document), _neighbours(name, document)
        records.lists_both_ways = True
    elif isinstance(nodes, dict):
        nodes = list(nodes)
    if not isinstance(nodes := nodes or [], list):
        raise _no_graph(name)
    nodes = [_flat(node) if isinstance(node, dict) else {"id": node} for node in nodes]
    if edges is None and "adjacency" in document:
        edges = _adjacency(name, nodes, document["adjacency"])
        records.lists_both_ways = not document.get("directed")
    if not isinstance(edges := list(edges.values()) if isinstance(edges, dict) else edges, list):
        raise _no_graph(name)
    records.is_directed = _is_directed(document, reading.options.directed)
    triples = [_triple(edge) for edge in edges]
    _add_nodes(name, nodes, {end for triple in triples for end in triple[:2]}, records)
    for number, (u, v, values) in enumerate(triples, 1):
        if "" in (u, v) and "" not in reading.options.missing:
            records.bad_edge(number, "the edge is no pair of a source and a target")
        else:
            is_mutual = values.get("undirected") is True or values.get("directed") is False
            records.edge(u, v, number, values, False if is_mutual else None)


def _is_directed(document: _Item, is_asked: bool) -> bool:
    """A file that does not say has a direction only for a user who asks for it."""
    options = document.get("options")
    if isinstance(options, dict) and "type" in options:  # Graphology, and so Gephi.
        return options["type"] != "undirected"
    return bool(document.get("directed", is_asked))


def _add_nodes(name: str, nodes: list[_Item], ends: set[str], records: Records) -> None:
    """Edges call nodes by an attribute or, as in d3, by their index: whichever fits best."""
    columns = {key: [_spelled(node.get(key)) for node in nodes] for key in _KEYS}
    indexes = list(map(str, range(len(nodes))))
    choices = [*(column for column in columns.values() if all(column)), indexes, *columns.values()]
    keys = min(choices, key=lambda choice: len(ends.difference(choice)))
    if "" in keys:
        raise InputError(
            f"{name}: node {keys.index('') + 1:,} lacks the id that edges call the others by. "
            "Mend the file."
        )
    if len(set(keys)) < len(keys):
        _require_equal_repeats(name, keys, nodes)
    names = next((columns[key] for key in _NAMES if all(columns[key])), indexes)
    for key, label in zip(keys, names if keys is indexes else keys, strict=True):
        records.vertex(key, label)


def _require_equal_repeats(name: str, keys: list[str], nodes: list[_Item]) -> None:
    kinds: dict[str, type] = {}
    for key, node in zip(keys, nodes, strict=True):
        if kinds.setdefault(key, type(node.get("id"))) is not type(node.get("id")):
            raise InputError(
                f"{name}: one node is called {shown(key)} as text, and another as a number. "
                "Rename one."
            )


def _neighbours(name: str, document: _Item) -> list[Any]:
    """Of a dictionary of lists, or of dictionaries. Its keys must be most of the neighbours."""
    if not _all_are(list | dict, document.values()):
        raise _no_graph(name)
    edges = [
        [u, v, others[v]] if isinstance(others, dict) else [u, v]
        for u, others in document.items()
        for v in others
    ]
    ends = {_spelled(edge[1]) for edge in edges}
    if 2 * len(ends & document.keys()) < len(ends):
        raise _no_graph(name)
    return edges


def _adjacency(name: str, nodes: list[_Item], lists: Any) -> list[Any]:
    is_sound = isinstance(lists, list) and len(lists) == len(nodes) and _all_are(list, lists)
    if not is_sound or not all(_all_are(dict, others) for others in lists):
        raise InputError(f"{name}: its adjacency has not one list for each node. Mend the file.")
    return [
        [node.get("id"), other.get("id"), other]
        for node, others in zip(nodes, lists, strict=True)
        for other in others
    ]


def _triple(edge: Any) -> tuple[str, str, _Item]:
    """An end that is not there is empty."""
    if isinstance(edge, dict) and (ends := _ends_of(edge := _flat(edge))):
        return _spelled(edge[ends[0]]), _spelled(edge[ends[1]]), edge
    if isinstance(edge, list) and 2 <= len(edge) <= 3:
        values = edge[2] if len(edge) == 3 else {}
        values = values if isinstance(values, dict) else {"weight": values}
        return _spelled(edge[0]), _spelled(edge[1]), values
    return "", "", {}


def _flat(item: _Item) -> _Item:
    for key in _INNER:
        if isinstance(item.get(key), dict):
            return item[key] | {name: value for name, value in item.items() if name != key}
    return item


def _spelled(end: Any) -> str:
    if isinstance(end, dict):  # d3 puts the nodes themselves in the links of a layout.
        return _spelled(next((end[key] for key in (*_KEYS, "index") if key in end), None))
    if isinstance(end, float) and end.is_integer() and abs(end) < 2**53:
        return str(int(end))
    return "" if end is None else str(tuple(end) if isinstance(end, list) else end)


def _no_graph(name: str) -> InputError:
    return InputError(
        f"{name} is JSON, but holds no nodes with links or edges, no neighbours of each vertex, "
        "and no list of pairs. Save its edges as CSV."
    )
