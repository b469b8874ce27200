"""The command that adds what a store lacks never replaces it with another graph."""

import os
import re
import shlex
import zipfile
from pathlib import Path

import numpy as np
import pytest
from helpers import cli, write_edges

import tripipe
from tripipe.store import graph


@pytest.fixture(autouse=True)
def parts(in_an_empty_folder):
    os.mkdir("parts")
    write_edges("parts/a.txt", [(1, 2), (2, 3)])
    write_edges("parts/b.txt", [(3, 1)])


def remedy():
    with pytest.raises(tripipe.StoreError) as refusal:
        tripipe.count_triangles("g.tri.h5", census=True)
    (command,) = re.findall("tripipe ingest (.*)", str(refusal.value))
    return shlex.split(command.replace(os.getcwd() + os.sep, ""))


@pytest.mark.parametrize("inputs", [["parts"], ["parts/a.txt", "parts/b.txt"], ["parts.zip"]])
def test_all_inputs_are_named(inputs):
    with zipfile.ZipFile("parts.zip", "w") as archive:
        for part in Path("parts").iterdir():
            archive.write(part)
    tripipe.build_store(inputs, "g.tri.h5")
    assert remedy() == [*inputs, "-o", "g.tri.h5", "--force", "--directed"]


def test_rows_from_a_pipe():
    cli("ingest", "parts/a.txt", "-", "-o", "g.tri.h5", stdin=b"3 1\n")
    assert remedy() == ["FILES", "-o", "NEW.tri.h5", "--directed"]


def test_rows_from_memory():
    tripipe.build_store(np.array([[1, 2]]), "g.tri.h5")
    assert remedy() == ["FILES", "-o", "NEW.tri.h5", "--directed"]


@pytest.mark.parametrize("change", [Path.unlink, lambda path: path.write_text("")])
def test_a_part_that_is_not_as_it_was(change):
    tripipe.build_store("parts", "g.tri.h5")
    change(Path("parts/b.txt"))
    assert remedy()[1:] == ["-o", "NEW.tri.h5", "--directed"]


def test_a_store_of_release_1_0_does_not_know_its_options(monkeypatch):
    inputs = ["parts/a.txt", "parts/b.txt"]
    source = {"inputs": tripipe.build_store(inputs, "g.tri.h5").inputs}
    monkeypatch.setattr(graph.FileGraph, "source", source)
    assert remedy() == [*inputs, "-o", "NEW.tri.h5", "--directed"]
