"""A signal ends every wait, even one that it does not interrupt.

It is sent to another thread once the main thread waits. The main thread is then where it would be
if the signal had come just before the blocking call.
"""

import contextlib
import fcntl
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from helpers import skewed_edges

import tripipe
from tripipe.runtime import pipes, platform

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it looks into /proc")
PATIENCE = 20
PRELUDE = """
import os, signal, sys, threading
import tripipe
from tripipe.runtime import platform

def relay(order):
    signal.pthread_kill(threading.get_ident(), os.read(order, 1)[0])

threading.Thread(target=relay, args=[int(sys.argv.pop(1))], daemon=True).start()
platform.CAN_POLL_PIPES = sys.argv.pop(1) == "True"
signal.signal(signal.SIGINT, signal.default_int_handler)
"""
COMMAND = "from tripipe.cli.main import main; main()"
CALL = """
try:
    {}
except KeyboardInterrupt:
    sys.exit(130)
"""
on_any_system = pytest.mark.parametrize("polls", [True, False], ids=["polling", "spare threads"])


def await_idleness(process):
    """Until it has used next to no processor time for half a second, and is not just starved."""
    deadline, before, idle_looks = time.monotonic() + 200, 0, 0
    while idle_looks < 5:
        assert process.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.1)
        state, *fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
        ticks = int(fields[10]) + int(fields[11])
        idle_looks = idle_looks + 1 if state == "S" and ticks - before <= 1 else 0
        before = ticks


def status_after(number, program, *arguments, polls=True, **streams):
    with pipe() as (order, sender):
        command = [sys.executable, "-c", PRELUDE + program, str(order), str(polls), *arguments]
        with subprocess.Popen(command, pass_fds=[order], **streams) as process:
            try:
                await_idleness(process)
                os.write(sender, bytes([number]))
                return process.wait(PATIENCE)
            finally:
                process.kill()


@contextlib.contextmanager
def pipe(*, full=False):
    read_end, write_end = os.pipe()
    if full:
        os.write(write_end, bytes(fcntl.fcntl(write_end, fcntl.F_GETPIPE_SZ)))
    try:
        yield read_end, write_end
    finally:
        os.close(read_end)
        os.close(write_end)


@on_any_system
@pytest.mark.parametrize(
    ("number", "program", "arguments"),
    [
        (signal.SIGINT, COMMAND, "ingest -"),
        (signal.SIGTERM, COMMAND, "count /dev/stdin"),
        (signal.SIGINT, CALL.format("tripipe.build_store('-')"), ""),
    ],
    ids=["ingest", "a pipe by its path", "a function"],
)
def test_reading_a_silent_pipe(number, program, arguments, polls):
    with pipe() as (stdin, writer):
        os.write(writer, b"1 2\n")
        status = status_after(number, program, *arguments.split(), polls=polls, stdin=stdin)
    assert status == 128 + number
    assert os.listdir() == []


KERNEL = """
from tripipe.runtime.pool import WorkerPool
from tripipe.runtime.jit import Kernel
from tripipe.runtime.native import cache, target

@Kernel
def doubled(x: int) -> int: return 2 * x

target.processor()
cache._file_name = lambda *_: "entry"

def on_threads():
    with WorkerPool(2) as pool:
        pool.each(doubled, [1, 2, 3])

def behind_a_thread():
    with WorkerPool(2) as pool:
        pool.start(doubled, 1)
        threading.Event().wait(0.2)
        doubled(2)
"""


@pytest.mark.parametrize("call", ["doubled(1)", "on_threads()", "behind_a_thread()"])
def test_waiting_for_a_process_that_compiles(monkeypatch, call):
    monkeypatch.setenv("NUMBA_CACHE_DIR", os.getcwd())
    folder = Path(f"tripipe-{os.getuid()}")
    folder.mkdir(0o755)
    with open(folder / "entry.lock", "wb") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert status_after(signal.SIGINT, KERNEL + CALL.format(call)) == 130


@on_any_system
@pytest.mark.parametrize("content", [b"", b"1 2\n" * 100_000], ids=["empty", "long"])
def test_a_fifo_whose_writer_comes_late_is_read_whole(monkeypatch, polls, content):
    monkeypatch.setattr(platform, "CAN_POLL_PIPES", polls)
    os.mkfifo("fifo")
    threading.Timer(0.2, Path("fifo").write_bytes, [content]).start()
    with pipes.open_to_read("fifo") as file:
        assert file.read() == content


@on_any_system
@pytest.mark.parametrize("arguments", ["ingest fifo", "info fifo", "plot fifo"])
def test_opening_a_fifo_with_no_writer(arguments, polls):
    os.mkfifo("fifo")
    assert status_after(signal.SIGTERM, COMMAND, *arguments.split(), polls=polls) == 143
    assert os.listdir() == ["fifo"]


def test_plotting_from_a_silent_pipe():
    with pipe() as (stdin, writer):
        os.write(writer, b'{"per_rank": ')
        assert status_after(signal.SIGINT, COMMAND, "plot", "/dev/stdin", stdin=stdin) == 130


@on_any_system
@pytest.mark.parametrize(
    ("program", "arguments"),
    [
        (COMMAND, "count g.tri.h5 --list - --threads 2"),
        (COMMAND, "generate rmat --scale 14"),
        (CALL.format("tripipe.count_triangles('g.tri.h5', triangle_list='-')"), ""),
    ],
    ids=["a table", "generate", "a function"],
)
def test_filling_a_pipe(program, arguments, polls):
    tripipe.build_store(skewed_edges(0, 2000, 60_000), "g.tri.h5")
    with pipe() as (_, unread):
        streams = {"stdout": unread, "stderr": unread}
        assert (
            status_after(signal.SIGINT, program, *arguments.split(), polls=polls, **streams) == 130
        )


@pytest.mark.parametrize(("stream", "store"), [("stdout", "g.tri.h5"), ("stderr", "missing.h5")])
def test_a_summary_or_an_error_for_a_full_pipe(graph, stream, store):
    with pipe(full=True) as (_, unread):
        status = status_after(signal.SIGTERM, COMMAND, "info", store, **{stream: unread})
    assert status == {"stdout": 143, "stderr": 1}[stream]
