"""Running the real commands, and the independent oracle."""

import contextlib
import itertools
import json
import os
import shlex
import subprocess
import sys
import time
from pathlib import Path

import h5py
import networkx as nx
import numpy as np
import pytest

ROOT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent
TRIPIPE = str(BIN / "tripipe")
# To test another MPI: TRIPIPE_TEST_MPIRUN="mpirun --oversubscribe" MPI4PY_LIBMPI=libmpi.so.40
MPIRUN = shlex.split(os.environ.get("TRIPIPE_TEST_MPIRUN", "")) or [str(BIN / "mpirun")]
GRAPHS = ROOT.parent / "shared" / "graphs"
needs_graphs = pytest.mark.skipif(not GRAPHS.is_dir(), reason="../shared/graphs is not there")


def launcher(ranks):
    return [*MPIRUN, "-n", str(ranks)] if ranks else []


def run(command, *, ranks=None, env=None, status=0, stdin=b"", **options):
    """`status` None stands for any failure."""
    done = subprocess.run(
        [*launcher(ranks), *map(str, command)],
        env=os.environ | (env or {}),
        input=stdin,
        capture_output=True,
        timeout=240,
        **options,
    )
    done.stdout, done.stderr = (
        text.decode(errors="replace") for text in (done.stdout, done.stderr)
    )
    assert done.returncode == status or (status is None and done.returncode), (
        done.stdout + done.stderr
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def cli(*arguments, **options):
    return run([TRIPIPE, *arguments], **options)


def cli_json(*arguments, **options):
    return json.loads(cli(*arguments, "--json", **options).stdout)


def on_ranks(ranks, program, *arguments, **options):
    """Run one of tests/ranks under mpirun. An uncaught exception ends all ranks."""
    command = [sys.executable, "-m", "mpi4py", ROOT / "tests" / "ranks" / program, *arguments]
    return run(command, ranks=ranks, env={"PYTHONPATH": str(ROOT / "tests")}, **options)


def soon(holds):
    deadline = time.monotonic() + 60
    while not holds() and time.monotonic() < deadline:
        time.sleep(0.02)
    return holds()


def is_running(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@contextlib.contextmanager
def held_job(launcher, step, rank, arguments):
    """Give the job once this rank is held at this step: see ranks/held_up.py."""
    command = [*launcher, sys.executable, ROOT / "tests/ranks/held_up.py", step, rank, *arguments]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    job = subprocess.Popen(list(map(str, command)), text=True, **pipes)
    try:
        soon(lambda: Path("held").exists() or job.poll() is not None)
        assert job.poll() is None, job.communicate()
        yield job
    finally:
        job.kill()


def hidden_files():
    return list(Path().glob(".tripipe-partial-*"))


def write_edges(path, edges):
    Path(path).write_text("".join(f"{u} {v}\n" for u, v in edges))
    return path


def sizes(count):
    return count.vertices, count.edges, count.triangles


def arrays_of(store):
    with h5py.File(store) as file:
        return {
            name: file[name][:].tobytes() for name in file if name not in ("source", "checksums")
        }


def simple(edges):
    graph = nx.Graph(map(tuple, edges.tolist()) if isinstance(edges, np.ndarray) else edges)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return graph


def expected_sizes(graph):
    return len(graph), graph.number_of_edges(), sum(nx.triangles(graph).values()) // 3


def skewed_edges(seed, vertices, rows):
    """With hubs, loops and repeats."""
    random = np.random.default_rng(seed)
    return random.permutation(vertices)[(random.random((rows, 2)) ** 3 * vertices).astype(int)]


def check_tables(graph, per_vertex, per_edge, triangle_list):
    """Each is a mapping from column names to sequences."""
    found = dict(zip(per_vertex["vertex"], per_vertex["triangles"], strict=True))
    assert len(per_vertex["vertex"]) == len(graph)
    assert found == nx.triangles(graph)
    assert list(per_vertex["degree"]) == [graph.degree[v] for v in per_vertex["vertex"]]
    clustering = nx.clustering(graph)
    assert np.allclose(
        per_vertex["clustering"], [clustering[v] for v in per_vertex["vertex"]], 1e-13, 0
    )

    shared = {frozenset((u, v)): set(graph[u]) & set(graph[v]) for u, v in graph.edges}
    rows = zip(per_edge["u"], per_edge["v"], per_edge["triangles"], strict=True)
    assert len(per_edge["u"]) == len(shared)
    assert {frozenset((u, v)): t for u, v, t in rows} == {e: len(ws) for e, ws in shared.items()}

    listed = list(map(frozenset, zip(*(triangle_list[name] for name in "uvw"), strict=True)))
    assert len(listed) == len(set(listed))
    assert set(listed) == {edge | {w} for edge, thirds in shared.items() for w in thirds}


def held_rows(graph, ranges, pool):
    from tripipe.count.modes.rows import Loader, hold_rows
    from tripipe.parallel.job import Job
    from tripipe.parallel.node_memory import NodeMemory

    return hold_rows(graph, ranges, Loader(pool, Job(), mapped=True), NodeMemory(Job(), pool))


def allow_hubs_on_small_graphs(set_attribute):
    """And everything else that only large graphs get."""
    from tripipe.count.kernel.bundles import bundler
    from tripipe.count.kernel.hubs import choice, core
    from tripipe.count.kernel.marks import listing, planner
    from tripipe.count.measures import with_hubs
    from tripipe.count.modes import chunks, surrogate, work_queue

    set_attribute(planner, "_LEAST_PAIRS_BY_ROW", 0)
    set_attribute(listing, "_LEAST_ROOM", 0)
    # Each way in turn.
    set_attribute(chunks, "_pays_to_reorder", lambda rows, parts, entries, _: entries % 3)
    set_attribute(bundler, "sampled_costs", lambda lists, *_: (len(lists.offsets) % 2, 1))
    set_attribute(bundler, "LEAST_EDGES_TO_SAMPLE", 0)
    set_attribute(bundler, "LISTS_FOR_A_SAMPLE", 0)
    set_attribute(surrogate, "LEAST_RANKS_FOR_TWO_HOPS", 4)
    set_attribute(work_queue, "LEAST_EDGES_FOR_THREADS", 0)
    set_attribute(with_hubs, "LEAST_EDGES_FOR_HUBS", 0)
    set_attribute(choice, "_LEAST_AT_THE_TOP", 1)
    set_attribute(choice, "_LEAST_COLUMNS", 1)
    set_attribute(core, "_LARGEST_CORE", 40)
    set_attribute(core, "_LEAST_GAIN", 0)
    set_attribute(core, "_LEAST_FOR_AN_EDGE", 0)


def interrupt_after(set_attribute, tasks, interrupt):
    """Make tasks of 50 entries, and call `interrupt` when a checkpoint has recorded so many."""
    from tripipe.count.modes import blocks
    from tripipe.count.tasks import schedule
    from tripipe.count.tasks.checkpoint import Checkpoint

    record, recorded = Checkpoint.record, itertools.count(1)

    def record_and_interrupt(*arguments):
        record(*arguments)
        if next(recorded) == tasks:
            interrupt()

    set_attribute(blocks, "FIRST_TASK_ENTRIES", 50)
    set_attribute(blocks, "TASK_SECONDS", 1e9)
    set_attribute(schedule, "_FASTEST_GROWTH", 1)
    set_attribute(Checkpoint, "record", record_and_interrupt)
