"""Matrix Market, METIS, DIMACS, Parquet and .npy."""

import gzip
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import sizes

import tripipe

BANNER = "%%MatrixMarket matrix coordinate real general;"
EDGES = np.array([[5, 6], [6, 7], [5, 7]])


def count(name, case, end="\n"):
    Path(name).write_bytes(case.replace(";", end).encode())
    return tripipe.count_triangles(name)


@pytest.mark.parametrize(
    ("name", "case"),
    [
        ("x", BANNER + "% c;;4 4 3;1 2 1.5;2 3 -.2;1 3 0;"),
        ("x.mtx", "4 4 3;1 2;2 3;1 3"),
        ("x", "c hello;p edge 4 3;n 1 9;e 1 2;c between;e 2 3;e 1 3"),
        ("x", "p sp 4 3;a 1 2 7;a 2 3 7;a 1 3 7;"),
        ("x", "p tw 4 3;1 2;2 3;1 3;"),
        ("x", "4 3;3 4;;1 4;1 3;"),
        ("x.graph", "% c;4 3;2 3;1 3;% c;1 2;;"),
        ("x.graph", "4 3;2 3;1 3;1 2"),
        ("x", "4 3 1;2 9 3 9;1 9 3 9;1 9 2 9;;"),
        ("x.graph", "4 3 111 2;1 7 7 2 9 3 9;1 7 7 1 9 3 9;1 7 7 1 9 2 9;1 7 7"),
    ],
)
@pytest.mark.parametrize(("end", "piece_bytes"), [("\n", 1000), ("\r\n", 1), ("\r", 3)])
def test_a_triangle_and_an_isolated_vertex(tiny_blocks, name, case, end, piece_bytes):
    tiny_blocks(piece_bytes)
    assert sizes(count(name, case, end)) == (4, 3, 1)


@pytest.mark.parametrize(
    ("name", "case", "message"),
    [
        ("x", BANNER + "4 4 3;1 2 1;2 3 1;", "cut short"),
        ("x", BANNER, "cut short"),
        ("x", "p edge 4 3;e 1 2;e 2 3;", "cut short"),
        ("x.graph", "3 3;2 3;1 3;", "cut short"),
        ("x", "5 6;2 3 4;1 3;1 2 5;", "cut short"),
        ("x", BANNER + "4 4 1;1 2 1;2 3 1;", "1 entries are declared, but 2"),
        ("x", BANNER + "4 4 2;1 2 1;2 5 1;", "line 4.*'5' is not among"),
        ("x", BANNER + "4 4 2;0 2 1;2 3 1;", "line 3.*'0' is not among"),
        ("x", "p edge 4 2;e 1 2;q 2 3;", "line 3"),
        ("x.graph", "3 2;2;1 7 3;2", "line 3.*'7' is no vertex"),
        ("x.graph", "3 2;2 3;3;2", "both its ends"),
        ("x", "%%MatrixMarket matrix array real general;1 1;1", "dense"),
        ("x", BANNER + "99999999999999 99999999999999 1;1 2 1", "the limit is 4,294,967,295"),
        ("x", "p edge 4000000000 1;e 1 2", "4,000,000,000 vertices are declared"),
        ("x.graph", "90000000 1;2;1", "90,000,000 vertices are declared"),
    ],
)
def test_refusals(name, case, message):
    with pytest.raises(tripipe.InputError, match=message):
        count(name, case)


def test_stored_zeros_get_a_note():
    notes = count("x", BANNER + "3 3 3;1 2 0.0e+10;2 3 0.01;1 3 -0").notes
    assert notes == ["x: 2 stored entries are zero. They count as edges."]


def test_an_edge_list_named_graph():
    assert sizes(count("x.graph", "0 1;1 2;0 2")) == (3, 3, 1)


def test_a_metis_line_longer_than_any_edge_list_line():
    leaves = 2_400_000
    hub = " ".join(map(str, range(2, leaves + 2)))
    assert len(hub) > 1 << 24
    assert sizes(count("x.graph", f"{leaves + 1} {leaves};{hub};" + "1;" * leaves)) == (
        leaves + 1,
        leaves,
        0,
    )


@pytest.mark.parametrize(
    "array",
    [
        EDGES,
        EDGES.T,
        1 - np.eye(3),
        EDGES.astype(">u2"),
        EDGES.astype(float),
        EDGES.astype(str),
        np.asfortranarray(EDGES),
        np.column_stack((np.vstack((EDGES, EDGES)), np.full(6, 0.5))),
        np.rec.fromarrays([[1, 1, 1], *EDGES.T], names="weight,source,target"),
    ],
)
def test_npy(array):
    np.save("e.npy", array)
    Path("packed").write_bytes(gzip.compress(Path("e.npy").read_bytes()))
    assert (
        sizes(tripipe.count_triangles("e.npy"))
        == sizes(tripipe.count_triangles("packed"))
        == (3, 3, 1)
    )


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (EDGES.astype(object), "pickled"),
        (EDGES + 0.5, "row 1"),
        (EDGES.astype("f4") * 2**24, "no exact integer"),
    ],
)
def test_npy_refusals(array, message):
    np.save("e.npy", array)
    with pytest.raises(tripipe.InputError, match=message):
        tripipe.count_triangles("e.npy")


@pytest.mark.parametrize("dtype", ["int32", "uint64", "float64", "string", "category"])
def test_parquet(dtype):
    pd.DataFrame({"weight": 0.5, "dst": EDGES[:, 0], "src": EDGES[:, 1]}).astype(
        {"src": dtype}
    ).to_parquet("e")
    assert sizes(tripipe.count_triangles("e")) == (3, 3, 1)


def test_a_null_in_parquet():
    big = 2**62 + 1
    pd.DataFrame({"a": [1, big, None], "b": [big, big + 1, 3]}, dtype="Int64").to_parquet("e")
    with pytest.raises(tripipe.InputError, match="row 3"):
        tripipe.count_triangles("e")
    assert tripipe.build_store("e", skip_bad_rows=True).labels().tolist() == [1, big + 1, big]


@pytest.mark.parametrize(
    "save", [lambda: np.save("e.npy", EDGES), lambda: pd.DataFrame(EDGES).to_parquet("e.npy")]
)
def test_binary_files_cut_short(save):
    save()
    Path("cut").write_bytes(Path("e.npy").read_bytes()[:-9])
    with pytest.raises(tripipe.InputError, match="cut short"):
        tripipe.count_triangles("cut")


def test_parquet_names_its_extra(monkeypatch):
    pd.DataFrame(EDGES).to_parquet("e")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(tripipe.TripipeError, match=r"pip install 'tripipe\[parquet\]'"):
        tripipe.count_triangles("e")
