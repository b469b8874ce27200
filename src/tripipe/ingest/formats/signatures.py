"""How the start of a file shows its format, for the readers that are imported only when needed."""

import re

from tripipe.ingest.sources.stream import Stream
from tripipe.ingest.sources.text import Text
from tripipe.ingest.table.decision.facts import is_number
from tripipe.ingest.table.decision.names import sure_ends

HEAD_BYTES = 1 << 16
_COMMENTS = rb"(?:\s|[%#][^\r\n]*[\r\n])*+"
_XML_PROLOGUE = rb"(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*+(?:\[.*?\]\s*)?>)*+"
# No JSON may start so, but then the error should speak of JSON.
_JSON_PROLOGUE = rb"(?:\s|//[^\r\n]*+|/\*.*?\*/|```\w*+)*+"
# As str and pprint write a dict, a list of dicts or of tuples, or lists of texts.
_PYTHON_KEY = rb"""(?:[bu]?'[^'\n]*'|-?[\d.]+|\([^\n:]*\)|np\.\w+\([^()]*\))"""
PYTHON_VALUE = (
    rb"\s*+(?:defaultdict\(<[^\n]*?>,\s*+|(?:OrderedDict|Counter)\()?"
    rb"(?:[\[\s]*+\{\s*+" + _PYTHON_KEY + rb":\s|\[\s*+(?:\([^\n\]]*?\),\s+\(|\[\s*+'))"
)
_GML_PAIRS = rb'(?:(?!graph\b)\w++[ \t]++(?:"[^"]*+"|[-+.\d]++)' + _COMMENTS + rb")*+"
# For each: a piece that it must hold, which spares most files the pattern, and that pattern.
_OF_TEXTS = {
    "graphml": (b"graphml", _XML_PROLOGUE + rb"<(\w+:)?graphml\b"),
    "gexf": (b"gexf", _XML_PROLOGUE + rb"<(\w+:)?gexf\b"),
    "pajek": (b"*", _COMMENTS + rb"(?i:\*(vertices|network|arcs|edges|arcslist|edgeslist))\b"),
    "gml": (b"[", _COMMENTS + _GML_PAIRS + rb"graph\s*\["),
    "json object": (b"{", _JSON_PROLOGUE + rb'\{\s*["}]'),
    "json list": (b"[", b"(?!%s)" % PYTHON_VALUE + _JSON_PROLOGUE + rb'\[\s*([\[{"\]]|-?\d+\s*,)'),
}
# Those of Cytoscape's manual, and its default.
_INTERACTIONS = {"pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp", "interacts with"}
_SIF_HEADER = r"(?i)interaction.*|relation.*|(edge_?)?type|predicate"


def text_format(head: bytes) -> str | None:
    for kind, (piece, pattern) in _OF_TEXTS.items():
        if piece in head and re.match(pattern, head, re.DOTALL):
            return kind.split()[0]
    return None


def is_all_prologue(name: str, head: bytes) -> bool:
    """Whether a document's head ends before its first element or list."""
    if len(head) < HEAD_BYTES:
        return False
    if re.search(r"(?i)\.(graphml|gexf|gml)(\.\w+)?$", name) and re.fullmatch(
        _COMMENTS + _GML_PAIRS + rb'(?:#[^\r\n]*+|[a-zA-Z]\w*+\s++"[^"]*+)?', head
    ):
        return True
    is_xml = re.match(rb"\s*+<(\?xml|!--|!DOCTYPE (graphml|gexf))", head)
    return bool(
        is_xml and re.match(_XML_PROLOGUE + rb"(?:<[?!](?!doc)|<[\w:]*+\Z|\Z)", head, re.DOTALL)
    )


def binary_signature(stream: Stream) -> str | None:
    head = stream.peek(128)
    if head.startswith(b"PAR1"):
        from tripipe.ingest.table.parquet_file import is_parquet

        return "parquet" if is_parquet(stream) else None
    if head.startswith(b"\x93NUMPY"):
        return "npy"
    return "mat" if _is_matlab(stream.name, head) else None


def _is_matlab(name: str, head: bytes) -> bool:
    """Version 4 has no signature, but starts with a type below 5,000 and then a shape."""
    if head[124:128] in (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI"):
        return True
    is_old = name.lower().endswith(".mat") and re.match(rb".\0\0\0.{8}\0\0\0\0", head, re.DOTALL)
    return bool(is_old or (head.startswith(b"MATLAB ") and head[10:19] == b" MAT-file"))


def sif_delimiter(text: Text) -> str | None:
    """Names may hold spaces only in a file with tabs."""
    return "\t" if "\t" in "".join(map(str.strip, text.lines)) else None


def sif_words(line: str, delimiter: str | None) -> list[str]:
    if line.startswith("# "):
        return []
    return [word for field in line.split(delimiter) if (word := field.strip())]


def is_sif(text: Text) -> bool:
    """A table with a header, or with weights after its ends, is left to the reader of tables."""
    is_named = "sif" in text.name.lower().split(".")[1:][-2:]
    if not (is_named or b" " in text.head or b"\t" in text.head):
        return False
    delimiter = sif_delimiter(text)
    rows = [words for line in text.lines[:500] if (words := sif_words(line, delimiter))]
    edges = [row for row in rows if len(row) > 2]
    if not edges:
        return (
            is_named and all(len(row) == 1 for row in rows) and "," not in "".join(text.lines[:1])
        )
    if re.fullmatch(_SIF_HEADER, edges[0][1]) or sure_ends(rows[0]):
        return False
    sources, kinds = {row[0] for row in rows}, {row[1] for row in edges}
    later = {word for row in edges for word in row[3:]}
    has_weights = later and all(map(is_number, later)) and not later & sources
    if has_weights or kinds & sources:
        return False
    if is_named:
        return True
    is_linked = sources & {word for row in edges for word in row[2:]}
    if not is_linked or any(len(row) == 2 for row in rows):
        return False
    if kinds <= _INTERACTIONS:
        return True
    are_kinds = 4 * len(kinds) <= len(edges) and not any(map(is_number, kinds))
    is_ragged = len({len(row) for row in rows}) > 1 and (not later or bool(later & sources))
    return are_kinds and is_ragged and not kinds & {word for row in edges for word in row[2:]}
