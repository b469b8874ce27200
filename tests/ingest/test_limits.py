"""Files that would grow without end, and readers that run out of memory."""

import errno
import importlib
import sys
import zipfile
import zlib
from pathlib import Path
from xml.parsers import expat

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import zstandard
from helpers import TRIPIPE, run, sizes

import tripipe
from tripipe.errors import OutOfMemoryError, import_extra
from tripipe.ingest.formats import characters, gml, markup
from tripipe.ingest.sources import compression, stream
from tripipe.ingest.table import columnar, parquet_file

XML = '<?xml version="1.0"?>'
KEYS = XML + '<graphml><key id="d" attr.name="name"/>'
GRAPHML, GEXF = KEYS + "<graph>", XML + "<gexf><graph>"
EDGES = "".join(f'<edge source="{u}" target="{v}"/>' for u, v in ("ab", "bc", "ca"))
GML_EDGES = "".join(f"edge [ source {u} target {v} ]" for u, v in ("12", "23", "31"))
LONG = "a" * 2000
# The start of a file, what follows again and again, and the cause that is named.
ENDLESS = {
    "depth.graphml": (GRAPHML, "<a>", "nested more than 100 deep"),
    "depth.gexf": (GEXF, '<node id="#"><nodes>', "nested more than 100 deep"),
    "name.graphml": (GRAPHML + '<node id="n0"><data key="d">', "a", "text of a value"),
    "cdata.graphml": (GRAPHML + '<node id="n0"><data key="d"><![CDATA[', "a", "text of a value"),
    "broken.graphml": (GRAPHML + '<node id="n0"><data key="d">', "a<b/>", "open elements"),
    "default.gexf": (GEXF + '<attributes class="edge"><default>', "a", "text of a value"),
    "unread.graphml": (GRAPHML + '<data key="x">', "a", "the text in 'data'"),
    "attribute.graphml": (GRAPHML + '<node id="', "a", "a tag, a comment"),
    "tag.graphml": (GRAPHML + "<", "a", "a tag, a comment"),
    "comment.gexf": (GEXF + "<!--", '<a b="c"/>', "a tag, a comment"),
    "instruction.gexf": (GEXF + "<?a ", "a", "a tag, a comment"),
    "attributes.graphml": (GRAPHML + "<node", ' a#=""', "more than 100 attributes"),
    "names.graphml": (GRAPHML, "<a#/>", "different names"),
    "values.graphml": (GRAPHML + '<node id="a">', '<data key="#"/>', "open elements"),
    "keys.graphml": (KEYS, f'<key id="#" attr.name="{LONG}"/>', "open elements"),
    "heavy.graphml": (GRAPHML, f'<node id="#" a="{LONG}"><graph>', "open elements"),
    "texts.graphml": (GRAPHML, f'<node id="#"><data key="d">{LONG}</data>', "open elements"),
    "doctype.graphml": (XML + "<!DOCTYPE graphml [", '<!ATTLIST a b CDATA "">', "DOCTYPE"),
    "before.graphml": (XML, " ", "outside <graphml>"),
    "after.gexf": (GEXF + "</graph></gexf>", "\n", "outside <gexf>"),
    "depth.gml": ("graph [", " a [", "nested more than 100 deep"),
    "keys.gml": ("graph [ node [", " a# 1", "open lists"),
    "heavy.gml": ("graph [", f' a [ b 1 b "{LONG}"', "open lists"),
    "lists.gml": ("graph [", f" {LONG} [", "open lists"),
    "text.gml": ('graph [ a "', "a", "quoted text"),
    "blanks.gml": ("graph [", " \n", "run of blanks"),
}


@pytest.fixture
def low_limits(monkeypatch):
    monkeypatch.setattr(stream, "PIECE_BYTES", 1000)
    for module in (gml, markup):
        monkeypatch.setattr(module, "MOST_DEPTH", 100)
        monkeypatch.setattr(module, "MOST_HELD_BYTES", 20_000)
    monkeypatch.setattr(characters, "MAX_LINE_BYTES", 20_000)
    monkeypatch.setattr(characters, "_MOST_BLANK_BYTES", 20_000)
    monkeypatch.setattr(markup, "_MOST_BYTES_BETWEEN_TAGS", 80_000)
    monkeypatch.setattr(markup, "_MOST_NAME_CHARACTERS", 1000)
    monkeypatch.setattr(markup, "_MOST_ATTRIBUTES", 100)
    monkeypatch.setattr(markup, "_MOST_DECLARED_BYTES", 1000)


def count(name, text, **options):
    Path(name).write_text(text)
    return sizes(tripipe.count_triangles(name, **options))


@pytest.mark.parametrize("name", ENDLESS)
def test_what_never_ends_is_refused_with_its_cause(low_limits, name):
    start, unit, cause = ENDLESS[name]
    text = start + "".join(unit.replace("#", str(i)) for i in range(100_000 // len(unit)))
    with pytest.raises(tripipe.InputError, match=f"{cause}.*which is the limit"):
        count(name, text, format=name.partition(".")[2])


def test_what_has_ended_counts_against_no_limit(low_limits):
    node = f'<node id="a" b="{LONG}"><data key="d">{LONG}</data></node>'
    assert count("a", GRAPHML + node * 100 + EDGES + "</graph></graphml>") == (3, 3, 1)
    node, repeat = f'node [ id 1 a [ b "{LONG}" ] ]', f' c "{LONG}" '
    assert count("b", f"graph [ {(node + repeat) * 100} {GML_EDGES} ]") == (3, 3, 1)


def test_images_and_deep_groups_are_read():
    image = "iVBORw0K" * 400_000
    data = f'<data key="x">{"<a>" * 500}<b c="{image}">{image}</b>{"</a>" * 500}</data>'
    assert count("a", GRAPHML + data + EDGES + "</graph></graphml>") == (3, 3, 1)
    assert count("b", f'graph [ {"a [ " * 500} b "{image}" {"]" * 500} {GML_EDGES} ]') == (3, 3, 1)


@pytest.mark.parametrize(
    ("format", "text"),
    [
        ("graphml", f"{XML}<!--{LONG * 40}--><graphml><graph>{EDGES}</graph></graphml>"),
        ("gexf", "\n" * 80_000 + f"<gexf><graph>{EDGES}</graph></gexf>"),
        ("gml", f'Creator "{LONG * 40}" graph [ {GML_EDGES} ]'),
    ],
    ids=["comment", "blanks", "creator"],
)
def test_a_long_prologue_needs_the_format(format, text):
    with pytest.raises(tripipe.InputError, match=r"starts with more than 64.*`format`"):
        count(f"a.{format}", text)
    assert count(f"a.{format}", text, format=format) == (3, 3, 1)


@pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit -v")
def test_an_endless_name_is_refused_under_a_cap():
    start = zstandard.compress(ENDLESS["name.graphml"][0].encode())
    Path("a.zst").write_bytes(start + zstandard.compress(b"a" * (1 << 22)) * 1000)
    done = run(["sh", "-c", 'ulimit -v 1000000; exec "$0" ingest a.zst', TRIPIPE], status=1)
    assert "the text of a value is too long" in done.stderr


def ring_of_labels(length, rows):
    """Dictionary columns of 30 labels, each joined to the next two: 60 edges, 30 triangles."""
    labels, row = pa.array([f"v{i}".ljust(length, "x") for i in range(30)]), np.arange(rows)
    ends = (row % 30, (row + 1 + row // 30 % 2) % 30)
    return pa.table([pa.DictionaryArray.from_arrays(end, labels) for end in ends], ["a", "b"])


@pytest.mark.parametrize("is_declared", [True, False])
def test_parquet_batches_are_bounded_in_bytes(monkeypatch, is_declared):
    table = pa.concat_tables([ring_of_labels(3, 3000), ring_of_labels(500, 3000)])
    table = table.append_column("text", ring_of_labels(5000, 6000)["a"])
    pq.write_table(table, "a.parquet", row_group_size=3000, store_schema=is_declared)
    monkeypatch.setattr(parquet_file, "_BATCH_BYTES", 100_000)
    pieces, labels_in, seen = parquet_file._Parquet._pieces, columnar.labels_in, []

    def see(batch):
        seen.append(batch.nbytes)
        assert "dictionary" not in str(getattr(batch, "type", ""))
        return batch

    monkeypatch.setattr(parquet_file._Parquet, "_pieces", lambda *a: map(see, pieces(*a)))
    monkeypatch.setattr(columnar, "labels_in", lambda column: labels_in(see(column)))
    count = tripipe.count_triangles("a.parquet")
    assert (sizes(count), count.ingest["rows"]) == ((60, 120, 60), 6000)
    assert max(seen) < 200_000


@pytest.mark.skipif(sys.platform != "linux", reason="ru_maxrss has another unit")
def test_long_labels_in_parquet_keep_to_the_memory():
    pq.write_table(ring_of_labels(1500, 70_000), "a.parquet")
    # A child's peak starts at its parent's size, so a small process stands between.
    program = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    tripipe.build_store(ring_of_labels(3, 60), "compiled.tri.h5")
    done = run([sys.executable, "-c", program, TRIPIPE, "ingest", "a.parquet", "--memory", "32M"])
    assert "70,000 read" in done.stdout
    assert int(done.stdout.split()[-1]) < 330_000


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize(
    ("name", "owner", "step", "error"),
    [
        ("a.parquet", pq, "ParquetFile", pa.ArrowMemoryError("malloc of size 64 failed")),
        ("a.parquet", pq, "ParquetFile", OSError("Couldn't deserialize thrift: std::bad_alloc")),
        ("a.parquet", pq, "ParquetFile", OSError(errno.ENOMEM, "No room")),
        ("a.npy", np.lib.format, "read_magic", MemoryError()),
        ("a.zip", zipfile.ZipFile, "open", zlib.error("Error -4 while decompressing data")),
        ("a.zip", zipfile.ZipFile, "open", RuntimeError("memory allocation failed for chunk")),
        ("a.zst", compression._Zstd, "decompress", zstandard.ZstdError("not enough memory")),
        ("a.xml", markup.GraphParser, "_feed", expat.ExpatError("out of memory: line 1")),
    ],
)
def test_a_lack_of_memory_is_no_damage(monkeypatch, name, owner, step, error):
    pq.write_table(ring_of_labels(3, 60), "a.parquet")
    np.save("a.npy", [[1, 2]])
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.writestr("a.txt", "1 2\n")
    Path("a.zst").write_bytes(zstandard.compress(b"1 2\n"))
    Path("a.xml").write_text(GRAPHML)
    monkeypatch.setattr(owner, step, raising(error))
    with pytest.raises(OutOfMemoryError, match=r"^out of memory"):
        tripipe.count_triangles(name)


@pytest.mark.parametrize(
    ("cause", "kind", "message"),
    [
        ("libarrow.so: failed to map segment from shared object", MemoryError, "failed to map"),
        ("undefined symbol", tripipe.TripipeError, "installed but fails to load"),
    ],
)
def test_an_extra_that_fails_to_load_is_not_missing(monkeypatch, cause, kind, message):
    monkeypatch.setattr(importlib, "import_module", raising(ImportError(cause)))
    with pytest.raises(kind, match=message):
        import_extra("pyarrow", "parquet", "reading")
