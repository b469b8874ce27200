"""What release 1.1 offers beyond test_release_1_0.py, whose promises it keeps.

Only public names and the command line are used here, so this file passes on the release itself.
"""

import inspect
import json
import os
import re
import subprocess
import typing
from pathlib import Path

import h5py
import networkx as nx
import pandas as pd
import pytest
from helpers import TRIPIPE, arrays_of, cli, cli_json, on_ranks, write_edges
from promises import stores_of_1_1 as old
from promises.surface import REQUIRED, check_flags, check_function, check_holds, check_result

import tripipe

READING = dict.fromkeys(["vertices", "weight", "repeats"])
READING |= {"missing": (), "where": (), "directed": False}
# Release 1.0 had these too, but not in its signatures.
READING |= dict.fromkeys(["format", "delimiter", "header", "columns", "labels", "encoding"])
READING |= {"comments": None, "skip_bad_rows": False}
FUNCTIONS = {
    "count_triangles": (
        {"graph": REQUIRED},
        dict.fromkeys(["truss", "clustering", "census", "signs"], False)
        | {"order": "degree", **READING},
    ),
    "build_store": ({"graph": REQUIRED, "output": None}, {"comm": None, **READING}),
}
CHOICES = {
    "format": "edges,mtx,metis,dimacs,parquet,npy,matrix,adjlist,pajek,graphml,gexf,gml,json,sif,"
    "xlsx,npz,mat",
    "labels": "integer,text",
    "repeats": "sum,mean,min,max",
    "mode": "threads,surrogate,dynamic,direct,overlap,stream,plain",
    "kernel": "auto,merge",
    "cost": "paper,patric,degree,unit,edges",
    "tasks": "shrinking,fixed",
    "order": "degree,label",
}
KEYWORDS_WITH_CHOICES = {
    "count_triangles": " ".join(CHOICES),
    "build_store": "format labels repeats",
    "partition_store": "cost",
}
READ_FLAGS = (
    "--vertices --missing --where --directed --weight --format={format} --repeats={repeats}"
)
FLAGS = {
    "ingest": READ_FLAGS,
    "count": "--truss --clustering --census --signs --order={order} --mode={mode} " + READ_FLAGS,
    "compile": "-h --help",
}
COMMANDS = {
    "": "compile count generate info ingest partition plot verify",
    "generate": "geometric pa rmat",
}
SOURCE = "where filtered_rows directed weight repeats"
STORE = f"{SOURCE} weighted"
AVERAGES = "average_clustering average_clustering_without_low_degree"
DIRECTED_AVERAGE = "average_directed_clustering"
WEIGHTED_AVERAGES = "average_onnela_clustering average_barrat_clustering"
ANSWERS = f"{AVERAGES} {DIRECTED_AVERAGE} {WEIGHTED_AVERAGES} max_truss census signs balance"
PER_VERTEX = "vertex degree triangles clustering"
# By the keyword and the flag that ask for each.
TABLES = {
    ("per_edge", "--per-edge"): "u v triangles",
    ("triangle_list", "--list"): "u v w",
    ("truss", "--truss"): "u v truss",
}
# Each function that the backend serves, with a value for each argument after the graph.
NETWORKX = {
    "triangles": {"nodes": [0, 1, 5]},
    "clustering": {"nodes": [0, 1, 5], "weight": "weight"},
    "average_clustering": {"nodes": [0, 9, 11], "weight": "weight", "count_zeros": False},
    "transitivity": {},
    "k_truss": {"k": 4},
    "triadic_census": {"nodelist": [0, 1, 5]},
}


def raw_table(name="both-text"):
    """The input of one of the old stores, and its flags."""
    Path("e.csv").write_text(old.table_of(name), encoding="utf-8")
    return ["e.csv", *old.FIXTURES[name].flags]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions(name):
    check_function(name, *FUNCTIONS[name])


@pytest.mark.parametrize("name", KEYWORDS_WITH_CHOICES)
def test_choices_of_keywords(name):
    def literals(annotation):
        if isinstance(annotation, str):
            return [annotation]
        return [word for part in typing.get_args(annotation) for word in literals(part)]

    function = inspect.unwrap(getattr(tripipe, name))
    for keyword in KEYWORDS_WITH_CHOICES[name].split():
        annotation = function.__annotations__[keyword]
        if isinstance(annotation, str):
            annotation = eval(annotation, function.__globals__)
        check_holds(literals(annotation), CHOICES[keyword].replace(",", " "))


def test_classes():
    store = tripipe.build_store([(0, 1)], "g.tri.h5")
    check_result("Store", store, f"{STORE} per_rank")
    count = tripipe.count_triangles(store)
    check_result("Count", count, f"{ANSWERS} store truss")
    assert {getattr(count, name) for name in [*ANSWERS.split(), "truss"]} == {None}


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command):
    check_flags(command, FLAGS[command].format(**CHOICES))


@pytest.mark.parametrize("group", COMMANDS)
def test_commands(group):
    listed = cli(*group.split(), "--help").stdout.partition("\nCommands:")[2]
    check_holds(re.findall(r"^  (\w+)", listed, re.MULTILINE), COMMANDS[group])


def test_json_keys():
    for store in (cli_json("ingest", *raw_table()), cli_json("info")):
        check_holds(store, STORE)
    on_two_ranks = cli_json("ingest", *raw_table(), "--force", ranks=2)
    check_holds(on_two_ranks["per_rank"][1], "rows busy_seconds peak_rss_bytes")
    asked = ("--clustering", "--census", "--signs", "--truss", "t.csv")
    check_holds(cli_json("count", *asked), f"{ANSWERS} store")
    count = cli_json("count", *raw_table(), *asked)
    check_holds(count, ANSWERS)
    check_holds(count["ingest"], SOURCE)
    expected = old.answers_of("both-text")
    assert (count["census"], count["signs"]) == (expected.census, expected.signs)


def test_json_keys_of_an_input():
    Path("e.csv").write_text("source,target,weight\na,b,2\nb,c,3\n")
    assert "weights" in cli_json("ingest", "e.csv")["inputs"][0]["dropped"]


def test_the_source_in_a_store():
    cli("ingest", *raw_table())
    with h5py.File("e.tri.h5") as file:
        source = json.loads(file["source"][:].tobytes())
    check_holds(source, f"{SOURCE} files flags")
    # With any further key, that release would say that the file has changed.
    assert source["files"][0].keys() == {"path", "bytes", "modified_ns"}


@pytest.mark.parametrize(
    ("directed", "weight", "further"),
    [
        (False, None, ""),
        (True, None, "directed_clustering"),
        (False, "count", "onnela_clustering barrat_clustering"),
        (True, "count", "directed_clustering onnela_clustering barrat_clustering"),
    ],
)
def test_table_columns(directed, weight, further):
    edges = [(0, 1), (1, 2), (2, 0)]
    store = tripipe.build_store(edges, "g.tri.h5", directed=directed, weight=weight)
    tables = TABLES | {("per_vertex", "--per-vertex"): f"{PER_VERTEX} {further}"}
    count = tripipe.count_triangles(store, **{keyword: True for keyword, _ in tables})
    cli("count", *(word for keyword, flag in tables for word in (flag, f"{keyword}.csv")))
    for (keyword, _), columns in tables.items():
        # Programs read columns by their places too, so a new one can only come last.
        for found in (getattr(count, keyword), pd.read_csv(f"{keyword}.csv")):
            assert list(found)[: len(columns.split())] == columns.split()


@pytest.mark.parametrize("suffix", ["csv", "tsv", "csv.gz", "tsv.zst", "parquet"])
def test_table_formats_and_the_order_by_label(suffix):
    path = f"v.{suffix}"
    count = tripipe.count_triangles(old.files_of("both-text")[0], per_vertex=path, order="label")
    separator = "\t" if "tsv" in suffix else ","
    table = pd.read_parquet(path) if suffix == "parquet" else pd.read_csv(path, sep=separator)
    old.answers_of("both-text").check(count, per_vertex=table)
    assert table["vertex"].is_monotonic_increasing


@pytest.mark.parametrize(
    ("status", "arguments"),
    [
        (0, "count e.txt --truss -"),
        (1, "count g.tri.h5 --census"),
        (1, "count g.tri.h5 --signs"),
        (1, "count e.txt --vertices missing.txt"),
        (1, "count e.txt --truss missing/t.csv"),
        (2, "count e.txt --census"),
        (2, "count e.txt --signs"),
        (2, "count e.txt --repeats sum"),
        (2, "count e.txt --where nonsense"),
        (2, "count g.tri.h5 --directed"),
        (2, "count g.tri.h5 --order label"),
        (2, "count g.tri.h5 --mode direct --per-vertex v.csv"),
    ],
)
def test_exit_statuses(status, arguments):
    tripipe.build_store(write_edges("e.txt", [(0, 1), (1, 2), (2, 0)]), "g.tri.h5")
    assert bool(cli(*arguments.split(), status=status).stdout) == (status == 0)


def test_the_exit_status_when_the_reader_has_gone():
    read_end, write_end = os.pipe()
    os.close(read_end)
    with open(write_end, "wb") as pipe:
        command = [TRIPIPE, "count", old.files_of("both-text")[0], "--list", "-"]
        assert subprocess.run(command, stdout=pipe, timeout=240).returncode == 1


@pytest.mark.parametrize("name", NETWORKX)
def test_the_networkx_backend(name):
    function, graph = getattr(nx, name), nx.karate_club_graph()
    if name == "triadic_census":
        graph = nx.DiGraph(list(graph.edges))
    assert "tripipe" in function.backends
    found, expected = (
        function(graph, **NETWORKX[name], backend=backend) for backend in ("tripipe", "networkx")
    )
    if name == "k_truss":
        assert nx.utils.graphs_equal(found, expected)
    else:
        assert found == pytest.approx(expected)


@pytest.mark.parametrize("name", old.FIXTURES)
def test_its_stores_open_whole_and_verify(name):
    (path, partition), fixture, expected = (
        old.files_of(name),
        old.FIXTURES[name],
        old.answers_of(name),
    )
    store = tripipe.open_store(path)
    assert tripipe.verify_store(path, partitions=[partition]) == store
    assert cli_json("verify", path, "--partition", partition)["ok"]
    degrees = dict(zip(expected.labels, expected.columns["degree"].tolist(), strict=True))
    assert store.labels().tolist() == sorted(degrees, key=lambda label: (degrees[label], label))
    assert store.degrees().tolist() == sorted(degrees.values())
    loops = sum(u == v for u, v, _ in fixture.rows)
    facts = {
        "format_version": "1.1",
        "vertices": len(degrees),
        "edges": len(expected.edges),
        "max_degree": max(degrees.values()),
        "label_kind": fixture.labels,
        "bytes": path.stat().st_size,
        "rows": len(fixture.rows),
        "self_loops": loops,
        "duplicates": len(fixture.rows) - loops - len(expected.edges),
        "skipped_rows": int(fixture.is_sifted),
        "directed": fixture.directed,
        "weighted": bool(fixture.weight),
        "weight": fixture.weight,
        "repeats": fixture.repeats,
        "where": [f"year >= {old.FIRST_YEAR}"] if fixture.is_sifted else None,
        "filtered_rows": len(old.ROWS) - len(fixture.rows) or None,
    }
    shown = cli_json("info", path)
    assert {key: getattr(store, key) for key in facts} == facts
    assert {key: shown.get(key) for key in facts} == facts
    assert store.inputs[0]["columns"] == ["source", "target"]
    assert any("1 bad rows are skipped" in note for note in store.notes) == fixture.is_sifted
    assert all(note in cli("info", path).stdout for note in store.notes)


@pytest.mark.parametrize("name", old.FIXTURES)
@pytest.mark.parametrize("mode", ["threads", "stream", *old.MODES_FOR_RANKS])
def test_its_stores_in_one_process(name, mode):
    old.check_mode(name, mode)


def test_its_stores_and_partitions_on_ranks():
    assert "all agree" in on_ranks(2, "stores_of_1_1_in_every_mode.py").stdout


@pytest.mark.parametrize("name", old.FIXTURES)
def test_the_same_rows_give_the_same_datasets(name):
    cli("ingest", *raw_table(name))
    assert arrays_of(old.files_of(name)[0]).items() <= arrays_of("e.tri.h5").items()
