"""Real ranks under a real mpirun."""

import os
import re
import shlex
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from helpers import (
    MPIRUN,
    TRIPIPE,
    arrays_of,
    cli,
    cli_json,
    expected_sizes,
    launcher,
    on_ranks,
    run,
    simple,
    skewed_edges,
    write_edges,
)

import tripipe
from tripipe.generate.models import preferential_attachment


def test_the_three_commands_as_typed():
    edges = skewed_edges(0, 2000, 20_000)
    write_edges("twitter.txt", edges)
    cli("ingest", "twitter.txt")
    cli("partition", "--ranks", "200")
    done = run([*MPIRUN, TRIPIPE, "count", "--mode", "surrogate"])
    assert done.stdout.split()[:2] == ["triangles", str(expected_sizes(simple(edges))[2])]
    assert done.stdout.count("triangles") == 1
    assert "computed now" in done.stderr
    assert sorted(os.listdir()) == ["twitter.200.part.h5", "twitter.tri.h5", "twitter.txt"]


@pytest.mark.parametrize(("ranks", "graphs"), [(2, 12), (3, 8), (5, 4)])
def test_random_graphs_against_networkx(ranks, graphs):
    assert "all agree" in on_ranks(ranks, "random_graphs.py", graphs).stdout


def test_tables_where_lists_mix_entries_of_16_and_32_bits():
    assert "all agree" in on_ranks(3, "wide_and_narrow.py").stdout


@pytest.mark.parametrize("cost", ["paper", "patric"])
def test_partition_is_the_same_on_ranks_and_threads(graph, cost):
    tripipe.partition_store("g.tri.h5", 5, cost=cost, output="threads.h5", threads=2)
    cli("partition", "--ranks", 5, "--cost", cost, "-o", "ranks.h5", "--memory", "20K", ranks=3)
    # Not by their bytes: h5py 3.11 stamps the time into a file.
    assert arrays_of("ranks.h5") == arrays_of("threads.h5")
    with h5py.File("ranks.h5") as ranks, h5py.File("threads.h5") as threads:
        assert dict(ranks.attrs) == dict(threads.attrs)
        assert all(
            np.array_equal(ranks["checksums"][n], s) for n, s in threads["checksums"].items()
        )


def test_slices_do_not_overlap_and_lists_travel_once(graph):
    planned = cli_json("partition", "--ranks", 3)["per_rank"]
    counts = {
        mode: cli_json("count", "--mode", mode, ranks=3)
        for mode in ("surrogate", "direct", "overlap")
    }
    assert {count["triangles"] for count in counts.values()} == {expected_sizes(graph)[2]}
    sent = {mode: sum(r["bytes_sent"] for r in count["per_rank"]) for mode, count in counts.items()}
    mapped = {
        mode: [r["mapped_bytes"] for r in count["per_rank"]] for mode, count in counts.items()
    }
    for slice_bytes, plan in zip(mapped["surrogate"], planned, strict=True):
        assert 0 <= slice_bytes - plan["bytes"] <= 8 * 16
    # To each of two other ranks: each entry once, a word for each list, and the messages' heads.
    assert 0 < sent["surrogate"] < 2 * 4 * (graph.number_of_edges() + len(graph)) + 3000
    assert sent["overlap"] == 0
    assert sent["direct"] > 2 * sent["surrogate"]
    assert sum(mapped["overlap"]) > sum(mapped["surrogate"])


def test_a_rank_holds_only_its_slice_and_budget():
    def peaks(store):
        count = cli_json("count", store, "--memory", "8M", "--per-vertex", "v.csv", ranks=4)
        alone = tripipe.count_triangles(store, per_vertex=True)
        assert count["triangles"] == alone.triangles > 0
        table = pd.read_csv("v.csv")
        assert all(
            np.allclose(table[name], column, 1e-13, 0) for name, column in alone.per_vertex.items()
        )
        return np.array([[r["peak_rss_bytes"], r["mapped_bytes"]] for r in count["per_rank"]]).T

    for name, vertices in (("small.tri.h5", 40_000), ("large.tri.h5", 1_500_000)):
        tripipe.build_store(np.vstack(list(preferential_attachment(vertices, 20, 1))), name)
    peaks("small.tri.h5")  # Compiling takes memory too.
    (interpreter, _), (peak, slices) = peaks("small.tri.h5"), peaks("large.tri.h5")
    own_counters = 8 * 1_500_000 // 4
    assert np.all(peak - interpreter < slices + own_counters + (20 << 20))


def test_a_slow_receiver_slows_its_senders():
    handled, lead = map(int, on_ranks(3, "slow_receiver.py").stdout.split())
    assert handled == 200
    assert lead <= 4 + 2 + 1


def test_the_callers_communicator(graph):
    assert on_ranks(4, "own_communicator.py").stdout.split() == [str(expected_sizes(graph)[2])] * 4


def test_ranks_on_raw_files_name_the_ingest_of_the_same_graph():
    parts = [f"part {i}.csv" for i in range(4)]
    for name, row in zip(parts, ["1,2,5", "2,3,5", "3,4,0", "3,1,5"], strict=True):
        Path(name).write_text(f"a,b,w\n{row}\n")
    said = cli("count", *parts, "--where", "w > 1", ranks=2, status=None).stderr
    remedy = shlex.split(re.search("First run: tripipe (.*)", said)[1])
    cli(*remedy)
    assert [cli_json("count")[key] for key in ("edges", "triangles")] == [3, 1]


def test_many_jobs_share_a_store_and_write_nothing(graph):
    command = [*launcher(2), TRIPIPE, "count"]
    os.chmod(".", 0o555)
    try:
        jobs = [
            subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE)
            for _ in range(3)
        ]
        totals = [int(job.communicate(timeout=200)[0].split()[1]) for job in jobs]
    finally:
        os.chmod(".", 0o755)
    assert totals == [expected_sizes(graph)[2]] * 3
    assert os.listdir() == ["g.tri.h5"]


def test_ingest_under_mpirun_has_one_writer():
    write_edges("e.txt", skewed_edges(0, 50, 300))
    assert cli("ingest", "e.txt", ranks=3).stdout.count("vertices") == 1
    assert arrays_of("e.tri.h5") == arrays_of(tripipe.build_store("e.txt", "alone.h5"))
