"""A job that goes wrong ends soon, fails, prints no count, and says why once."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers import MPIRUN, ROOT, TRIPIPE, cli, expected_sizes, launcher, on_ranks, run, write_edges

import tripipe

FAULTY = [sys.executable, ROOT / "tests/ranks/faulty.py"]


def assert_one_error(done, cause):
    errors = [line for line in done.stderr.splitlines() if line.lower().startswith("error:")]
    assert len(errors) == 1, done.stderr
    assert cause in errors[0]
    assert "triangles" not in done.stdout


@pytest.mark.parametrize(("mode", "threads"), [("surrogate", 1), ("dynamic", 2)])
def test_a_rank_raises(graph, mode, threads):
    done = run(
        [*FAULTY, "raise", "count", "--mode", mode, "--threads", threads], ranks=3, status=None
    )
    assert_one_error(done, "rank 1: unexpected RuntimeError: a cosmic ray")


def test_a_rank_is_killed(graph):
    done = run([*FAULTY, "die", "count"], ranks=3, status=None)
    assert "triangles" not in done.stdout
    assert done.stderr.count("most likely ran out of memory") == 1 or "interrupted" in done.stderr


def test_ranks_with_unlike_arguments(graph):
    on_ranks(3, "unlike_arguments.py")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_the_launcher(graph, number):
    # Left alone, this job would take minutes.
    command = [*launcher(2), *FAULTY, "1", "count", "--memory", "4K", "--list", "t.csv"]
    job = subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    )
    while not Path("counting").exists():
        assert job.poll() is None
        time.sleep(0.05)
    job.send_signal(number)
    output, errors = job.communicate(timeout=60)
    assert job.returncode
    assert b"triangles" not in output
    assert b"Traceback" not in errors
    assert not Path("t.csv").exists()


def in_two_folders(here, there):
    each = [
        ["-n", 1, "-wdir", os.path.abspath(folder), TRIPIPE, "count", "g.tri.h5"]
        for folder in (here, there)
    ]
    return run([*MPIRUN, *each[0], ":", *each[1]], status=None)


def test_a_rank_cannot_open_the_store(graph):
    os.mkdir("elsewhere")
    assert_one_error(in_two_folders(".", "elsewhere"), "rank 1: cannot open the store")


def test_ranks_see_different_stores(graph):
    os.mkdir("elsewhere")
    tripipe.build_store([(0, 1)], "elsewhere/g.tri.h5")
    assert_one_error(in_two_folders(".", "elsewhere"), "a different file here than on rank 0")


def test_damage_in_one_slice(graph):
    import h5py

    with h5py.File("g.tri.h5", "r+") as file:
        file["neighbours"][-1] += 1
    assert_one_error(cli("count", "--cost", "unit", ranks=3, status=None), "is damaged")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["e.txt"], "tripipe ingest e.txt"),
        (["--mode", "threads"], "Leave out mpirun"),
        (["--moed", "dynamic"], "--mode"),
        (["--partition", "g.5.part.h5"], "is for 5 ranks, but this job has 2"),
        (["--partition", "other.h5"], "made for another store"),
    ],
)
def test_a_mistake_is_named_once(graph, arguments, cause):
    other = tripipe.build_store(write_edges("e.txt", [(0, 1)]), "e.h5")
    tripipe.partition_store(other, 2, output="other.h5")
    tripipe.partition_store("g.tri.h5", 5)
    assert_one_error(cli("count", *arguments, ranks=2, status=None), cause)


def test_a_stale_partition_beside_the_store_is_not_used(graph):
    tripipe.partition_store(tripipe.build_store([(0, 1)], "e.h5"), 2, output="g.2.part.h5")
    done = cli("count", ranks=2)
    assert "made for another store" in done.stderr
    assert done.stdout.split()[1] == str(expected_sizes(graph)[2])


def test_a_launcher_that_does_not_match_the_library(graph):
    # What a foreign launcher leaves: its own variables, and none that this library knows.
    foreign = (
        'unset $(env | grep -oE "^(PMI|OMPI|HYDRA)[A-Za-z0-9_]*"); SLURM_STEP_NUM_TASKS=2 exec "$@"'
    )
    done = run([shutil.which("sh"), "-c", foreign, "sh", TRIPIPE, "count"], ranks=2, status=None)
    assert "the launcher does not match the MPI library" in done.stderr
    assert "triangles" not in done.stdout


def test_no_library(graph):
    missing = {"MPI4PY_LIBMPI": "/nowhere/libmpi.so"}
    assert_one_error(
        cli("count", ranks=2, env=missing, status=None), "pip install 'tripipe[mpich]'"
    )
    assert cli("count", env=missing).stdout.split()[1] == str(expected_sizes(graph)[2])
