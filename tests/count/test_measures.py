"""A measure or a mode is a file and a line of a table, beside the names that editors show."""

import dataclasses
import inspect
import typing

import tripipe
from tripipe.choices import MEASURES, MODES, TABLES, ModeName
from tripipe.count.measures import measures_for
from tripipe.count.modes import mode_named
from tripipe.count.modes.mode import Mode


def test_each_measure_has_its_keyword_and_its_fields():
    parameters = inspect.signature(tripipe.count_triangles).parameters
    assert [parameters[keyword].default for keyword in MEASURES] == [False] * len(MEASURES)
    declared = [field for measure in measures_for(MEASURES).values() for field in measure.fields]
    optional = [field.name for field in dataclasses.fields(tripipe.Count) if field.default is None]
    assert sorted([*declared, "store", "ingest"]) == sorted(optional)
    assert set(TABLES) <= set(declared)


def test_a_measure_runs_after_those_that_it_builds_on():
    for keyword in MEASURES:
        assert list(measures_for([keyword]))[-1] == keyword
    assert list(measures_for(["signs", "per_vertex"])) == ["clustering", "per_vertex", "signs"]


def test_each_mode_has_its_name_and_its_class():
    assert set(MODES) == set(typing.get_args(ModeName))
    assert all(issubclass(mode_named(name), Mode) for name in MODES)
