"""A count that is ended goes on from its checkpoint, and from no other file."""

import json
import os
import random
import signal
import sys
import zlib
from pathlib import Path

import networkx as nx
import pytest
from helpers import (
    ROOT,
    allow_hubs_on_small_graphs,
    cli,
    cli_json,
    expected_sizes,
    interrupt_after,
    run,
    sizes,
    write_edges,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from measure_oracles import valued_store

import tripipe
from tripipe.count.tasks import checkpoint

PATH = Path("count.ck")
TESTS = {"PYTHONPATH": str(ROOT / "tests")}


def count_or_none(tasks, store="g.tri.h5", **keywords):
    """None if it is interrupted after so many tasks."""

    def interrupt():
        raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch:
        allow_hubs_on_small_graphs(patch.setattr)
        interrupt_after(patch.setattr, tasks, interrupt)
        try:
            return tripipe.count_triangles(store, checkpoint=PATH, **keywords)
        except KeyboardInterrupt:
            return None


def passes():
    return json.loads(PATH.read_bytes().partition(b"\n")[2])["passes"]


def rewrite(change, version=1):
    """With a sound checksum."""
    fields = json.loads(PATH.read_bytes().partition(b"\n")[2])
    change(fields)
    body = json.dumps(fields).encode() + b"\n"
    head = b"tripipe-checkpoint %d %08x\n" % (version, zlib.crc32(b"%d %s" % (version, body)))
    PATH.write_bytes(head + body)


def assert_refused(says, store="g.tri.h5", **keywords):
    before = PATH.read_bytes()
    with pytest.raises(tripipe.StoreError, match=says):
        tripipe.count_triangles(store, checkpoint=PATH, **keywords)
    assert PATH.read_bytes() == before


@settings(max_examples=12)
@given(st.integers(0, 999), st.sampled_from([(), ("census",), ("signs",), ("census", "signs")]))
def test_any_run_goes_on_from_any_other(seed, answers):
    draw = random.Random(seed)
    arcs, plain = valued_store(3 * seed, 120, 1500)
    asked = dict.fromkeys(answers, True)
    runs = 0
    count = None
    while not count:
        count = count_or_none(
            draw.randint(1, 9),
            "valued.tri.h5",
            mode=draw.choice(["threads", "dynamic", "stream", "stream"]),
            memory=draw.choice(["9K", "14K", "1M"]),
            threads=draw.randint(1, 3),
            kernel=draw.choice(["auto", "auto", "merge"]),
            **asked,
        )
        runs += 1
    assert runs > 1
    assert 0 < count.resumed <= 1
    assert sizes(count) == expected_sizes(plain)
    assert count.census == (nx.triadic_census(arcs) if "census" in asked else None)
    assert count.signs == tripipe.count_triangles("valued.tri.h5", **asked).signs
    assert os.listdir() == ["valued.tri.h5"]


def test_real_signals_on_other_numbers_of_ranks():
    arcs, plain = valued_store(1, 200, 2500)
    flags = ["count", "--census", "--checkpoint", PATH]
    stream = ["--mode", "stream", "--memory", "12K"]
    finished = 0
    for name, ranks, way in [
        ("SIGTERM", None, []),
        ("SIGKILL", 3, stream),
        ("SIGTERM", 2, ["--mode", "dynamic"]),
        ("SIGKILL", None, stream),
    ]:
        command = [sys.executable, ROOT / "tests/ranks/interrupted.py", name, 4, *flags, *way]
        assert "triads" not in run(command, ranks=ranks, env=TESTS, status=None).stdout
        assert finished <= (finished := passes()["census"]["entries"])
    count = cli_json(*flags, *stream, ranks=4)
    assert count["census"] == nx.triadic_census(arcs)
    assert 0 < count["resumed"] == finished / plain.number_of_edges() < 1
    assert not PATH.exists()


def test_a_program_that_is_told_to_end_saves_and_ends(graph):
    program = (
        "import helpers, os, tripipe\n"
        "helpers.interrupt_after(setattr, 3, lambda: os.kill(os.getpid(), 15))\n"
        f"tripipe.count_triangles('g.tri.h5', checkpoint='{PATH}')"
    )
    run([sys.executable, "-c", program], env=TESTS, status=-signal.SIGTERM)
    assert passes()["total"]["entries"] > 100
    assert "of the work was in the checkpoint" in cli("count", "--checkpoint", PATH).stdout


def test_a_program_on_ranks_waits_for_a_slow_last_save(graph):
    program = (
        "import helpers, os, time, tripipe\n"
        "from mpi4py.MPI import COMM_WORLD as comm\n"
        "from tripipe.count.tasks.checkpoint import Checkpoint\n"
        "pids, save = comm.allgather(os.getpid()), Checkpoint.save\n"
        "Checkpoint.save = lambda self: (time.sleep(0.5), save(self))\n"
        "helpers.interrupt_after(setattr, 3, lambda: [os.kill(pid, 15) for pid in pids[::-1]])\n"
        f"tripipe.count_triangles('g.tri.h5', mode='dynamic', comm=comm, checkpoint='{PATH}')"
    )
    run([sys.executable, "-c", program], ranks=2, env=TESTS, status=None)
    assert passes()["total"]["entries"] > 100


def test_a_first_run_resumes_nothing_and_leaves_nothing(graph):
    assert cli_json("count", "--checkpoint", PATH)["resumed"] == 0
    assert "resumed" not in cli_json("count")
    assert tripipe.count_triangles([(0, 0)], checkpoint=PATH).resumed == 0
    assert os.listdir() == ["g.tri.h5"]
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_a_raw_file_goes_on_in_its_store(graph):
    write_edges("e.txt", graph.edges)
    assert not count_or_none(3, "e.txt")
    count = tripipe.count_triangles(tripipe.build_store("e.txt"), checkpoint=PATH)
    assert count.resumed > 0
    assert count.triangles == expected_sizes(graph)[2]


def test_another_graph_or_other_answers_are_refused():
    arcs, _ = valued_store(1, 120, 1500)
    assert not count_or_none(3, "valued.tri.h5", signs=True)
    assert_refused("with signs=True, and this one has the total alone", "valued.tri.h5")
    assert_refused("has census=True and signs=True", "valued.tri.h5", signs=True, census=True)
    for u, v, weight in arcs.edges(data="weight"):
        arcs.edges[u, v]["weight"] = -weight
    negated = tripipe.build_store(arcs, "negated.h5", directed=True, weight="weight")
    assert_refused("another graph", negated, signs=True)


def test_any_damaged_byte_is_refused(graph):
    assert not count_or_none(3)
    sound = PATH.read_bytes()
    flipped = (sound[:i] + bytes([sound[i] ^ 1]) + sound[i + 1 :] for i in range(len(sound)))
    for damaged in [*flipped, *(sound[:i] for i in range(0, len(sound), 7)), sound + b"\n"]:
        PATH.write_bytes(damaged)
        assert_refused("damaged")


@pytest.mark.parametrize(
    "change",
    [
        {"sums": [1, 2]},
        {"sums": [-1]},
        {"entries": 10**9},
        {"left": [{"rows": [0, 10**6], "lists": [[0, 5]]}]},
        {"left": [{"rows": [0, 100], "lists": [[0, 50], [40, 60]]}]},
        {"left": None},
    ],
    ids=str,
)
def test_tasks_that_do_not_fit_the_graph_are_refused(graph, change):
    assert not count_or_none(3)
    rewrite(lambda fields: fields["passes"]["total"].update(change))
    assert_refused("is damaged")


@pytest.mark.parametrize("change", [{"entries": 1}, {"left": []}], ids=str)
def test_tasks_that_do_not_add_up_give_no_count(graph, change):
    assert not count_or_none(3)
    rewrite(lambda fields: fields["passes"]["total"].update(change))
    with pytest.raises(tripipe.StoreError, match="do not add up"):
        tripipe.count_triangles("g.tri.h5", checkpoint=PATH)


def test_a_later_version_is_refused(graph):
    assert not count_or_none(3)
    rewrite(lambda _: None, version=2)
    assert_refused("Upgrade tripipe")


@pytest.mark.parametrize(
    ("flags", "ranks", "says"),
    [
        (["--per-vertex", "v.csv"], None, "ask for --per-vertex in a count of its own"),
        (["--clustering"], None, "ask for --clustering"),
        ([], 2, "surrogate mode cannot keep a checkpoint. Use --mode dynamic"),
        (["--checkpoint", "g.tri.h5"], None, "g.tri.h5"),
        (["--checkpoint", "."], None, "Name a file"),
        (["--checkpoint", "new/"], None, "takes the name of a file"),
        (["--checkpoint", "none/count.ck"], None, "there is no folder none"),
    ],
)
def test_what_it_cannot_do_is_refused_at_once(graph, flags, ranks, says):
    assert says in cli("count", "--checkpoint", PATH, *flags, ranks=ranks, status=None).stderr
    assert os.listdir() == ["g.tri.h5"]
    tripipe.verify_store("g.tri.h5")


def test_a_count_goes_on_when_its_checkpoint_cannot(graph, monkeypatch):
    os.mkdir("gone")
    monkeypatch.setattr(checkpoint, "_SECONDS_BETWEEN_SAVES", 0)
    monkeypatch.setattr(checkpoint, "_LEAST_PAUSE", 0)
    interrupt_after(monkeypatch.setattr, 2, lambda: os.rename("gone", "moved"))
    count = tripipe.count_triangles("g.tri.h5", checkpoint="gone/count.ck")
    assert sizes(count) == expected_sizes(graph)
    assert ["fell behind" in note for note in count.notes] == [True]
