"""Further columns, the top rows and watch lists."""

import json
import shlex
import tracemalloc
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from extra_oracles import VERTEX_EXTRAS, check_extras, check_types, rows_of, same_rows, top_rows
from helpers import (
    GRAPHS,
    allow_hubs_on_small_graphs,
    cli,
    cli_json,
    needs_graphs,
    on_ranks,
    skewed_edges,
    write_edges,
)
from measure_oracles import valued_store

import tripipe
from tripipe.count.modes import work_queue

WAYS = [{"threads": 1}, {"threads": 2, "memory": "300K"}, {"mode": "stream", "memory": "24K"}]


@pytest.mark.parametrize(
    ("seed", "size"),
    list(enumerate([(30, 400), (3, 5), (150, 1800), (60, 700), (1, 1), (90, 150)])),
)
def test_every_column(seed, size, monkeypatch):
    allow_hubs_on_small_graphs(monkeypatch.setattr)
    arcs, weighted = valued_store(seed, *size)
    way = WAYS[seed % 3]
    extra = VERTEX_EXTRAS + ["truss"] * ("mode" not in way)
    count = tripipe.count_triangles(
        "valued.tri.h5", per_vertex=True, triangle_list=True, extra=[*extra, "type"], **way
    )
    check_extras(arcs, weighted, count.per_vertex)
    check_types(arcs, count.triangle_list)

    watched = list(arcs)[:: 7 - seed]
    for way in WAYS:
        some = tripipe.count_triangles("valued.tri.h5", only=watched, extra=VERTEX_EXTRAS, **way)
        same_rows(some.per_vertex, rows_of(count.per_vertex, watched)[list(some.per_vertex)])
        top = tripipe.count_triangles("valued.tri.h5", top=2 + 3 * seed, extra="closure", **way)
        same_rows(top.per_vertex, top_rows(count.per_vertex, 2 + 3 * seed)[list(top.per_vertex)])
        assert top.average_clustering == count.average_clustering


@pytest.mark.parametrize("way", WAYS)
def test_a_watch_list_among_cliques(way, monkeypatch):
    allow_hubs_on_small_graphs(monkeypatch.setattr)
    graph = nx.relaxed_caveman_graph(12, 14, 0.02, seed=1)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    rows = tripipe.count_triangles(graph, only=range(0, 168, 11), **way).per_vertex
    found = dict(zip(rows["vertex"], rows["triangles"], strict=True))
    assert found == nx.triangles(graph, range(0, 168, 11))


def test_on_three_ranks():
    assert on_ranks(3, "further_answers.py").stdout == "all agree\n"


def test_columns_come_as_asked_and_the_truss_is_peeled_for_both_tables():
    karate = nx.karate_club_graph()
    count = tripipe.count_triangles(karate, only=[0, 11], extra=["truss", "closure", "truss"])
    assert list(count.per_vertex)[4:] == ["truss", "closure"]
    assert count.per_vertex["truss"].tolist() == [2, 5]
    both = tripipe.count_triangles(karate, per_vertex=True, truss=True, extra="truss")
    assert both.max_truss == both.per_vertex["truss"].max() == both.truss["truss"].max() == 5


def test_whole_weights_have_a_whole_strength():
    graph = nx.les_miserables_graph()
    rows = tripipe.count_triangles(graph, weight="weight", per_vertex=True, extra="degrees")
    found = dict(zip(rows.per_vertex["vertex"], rows.per_vertex["strength"], strict=True))
    assert found == dict(graph.degree(weight="weight"))


@needs_graphs
def test_ldbc_as_published():
    published = dict(np.loadtxt(GRAPHS / "ldbc/p2p-31-LCC"))
    arcs = np.loadtxt(GRAPHS / "ldbc/p2p-31.e", int, usecols=(0, 1))
    both_ways = np.vstack((arcs, arcs[:, ::-1]))
    rows = tripipe.count_triangles(
        both_ways, directed=True, per_vertex=True, extra="ldbc"
    ).per_vertex
    assert np.allclose(rows["ldbc_clustering"], [published[v] for v in rows["vertex"]])


@pytest.mark.parametrize("spell", [int, "v{}".format])
def test_ties_go_by_label_in_little_memory(spell):
    ring = np.random.default_rng(1).permutation(100_000)
    edges = [(spell(u), spell(v)) for step in (1, 2) for u, v in zip(ring, np.roll(ring, step))]  # noqa: B905
    store = tripipe.build_store(edges, "ring.tri.h5")
    expected = sorted(map(spell, range(len(ring))))[:5]
    top = tripipe.count_triangles(store, top=5, memory="1M")
    assert top.per_vertex["vertex"].tolist() == expected

    def peak(**asked):
        tracemalloc.start()
        tripipe.count_triangles(store, memory="1M", **asked)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak_of_top = peak(top=5)
    assert peak_of_top < 40 * len(ring)
    # The average clustering needs the same counters, and keeps no rows.
    assert peak_of_top < 1.1 * peak(clustering=True) < peak(per_vertex=True, order="label")


def test_top_with_the_order_by_label_and_within_a_watch_list(graph):
    whole = tripipe.count_triangles("g.tri.h5", per_vertex=True).per_vertex
    by_label = tripipe.count_triangles("g.tri.h5", top=9, order="label").per_vertex
    assert by_label["vertex"].tolist() == sorted(top_rows(whole, 9)["vertex"])
    watched = tripipe.count_triangles("g.tri.h5", top=4, only=range(100)).per_vertex
    same_rows(watched, top_rows(rows_of(whole, range(100)), 4))
    same_rows(tripipe.count_triangles("g.tri.h5", top=10**30).per_vertex, top_rows(whole, 999))


def test_a_watch_list_does_not_count_the_whole_graph(monkeypatch):
    edges = skewed_edges(1, 3000, 40_000)
    count_batches, found = work_queue.WorkQueue._count_batches, []

    def counted(*arguments):
        sums = count_batches(*arguments)
        found.append(sums[0])
        return sums

    whole = tripipe.count_triangles(edges, per_vertex=True)
    monkeypatch.setattr(work_queue.WorkQueue, "_count_batches", counted)
    count = tripipe.count_triangles(edges, only=whole.per_vertex["vertex"][100:2000:100])
    assert count.per_vertex["triangles"].sum() / 3 <= sum(found) < whole.triangles / 10
    assert (count.triangles, count.wedges, count.transitivity) == (None, None, None)
    assert count.average_clustering is None
    assert repr(count).startswith("Count(vertices=")


NAMED = [("Ann Lee", "bo"), ("bo", "#tag"), ("#tag", "Ann Lee"), ("bo", "007"), ("New", "a,b")]
NAMED += [("Ann", "=x")]


@pytest.mark.parametrize(
    ("text", "labels", "lacking"),
    [
        ("bo\nAnn Lee\n", ["Ann Lee", "bo"], None),
        ("name\r\nbo\r\n\r\nbo\r\n007", ["007", "bo"], None),
        ("# those to watch\nbo\n", ["bo"], None),
        ("#tag\nbo\n", ["#tag", "bo"], None),
        ("NOBODY\nbo\n007\n7\n", ["007", "bo"], "2 of the 4 labels of w.txt: 'NOBODY', '7'."),
        ("bo\n007\nNew York\n", ["007", "bo"], "'New York'"),
        ("Ann Lee\nNew York\n", ["Ann Lee"], "lacks 1 of the 2 labels of w.txt: 'New York'"),
        ("bo,007,New\n", ["bo"], "read as a table, whose column 1 of 3 has the labels"),
        ("vertex\nNew York\n", [], "'New York'"),
        ("vertex\n'=x\n", ["=x"], None),
        ("a,b\n", ["a,b"], None),
        ('rank,who\n1,"a,b"\n2,bo\n', ["a,b", "bo"], None),
        (
            "\n".join("stuvwxyz"),
            [],
            "such as 's', 't', 'u', 'v', 'w'. Its own are spelled like 'bo'",
        ),
        ("", [], "has no labels"),
    ],
)
def test_watch_lists_as_they_come(text, labels, lacking):
    Path("w.txt").write_bytes(text.encode())
    count = tripipe.count_triangles(NAMED, only="w.txt", order="label")
    assert count.per_vertex["vertex"].tolist() == labels
    assert [lacking in note for note in count.notes] == [True] * bool(lacking)


def test_a_table_of_top_rows_is_a_watch_list(graph):
    top = tripipe.count_triangles("g.tri.h5", top=6).per_vertex["vertex"]
    for name in ("top.csv.gz", "top.parquet"):
        tripipe.count_triangles("g.tri.h5", top=6, per_vertex=name)
        count = tripipe.count_triangles("g.tri.h5", only=name)
        assert ({*count.per_vertex["vertex"]}, count.notes) == ({*top}, [])
    spellings = tripipe.count_triangles("g.tri.h5", only=["007", 8.0, np.int8(9), "x", 2**70])
    assert {*spellings.per_vertex["vertex"]} == {7, 8, 9}
    assert "lacks 2 of the 5" in spellings.notes[0]


def test_the_command_shows_the_rows():
    write_edges("e.txt", [("a", "b"), ("b", "c"), ("a", "c"), ("c", "d")])
    shown = cli("count", "e.txt", "--top", 2, "--extra", "closure").stdout
    assert shown.splitlines()[-3:] == [
        "vertex  degree  triangles  clustering   closure",
        "a            2          1           1  0.666667",
        "b            2          1           1  0.666667",
    ]
    answer = cli_json("count", "e.txt", "--only", "-", stdin=b"c\nq\n")
    assert (answer["triangles"], answer["transitivity"], answer["edges"]) == (None, None, 4)
    assert answer["per_vertex"]["triangles"] == [1]
    assert answer["notes"] == ["the graph lacks 1 of the 2 labels of standard input: 'q'."]


def test_standard_input_is_read_once():
    with pytest.raises(tripipe.UsageError, match="cannot give both"):
        tripipe.count_triangles("-", only="-")
    with pytest.raises(tripipe.UsageError, match="a plan is for files"):
        tripipe.plan_job("e.txt", only="-")


def test_what_the_store_lacks_has_its_command():
    write_edges("e.txt", [(1, 2), (2, 3), (3, 1)])
    tripipe.build_store("e.txt")
    for extra in ("degrees", "ldbc", "type", "roles"):
        with pytest.raises(tripipe.StoreError, match=f"which extra='{extra}' needs") as refusal:
            tripipe.count_triangles("e.tri.h5", top=1, triangle_list=True, extra=extra)
    cli(*shlex.split(str(refusal.value).partition(": tripipe ")[2]))
    rows = tripipe.count_triangles("e.tri.h5", top=1, extra="roles").per_vertex
    assert rows["cycle_triangles"].tolist() == [1]


@pytest.mark.parametrize(
    ("keywords", "said"),
    [
        ({"extra": "closure"}, "Add per_vertex=FILE"),
        ({"extra": "type", "top": 1}, "Add triangle_list=FILE"),
        ({"extra": "degree", "top": 1}, "must be one of degrees, roles"),
        ({"extra": "degrees", "top": 1}, "Add directed=True or weight=COLUMN"),
        ({"extra": "truss", "top": 1, "mode": "stream"}, "extra='truss' needs the whole graph"),
        ({"top": 0}, "from 1 on, not 0"),
        ({"top": True}, "from 1 on, not True"),
        ({"only": 3}, "a collection of labels"),
        ({"only": pd.DataFrame({"a": [1]})}, "a collection of labels"),
        ({"only": [1], "clustering": True, "null": 2}, "`clustering` and `null` in a count of its"),
        ({"only": "gone.txt"}, "there is no file gone.txt"),
        ({"only": "w.csv", "per_vertex": "w.csv"}, "would overwrite w.csv"),
    ],
)
def test_refusals(keywords, said):
    Path("w.csv").write_text("1\n")
    with pytest.raises(tripipe.TripipeError, match=said):
        tripipe.count_triangles([(1, 2), (2, 3), (3, 1)], **keywords)


def test_a_plan_passes_the_answers_on(graph):
    plan = tripipe.plan_job("g.tri.h5", top=3, extra=["closure", "truss"], null=4, seed=0)
    words = shlex.split(plan.script.splitlines()[-1])
    assert json.loads(cli(*words[words.index("count") :]).stdout)["null"]["seed"] == 0
    assert pd.read_csv("g.per_vertex.csv").shape == (3, 6)
