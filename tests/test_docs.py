"""The examples in the docs run. A `console` block shows some of the lines that it prints."""

import os
import re
import sys
from pathlib import Path

import pytest
from helpers import BIN, MPIRUN, ROOT, run

PAGES = [ROOT / "README.md", ROOT / "formats.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "(?:console|python)")], ids=lambda p: p.name
)
def test_examples(page):
    for example in "".join(blocks(page, "console")).split("$ ")[1:]:
        command, *expected = example.splitlines()
        command = re.sub("^mpirun", " ".join(MPIRUN), command)
        done = run(["sh", "-c", command], env={"PATH": f"{BIN}:{os.environ['PATH']}"})
        assert set(expected) <= set(done.stdout.splitlines()), done.stdout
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
