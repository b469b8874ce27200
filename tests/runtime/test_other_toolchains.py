"""A numba whose private parts have changed, and processors that LLVM or this machine lacks."""

import json
import os
import platform
import sys

import networkx as nx
import pandas as pd
import pytest
from helpers import check_tables, cli, expected_sizes, run, write_edges

from tripipe.runtime.native import target

on_x86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86 processors")
# Each takes away something that only the way to an object file uses.
CHANGES = {
    "a method": "import numba, llvmlite.binding as b; del b.TargetMachine.emit_object",
    "an option": "import numba.core.cpu as c; del c._options_mixin._nrt",
    "a class": "import numba, numba.core.codegen as c; del c.JITCodeLibrary",
}
COMMAND = "{}\nfrom tripipe.cli.main import main\nmain()"
KERNEL = """{}
import logging, numpy as np
from tripipe.count.measures.wedges import _sum_pairs
from tripipe.store.list_checks import has_bad_step
logging.basicConfig()
print(_sum_pairs(np.array([3, 4], "u4")), has_bad_step(np.array([0, 2, 1]), 5))
"""


@pytest.fixture
def empty_cache(monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", os.path.abspath("cache"))


@pytest.mark.parametrize("change", CHANGES)
def test_plain_njit_takes_over_with_one_note(empty_cache, change):
    done = run([sys.executable, "-c", KERNEL.format(CHANGES[change])])
    assert done.stdout == "(0, 9, 7) True\n"
    assert done.stderr.count("gives no machine code that can be kept") == 1


def test_a_whole_count_with_plain_njit(empty_cache):
    graph = nx.powerlaw_cluster_graph(300, 6, 0.5, seed=1)
    write_edges("e.txt", graph.edges)
    arguments = "count e.txt --per-vertex v.csv --per-edge e.csv --list t.csv --json"
    program = COMMAND.format(CHANGES["a method"])
    done = run([sys.executable, "-c", program, *arguments.split()])
    assert json.loads(done.stdout)["triangles"] == expected_sizes(graph)[2]
    check_tables(graph, *(pd.read_csv(f"{name}.csv") for name in "vet"))
    assert done.stderr.count("kernels are compiled anew in every run") == 1
    done = run([sys.executable, "-c", program, "compile"], status=1)
    assert "error: no kernel can be kept with this numba" in done.stderr


def test_a_numba_that_cannot_compile_at_all(empty_cache):
    write_edges("e.txt", ["ab", "bc", "ca"])
    program = COMMAND.format("import numba.extending as e; del e.type_callable")
    done = run([sys.executable, "-c", program, "count", "e.txt"], status=1)
    assert "cannot compile the kernel" in done.stderr
    assert "pip install 'numba<" in done.stderr


@on_x86
@pytest.mark.parametrize(
    ("name", "features", "cause"),
    [
        ("haswel", "", "'haswel' is not a recognized processor"),
        ("haswel", None, "'haswel' is not a recognized processor"),
        ("haswell", "+avx3", "'+avx3' is not a recognized feature"),
        ("haswell", "avx2", "each after a + or a -"),
        ("i386", "", "64-bit code requested"),
    ],
)
def test_a_processor_that_llvm_does_not_know(name, features, cause):
    write_edges("e.txt", ["ab", "bc", "ca"])
    chosen = {"NUMBA_CPU_NAME": name} | (
        {} if features is None else {"NUMBA_CPU_FEATURES": features}
    )
    for arguments in (["count", "e.txt"], ["compile"]):
        *notes, error = cli(*arguments, env=chosen, status=1).stderr.splitlines()
        assert all(note.startswith("note: ") for note in notes)
        assert error.startswith(f"error: kernels cannot be compiled with NUMBA_CPU_NAME='{name}'")
        assert cause in error


@on_x86
def test_instructions_that_this_processor_lacks():
    write_edges("e.txt", ["ab", "bc", "ca"])
    lacking = next(name[1:] for name in target._host().features.split(",") if name[0] == "-")
    done = cli("count", "e.txt", env={"NUMBA_CPU_FEATURES": f"+{lacking}"}, status=1)
    assert f"error: this processor lacks {lacking}, which NUMBA_CPU_FEATURES" in done.stderr
