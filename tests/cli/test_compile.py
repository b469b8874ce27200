import ast
import sys
from pathlib import Path

import numpy as np
from helpers import ROOT, cli, expected_sizes, run, simple, write_edges

# Importing numba then fails.
WITHOUT_NUMBA = """
import sys
from tripipe.runtime.native import target
target._installed_version("numba")
sys.modules["numba"] = None
from tripipe.cli.main import main
main()
"""


def test_nothing_compiles_after_it():
    marked = sum(
        isinstance(node, ast.FunctionDef) and "Kernel" in map(ast.unparse, node.decorator_list)
        for file in (ROOT / "src").rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text()))
    )
    assert int(cli("compile").stdout.split()[1]) >= marked > 0
    write_edges("e.txt", ["ab", "bc", "ca"])
    for arguments, ranks in (
        ("compile", None),
        ("generate pa --vertices 99 --degree 4 -o g.txt", None),
        ("count e.txt --per-vertex v.csv --per-edge e.csv --list t.csv", None),
        ("ingest g.txt", None),
        ("count --mode surrogate --per-vertex w.csv", 2),
    ):
        done = run([sys.executable, "-c", WITHOUT_NUMBA, *arguments.split()], ranks=ranks)
        assert "compiling" not in done.stderr
    assert len(Path("t.csv").read_text().splitlines()) == 1 + 1
    assert int(done.stdout.split()[1]) == expected_sizes(simple(np.loadtxt("g.txt", int)))[2]
