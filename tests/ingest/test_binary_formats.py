"""Excel workbooks, .npz and .mat."""

import gzip
import sys
import zipfile
from pathlib import Path

import h5py
import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from helpers import expected_sizes, sizes

import tripipe
from tripipe.ingest.formats import whole

GRAPH = nx.gnm_random_graph(20, 70, seed=1)
GRAPH.add_node(20)
ANSWER = expected_sizes(GRAPH)
CONNECTED = (20, *ANSWER[1:])
MATRIX = nx.to_scipy_sparse_array(GRAPH, dtype=float)
EDGES = np.array(GRAPH.edges)
FRAME = pd.DataFrame(EDGES, columns=["source", "target"])


def counted(path, **options):
    """By content alone, and also from inside gzip."""
    Path("packed").write_bytes(gzip.compress(Path(path).read_bytes()))
    result = sizes(tripipe.count_triangles(path, **options))
    assert sizes(tripipe.count_triangles("packed", **options)) == result
    return result


def workbook(**sheets):
    with pd.ExcelWriter("x.xlsx") as writer:
        for title, frame in sheets.items():
            frame.to_excel(writer, sheet_name=title, index=False)
    return "x.xlsx"


def version_7_3(path, name="A"):
    """As MATLAB lays it out."""
    matrix = MATRIX.tocsc()
    with h5py.File(path, "w", userblock_size=512) as file:
        group = file.create_group(name)
        group.attrs["MATLAB_sparse"] = np.uint64(matrix.shape[0])
        group["data"] = matrix.data
        group["ir"], group["jc"] = matrix.indices.astype("u8"), matrix.indptr.astype("u8")
        file["xy"] = np.zeros((2, 21))
        file["elsewhere"] = h5py.ExternalLink("absent.h5", "/A")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.mark.parametrize("options", [{}, {"index": False}, {"startrow": 2, "startcol": 3}])
def test_a_sheet_by_pandas(options):
    FRAME.astype(float).to_excel("x.xlsx", **options)
    assert counted("x.xlsx") == CONNECTED


def test_a_matrix_in_a_sheet():
    nx.to_pandas_adjacency(GRAPH).rename(index="v{}".format, columns="v{}".format).to_excel(
        "x.xlsx"
    )
    assert counted("x.xlsx") == ANSWER


def test_cells_come_back_as_they_are():
    names = ['#1, "the" first', "two\nlines", "Zoë"]
    workbook(one=pd.DataFrame({"source": names, "target": names[1:] + names[:1]}))
    assert sorted(tripipe.build_store("x.xlsx").labels()) == sorted(names)


def test_sheets_of_nodes_and_edges():
    nodes = pd.DataFrame({"Id": list(GRAPH)})
    assert counted(workbook(About=nodes[:1], Nodes=nodes, Edges=FRAME)) == ANSWER


def test_other_sheets_get_a_note():
    result = tripipe.count_triangles(workbook(about=pd.DataFrame(["Calls"]), a=FRAME[:9], b=FRAME))
    assert result.edges == 9
    assert "'b', move it to the front" in result.notes[0]
    book = openpyxl.load_workbook("x.xlsx")
    book.move_sheet("b", -2)
    book.save("x.xlsx")
    assert counted("x.xlsx") == CONNECTED


def test_a_workbook_with_entities():
    with zipfile.ZipFile(workbook(a=FRAME)) as old, zipfile.ZipFile("y", "w") as new:
        for path in old.namelist():
            prologue = b'<!DOCTYPE x [<!ENTITY a "1">]>' * path.endswith("sheet1.xml")
            new.writestr(path, prologue + old.read(path))
    with pytest.raises(tripipe.InputError, match="XML entities"):
        tripipe.count_triangles("y")


@pytest.mark.parametrize("format", ["csr", "csc", "coo", "bsr", "dia"])
def test_save_npz(format):
    scipy.sparse.save_npz("x.npz", MATRIX.asformat(format))
    assert counted("x.npz") == ANSWER


def test_pickles_beside_the_matrix_are_never_loaded():
    class Trap:
        def __reduce__(self):
            return Path("loaded").touch, ()

    parts = {
        f"adj_{part}": getattr(MATRIX, part) for part in ("data", "indices", "indptr", "shape")
    }
    np.savez("x.npz", names=np.array([Trap()]), features=np.ones((21, 5)), **parts)
    assert counted("x.npz") == ANSWER
    np.savez("x.npz", edges=np.array([Trap()]))
    with pytest.raises(tripipe.InputError, match="never loaded"):
        tripipe.count_triangles("x.npz")
    assert not Path("loaded").exists()


@pytest.mark.parametrize(
    "arrays",
    [
        {"arr_0": EDGES},
        {"train": EDGES[:4], "test": EDGES[4:6], "rest": EDGES[6:]},
        {"edges": EDGES, "features": np.ones((20, 7))},
        {"from": EDGES[:, 0], "to": EDGES[:, 1], "kinds": np.ones(20), "x": np.ones((20, 3))},
        {"edge_index": EDGES.T, "y": np.ones(20)},
        {"W": MATRIX.toarray()[:20, :20]},
        {"weight": np.ones(len(EDGES)), "src": EDGES[:, 0], "dst": EDGES[:, 1]},
    ],
)
def test_plain_arrays(arrays):
    np.savez_compressed("x.npz", **arrays)
    scipy.io.savemat("x.mat", arrays)
    assert counted("x.npz") == counted("x.mat") == CONNECTED


@pytest.mark.parametrize("options", [{}, {"do_compression": True}])
@pytest.mark.parametrize(
    "variables",
    [{"W": MATRIX, "xy": np.ones((21, 2)), "about": "text"}, {"Problem": {"A": MATRIX, "id": 5}}],
)
def test_savemat(variables, options):
    scipy.io.savemat("x.mat", variables, **options)
    assert counted("x.mat") == ANSWER


def test_the_oldest_and_the_newest_mat():
    scipy.io.savemat("x.mat", {"A": MATRIX}, format="4")
    assert sizes(tripipe.count_triangles("x.mat")) == ANSWER
    version_7_3("x.mat", "Problem/A")
    assert counted("x.mat") == ANSWER


def test_several_matrices():
    other = scipy.sparse.eye(5, format="csc")
    scipy.io.savemat("x.mat", {"day": MATRIX, "night": other})
    with pytest.raises(tripipe.InputError, match=r"day \(21 x 21\), night.*under the name adj"):
        tripipe.count_triangles("x.mat")
    assert sizes(tripipe.count_triangles(scipy.io.loadmat("x.mat")["day"])) == ANSWER
    scipy.io.savemat("x.mat", {"adj": MATRIX, "night": other})
    result = tripipe.count_triangles("x.mat")
    assert sizes(result) == ANSWER
    assert "adj is read, and not night" in result.notes[0]


def test_indexes_outside_the_matrix():
    np.savez("x.npz", indices=[5], indptr=[0, 1, 1], shape=[2, 2], data=[1])
    with pytest.raises(tripipe.InputError, match="do not agree"):
        tripipe.count_triangles("x.npz")


SAVERS = {
    "x.xlsx": lambda path: FRAME.to_excel(path),
    "x.npz": lambda path: scipy.sparse.save_npz(path, MATRIX),
    "x.mat": lambda path: scipy.io.savemat(path, {"A": MATRIX, "z": EDGES}, do_compression=True),
    "x73.mat": version_7_3,
}


@pytest.mark.parametrize("path", SAVERS)
def test_cut_short(path):
    SAVERS[path](path)
    data = Path(path).read_bytes()
    for length in (60, 200, len(data) // 2, len(data) - 3):
        Path("cut").write_bytes(data[:length])
        with pytest.raises(tripipe.InputError, match="cut short"):
            tripipe.count_triangles("cut")


@pytest.mark.parametrize("path", SAVERS)
@pytest.mark.parametrize(("option", "value"), [("delimiter", ";"), ("encoding", "cp1252")])
def test_options_of_text_are_not_ignored(path, option, value):
    SAVERS[path](path)
    with pytest.raises(tripipe.InputError, match=f"Leave out `{option}`"):
        tripipe.count_triangles(path, **{option: value})


@pytest.mark.parametrize("path", SAVERS)
def test_a_format_may_be_named(path):
    SAVERS[path](path)
    assert counted(path, format=path.partition(".")[2])[1:] == ANSWER[1:]
    with pytest.raises(tripipe.InputError, match=r"`format`|binary data"):
        tripipe.count_triangles(path, format="gml")


@pytest.mark.parametrize("path", SAVERS)
def test_size_limits(monkeypatch, path):
    SAVERS[path](path)
    monkeypatch.setattr(whole, "MOST_DOCUMENT_BYTES", 1000)
    monkeypatch.setattr(whole, "total_memory", lambda: 4000)
    with pytest.raises(tripipe.InputError, match="is read whole, up to"):
        tripipe.count_triangles(path)


@pytest.mark.parametrize(
    ("path", "module", "extra"), [("x.xlsx", "openpyxl", "excel"), ("x.mat", "scipy.io", "matlab")]
)
def test_a_missing_extra_is_named(monkeypatch, path, module, extra):
    SAVERS[path](path)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(tripipe.TripipeError, match=rf"pip install 'tripipe\[{extra}\]'"):
        tripipe.count_triangles(path)
