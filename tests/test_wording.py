"""In Python, a message names keywords."""

from pathlib import Path

import pytest
from helpers import cli

import tripipe
from tripipe import wording


@pytest.fixture(autouse=True)
def as_in_a_program(in_an_empty_folder, monkeypatch):
    monkeypatch.setattr(wording, "speaks_of_flags", False)


@pytest.mark.parametrize(
    ("written", "shown"),
    [
        ("Add --columns 1,3.", "Add columns='1,3'."),
        ("with --header or --no-header.", "with header=True or header=False."),
        ("Say: --comments '#' or --comments ''.", "Say: comments='#' or comments=''."),
        ("Lower --memory or --threads, or", "Lower memory= or threads=, or"),
        ("as in --encoding cp1252", "as in encoding='cp1252'"),
        ("choose a name with -o.", "choose a name with output=."),
        ("'a --header' is bad: --skip-bad-rows", "'a --header' is bad: skip_bad_rows=True"),
        ("Run: tripipe ingest a.txt --directed", "Run: tripipe ingest a.txt --directed"),
    ],
)
def test_flags_become_keywords(written, shown):
    assert wording.for_the_caller(written) == shown


def test_errors_notes_and_the_log(caplog):
    Path("e.txt").write_text("0 1\n1 2\n0 2\n3\n")
    with pytest.raises(tripipe.InputError, match="skip_bad_rows=True"):
        tripipe.count_triangles("e.txt")
    Path("e.txt").write_text("4 3\n0 1\n1 2\n0 2\n")
    assert "header=True" in tripipe.build_store("e.txt").notes[0]
    assert "header=True" in caplog.text
    assert "--header" in cli("info").stdout
