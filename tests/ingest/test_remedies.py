"""A mistaken option is named, and doing as the message says gives the right count."""

import shlex
from pathlib import Path

import numpy as np
import pytest
from helpers import cli, cli_json

EDGES = "a b\nb c\nc a\nc d\n"
RATED = "source,target,rating\né,b,1\nb,c,2\nc,é,3\nc,d,4\n"
LISTS = "a b c\nb c\nc d\nd\n"
GRAPHML = (
    '<?xml version="1.0" encoding="{}"?><graphml><graph edgedefault="undirected">'
    + "".join(f'<node id="{v}"/>' for v in "abcd")
    + "".join(f'<edge source="{u}" target="{v}"/>' for u, v in ("ab", "bc", "ca", "cd"))
    + "</graph></graphml>"
)
# The file, the mistake, a part of its message, and the options that follow the message.
CASES = {
    "no operator": (RATED, "--where rating", "--where 'rating > 0'", "--where 'rating > 0'"),
    "no row left": (RATED, "--where 'rating > 9'", "Check its column", "--where 'rating < 9'"),
    "no columns": (LISTS, "--format adjlist --where '3 > 0'", "out --where", "--format adjlist"),
    "no weights": (LISTS, "--format adjlist --weight 3", "out --weight", "--format adjlist"),
    "repeats alone": (RATED, "--repeats sum", "with --weight", "--repeats sum --weight rating"),
    "counted repeats": (RATED, "--weight count --repeats max", "out --repeats", "--weight count"),
    "one column": (RATED, "--columns 1", "--columns 1,2", "--columns 1,2"),
    "a column twice": (RATED, "--columns 1,source", "Give two", "--columns source,target"),
    "a wide mark": (EDGES, "--comments é", "--comments '#%'", "--comments '#%'"),
    "not DIMACS": (EDGES, "--format dimacs", "Check --format", "--format edges"),
    "not METIS": (EDGES, "--format metis", "Check --format", "--format edges"),
    "not GML": (EDGES, "--format gml", "Check --format", "--format edges"),
    "not GEXF": (GRAPHML.format("UTF-8"), "--format gexf", "Check --format", "--format graphml"),
    "an unknown encoding": (GRAPHML.format("local"), "", "its --encoding", "--encoding utf-8"),
    "another encoding": (RATED, "--encoding ascii", "--encoding cp1252", "--encoding cp1252"),
    "no scratch folder": (EDGES, "--temp-dir absent", "another --temp-dir", "--temp-dir ."),
}


def follow(file, mistake, message, remedy):
    refused = cli("count", file, *shlex.split(mistake), status=None)
    assert refused.returncode
    assert message in refused.stderr
    count = cli_json("count", file, *shlex.split(remedy))
    assert (count["vertices"], count["edges"], count["triangles"]) == (4, 4, 1)


@pytest.mark.parametrize("case", CASES)
def test_a_mistaken_option(case):
    text, *rest = CASES[case]
    Path("graph").write_bytes(text.encode("cp1252"))
    follow("graph", *rest)


def test_a_column_that_cannot_hold_labels():
    rows = [(0j, u, v) for u, v in ((1, 2), (2, 3), (3, 1), (3, 4))]
    np.save("graph.npy", np.array(rows, [("z", complex), ("u", int), ("v", int)]))
    follow("graph.npy", "--columns z,u", "others with --columns", "--columns u,v")


def test_a_store_that_exists():
    Path("graph.txt").write_text("a b\n")
    cli("ingest", "graph.txt")
    Path("graph.txt").write_text(EDGES)
    assert "Add --force" in cli("ingest", "graph.txt", status=1).stderr
    for remedy, store in (("-o other.h5", "other.h5"), ("--force", "graph.tri.h5")):
        cli("ingest", "graph.txt", *remedy.split())
        assert cli_json("count", store)["triangles"] == 1
