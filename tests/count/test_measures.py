"""A measure or a mode is a file and a line of a table, beside the names that editors show."""

import dataclasses
import inspect
import re
import shutil
import sys
import typing
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, run, write_edges

import tripipe
from tripipe.choices import MEASURES, MODES, TABLES, ModeName
from tripipe.count.measures import measures_for
from tripipe.count.modes import mode_named
from tripipe.count.modes.mode import Mode

ARCS = nx.gnp_random_graph(40, 0.3, seed=1, directed=True)


def test_each_measure_has_its_keyword_and_its_fields():
    parameters = inspect.signature(tripipe.count_triangles).parameters
    assert [parameters[keyword].default for keyword in MEASURES] == [False] * len(MEASURES)
    declared = [field for measure in measures_for(MEASURES).values() for field in measure.fields]
    optional = [field.name for field in dataclasses.fields(tripipe.Count) if field.default is None]
    of_the_run = ["store", "ingest", "resumed", "identity", "partition", "run", "null"]
    assert sorted(declared + of_the_run) == sorted(optional)
    assert set(TABLES) <= set(declared)


def test_a_measure_runs_after_those_that_it_builds_on():
    for keyword in MEASURES:
        assert list(measures_for([keyword]))[-1] == keyword
    assert list(measures_for(["signs", "per_vertex"])) == ["clustering", "per_vertex", "signs"]


def test_each_mode_has_its_name_and_its_class():
    assert set(MODES) == set(typing.get_args(ModeName))
    assert all(issubclass(mode_named(name), Mode) for name in MODES)


@pytest.fixture
def with_the_example():
    """Give a function that adds the measure of the docs to a copy of the package, and counts."""
    (example,) = re.findall(r"```py\n(.*?)```", (ROOT / "docs/architecture.md").read_text(), re.S)
    package = Path(shutil.copytree(ROOT / "src/tripipe", "copy/tripipe"))

    def insert(file, before, line):
        text = (package / file).read_text()
        (package / file).write_text(text.replace(before, f"    {line}\n{before}", 1))

    def count(*, before, source=example, status=0):
        (package / "count/measures/cycles.py").write_text(source)
        insert(
            "choices.py", f'    "{before}": MeasureOption', '"cycles": MeasureOption("Cycles."),'
        )
        insert("api.py", "    census: bool", "cycles: bool = False,")
        insert("count/result.py", "    max_truss: ", "average_cycles: float | None = None")
        arguments = "-m tripipe count e.txt --directed --cycles --per-vertex v.csv"
        return run([sys.executable, *arguments.split()], env={"PYTHONPATH": "copy"}, status=status)

    count.example = example
    write_edges("e.txt", ARCS.edges)
    return count


def test_the_example_in_the_docs(with_the_example):
    summary = with_the_example(before="per_vertex").stdout
    arcs = nx.to_numpy_array(ARCS, dtype=int)
    one_way = arcs & ~arcs.T
    expected = np.diag(one_way @ one_way @ one_way)
    table = pd.read_csv("v.csv")
    assert list(table)[-1] == "cycles"
    assert table["cycles"].tolist() == expected[table["vertex"]].tolist()
    assert re.search(f"cycles +{expected.mean():.6g} on average", summary)


def test_a_column_that_comes_too_late_is_not_lost_in_silence(with_the_example):
    assert "comes before per_vertex" in with_the_example(before="signs", status=1).stderr


def test_values_are_not_read_as_another_type(with_the_example):
    source = with_the_example.example.replace("codes_of", "floats_of")
    assert (
        "false assertion" in with_the_example(before="per_vertex", source=source, status=1).stderr
    )
