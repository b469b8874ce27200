"""Formats that are known and not read. Some would otherwise pass for edge lists."""

import re

from tripipe.errors import InputError
from tripipe.ingest.formats.signatures import HEAD_BYTES, PYTHON_VALUE, is_all_prologue
from tripipe.ingest.sources.stream import Stream
from tripipe.ingest.sources.text import Text
from tripipe.runtime.machine import format_size
from tripipe.wording import option

_AS_CSV = "Save its edges as CSV"
_UNPACK = "Unpack it first"
_WEBGRAPH = ("a WebGraph file", "Write it out with WebGraph's ArcListASCIIGraph")
_BINARY = {
    rb"\x89HDF": (
        "an HDF5 file",
        "If it is a store, give it alone to count; else save its edges as CSV",
    ),
    rb"\xd0\xcf\x11\xe0": ("an Excel workbook of the old kind", "Save it as .xlsx or CSV"),
    rb"7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18|\x1f\x9d|\xff\x06\0\0sNaPpY|LZIP\x01": (
        "packed with 7-Zip, RAR, LZ4, compress, Snappy or lzip",
        _UNPACK,
    ),
    rb"ARROW1\0|FEA1.\0|ORC.?\x00|Obj\x01": (
        "an Arrow, Feather, ORC or Avro file",
        "Save it as Parquet",
    ),
    rb"\x80[\x02-\x05]": ("a Python pickle", "Load it, and pass the graph to tripipe.build_store"),
    rb"SQLite format 3": ("an SQLite database", _AS_CSV),
    rb"%PDF-": ("a PDF document", "Give a file of edges"),
}
_C_COMMENTS = rb"(?:\s|(?:#|//)[^\r\n]*[\r\n]|/\*.*?\*/)*+"
_TEXT = {
    rb"version https://git-lfs": (
        "a Git LFS pointer, not the data",
        "Fetch the file with: git lfs pull",
    ),
    rb"\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*<(!doctype html|html|head|body|Error>)": (
        "an HTML page, perhaps from a failed download",
        "Download the file itself",
    ),
    rb"\s*<\?xml": ("XML other than GraphML and GEXF", _AS_CSV),
    _C_COMMENTS + rb"(strict\s+)?(di)?graph(\s+([\w.]+|\"[^\"]*\"))?\s*\{": (
        "a Graphviz file",
        _AS_CSV,
    ),
    rb">>(graph6|sparse6|digraph6)<<": ("a graph6 or sparse6 file", _AS_CSV),
    _C_COMMENTS + rb"LEDA\.GRAPH\s": ("a LEDA file", _AS_CSV),
    rb"nodedef>": ("a GDF file", _AS_CSV),
    rb"dl[\s,]+n\s*=": ("a UCINET DL file", _AS_CSV),
    rb"(Weighted)?AdjacencyGraph\s": ("a Ligra adjacency file", "Write one edge on each line"),
    rb"#BVGraph properties": _WEBGRAPH,
    PYTHON_VALUE: (
        "a dict or a list as Python prints it",
        "Write it with json.dump in place of str or print, or save its edges as CSV",
    ),
}


def refuse_binary(stream: Stream) -> None:
    _refuse(stream.name, stream.peek(64), _BINARY, 0)


def refuse_text(text: Text, head: bytes, *, trusted: bool) -> None:
    if not trusted and not head[:1].isdigit():
        if is_all_prologue(text.name, head):
            raise InputError(
                f"{text.name} starts with more than {format_size(HEAD_BYTES)} of blanks, comments "
                "or declarations, which is the limit for telling its format. Take them out, or "
                "name its " + option("format") + "."
            )
        _refuse(text.name, head, _TEXT, re.IGNORECASE)
    controls = len(re.findall(rb"[\x00\x02-\x08\x0e-\x19\x1c-\x1e]", text.head))
    if controls > len(text.head) // 50 + 1:
        if text.name.endswith(".graph"):
            _refuse(text.name, b"", {b"": _WEBGRAPH}, 0)
        raise InputError(
            f"{text.name} is binary data in no format that tripipe reads. "
            "Give a text, Parquet or .npy file of edges; if this is text, name its "
            + option("encoding")
            + "."
        )


def _refuse(name: str, head: bytes, known: dict[bytes, tuple[str, str]], flags: int) -> None:
    for pattern, (what, way_round) in known.items():
        if re.match(pattern, head, flags | re.DOTALL):
            raise InputError(f"{name} is {what}, which tripipe does not read. {way_round}.")
