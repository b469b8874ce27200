"""Any partition file that follows formats.md gives the right answers, whoever wrote it."""

import types

import numpy as np
import pandas as pd
import pytest
from expected_answers import ExpectedAnswers
from foreign_files import read_file, rewrite, write_store
from helpers import arrays_of, cli_json, on_ranks
from partition.random_partitions import ANSWERS, SHAPES, Case, random_graph

import tripipe


@pytest.mark.parametrize("seed", range(len(SHAPES)))
def test_they_verify(seed):
    case = Case(seed)
    assert tripipe.verify_store(case.store, partitions=[case.partition]).vertices == case.size[0]


@pytest.mark.parametrize("seed", [0, 1], ids=["integer", "text"])
def test_the_writer_and_ingest_agree(seed):
    graph = random_graph(seed, 300, 9000)
    # Loops, so that the vertices without edges are kept.
    rows = [*graph["arcs"].tolist(), *([v, v] for v in range(300))]
    table = pd.DataFrame(np.array(graph["labels"])[rows], columns=["source", "target"])
    table["w"] = [*graph["weights"], *[1] * 300]
    ours = tripipe.build_store(table, "ours.h5", directed=True, weight="w", repeats="max")
    assert arrays_of(write_store("theirs.h5", **graph)) == arrays_of(ours)


@pytest.mark.parametrize(
    "answers", ["total per_vertex triangle_list census signs", "per_edge truss"]
)
def test_in_one_process(answers):
    assert "all agree" in on_ranks(None, "foreign_partitions.py", 0, 5, *answers.split()).stdout


@pytest.mark.parametrize(("ranks", "first", "last"), [(2, 6, 11), (5, 24, 29)])
def test_on_ranks(ranks, first, last):
    answers = [answer for answer in ANSWERS if answer != "truss"]
    assert "all agree" in on_ranks(ranks, "foreign_partitions.py", first, last, *answers).stdout


@pytest.mark.parametrize(("flag", "table"), [("--per-edge", "per_edge"), ("--truss", "truss")])
def test_the_pieces_of_five_ranks_given_to_one(flag, table):
    graph = random_graph(0, 300, 2500)
    partition = tripipe.partition_store(write_store("g.tri.h5", **graph), 5).path
    rewrite(partition, {"ranks": 1}, owners=np.zeros_like(read_file(partition)[1]["owners"]))
    shown = cli_json("count", "--mode", "surrogate", "--partition", partition, flag, "t.csv")
    count = types.SimpleNamespace(**dict.fromkeys(tripipe.Count.__annotations__) | shown)
    ExpectedAnswers(**graph).check(count, **{table: pd.read_csv("t.csv")})
