"""Imports run one way: among the packages, and among the folders of a stage."""

import ast

import pytest
from helpers import ROOT

PACKAGE = ROOT / "src" / "tripipe"
# From the bottom up. Names on one line do not import each other.
LAYERS = {
    "": [
        "version protocols wording first_run",
        "errors",
        "choices",
        "runtime",
        "parallel",
        "store",
        "partition ingest tables",
        "count",
        "api generate planning series",
        "cli networkx_backend",
    ],
    "ingest": [
        "conditions date_formats spool symmetry",
        "options",
        "reading",
        "rows sources labels",
        "values",
        "selection",
        "table edges",
        "needs reuse",
        "formats",
        "run watch_list",
    ],
    "series": ["result rows sums graphs groups", "batches by_group", "apart cumulative", "run"],
    "count": [
        "request result kernel curveball",
        "work tasks",
        "modes measures",
        "needs narrowing",
        "checks passes",
        "alone",
        "null",
        "run",
    ],
    "count/tasks": ["remainder", "schedule checkpoint_file", "checkpoint"],
    "count/kernel": ["records visitors", "batch", "marks hubs truss merge grid", "bundles"],
    "count/modes": [
        "routes rows",
        "messages chunks",
        "copies work_queue",
        "mode supply trimming",
        "hop blocks direct overlap",
        "threads stream dynamic surrogate",
        "plain",
    ],
}


def imported_by(file):
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{name.name}" for name in node.names)
        elif isinstance(node, ast.Import):
            yield from (name.name for name in node.names)


@pytest.mark.parametrize("stage", LAYERS)
def test_imports_run_one_way(stage):
    height = {name: i for i, layer in enumerate(LAYERS[stage]) for name in layer.split()}
    prefix = f"tripipe.{stage.replace('/', '.')}." if stage else "tripipe."
    for file in (PACKAGE / stage).rglob("*.py"):
        own = file.relative_to(PACKAGE / stage).parts[0].removesuffix(".py")
        for name in imported_by(file) if not own.startswith("__") else ():
            other = name.removeprefix(prefix).partition(".")[0]
            if name.startswith(prefix) and other != own and other in height:
                assert height[other] < height[own], f"{file} imports {name}"


def files_with(*names):
    return {
        file.relative_to(PACKAGE).as_posix()
        for file in PACKAGE.rglob("*.py")
        if any(name.endswith(names) for name in imported_by(file))
    }


def test_only_the_file_of_records_casts_a_pointer():
    assert files_with("pointers.cast") == {"count/kernel/records.py"}
    assert files_with("pointers.address_of", "pointers.CLASS_FOR_DTYPE") == {"runtime/memory.py"}
    for file in PACKAGE.rglob("*.py"):
        assert ".ctypes.data" not in file.read_text()
        assert "inttoptr" not in file.read_text() or file.name == "pointer_types.py"
