"""Whatever the launcher leaves in the environment, ranks never each work alone in silence."""

import json
import os
import pty
import re
import subprocess
from pathlib import Path

import pytest
from helpers import MPIRUN, TRIPIPE, cli, cli_json, expected_sizes, run, write_edges

from tripipe.parallel import launcher

needs_hydra = pytest.mark.skipif("TRIPIPE_TEST_MPIRUN" in os.environ, reason="needs MPICH's mpirun")
PTY_SHELL = {"SLURM_PTY_PORT": "40000", "SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}


@pytest.mark.parametrize(
    "inherited",
    [
        {"OMPI_COMM_WORLD_SIZE": "1", "OMPI_COMM_WORLD_RANK": "0"},
        {"SLURM_STEP_NUM_TASKS": "8", "SLURM_PROCID": "5"},
        PTY_SHELL,
    ],
    ids=["a size of 1", "a larger size", "srun --pty"],
)
def test_a_job_inside_another(graph, inherited):
    count = cli_json("count", ranks=2, env=inherited)
    assert (count["ranks"], count["triangles"]) == (2, expected_sizes(graph)[2])


STEP_OF_DAEMONS = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "2"}
ALONE_IN_OPEN_MPI = {"OMPI_COMM_WORLD_SIZE": "1", "OMPI_COMM_WORLD_RANK": "0"}


@pytest.mark.parametrize(("ranks", "more"), [(1, {}), (None, ALONE_IN_OPEN_MPI)])
def test_one_rank_in_an_allocation_of_several_nodes(graph, ranks, more):
    count = cli_json("count", ranks=ranks, env=STEP_OF_DAEMONS | more)
    assert (count["ranks"], count["triangles"]) == (1, expected_sizes(graph)[2])


def test_a_step_that_was_started_under_one_rank_is_still_a_job(graph):
    task = ["sh", "-c", 'SLURM_TASK_PID=$$ exec "$0" count', TRIPIPE]
    done = run(task, env=STEP_OF_DAEMONS | {"SLURM_PROCID": "0"} | ALONE_IN_OPEN_MPI, status=1)
    assert "the launcher does not match the MPI library" in done.stderr


@needs_hydra
@pytest.mark.parametrize("ranks", [1, 3])
def test_a_launcher_that_gives_no_size(graph, ranks):
    done = run([*MPIRUN, "-pmi-port", "-n", ranks, TRIPIPE, "count", "--json"])
    assert json.loads(done.stdout)["ranks"] == ranks


@pytest.mark.parametrize("more", [{}, {"PMI_SIZE": "4", "PMI_RANK": "0"}, {"PMIX_RANK": "0"}])
def test_a_command_typed_in_a_step_is_no_rank(graph, more):
    assert cli_json("count", env=PTY_SHELL | more)["mode"] == "threads"


def test_a_task_started_from_that_shell_is_a_rank(monkeypatch):
    for name, value in PTY_SHELL.items():
        monkeypatch.setenv(name, value)
    for source, is_rank in ((pty.openpty()[1], False), (subprocess.PIPE, True)):
        with subprocess.Popen(["sleep", "60"], stdin=source) as task:
            monkeypatch.setenv("SLURM_TASK_PID", str(task.pid))
            found = launcher.under_launcher()
            task.kill()
        assert found == is_rank


def each_its_own(line):
    script = f"RANK=${{PMI_RANK:-$OMPI_COMM_WORLD_RANK}}; {line.replace('tripipe', '$0')}"
    return ["sh", "-c", script, TRIPIPE]


@pytest.mark.parametrize(
    "line",
    [
        "tripipe ingest e$RANK.txt",
        "tripipe count g.tri.h5 --per-vertex v$RANK.csv",
        "tripipe partition --ranks $RANK",
        "tripipe generate rmat --scale 3 -o r$RANK.txt",
        "TRIPIPE_STORE=g$RANK.tri.h5 tripipe info",
    ],
)
def test_ranks_with_different_arguments(graph, line):
    for rank in range(2):
        write_edges(f"e{rank}.txt", [(0, 1)])
    before = sorted(os.listdir())
    done = run(each_its_own(line), ranks=2, status=None)
    assert done.stderr.count("error: the ranks were given different arguments") == 1
    assert sorted(os.listdir()) == before


def test_the_remedy_for_different_arguments_works():
    line = "tripipe generate rmat --scale 3 -o r$RANK.txt"
    (remedy,) = re.findall("env -u .*", run(each_its_own(line), ranks=2, status=None).stderr)
    run(each_its_own(line.replace("tripipe", remedy)), ranks=2)
    assert sorted(os.listdir()) == ["r0.txt", "r1.txt"]


def test_ranks_in_different_folders():
    line = "mkdir $RANK; cd $RANK; tripipe generate rmat --scale 3 -o r.txt"
    assert "are in different folders" in run(each_its_own(line), ranks=2, status=None).stderr


def test_threads_may_differ(graph):
    done = run(each_its_own("tripipe count --threads $((RANK + 1))"), ranks=2)
    assert done.stdout.split()[1] == str(expected_sizes(graph)[2])


def test_a_command_for_one_process_runs_once(graph):
    done = cli("info", ranks=3)
    assert done.stdout.count("vertices") == done.stderr.count("runs on rank 0 alone") == 1


def test_without_mpi_an_idle_rank_says_so():
    line = "tripipe generate rmat --scale 3 -o r$RANK.txt"
    done = run(each_its_own(line), ranks=2, env={"MPI4PY_LIBMPI": "/nowhere/libmpi.so"})
    assert "rank 1 skips `generate rmat --scale 3 -o r1.txt`" in done.stderr
    assert Path("r0.txt").exists()
