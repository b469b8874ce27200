"""A count replaces no input, and says what it counted."""

import io
import json
import os
import shutil
import subprocess
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from helpers import ROOT, TRIPIPE, cli, cli_json, run

import tripipe

TEXT = "source,target\n1,2\n2,3\n1,3\n3,4\n"


@pytest.fixture
def ingested():
    os.mkdir("data")
    Path("data/edges.csv").write_text(TEXT)
    Path("data/nodes.csv").write_text("id\n9\n")
    return tripipe.build_store("data/edges.csv", "g.tri.h5", vertices="data/nodes.csv")


@pytest.mark.parametrize("table", ["per_vertex", "per_edge", "triangle_list", "truss"])
def test_no_table_replaces_a_raw_file(ingested, table):
    os.link("data/edges.csv", "link.csv")
    for path in ("data/edges.csv", "link.csv", "data/nodes.csv"):
        with pytest.raises(tripipe.OutputError, match="would overwrite"):
            tripipe.count_triangles(ingested, **{table: path})
    with pytest.raises(tripipe.OutputError, match="would overwrite"):
        tripipe.count_triangles("link.csv", vertices="data/nodes.csv", **{table: "data/nodes.csv"})
    assert Path("data/edges.csv").read_text() == TEXT


def test_nor_after_the_folder_has_moved(ingested):
    os.mkdir("moved")
    for name in ("data", "g.tri.h5"):
        shutil.move(name, "moved")
    with pytest.raises(tripipe.OutputError, match="would overwrite"):
        tripipe.count_triangles("moved/g.tri.h5", per_vertex="moved/data/edges.csv")
    assert tripipe.count_triangles("moved/g.tri.h5").notes == []


def test_the_summary_names_the_store(ingested):
    assert "store         g.tri.h5\n" in cli("count").stdout
    assert cli_json("count")["store"] == "g.tri.h5"


def test_a_raw_file_that_changed(ingested):
    assert "changed" not in cli("count").stderr
    Path("data/edges.csv").write_text(TEXT + "1,4\n")
    assert "edges.csv changed after g.tri.h5 was made" in cli("count").stderr
    cli("ingest", "data/edges.csv", "-o", "g.tri.h5", "--force")
    assert (cli_json("count")["triangles"], cli_json("count")["notes"]) == (2, [])
    os.remove("data/edges.csv")
    assert cli_json("count")["notes"] == []


@pytest.mark.parametrize("change", [lambda: os.remove("d/b.csv"), Path("d/c.csv").touch])
def test_a_folder_whose_parts_changed(change):
    os.mkdir("d")
    for name in "ab":
        Path(f"d/{name}.csv").write_text(TEXT)
    store = tripipe.build_store("d", "d/g.tri.h5")
    assert tripipe.count_triangles(store).notes == []
    change()
    assert "changed after" in tripipe.count_triangles(store).notes[0]


def test_a_store_of_release_1_0_has_no_raw_file_to_miss():
    assert tripipe.count_triangles(ROOT / "tests/fixtures/format-1/text.tri.h5").notes == []


@pytest.mark.parametrize("command", ["cat data/edges.csv | {}", "{} < data/edges.csv"])
def test_edges_on_standard_input_are_not_ignored(ingested, command):
    done = run(["sh", "-c", command.format(f"{TRIPIPE} count")], status=2)
    assert ("standard input" in done.stderr, "count -" in done.stderr, done.stdout) == (1, 1, "")
    for named, vertices in (("-", 4), ("g.tri.h5", 5)):
        done = run(["sh", "-c", command.format(f"{TRIPIPE} count {named} --json")])
        assert json.loads(done.stdout)["vertices"] == vertices


def test_an_idle_standard_input_changes_nothing(ingested):
    idle, writer = os.pipe()
    output = subprocess.check_output([TRIPIPE, "count"], stdin=idle, timeout=100)
    os.close(writer)
    assert output.split()[:2] == [b"triangles", b"1"]


def test_generate_says_that_it_replaces_a_file():
    arguments = ("generate", "rmat", "--scale", 3, "-o", "e.txt")
    assert "replaced" not in cli(*arguments).stderr
    assert "e.txt existed, and has been replaced" in cli(*arguments).stderr


def test_clustering_without_a_table(graph):
    count = cli_json("count", "--clustering")
    assert count["average_clustering"] == pytest.approx(nx.average_clustering(graph))
    assert os.listdir() == ["g.tri.h5"]


@pytest.mark.parametrize("labels", ["integer", "text"])
@pytest.mark.parametrize("ranks", [None, 3])
def test_a_table_by_label_on_standard_output(graph, labels, ranks):
    tripipe.build_store(graph, "g.tri.h5", labels=labels, force=True)
    done = cli("count", "--per-vertex", "-", "--order", "label", "--json", ranks=ranks)
    table = pd.read_csv(io.StringIO(done.stdout))
    assert table["vertex"].tolist() == sorted(graph, key=str if labels == "text" else int)
    assert dict(zip(table["vertex"], table["triangles"], strict=True)) == nx.triangles(graph)
    assert json.loads(done.stderr.splitlines()[-1])["vertices"] == len(graph)


def test_one_table_at_most_on_standard_output(graph):
    assert "only one table" in cli("count", "--per-edge", "-", "--list", "-", status=2).stderr
