"""A user's text never drives the terminal, and stays exact in what programs read."""

import json
import shlex
import sys
from pathlib import Path

import click
import pytest
from helpers import cli, run

from tripipe.cli import display, ending, summaries
from tripipe.cli.commands import tripipe

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="such file names are not allowed")
WILD = "é\x1b[2J\r\b\n\x7f\x9b\u202eא"
TAME = r"é\x1b[2J\r\x08\n\x7f\x9b\u202eא"


def is_tame(text):
    return TAME in text and text.replace("\n", "").isprintable()


@pytest.fixture
def command(capsys):
    def invoke(*arguments):
        tripipe.main(arguments, standalone_mode=False)
        return capsys.readouterr().out

    rows = "".join(f'"{u}","{v}",1\n' for u, v in ("ab", "bc", "ca"))
    Path(WILD + ".csv").write_text(f'source,target,"w\x1b]0;x\a"\n{rows}', "utf-8")
    return invoke


def test_summaries_escape_and_json_does_not(command):
    file, store, column = WILD + ".csv", WILD + ".tri.h5", "w\x1b]0;x\a"
    for arguments in (
        ["ingest", file, "--weight", column, "--where", f"{column} > 0"],
        ["info", store],
        ["verify", store],
        ["count", store],
        ["plan", store],
    ):
        shown = command(*arguments)
        assert shown.replace("\n", "").isprintable()
        assert TAME in shown or arguments[0] == "plan"
    assert json.loads(command("info", store, "--json"))["inputs"][0]["name"] == file


def test_a_printed_script_names_the_same_files(capsys):
    words = ["printf", "%s", f"it's {WILD}'"]
    summaries.print_script(f"set -e\n{shlex.join(words)}\n")
    script = capsys.readouterr().out
    assert script.count("\n") == 3
    assert script.replace("\n", "").isprintable()
    assert run(["bash", "-c", script]).stdout == words[-1]


def test_notes_and_usage_errors(capsys):
    display.say(f"note: {WILD}")
    assert capsys.readouterr().err == f"note: {TAME}\n"
    with pytest.raises(click.UsageError) as caught:
        tripipe.main(["info", "a", WILD], standalone_mode=False)
    failure = ending.Failure.of(caught.value)
    assert is_tame(failure.text)
    assert failure.text.count("\n") == 3


def test_an_error_is_exact_only_in_json():
    done = cli("count", WILD, "--json", status=1)
    assert is_tame(done.stderr)
    assert WILD in json.loads(done.stdout)["error"]["message"]
