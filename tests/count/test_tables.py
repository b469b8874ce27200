import collections
import csv
import errno
import gzip
import os
import resource
import shutil
import zlib
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow.parquet
import pytest
from helpers import TRIPIPE, check_tables, cli, run, simple, skewed_edges

import tripipe
from tripipe.runtime.texts import decimal, from_strings
from tripipe.tables.lines import join_rows

AWKWARD = ['say "hi"', "a,b", "tab\tbed", "two\nlines", " padded ", "Zoë", "007", "-5", "NA"]
FORMULAS = ["=1+1", "+cmd", "-x", "@SUM(A1)"]


def read(path, dtype=None):
    if path.endswith(".parquet"):
        return pd.read_parquet(path)
    labels = dict.fromkeys(["vertex", "u", "v", "w"], dtype) if dtype else None
    separator = "\t" if ".tsv" in path else ","
    return pd.read_csv(path, sep=separator, dtype=labels, keep_default_na=False)


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".csv.gz", ".tsv.zst", ".parquet"])
@pytest.mark.parametrize(
    ("labels", "dtype"),
    [
        (AWKWARD, str),
        ([-(2**63), -1, 0, 2**53 + 1, 2**63 - 1], "int64"),
        ([0, 7, 2**63, 2**64 - 1], "uint64"),
    ],
)
def test_labels_come_back_exactly(suffix, labels, dtype):
    graph = simple([*nx.complete_graph(labels).edges][1:])
    paths = {name: name + suffix for name in ("per_vertex", "per_edge", "triangle_list")}
    tripipe.count_triangles(list(graph.edges), **paths)
    tables = [read(path, dtype) for path in paths.values()]
    assert [",".join(table) for table in tables] == [
        "vertex,degree,triangles,clustering",
        "u,v,triangles",
        "u,v,w",
    ]
    check_tables(graph, *tables)


@pytest.mark.parametrize("path", ["t.csv", "t.parquet"])
def test_a_table_with_no_rows_has_its_columns(path):
    tripipe.count_triangles([("a", "b")], triangle_list=path)
    assert (list(read(path)), len(read(path))) == (["u", "v", "w"], 0)


def test_formulas_are_guarded_unless_that_is_turned_off():
    def labels():
        return {row["vertex"] for row in csv.DictReader(Path("v.csv").read_text().splitlines())}

    tripipe.build_store(nx.path_graph([*FORMULAS, "-5"]), "g.tri.h5")
    assert "--no-formula-guard" in cli("count", "--per-vertex", "v.csv").stderr
    assert labels() == {"-5", *("'" + formula for formula in FORMULAS)}
    assert "apostrophe" not in cli("count", "--per-vertex", "v.csv", "--no-formula-guard").stderr
    assert labels() == {"-5", *FORMULAS}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"per_vertex": "e.csv"}, "would overwrite"),
        ({"per_vertex": "link.csv"}, "would overwrite"),
        ({"per_vertex": "t.csv", "per_edge": "./t.csv"}, "would overwrite"),
        ({"per_vertex": "t.xlsx"}, "End it in .csv"),
        ({"per_vertex": "nowhere/t.csv"}, "no folder"),
        ({"per_vertex": "t.csv", "mode": "direct"}, "only the total"),
    ],
)
def test_refusals_come_before_any_work(tables, message):
    Path("e.csv").write_text("0,1\n")
    os.symlink("e.csv", "link.csv")
    with pytest.raises(tripipe.TripipeError, match=message):
        tripipe.count_triangles("e.csv", **tables)
    assert sorted(os.listdir()) == ["e.csv", "link.csv"]
    assert Path("e.csv").read_text() == "0,1\n"


def test_a_table_does_not_replace_standard_input():
    Path("e.csv").write_text("0,1\n")
    done = run(["sh", "-c", f"{TRIPIPE} count - --per-vertex e.csv < e.csv"], status=1)
    assert "would overwrite" in done.stderr
    assert Path("e.csv").read_text() == "0,1\n"


def test_small_batches_make_large_row_groups():
    tripipe.count_triangles(nx.complete_graph(60), triangle_list="t.parquet", memory="100K")
    assert pyarrow.parquet.ParquetFile("t.parquet").metadata.num_row_groups == 1
    assert pyarrow.parquet.ParquetFile("t.parquet").metadata.num_rows == 60 * 59 * 58 // 6


def test_a_list_that_cannot_fit_stops_early(monkeypatch):
    monkeypatch.setattr(
        shutil, "disk_usage", lambda _: collections.namedtuple("Usage", "free")(10**6)
    )
    with pytest.raises(tripipe.OutputError, match=r"cannot hold t\.csv: its 4,455,100 rows"):
        tripipe.count_triangles(nx.complete_graph(300), triangle_list="t.csv")
    assert os.listdir() == []


@pytest.mark.parametrize("path", ["t.csv", "t.tsv.gz", "t.parquet"])
def test_a_full_disk_keeps_the_old_table(path):
    tripipe.build_store(nx.gnp_random_graph(300, 0.5, seed=1), "g.tri.h5")
    Path(path).write_text("old")
    done = cli(
        *("count", "--list", path),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000)),
        status=1,
    )
    assert "the disk is full" in done.stderr
    assert (done.stdout, Path(path).read_text()) == ("", "old")
    assert sorted(os.listdir()) == ["g.tri.h5", path]


@pytest.mark.parametrize("dtype", [np.int64, np.uint64, np.int32, np.uint8])
def test_integers_of_every_length_are_spelled_as_python_does(dtype):
    limits = np.iinfo(dtype)
    near = (
        sign * (10**power * digit + step)
        for power in range(20)
        for digit in (1, 7)
        for step in (-1, 0, 1, 10**4, 10**8)
        for sign in (1, -1)
    )
    numbers = [n for n in (limits.min, limits.max, *near) if limits.min <= n <= limits.max]
    column = np.array(numbers, dtype)
    words = ["é" * (place % 3) for place in range(len(numbers))]
    assert decimal(column).to_strings().tolist() == list(map(str, numbers))
    lines = join_rows([column, from_strings(words), column[::-1]], ",")
    rows = zip(numbers, words, numbers[::-1], strict=True)
    assert lines.tobytes().decode() == "".join(f"{a},{b},{c}\n" for a, b, c in rows)


@pytest.mark.parametrize("table", ["per_vertex", "per_edge"])
def test_threads_write_the_same_bytes_in_one_compressed_stream(table):
    import zstandard

    store = tripipe.build_store(skewed_edges(1, 20_000, 60_000), "g.tri.h5")
    tripipe.count_triangles(store, threads=1, **{table: "one.csv"})
    expected = Path("one.csv").read_bytes()
    # These readers stop at the end of a first member or frame.
    readers = {
        "t.csv": lambda: bytes,
        "t.csv.gz": lambda: zlib.decompressobj(31).decompress,
        "t.csv.zst": lambda: zstandard.ZstdDecompressor().decompressobj().decompress,
    }
    for name, reader in readers.items():
        for memory in ("2M", "256M"):
            packed = set()
            for threads in (1, 3):
                tripipe.count_triangles(store, threads=threads, memory=memory, **{table: name})
                packed.add(Path(name).read_bytes())
            assert [reader()(content) for content in packed] == [expected]
    assert gzip.decompress(Path("t.csv.gz").read_bytes()) == expected


def test_a_failure_of_an_early_sync_is_reported(monkeypatch):
    """The system reports it once, so the last sync succeeds."""
    failures = [OSError(errno.ENOSPC, "No space left on device")]

    def fsync(_):
        if failures:
            raise failures.pop()

    monkeypatch.setattr("tripipe.runtime.files._SYNCED_AT_ONCE", 1)
    monkeypatch.setattr("os.fsync", fsync)
    with pytest.raises(tripipe.TripipeError, match=r"cannot write t\.csv: the disk is full"):
        tripipe.count_triangles([(0, 1), (1, 2), (2, 0)], per_edge="t.csv")
    assert not list(Path().iterdir())
