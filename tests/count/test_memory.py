"""A rank stays within the memory that the docs state, and a refusal names a limit that works."""

import os
import re
import resource
import subprocess

import numpy as np
import pytest
from helpers import TRIPIPE, cli, cli_json

import tripipe
from tripipe.count import run
from tripipe.generate.models import rmat
from tripipe.runtime.machine import format_size_up, parse_size


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    rows = np.vstack(list(rmat(17, 16, 1)))
    return tripipe.build_store(rows, tmp_path_factory.mktemp("memory") / "g.tri.h5")


def test_surrogates_credit_edges_within_the_budget(graph, store):
    def beyond_the_slice(path):
        count = cli_json("count", path, "--memory", "16M", "--per-edge", "e.csv", ranks=2)
        return max(rank["peak_rss_bytes"] - rank["mapped_bytes"] for rank in count["per_rank"])

    interpreter = beyond_the_slice("g.tri.h5")
    assert beyond_the_slice(store.path) - interpreter <= 8 * store.edges // 2 + (16 << 20)


def under_ulimit(limit, *arguments):
    return subprocess.run(
        [TRIPIPE, "count", *map(os.fspath, arguments)],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (limit,) * 2),
        capture_output=True,
        text=True,
    )


@pytest.mark.parametrize(("mebibytes", "cause"), [(100, "for starting"), (230, "--truss needs")])
def test_the_ulimit_that_a_refusal_names_works(store, mebibytes, cause):
    said = under_ulimit(mebibytes << 20, store, "--truss", "t.csv").stderr
    assert cause in said
    in_words = parse_size(re.search(r"[\d.]+ [MG]iB", said)[0])
    for_the_shell = int(re.search(r"ulimit -v (\d+)", said)[1]) << 10
    assert for_the_shell <= in_words
    assert under_ulimit(for_the_shell, store, "--truss", "t.csv").returncode == 0


@pytest.mark.parametrize(
    "asked", [["--truss", "t.csv"], ["--per-vertex", "v.csv", "--order", "label"]]
)
def test_the_memory_that_a_refusal_names_is_enough(store, asked):
    said = cli("count", store.path, *asked, env={"SLURM_MEM_PER_NODE": "66"}, status=1).stderr
    named = parse_size(re.search(r"with ([\d.]+ MiB) of memory", said)[1])
    count = cli_json("count", store.path, *asked, env={"SLURM_MEM_PER_NODE": str(named >> 20)})
    assert count["per_rank"][0]["peak_rss_bytes"] <= named


@pytest.mark.parametrize("size", [1, 1023, 1025, (5 << 30) + 1, (1 << 30) - 1, 123_456_789])
def test_a_size_to_ask_for_is_rounded_up(size):
    assert size <= parse_size(format_size_up(size).replace("bytes", "")) <= 1.11 * size


def test_a_mode_that_cannot_fit_the_node_gets_a_note(store, monkeypatch):
    monkeypatch.setattr(run, "_ALWAYS_FITS", 0)
    assert not tripipe.count_triangles(store, mode="dynamic").notes
    monkeypatch.setattr(run, "node_memory_limit", lambda: 66 << 20)
    (note,) = tripipe.count_triangles(store, mode="dynamic").notes
    assert "is killed, use mode='stream'" in note
