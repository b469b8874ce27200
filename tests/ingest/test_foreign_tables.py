"""Versioned tables, UUIDs, merged cells, Python's dicts and Cytoscape's CX."""

import collections
import datetime
import json
import pprint
import shutil
import uuid
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import arrays_of, sizes

import tripipe
from tripipe.ingest.values.uuids import uuids_as_text

PAIRS = [("a", "b"), ("a", "c"), ("b", "c"), ("b", "d"), ("c", "d")]
FRAME = pd.DataFrame(PAIRS, columns=["source", "target"]).assign(n=1)
NUMBERED = list(enumerate(PAIRS))
SIZES = (4, 5, 2)


def count(name, text=None, **options):
    if text is not None:
        Path(name).write_text(text)
    return sizes(tripipe.count_triangles(name, **options))


@pytest.mark.parametrize("archive", [None, "zip", "gztar"])
@pytest.mark.parametrize("inside", ["", "lake/edges"])
@pytest.mark.parametrize(
    ("kind", "log"),
    [
        ("Delta Lake", "_delta_log/00000000000000000000.json"),
        ("Iceberg", "metadata/v1.metadata.json"),
        ("Iceberg", "metadata/00001-9c12d441-03fe.gz.metadata.json"),
        ("Hudi", ".hoodie/hoodie.properties"),
    ],
)
def test_a_table_with_a_log_is_refused(kind, log, inside, archive):
    table = Path("top", inside)
    (table / log).parent.mkdir(parents=True)
    (table / log).write_text("{}")
    FRAME.to_parquet(table / "part-0.parquet")
    name = shutil.make_archive("top", archive, "top") if archive else "top"
    with pytest.raises(tripipe.InputError, match=f"(top|zip|gz|edges) is a table .*{kind}") as e:
        count(name, skip_bad_rows=True)
    assert "skip_bad_rows" not in str(e.value)


def test_a_log_in_a_hidden_folder_is_left_out():
    Path("top/.Trash/old/_delta_log").mkdir(parents=True)
    Path("top/.Trash/old/_delta_log/0.json").write_text("{}")
    FRAME.to_parquet("top/part-0.parquet")
    assert count("top") == SIZES


@pytest.mark.skipif(not hasattr(pa, "uuid"), reason="needs pyarrow 18")
@pytest.mark.parametrize("has_a_dictionary", [False, True])
def test_uuids_are_the_labels_of_a_csv(has_a_dictionary):
    ids = {name: uuid.uuid5(uuid.NAMESPACE_OID, name) for name in "abcd"}
    frame = FRAME[["source", "target"]].map(ids.get)
    table = pa.table({end: pa.array([i.bytes for i in frame[end]], pa.uuid()) for end in frame})
    if has_a_dictionary:
        table = table.append_column("kind", pa.array(["x"] * 5).dictionary_encode())
    pq.write_table(table, "a.parquet", row_group_size=2)
    frame.to_csv("b.csv", index=False)
    stores = [tripipe.build_store(name).path for name in ("a.parquet", "b.csv")]
    stores.append(tripipe.build_store(frame, "c.tri.h5").path)
    assert arrays_of(stores[0]) == arrays_of(stores[1]) == arrays_of(stores[2])


def test_uuids_keep_their_nulls_and_their_slice():
    one = uuid.UUID(int=3**80)
    array = pa.array([bytes(16), None, one.bytes], pa.binary(16))
    assert uuids_as_text(array[1:]).to_pylist() == [None, str(one)]
    assert uuids_as_text(pa.chunked_array([], array.type)).to_pylist() == []


def test_times_beside_a_dictionary_keep_their_type():
    days = [datetime.timedelta(days) for days in range(5)]
    frame = FRAME.astype({"source": "category"}).assign(n=days)
    frame[["n", "source", "target"]].to_parquet("a.parquet")
    frame[["n", "source", "target"]].astype({"source": str}).to_parquet("b.parquet")
    where = "n != 0:00:00"
    assert count("a.parquet", where=where) == count("b.parquet", where=where)


@pytest.mark.parametrize("place", [{}, {"startrow": 2, "startcol": 27}])
@pytest.mark.parametrize("keys", [["source", "target"], ["year", "source", "target"]])
def test_a_merged_index_holds_its_value(keys, place):
    FRAME.assign(year=2020).groupby(keys)["n"].sum().to_excel("a.xlsx", **place)
    assert count("a.xlsx") == SIZES


@pytest.mark.parametrize(
    ("above", "merged"),
    [
        ([["Calls"]], ["A1:C1"]),
        ([["Calls"], []], ["A1:C2"]),
        ([["Calls"], []], ["A1:A2"]),
        ([["Ends", None, "Values"]], ["A1:B1"]),
    ],
)
def test_merged_titles_are_passed_over(above, merged):
    book = openpyxl.Workbook()
    for row in [*above, list(FRAME), *FRAME.values.tolist()]:
        book.active.append(row)
    for cells in [*merged, f"A{len(above) + 2}:A{len(above) + 3}"]:
        book.active.merge_cells(cells)
    book.save("a.xlsx")
    assert count("a.xlsx") == SIZES


@pytest.mark.parametrize("spell", [str, lambda value: pprint.pformat(value, 4, width=20)])
@pytest.mark.parametrize(
    "value",
    [
        {"directed": False, "edges": FRAME.to_dict("records")},
        FRAME.to_dict("records"),
        {1: [2, 3], 2: [3, 4], 3: [4], 4: []},
        collections.defaultdict(list, a=["b", "c"], b=["c", "d"], c=["d"], d=[]),
        PAIRS,
        list(map(list, PAIRS)),
    ],
)
def test_what_python_prints_is_refused(value, spell):
    with pytest.raises(tripipe.InputError, match=r"as Python prints it.*json\.dump"):
        count("a.txt", spell(value))
    assert count("a.txt", json.dumps(value)) == SIZES


@pytest.mark.parametrize("row", ["{} {} {{'weight': 1}}", "{{'{}'}}\t{{'{}'}}", "[({})] [({})]"])
def test_an_edge_list_may_hold_brackets(row):
    assert count("a.txt", "\n".join(row.format(*pair) for pair in PAIRS)) == SIZES


def cx(names):
    nodes = [{"@id": 10 + i, "n": name} for i, name in enumerate(names)]
    edges = [{"@id": i, "s": ord(u) - 87, "t": ord(v) - 87, "i": "pp"} for i, (u, v) in NUMBERED]
    scores = [{"po": i, "n": "score", "v": "2.5" if i else "0.5", "d": "double"} for i in range(5)]
    return [
        {"numberVerification": [{"longNumber": 281474976710655}]},
        {"metaData": [{"name": "nodes"}]},
        {"edges": edges[:2]},
        {"nodes": nodes[:1]},
        {"edgeAttributes": [*scores, {"po": [0, 1], "n": "source", "v": "a database"}]},
        {"nodes": nodes[1:]},
        {"edges": edges[2:]},
        {"status": [{"error": "", "success": True}]},
    ]


def cx2(names):
    edges = [{"id": i, "s": ord(u) - 87, "t": ord(v) - 87} for i, (u, v) in NUMBERED]
    of_edges = {"score": {"a": "s", "d": "double", "v": 2.5}, "interaction": {"v": "pp"}}
    return [
        {"CXVersion": "2.0", "hasFragments": False},
        {"attributeDeclarations": [{"nodes": {"name": {"a": "n"}}, "edges": of_edges}]},
        {"nodes": [{"id": 10 + i, "v": {"n": name}} for i, name in enumerate(names)]},
        {"edges": [edges[0] | {"v": {"s": 0.5}}, *edges[1:]]},
    ]


@pytest.mark.parametrize("make", [cx, cx2])
@pytest.mark.parametrize(("names", "labels"), [("abcde", "abcde"), ("abcda", range(10, 15))])
def test_cx_is_read(make, names, labels):
    Path("a.cx").write_text(json.dumps(make(names)))
    found = tripipe.count_triangles("a.cx", per_vertex=True)
    rows = zip(found.per_vertex["vertex"], found.per_vertex["triangles"], strict=True)
    assert dict(rows) == dict(zip(labels, [1, 2, 2, 1, 0], strict=True))
    assert not found.notes
    assert count("a.cx", where=["score > 1", "interaction = pp"]) == (5, 4, 1)


@pytest.mark.parametrize(
    ("aspect", "message"),
    [
        ({"cySubNetworks": [{"@id": 1}, {"@id": 2}]}, "several graphs"),
        ({"status": [{"success": False}]}, "export failed"),
        ({"edges": [{"@id": 9, "s": 10}]}, "edge 6: the edge is no pair"),
    ],
)
def test_cx_that_is_not_one_whole_graph(aspect, message):
    with pytest.raises(tripipe.InputError, match=message):
        count("a.cx", json.dumps([*cx("abcde"), aspect]))
