"""What can be tried on Linux of how tripipe runs elsewhere."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    ROOT,
    arrays_of,
    cli_json,
    expected_sizes,
    run,
    simple,
    skewed_edges,
    write_edges,
)

from tripipe.runtime import files, platform

# The libraries come first, as they have their own ways on Windows.
AS_ON_WINDOWS = """
import mmap, os, select, signal, subprocess, sys, tempfile, click, h5py, numpy
sys.modules.update(dict.fromkeys(["fcntl", "resource", "pwd", "grp", "termios", "mpi4py"]))
for module, names in (
    (os, "uname getuid geteuid pread preadv pwrite pwritev sched_getaffinity sysconf fork "
         "posix_fadvise posix_fallocate fdatasync statvfs copy_file_range sendfile "
         "register_at_fork O_NONBLOCK"),
    (select, "poll POLLIN POLLOUT"),
    (mmap, "PROT_READ PROT_WRITE PROT_EXEC MAP_PRIVATE MAP_SHARED"),
    (signal, "SIGHUP SIGBUS SIGPIPE SIGKILL"),
):
    for name in names.split():
        vars(module).pop(name, None)
mmap.ALLOCATIONGRANULARITY = 1 << 16
from tripipe.runtime import platform
from tripipe.runtime.native import loader
platform.OPEN_FILES_ARE_PINNED = True
platform.CAN_POLL_PIPES = False
platform.processor_identity = list
# The usual cache, to spare compiling.
platform.architecture = lambda name=sys.argv.pop(1): name
platform.user_id = lambda uid=sys.argv.pop(1): uid
loader._link_here = lambda _: None
from tripipe.cli.main import main
main()
"""


def test_every_command_without_the_unix_parts():
    def command(line, stdin=b""):
        return run(
            [sys.executable, "-c", AS_ON_WINDOWS, os.uname().machine, os.getuid(), *line.split()],
            stdin=stdin,
        ).stdout

    edges = skewed_edges(2, 3000, 60_000)
    write_edges("e.txt", edges)
    triangles = str(expected_sizes(simple(edges))[2])
    command("generate pa --vertices 99 --degree 4 -o pa.txt.gz")
    command("ingest e.txt --memory 1M --threads 2")
    command("ingest e.txt --force")
    command("partition --ranks 3")
    assert "sound" in command("verify --partition e.3.part.h5")
    assert "edges" in command("info")
    for rest in ("--per-vertex v.csv --per-edge t.csv", "--no-mmap", "e.txt --labels text"):
        assert command(f"count {rest}").split()[1] == triangles
    assert command("count -", stdin=Path("e.txt").read_bytes() * 3).split()[1] == triangles
    assert command("count --list -").count("\n") == 1 + int(triangles)
    cli_json("ingest", "e.txt", "-o", "usual.h5")
    assert arrays_of("usual.h5") == arrays_of("e.tri.h5")
    assert not list(Path().glob(".*"))


def test_only_one_file_uses_the_unix_parts():
    names = ("fcntl", "import resource", "os.uname", "os.getuid", "os.pread", "os.pwrite", "PROT_")
    names += ("os.sched_", "os.sysconf", "os.fork", "os.posix_", "SIGHUP")
    names += ("select.poll", "O_NONBLOCK")
    for file in (ROOT / "src").rglob("*.py"):
        found = [name for name in names if name in file.read_text()]
        assert file.name == "platform.py" or not found, f"{file} uses {found}"


def test_a_generic_processor():
    edges = skewed_edges(3, 300, 3000)
    count = cli_json("count", write_edges("e.txt", edges), env={"NUMBA_CPU_NAME": "generic"})
    assert count["triangles"] == expected_sizes(simple(edges))[2]


@pytest.mark.parametrize("hidden", [(), ("preadv", "pwrite")])
def test_long_transfers_go_in_pieces(monkeypatch, hidden):
    monkeypatch.setattr(platform, "_LARGEST_TRANSFER", 7)
    for name in hidden:
        monkeypatch.delattr(os, name)
    numbers, back = np.arange(100), np.empty(100, np.int64)
    with open("file", "wb+", buffering=0) as file:
        files.write_at(file.fileno(), numbers, 5)
        assert platform.read_some(file.fileno(), back.view("u1").data, 0) == 7
        assert files.read_at(file.fileno(), back, 5)
        assert not files.read_at(file.fileno(), back.copy(), 6)
        assert files.bytes_at(file.fileno(), 99, 5 + 8 * 98) == numbers[98:].tobytes()
        assert bytes(platform.map_read_only(file.fileno(), 13, 8)) == numbers[1].tobytes()
        assert file.tell() == 0
    assert np.array_equal(back, numbers)


def test_a_host_name_does_not_make_a_node(monkeypatch):
    def identity(boot):
        monkeypatch.setattr(platform, "_system_text", lambda _: boot)
        return platform.node_identity.__wrapped__()

    boots = ["1b4e28ba-2fa1-11d2-883f-0016d3cca427\n", "6fa459ea-ee8a-3ca4-894e-db77e160355e\n", ""]
    assert len(set(map(identity, boots))) == 3
    assert {len(identity(boot)) for boot in boots} == {16}
