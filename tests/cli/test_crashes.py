"""A crash in machine code ends the command with a message and status 1."""

import sys

import pytest
from helpers import run, skewed_edges

import tripipe

# Does the deed once the store is mapped and checked: at the next call of any kernel.
PROGRAM = """
import ctypes, shutil, sys
from tripipe.cli.main import main
from tripipe.runtime.jit import Kernel
from tripipe.store.array import StoredArray

deed, call, check = sys.argv.pop(1), Kernel.__call__, StoredArray.check

def call_after_the_deed(*arguments):
    Kernel.__call__ = call
    exec(deed)
    return call(*arguments)

def check_and_arm(array, *arguments):
    check(array, *arguments)
    if array.name == "neighbours":
        Kernel.__call__ = call_after_the_deed

StoredArray.check = check_and_arm
main()
"""
GARBAGE = "open('g.tri.h5', 'r+b').write(b'\\x7f' * shutil.os.path.getsize('g.tri.h5'))"


@pytest.mark.parametrize(
    ("deed", "message"),
    [
        ("shutil.copyfile('small.h5', 'g.tri.h5')", "g.tri.h5 was changed while it was being read"),
        (GARBAGE, "g.tri.h5 was changed while it was being read"),
        ("ctypes.string_at(8)", "a segmentation fault"),
        (
            "import signal; signal.raise_signal(signal.SIGILL)",
            "this processor lacks an instruction",
        ),
    ],
    ids=["cut short", "overwritten", "a bug", "another processor"],
)
def test_a_crash(deed, message):
    tripipe.build_store(skewed_edges(1, 5000, 100_000), "g.tri.h5")
    tripipe.build_store([(0, 1)], "small.h5")
    done = run([sys.executable, "-c", PROGRAM, deed, "count", "g.tri.h5"], status=1)
    assert f"error: {message}" in done.stderr
    assert done.stdout == ""
