"""Ingest under mpirun gives the store of one process, or leaves nothing."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import (
    TRIPIPE,
    cli,
    cli_json,
    is_running,
    launcher,
    on_ranks,
    run,
    skewed_edges,
    soon,
    write_edges,
)

import tripipe


@pytest.mark.parametrize("ranks", [2, 5])
def test_any_shares_give_the_store_of_one_process(ranks):
    on_ranks(ranks, "ingest_shares.py")


@pytest.mark.parametrize("ranks", [1, 3, 16])
def test_the_command_gives_the_same_store_and_figures(ranks):
    rows = [(f"é{u}", f"é{v}") for u, v in skewed_edges(6, 9000, 30_000).tolist()]
    write_edges("g.txt", [*rows, ("NULL", "é1")])
    alone = cli_json("ingest", "g.txt")
    shared = cli_json("ingest", "g.txt", "--force", ranks=ranks)
    per_rank = shared.pop("per_rank")
    for key in ("run", "seconds"):
        del shared[key], alone[key]
    assert shared == alone
    assert "NULL" in shared["notes"][-1]
    assert len(per_rank) == ranks
    assert sum(rank["rows"] for rank in per_rank) == alone["rows"]
    assert all(rank["busy_seconds"] > 0 and rank["peak_rss_bytes"] > 0 for rank in per_rank)
    tripipe.verify_store("g.tri.h5")


def test_a_padded_label_meets_the_plain_one():
    write_edges("g.txt", [*skewed_edges(0, 900, 5000).tolist(), (7, 8), ("007", 9)])
    assert "'007'" in cli("ingest", "g.txt", ranks=3, status=None).stderr
    assert os.listdir() == ["g.txt"]


@pytest.mark.parametrize("victim", [0, 2])
def test_a_killed_rank_ends_the_job_and_leaves_the_old_store(graph, victim):
    before = Path("g.tri.h5").read_bytes()
    os.mkdir("ranks")
    os.mkfifo("ranks/rows")
    script = 'echo $$ > ranks/${PMI_RANK:-$OMPI_COMM_WORLD_RANK}; exec "$@"'
    command = [TRIPIPE, "ingest", "ranks/rows", "-o", "g.tri.h5", "--force", "--memory", "100K"]
    with subprocess.Popen(
        [*launcher(3), "sh", "-c", script, "sh", *command], stdin=subprocess.DEVNULL
    ) as job:
        with open("ranks/rows", "wb") as pipe:
            # A pipe holds little, so after this the ranks are at work and have spilled.
            pipe.write(b"123456 654321\n" * 600_000)
            pipe.flush()
            processes = [int(Path(f"ranks/{rank}").read_text()) for rank in range(3)]
            os.kill(processes[victim], signal.SIGKILL)
            assert job.wait(60)
        assert soon(lambda: not any(map(is_running, processes)))
    assert Path("g.tri.h5").read_bytes() == before
    assert soon(lambda: sorted(os.listdir()) == ["g.tri.h5", "ranks"])


def test_each_page_has_one_writer_and_the_store_is_read_back():
    on_ranks(3, "recorded_writes.py")


def test_copies_of_the_input_are_compared_and_a_lone_reader_is_noted():
    on_ranks(3, "own_copies.py")


def test_copies_of_different_sizes():
    script = 'cd ${PMI_RANK:-$OMPI_COMM_WORLD_RANK}; exec "$0" ingest g.txt'
    for rank in range(2):
        os.mkdir(str(rank))
        write_edges(f"{rank}/g.txt", [(1, 5)] * (1 + rank))
    assert "is not the file here" in run(["sh", "-c", script, TRIPIPE], ranks=2, status=None).stderr
    assert os.listdir("0") == os.listdir("1") == ["g.txt"]


def test_a_full_disk_on_one_rank_leaves_the_old_store(graph):
    before = Path("g.tri.h5").read_bytes()
    write_edges("g.txt", skewed_edges(0, 20_000, 100_000))
    program = (
        "import resource, tripipe; from mpi4py.MPI import COMM_WORLD as world\n"
        "import tripipe.store.pages; tripipe.store.pages.PAGE_BYTES = 4096\n"
        "if world.rank == 2: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))\n"
        "try: tripipe.build_store('g.txt', comm=world, force=True)\n"
        "except tripipe.OutputError as error: print(error)"
    )
    assert run([sys.executable, "-c", program], ranks=3).stdout.count("the disk is full") == 3
    assert Path("g.tri.h5").read_bytes() == before
    assert sorted(os.listdir()) == ["g.tri.h5", "g.txt"]


def test_slips_of_spelling_are_seen_across_ranks():
    Path("g.csv").write_text("source,target\nAnna,Bert\nBert,Cleo\nCleo,anna\nCleo,ANNA\n")
    alone, shared = (cli_json("ingest", "g.csv", "--force", ranks=n)["notes"] for n in (None, 5))
    assert alone == shared
    assert "are two vertices" in shared[0]
