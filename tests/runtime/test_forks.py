"""A child that is forked while another thread holds a lock does not wait for it for ever."""

import os
import sys
from pathlib import Path

import pytest
from helpers import run, write_edges

from tripipe.runtime.caching import cached_property

# A case defines `in_thread`, which calls `hold` with the lock taken, and `in_child`.
PROGRAM = """
import multiprocessing, os, sys, threading
from concurrent.futures import ThreadPoolExecutor
import tripipe

parent, holding, forked = os.getpid(), threading.Event(), threading.Event()

def hold(*_):
    if os.getpid() == parent and not holding.is_set():
        holding.set()
        forked.wait(1)  # A fork may also wait for this thread.

def holding_first(function):
    return lambda *arguments, **keywords: (hold(), function(*arguments, **keywords))[1]

def count():
    assert tripipe.count_triangles("e.txt").triangles == 1

{case}

def in_two_threads():
    in_child()
    # The thread that forked must not keep the locks either.
    ThreadPoolExecutor().submit(in_child).result()

thread = threading.Thread(target=in_thread)
thread.start()
assert holding.wait(100)
child = multiprocessing.get_context("fork").Process(target=in_two_threads)
child.start()
forked.set()
thread.join()
child.join({patience})
print(child.exitcode)
child.kill()
ThreadPoolExecutor().submit(in_child).result()
"""
PATIENCE = 30
KERNELS = """
from tripipe.runtime.jit import Kernel

@Kernel
def doubled(x: int) -> int: return 2 * x

@Kernel
def tripled(x: int) -> int: return 3 * x

def in_child(): assert (doubled(2), tripled(2)) == (4, 6)
"""
IMPORTING = """
def hold_in(module):
    def trace(frame, *_):
        if frame.f_globals.get("__name__") == module:
            sys.settrace(None)
            hold()
    sys.settrace(trace)
"""
CASES = {
    "a cached property": """
import networkx
from tripipe.networkx_backend import convert_from_nx

class Slow(networkx.Graph):
    __iter__ = holding_first(networkx.Graph.__iter__)

def nodes(graph):
    converted = convert_from_nx(networkx.Graph())
    converted.original = graph
    return converted.nodes

def in_thread(): nodes(Slow())
def in_child(): assert nodes(networkx.path_graph(2)) == [0, 1]
""",
    "loading a kernel": """
from tripipe.runtime.native import loader
loader.load = holding_first(loader.load)
in_thread = in_child = count
""",
    "importing the package": IMPORTING
    + """
def in_thread(): hold_in("tripipe.api"); count()
in_child = count
""",
    "importing h5py, which has a fork handler of its own": IMPORTING
    + """
def in_child(): assert tripipe.build_store("e.txt", f"{os.getpid()}.h5", force=True).edges == 3
def in_thread(): hold_in("h5py._hl.files"); in_child()
""",
    "other forks": """
tripipe.build_store("e.txt")  # Then all libraries have their fork handlers.
sys.setswitchinterval(1e-6)

def fork_and_wait(_): os.waitpid(os.fork() or os._exit(0), 0)
def in_thread(): holding.set(); list(ThreadPoolExecutor(3).map(fork_and_wait, range(60)))
in_child = count
""",
    "seeking": """
from tripipe.runtime import files
del os.preadv
os.lseek = holding_first(os.lseek)
def in_child(): assert files.bytes_at(os.open("e.txt", os.O_RDONLY), 3, 4) == b"1 2"
in_thread = in_child
""",
    "a crash": """
import ctypes
from tripipe.runtime import crashes

def in_thread():
    with crashes._first_to_crash:
        hold()

def in_child():
    if os.getpid() != parent:
        crashes.explain_crashes(lambda message: os._exit(0))
        ctypes.string_at(8)
""",
}
# These need an empty cache.
COMPILING_CASES = {
    "importing numba": KERNELS
    + IMPORTING
    + """
def in_thread(): hold_in("numba.core.types"); doubled(1)
""",
    "compiling": KERNELS
    + """
from numba.core.lowering import Lower
Lower.lower = holding_first(Lower.lower)
def in_thread(): doubled(1)
""",
    "the program's own use of numba": KERNELS
    + """
from numba.core.compiler_lock import global_compiler_lock
in_thread = global_compiler_lock(hold)
""",
    "the program's own use of LLVM": KERNELS
    + """
from llvmlite.binding import ffi
def in_thread():
    with ffi.lib._lock:
        hold()
""",
    "the cache's lock file": """
from tripipe.runtime.native import cache
cache._write = lambda *_: False  # So that the child needs the lock too.

def fetch(): return cache.fetch("name", str, holding_first(lambda: b"made"), announce=False)
def in_child(): assert fetch() == b"made"
cache._remove = lambda _: None  # As for a process that opened the file before its removal.
in_thread = fetch
""",
}


def status_of_child(case, **env):
    """The text "None" if it hangs."""
    write_edges("e.txt", [(0, 1), (1, 2), (2, 0)])
    Path("program.py").write_text(PROGRAM.format(case=case, patience=PATIENCE))
    done = run([sys.executable, "-W", "ignore::DeprecationWarning", "program.py"], env=env)
    return done.stdout.strip()


@pytest.mark.parametrize("name", CASES)
def test_a_fork_during(name):
    assert status_of_child(CASES[name]) == "0"


@pytest.mark.parametrize("name", COMPILING_CASES)
def test_a_child_compiles_after_a_fork_during(name):
    assert status_of_child(COMPILING_CASES[name], NUMBA_CACHE_DIR=os.path.abspath("cache")) == "0"


def test_a_cached_property_is_computed_once_for_each_instance():
    calls = []

    class Holder:
        @cached_property
        def value(self):
            calls.append(self)
            return len(calls)

    first, second = Holder(), Holder()
    assert [first.value, second.value, first.value] == [1, 2, 1]
    assert isinstance(Holder.value, cached_property)


def test_a_fork_that_waits_while_h5py_is_imported():
    """h5py's hook for after the fork is then called without the one for before it."""
    program = """
import os, sys, threading, time, tripipe

class Slow:
    def find_spec(self, name, *_):
        if name == "h5py":
            importing.set()
            time.sleep(0.5)

importing = threading.Event()
sys.meta_path.insert(0, Slow())
thread = threading.Thread(target=tripipe.build_store, args=["e.txt"])
thread.start()
importing.wait()
if not (child := os.fork()):
    os._exit(tripipe.open_store(tripipe.build_store("e.txt", "child.h5")).edges)
thread.join()
print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), tripipe.open_store("e.tri.h5").edges)
"""
    write_edges("e.txt", ["ab", "bc", "ca"])
    done = run([sys.executable, "-c", program])
    assert (done.stdout, done.stderr) == ("3 3\n", "")
