"""A frozen rank ends the job. A slow one, and a job that was suspended as a whole, go on."""

import os
import signal
import sys
import time
from pathlib import Path

import pytest
from helpers import TRIPIPE, cli, expected_sizes, held_job, is_running, launcher, run, soon

from tripipe.parallel.heartbeat import Place, _peers_of
from tripipe.runtime.platform import host_name


def processes_of(ranks):
    files = [Path(f"{rank}.pid") for rank in range(ranks)]
    assert soon(lambda: all(file.exists() and file.read_text() for file in files))
    return [int(file.read_text()) for file in files]


@pytest.mark.parametrize("frozen", [0, 2])
def test_a_frozen_rank(graph, frozen):
    with held_job(launcher(3), "count", frozen, ["count", "--rank-timeout=1.5"]) as job:
        processes = processes_of(3)
        os.kill(processes[frozen], signal.SIGSTOP)
        output, errors = job.communicate(timeout=60)
    assert job.returncode
    assert "triangles" not in output
    assert errors.count("error: ") == 1
    assert f"no sign of life from rank {frozen} on host {host_name()} for 1.5 seconds" in errors
    assert soon(lambda: not any(map(is_running, processes)))


def test_a_job_goes_on_after_a_slow_step_and_after_it_was_suspended(graph):
    with held_job(launcher(2), "count", 1, ["count", "--rank-timeout", 1.5]) as job:
        processes = processes_of(2)
        for number in (signal.SIGSTOP, signal.SIGCONT):
            for process in processes:
                os.kill(process, number)
            time.sleep(2.2)
        os.remove("held")
        output, errors = job.communicate(timeout=60)
    assert output.split()[:2] == ["triangles", str(expected_sizes(graph)[2])], errors


def test_a_rank_that_never_starts(graph):
    script = '[ "${PMI_RANK:-$OMPI_COMM_WORLD_RANK}" = 1 ] && exec sleep 60; exec "$@"'
    command = ["sh", "-c", script, "sh", TRIPIPE, "count", "--rank-timeout", 0.1]
    assert "for all ranks to start MPI" in run(command, ranks=2, status=None).stderr


def test_in_python_it_is_an_error_and_the_program_can_end(graph):
    program = (
        "import os, signal, tripipe; from mpi4py.MPI import COMM_WORLD as world\n"
        "from tripipe.count import run\n"
        "if world.rank: run.count_wedges = lambda _: os.kill(os.getpid(), signal.SIGSTOP)\n"
        "try: tripipe.count_triangles('g.tri.h5', comm=world, rank_timeout=1)\n"
        "except tripipe.TripipeError as error: open('said', 'w').write(str(error))"
    )
    run([sys.executable, "-c", program], ranks=2, status=None)
    assert "no sign of life from rank 1" in Path("said").read_text()
    assert "raise `rank_timeout`" in Path("said").read_text()


@pytest.mark.parametrize("value", ["-1", "nan", "soon"])
def test_a_time_out_that_is_none(graph, value):
    assert "--rank-timeout" in cli("count", "--rank-timeout", value, status=2).stderr


def test_every_rank_and_every_link_is_watched_from_both_ends():
    places = [Place(node, node) for node in "abacbac"]
    peers = [_peers_of(rank, places) for rank in range(len(places))]
    assert peers == [[1, 2, 3, 5], [0, 3, 4], [0], [0, 1, 6], [1], [0], [3]]
