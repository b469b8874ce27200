"""What the ranks of a node hold once, and what they do where they cannot."""

import json
import os
import re
import subprocess
import sys

import igraph
import numpy as np
import pytest
from helpers import ROOT, launcher, run

import tripipe
from tripipe.generate.models import rmat
from tripipe.store.partition_file import slice_bytes

PROGRAM = [sys.executable, "-m", "mpi4py", ROOT / "tests/ranks/shared_memory.py"]
RANKS = 4


@pytest.fixture(scope="module")
def skewed(tmp_path_factory):
    """Large enough for hubs. Give its store, and its triangles."""
    edges = np.vstack(list(rmat(15, 16, 1)))
    store = tripipe.build_store(edges, tmp_path_factory.mktemp("skewed") / "skewed.tri.h5")
    tripipe.partition_store(store, RANKS)
    graph = igraph.Graph(edges=edges.tolist()).simplify()
    wedges = sum(degree * (degree - 1) // 2 for degree in graph.degree())
    return store, round(graph.transitivity_undirected() * wedges / 3)


def counts_of(skewed, room, before=(), **options):
    store, triangles = skewed
    command = [*before, *launcher(RANKS), *PROGRAM, room]
    counts = json.loads(run(command, cwd=store.path.parent, **options).stdout)
    assert {count["triangles"] for count in counts.values()} == {triangles}
    return counts


def test_one_node_holds_one_copy(skewed):
    counts = counts_of(skewed, "real")
    shared = {name: count["taken_by_sharers"][str(RANKS)] for name, count in counts.items()}
    whole = slice_bytes(skewed[0].vertices, skewed[0].edges)
    assert not any(count["notes"] for count in counts.values())
    assert all(len(counts[name]["taken_by_sharers"]) == 1 for name in ("dynamic", "read", "stream"))
    assert shared["read"] == [8 * skewed[0].vertices + 8, 4 * skewed[0].edges, *shared["dynamic"]]
    assert whole // 8 < sum(shared["surrogate"]) <= whole // 4 + 8
    assert len(shared["surrogate with hubs"]) == len(shared["surrogate"]) + 1
    for rank in counts["stream"]["per_rank"]:
        assert rank["mapped_bytes"] <= 750 << 10 < whole // 2
        assert rank["bytes_sent"] < whole // 100


@pytest.mark.skipif("TRIPIPE_TEST_MPIRUN" in os.environ, reason="only MPICH can feign nodes")
def test_two_nodes_hold_one_each(skewed):
    counts = counts_of(skewed, "real", env={"MPIR_CVAR_NUM_CLIQUES": "2"})
    for name in ("dynamic", "read", "stream"):
        assert list(counts[name]["taken_by_sharers"]) == [str(RANKS // 2)]
    assert not any(count["notes"] for count in counts.values())


@pytest.mark.parametrize("room", ["none", "lost"])
def test_without_room_each_rank_keeps_its_own(skewed, room):
    counts = counts_of(skewed, room)
    for count in counts.values():
        assert count["taken_by_sharers"].keys() <= {"1"}
        assert ["/dev/shm has no room" in note for note in count["notes"]] == [True]
    copy = sum(counts["surrogate"]["taken_by_sharers"].get("1", []))
    assert RANKS * copy <= slice_bytes(skewed[0].vertices, skewed[0].edges) // 4 + 8 * RANKS


def test_a_container_shares_with_the_room_that_the_note_asks_for(skewed):
    def container(mebibytes):
        mount = f"mount -t tmpfs -o size={mebibytes}M none /dev/shm"
        return ["unshare", "-m", "sh", "-c", mount + ' && "$@"', "-"]

    if subprocess.run(["env", *container(32), "true"], capture_output=True).returncode:
        pytest.skip("this user cannot mount")
    notes = [count["notes"][0] for count in counts_of(skewed, "real", container(32)).values()]
    more = max(int(re.search(r"/dev/shm (\d+) MiB more", note)[1]) for note in notes)
    larger = counts_of(skewed, "real", container(32 + more))
    assert not any(count["notes"] for count in larger.values())
