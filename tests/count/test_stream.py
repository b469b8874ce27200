"""Counting a store that is larger than the memory."""

import filecmp
import os

import numpy as np
import pytest
from helpers import check_tables, cli_json, expected_sizes, simple, sizes, skewed_edges

import tripipe
from tripipe.count import run
from tripipe.generate.models import preferential_attachment


@pytest.mark.parametrize("memory", ["20K", "300K", "64M"])
@pytest.mark.parametrize("labels", ["integer", "text"])
def test_any_budget_gives_the_same_tables(memory, labels):
    edges = skewed_edges(2, 3000, 9000)
    graph = simple(edges.astype(str) if labels == "text" else edges)
    store = tripipe.build_store(edges, "g.tri.h5", labels=labels)
    tables = dict.fromkeys(("per_vertex", "per_edge", "triangle_list"), True)
    count = tripipe.count_triangles(store, mode="stream", memory=memory, temp_dir=".", **tables)
    assert sizes(count) == expected_sizes(graph)
    check_tables(graph, count.per_vertex, count.per_edge, count.triangle_list)
    assert os.listdir() == ["g.tri.h5"]


def test_a_cost_is_refused_with_the_modes_that_take_one():
    with pytest.raises(tripipe.UsageError, match="use mode='dynamic' or mode='surrogate'"):
        tripipe.count_triangles([(0, 1)], mode="stream", cost="paper")


def test_memory_does_not_follow_the_store():
    for name, vertices in (("small.tri.h5", 40_000), ("large.tri.h5", 1_500_000)):
        tripipe.build_store(np.vstack(list(preferential_attachment(vertices, 20, 1))), name)
    flags = ("--mode", "stream", "--memory", "16M", "--per-vertex", "v.csv")
    _, small, large = (
        cli_json("count", f"{s}.tri.h5", *flags) for s in ("small", "small", "large")
    )
    (before,), (after,) = small["per_rank"], large["per_rank"]
    assert after["mapped_bytes"] <= (8 << 20) + 8
    assert after["peak_rss_bytes"] - before["peak_rss_bytes"] < 20 << 20  # The store has 72 MB.
    in_memory = tripipe.count_triangles("large.tri.h5", clustering=True)
    assert large["triangles"] == in_memory.triangles
    assert large["average_clustering"] == in_memory.average_clustering


def test_it_is_chosen_when_the_store_does_not_fit(graph, monkeypatch):
    monkeypatch.setattr(run, "_ALWAYS_FITS", 0)
    assert tripipe.count_triangles("g.tri.h5").mode == "threads"
    monkeypatch.setattr(run, "total_memory", lambda: 1 << 20)
    count = tripipe.count_triangles("g.tri.h5")
    assert (count.mode, sizes(count)) == ("stream", expected_sizes(graph))
    assert "counted in stream mode" in count.notes[0]


def test_the_choice_counts_the_weights_that_an_answer_needs(monkeypatch):
    store = tripipe.build_store(skewed_edges(1, 300, 3000), "w.tri.h5", weight="count")
    monkeypatch.setattr(run, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(run, "_MARGIN_BYTES", -run.interpreter_bytes(1))
    monkeypatch.setattr(run, "total_memory", lambda: 10 * store.edges)
    assert tripipe.count_triangles(store).mode == "threads"
    streamed = tripipe.count_triangles(store, clustering=True)
    expected = tripipe.count_triangles(store, clustering=True, mode="threads")
    assert streamed.mode == "stream"
    assert streamed.average_barrat_clustering == pytest.approx(expected.average_barrat_clustering)


def test_ranks_write_the_tables_of_dynamic_mode():
    tripipe.build_store(skewed_edges(2, 3000, 20_000), "g.tri.h5", weight="count", directed=True)

    def count(mode, *flags):
        tables = ["--per-vertex", f"{mode}-v.csv", "--per-edge", f"{mode}-e.csv"]
        answers = cli_json("count", "--mode", mode, "--census", "--signs", *tables, *flags, ranks=3)
        of_the_run = {"mode", "run", "seconds", "per_rank"}
        return {key: answers[key] for key in answers.keys() - of_the_run}

    assert count("stream", "--memory", "60K", "--temp-dir", ".") == count("dynamic")
    for table in "ve":
        assert filecmp.cmp(f"stream-{table}.csv", f"dynamic-{table}.csv", shallow=False)
    assert len(os.listdir()) == 5
