"""Helpers compile beside a first run, and leave nothing behind."""

import contextlib
import os
import pty
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers import TRIPIPE, run, skewed_edges, write_edges

from tripipe import first_run
from tripipe.runtime import machine
from tripipe.runtime.compile_ahead import all_kernels, kernel_named
from tripipe.runtime.native import cache, helpers

SMALL = [f"ingest.labels.order:{name}" for name in ("_invert", "_degrees_in_order")] * 2
UNUSED = """
import sys, tripipe
from tripipe import first_run
from tripipe.runtime.compile_ahead import kernel_named
measures = dict.fromkeys(sys.argv[1:], True)
tripipe.count_triangles("e.txt", **measures)
names = first_run.kernels_for_a_count(["e.txt"], measures, is_raw=True)
print(*(name for name in names if kernel_named(name)._loaded is None))
"""


@pytest.fixture
def started(monkeypatch):
    """The processes that are started, on a machine of 3 cores with an empty cache."""
    processes = []

    class Noted(subprocess.Popen):
        def __init__(self, *arguments, **keywords):
            super().__init__(*arguments, **keywords)
            processes.append(self)

    monkeypatch.setenv("NUMBA_CACHE_DIR", os.path.abspath("cache"))
    monkeypatch.setattr(subprocess, "Popen", Noted)
    monkeypatch.setattr(helpers, "thread_count", lambda _: 3)
    monkeypatch.setattr(helpers, "total_memory", lambda: 1 << 32)
    cache.folders.cache_clear()
    yield processes
    cache.folders.cache_clear()


@pytest.mark.parametrize("measures", [[], ["per_vertex"], ["per_edge"]])
def test_a_small_count_uses_what_is_expected_of_it(measures):
    write_edges("e.txt", skewed_edges(1, 50, 300).tolist())
    unused = run([sys.executable, "-c", UNUSED, *measures]).stdout.split()
    assert set(unused) <= set(first_run.PERHAPS_FOR_INGEST)


def test_every_name_is_that_of_a_kernel():
    measures = ["total", "clustering", "per_edge"]
    names = first_run.kernels_for_a_count(["."], measures, is_raw=True)
    assert len(set(names)) > 25
    assert {kernel_named(name) for name in names} <= set(all_kernels().values())


def test_helpers_fill_the_cache_once(started):
    with helpers.Expecting(lambda: SMALL * 2, None):
        assert not started
        helpers.start_helpers()
        helpers.start_helpers()
        assert [helper.wait(60) for helper in started] == [0, 0]
    kept = sorted(entry.name.partition("-")[0] for entry in Path("cache").glob("*/_*"))
    assert kept == ["_degrees_in_order", "_invert"]


def test_helpers_end_with_the_run(started):
    with contextlib.suppress(KeyError), helpers.Expecting(lambda: first_run.INGEST, 2):
        helpers.start_helpers()
        raise KeyError
    assert len(started) == 1
    assert started[0].returncode


def test_a_helper_that_is_ended_leaves_no_lock(started):
    with helpers.Expecting(lambda: first_run.INGEST, 2):
        helpers.start_helpers()
        deadline = time.monotonic() + 60
        while not list(Path("cache").glob("*/_*.lock")) and time.monotonic() < deadline:
            time.sleep(0.01)
    assert started[0].returncode
    assert not list(Path("cache").glob("*/*.lock"))


def test_a_helper_whose_run_is_gone_stops(started):
    run([sys.executable, "-c", helpers._PROGRAM, "0", *SMALL])
    assert [entry.name[:8] for entry in Path("cache").glob("*/_*")] == ["_invert-"]


@pytest.mark.parametrize("lack", ["threads", "memory", "python", "cache"])
def test_no_helper_starts_without(started, monkeypatch, lack):
    if lack == "memory":
        monkeypatch.setattr(helpers, "total_memory", lambda: machine.parse_size("900M"))
    elif lack == "python":
        monkeypatch.setattr(sys, "executable", "/usr/bin/qgis")
    elif lack == "cache":
        monkeypatch.setattr(cache, "_roots", lambda: [])
    with helpers.Expecting(lambda: SMALL, 1 if lack == "threads" else None):
        helpers.start_helpers()
    assert not started


def test_a_terminal_shows_what_is_being_compiled():
    ours, theirs = pty.openpty()
    environment = os.environ | {"NUMBA_CACHE_DIR": os.path.abspath("cache"), "TERM": "xterm"}
    command = [TRIPIPE, "count", write_edges("e.txt", ["ab"]), "--threads", "1"]
    shown, deadline = b"", time.monotonic() + 60
    with subprocess.Popen(command, env=environment, stderr=theirs) as process:
        os.close(theirs)
        while b"compiling split" not in shown and time.monotonic() < deadline:
            shown += os.read(ours, 1000)
        process.kill()
    os.close(ours)
    assert b"later runs start at once\r\n\r\x1b[Kcompiling split" in shown
