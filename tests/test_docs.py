"""The examples in the docs run. A `console` block shows some of the lines that it prints."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest
from helpers import BIN, GRAPHS, MPIRUN, ROOT, needs_graphs, run

PAGES = [ROOT / "README.md", ROOT / "formats.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def run_commands(examples):
    for example in "".join(examples).split("$ ")[1:]:
        command, *expected = example.splitlines()
        command = re.sub("^mpirun", " ".join(MPIRUN), command)
        done = run(["sh", "-c", command], env={"PATH": f"{BIN}:{os.environ['PATH']}"})
        assert set(expected) <= set(done.stdout.splitlines()), done.stdout


@needs_graphs
def test_the_examples_on_real_graphs():
    for file in (GRAPHS.parent / "shapes" / "attributes").iterdir():
        shutil.copyfile(file, file.name)
    examples = blocks(ROOT / "README.md", "shell-session")
    assert examples
    run_commands(examples)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "(?:console|python)")], ids=lambda p: p.name
)
def test_examples(page):
    run_commands(blocks(page, "console"))
    for program in blocks(page, "python"):
        Path("example.py").write_text(program)
        run([sys.executable, "example.py"], ranks=2 if "mpi4py" in program else None)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall("^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
