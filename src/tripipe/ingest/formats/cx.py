"""Cytoscape's CX and CX2: a list of aspects, such as nodes and edges, perhaps in fragments."""

import contextlib
from collections import defaultdict
from typing import Any

from tripipe.errors import InputError

_Item = dict[str, Any]
_Aspects = defaultdict[str, list[_Item]]
# CX writes every value as text, beside its type.
_TYPES: dict[str, Any] = {
    "double": float,
    "float": float,
    "integer": int,
    "long": int,
    "boolean": {"true": True, "false": False}.__getitem__,
}


def as_node_link(document: Any) -> _Item | None:
    """None if it is no CX. The ids are the nodes' names, if those tell all of them apart."""
    if (aspects := _aspects_of(document)) is None:
        return None
    if any(status.get("success") is False for status in aspects["status"]):
        raise InputError("the CX file's status says that its export failed. Export it again.")
    networks = {str(network.get("@id")) for network in aspects["cySubNetworks"]}
    if len(networks) > 1:
        return {"graphs": [{"nodes": []} for _ in networks]}
    nodes = _with_values(aspects, "node", {"n": "name", "r": "represents"})
    edges = _with_values(aspects, "edge", {"i": "interaction"})
    names = {_id_of(node): str(values.get("name", "")) for node, values in nodes}
    ends = {_text(edge.get(end)) for edge, _ in edges for end in "st"} - {""}
    if "" in names or len(set(names.values()) - {""}) < len(names) or not ends <= names.keys():
        names = {key: key for key in (*names, *ends)}
    return {
        "nodes": [{"id": names[_id_of(node)]} for node, _ in nodes],
        "edges": [
            values
            | {"source": names.get(_text(edge.get("s"))), "target": names.get(_text(edge.get("t")))}
            for edge, values in edges
        ],
    }


def _aspects_of(document: Any) -> _Aspects | None:
    if not isinstance(document, list):
        return None
    aspects: _Aspects = defaultdict(list)
    for fragment in document:
        if not isinstance(fragment, dict):
            return None
        for name, items in fragment.items() if "CXVersion" not in fragment else ():
            if not isinstance(items, list):
                return None
            aspects[name] += (item for item in items if isinstance(item, dict))
    has_its_edges = any(edge.keys() >= {"s", "t"} for edge in aspects["edges"][:1])
    is_marked = aspects["numberVerification"] or any("CXVersion" in each for each in document[:1])
    has_only_nodes = not aspects["edges"] and aspects["metaData"] and aspects["nodes"]
    return aspects if has_its_edges or is_marked or has_only_nodes else None


def _with_values(aspects: _Aspects, kind: str, short: dict[str, str]) -> list[tuple[_Item, _Item]]:
    """Each node or edge with its attributes. `short` names those that CX keeps in the item."""
    declared = {
        name: _as_dict(how)
        for declarations in aspects["attributeDeclarations"]
        for name, how in _as_dict(declarations.get(f"{kind}s")).items()
    }
    defaults = {name: how["v"] for name, how in declared.items() if "v" in how}
    aliases = {str(how["a"]): name for name, how in declared.items() if "a" in how}
    apart: defaultdict[str, _Item] = defaultdict(dict)
    for attribute in aspects[f"{kind}Attributes"]:
        owners = attribute.get("po")
        for owner in owners if isinstance(owners, list) else [owners]:
            apart[str(owner)][str(attribute.get("n"))] = _typed(attribute)

    def values_of(item: _Item) -> _Item:
        own = {aliases.get(key, key): value for key, value in _as_dict(item.get("v")).items()}
        own |= {name: item[key] for key, name in short.items() if key in item}
        given = apart.get(_id_of(item), {}) | own
        return defaults | {name: value for name, value in given.items() if value is not None}

    return [(item, values_of(item)) for item in aspects[f"{kind}s"]]


def _typed(attribute: _Item) -> Any:
    if isinstance(value := attribute.get("v"), str):
        with contextlib.suppress(KeyError, ValueError):
            return _TYPES[str(attribute.get("d"))](value.lower())
    return value


def _id_of(item: _Item) -> str:
    return _text(item.get("@id", item.get("id")))


def _text(value: Any) -> str:
    return "" if value is None else str(value)


def _as_dict(value: Any) -> _Item:
    return value if isinstance(value, dict) else {}
