"""Bounded memory, and stores that appear whole or not at all."""

import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import TRIPIPE, arrays_of, cli, run, skewed_edges, write_edges

import tripipe
from tripipe.ingest.edges.edge_set import EdgeSet
from tripipe.ingest.edges.radix import KeyRange
from tripipe.ingest.edges.records import RecordFormat
from tripipe.runtime.pool import WorkerPool


@pytest.mark.parametrize(
    "spell", [str, "http://example.org/a/long/way/{}".format, "{0}/{0}/same-start/{0}".format]
)
def test_the_arrays_depend_on_the_graph_alone(spell):
    edges = skewed_edges(5, 70_000, 150_000)
    shuffled = np.random.default_rng(0).permutation(edges)[:, ::-1]
    stores = [
        tripipe.build_store(
            write_edges("e.txt", ((spell(u), spell(v)) for u, v in rows.tolist())),
            f"{i}.h5",
            **options,
        )
        for i, (rows, options) in enumerate(
            [(edges, {"threads": 1}), (shuffled, {"threads": 3, "memory": "100K"})]
        )
    ]
    assert arrays_of(stores[0]) == arrays_of(stores[1])
    order = list(zip(stores[1].degrees().tolist(), stores[1].labels().tolist(), strict=True))
    assert order == sorted(order)
    tripipe.verify_store(stores[1])


def test_integers_that_become_text_late(tiny_blocks):
    rows = [(v * 10**9, v) for v in range(1, 3000)] + [(-5, 1), (2**64 - 1, 2)]
    tiny_blocks(500)
    store = tripipe.build_store(write_edges("e.txt", rows))
    assert sorted(store.labels()) == sorted({str(label) for row in rows for label in row})
    assert arrays_of(store) == arrays_of(tripipe.build_store("e.txt", "text.h5", labels="text"))


def test_memory_does_not_follow_the_rows():
    program = (
        "import sys, tripipe; from tripipe.runtime.machine import peak_memory;"
        "tripipe.build_store(sys.argv[1:], 'g.h5', memory='16M', force=True); print(peak_memory())"
    )
    cli("generate", "rmat", "--scale", 16, "-o", "e.txt")
    _, few, many = (
        int(run([sys.executable, "-c", program, *["e.txt"] * n]).stdout) for n in (3, 3, 20)
    )
    assert many - few < 24 << 20  # The extra rows alone are 136 MiB of keys.
    assert tripipe.open_store("g.h5").rows == 20 << 20
    assert arrays_of("g.h5") == arrays_of(tripipe.build_store("e.txt"))


def test_an_existing_store_needs_force(graph):
    before = Path("g.tri.h5").read_bytes()
    write_edges("g.txt", [(0, 1)])
    assert "--force" in cli("ingest", "g.txt", status=1).stderr
    assert "overwrite" in cli("ingest", "g.txt", "-o", "g.txt", "--force", status=1).stderr
    Path("v.txt").write_text("0\n1\n")
    onto_vertices = ("--vertices", "v.txt", "-o", "v.txt", "--force")
    assert "overwrite" in cli("ingest", "g.txt", *onto_vertices, status=1).stderr
    assert Path("g.tri.h5").read_bytes() == before
    cli("ingest", "g.txt", "--force")
    assert tripipe.open_store("g.tri.h5").edges == 1


@pytest.mark.parametrize("memory", ["1G", "100K"], ids=["the store", "scratch data"])
def test_a_full_disk_keeps_the_old_store(graph, memory):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    before = Path("g.tri.h5").read_bytes()
    write_edges("g.txt", skewed_edges(0, 20_000, 100_000))
    done = cli("ingest", "g.txt", "--force", "--memory", memory, preexec_fn=small_disk, status=1)
    assert "the disk is full" in done.stderr
    assert Path("g.tri.h5").read_bytes() == before
    assert sorted(os.listdir()) == ["g.tri.h5", "g.txt"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_keeps_the_old_store(graph, number):
    before = Path("g.tri.h5").read_bytes()
    command = [TRIPIPE, "ingest", "-", "-o", "g.tri.h5", "--force", "--memory", "100K"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        # A pipe holds little, so after this the command is at work and has spilled.
        process.stdin.write(b"123456 654321\n" * 1_000_000)
        process.stdin.flush()
        process.send_signal(number)
        assert process.wait(60)
        assert b"Traceback" not in process.stderr.read()
    assert Path("g.tri.h5").read_bytes() == before
    assert len(os.listdir()) == (2 if number == signal.SIGKILL else 1)
    cli("ingest", "-", stdin=b"0 1\n")
    assert sorted(os.listdir()) == ["g.tri.h5", "graph.tri.h5"]


def test_an_edge_set_that_overflows_while_it_is_drained(tiny_blocks):
    """As on a rank that is sent more edges than it gives up."""
    tiny_blocks(500)
    edges = EdgeSet(RecordFormat(1, False), 16 * 100, WorkerPool(1), None)
    edges.keys = KeyRange(0, 3, 90)
    edges.add(np.arange(90)[::-1, None])
    edges.merge_repeats(len)
    for batch in edges.drain(7):
        edges.add(np.vstack([batch + (major << 32) for major in range(3)]))
    keys = [key for piece in edges.in_order() for key in piece[:, 0].tolist()]
    edges.close()
    assert keys == [major << 32 | minor for major in range(3) for minor in range(90)]
