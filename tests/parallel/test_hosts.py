"""The pipeline on three hosts over TCP, and a link that is cut in each of its stages."""

import json
import os
import time
from pathlib import Path

import pytest
from helpers import (
    TRIPIPE,
    arrays_of,
    expected_sizes,
    held_job,
    hidden_files,
    run,
    simple,
    skewed_edges,
    soon,
    write_edges,
)
from hosts import NAMES, three_hosts

import tripipe

TIMEOUT = 2


@pytest.fixture
def hosts(tmp_path_factory):
    with three_hosts(tmp_path_factory.mktemp("hosts")) as hosts:
        yield hosts


def test_the_pipeline(hosts):
    edges = skewed_edges(2, 3000, 30_000)
    alone = tripipe.build_store(write_edges("g.txt", edges), "alone.h5")

    def stage(*arguments):
        return json.loads(run([*hosts.launcher(), TRIPIPE, *arguments, "--json"]).stdout)

    assert stage("ingest", "g.txt")["run"]["hosts"] == list(NAMES)
    assert arrays_of(tripipe.verify_store("g.tri.h5")) == arrays_of(alone)
    stage("partition", "--ranks", 3)
    count = stage("count", "--per-edge", "e.csv")
    assert (count["triangles"], count["partition"]) == (
        expected_sizes(simple(edges))[2],
        "g.3.part.h5",
    )
    tripipe.count_triangles(alone, per_edge="alone.csv")
    assert Path("e.csv").read_bytes() == Path("alone.csv").read_bytes()


@pytest.mark.parametrize(
    ("arguments", "ranks_on_a_host", "cut", "named"),
    [
        (["ingest", "e.txt", "-o", "g.tri.h5", "--force"], 1, "h3", "rank 2 on host h3"),
        (["partition", "--ranks", 3], 1, "h1", "rank 1 on host h2 and rank 2 on host h3"),
        (["count", "--per-vertex", "v.csv"], 2, "h2", "rank 2 on host h2"),
    ],
    ids=["ingest", "partition", "count"],
)
def test_a_cut_link_ends_the_job_on_both_sides(
    graph, hosts, arguments, ranks_on_a_host, cut, named
):
    write_edges("e.txt", skewed_edges(2, 300, 3000))
    before = Path("g.tri.h5").read_bytes()
    arguments = [*arguments, "--rank-timeout", TIMEOUT, "--json"]
    with held_job(hosts.launcher(ranks_on_a_host), arguments[0], 1, arguments) as job:
        hosts.cut(cut)
        os.remove("held")
        cut_at = time.monotonic()
        assert soon(lambda: not hosts.processes())
        assert time.monotonic() - cut_at < TIMEOUT + 10
        output, errors = job.communicate()
    assert job.returncode
    assert errors.count("error: ") == 1
    assert f"no sign of life from {named} for {TIMEOUT} seconds" in errors
    assert json.JSONDecoder().raw_decode(output)[0]["error"]["kind"] == "timeout"
    assert Path("g.tri.h5").read_bytes() == before
    assert not hidden_files()
    assert not {"v.csv", "g.3.part.h5"} & set(os.listdir())
