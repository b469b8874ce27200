"""A mistaken option is named, and doing as the message says gives the right count."""

import os
import shlex
from pathlib import Path

import numpy as np
import pytest
from helpers import cli, cli_json, skewed_edges

import tripipe
from tripipe.runtime.files import write_at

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


def test_more_comments_than_a_sample_holds():
    rows = [("#a", "#b"), ("#b", "#c"), ("#c", "#a"), ("#c", "#d")]
    Path("tags").write_text("".join(f"{u} {v}\n" for u, v in rows) * 200_000)
    follow("tags", "", "add --comments ''", "--comments ''")


def test_a_long_line_after_the_rows_of_sources_and_targets():
    lists = ["0" + " 1 2" * 300_000, "1" + " 2 0" * 300_000, "2" + " 3 1" * 300_000, "3 2"]
    Path("lists").write_text("\n".join(lists * 2))
    follow("lists", "", "add --format adjlist", "--format adjlist")


def test_scratch_data_that_is_lost(monkeypatch):
    from tripipe.ingest.edges import spill

    def write_and_lose(descriptor, data, position):
        write_at(descriptor, data, position)
        if Path(folders[-1]).name == "failing":
            os.ftruncate(descriptor, 0)

    folders = []
    monkeypatch.setattr(spill, "write_at", write_and_lose)
    edges = skewed_edges(1, 50_000, 400_000)
    for folder in ("failing", "sound"):
        os.mkdir(folder)
    folders.append("failing")
    with pytest.raises(tripipe.OutputError, match="on another disk"):
        tripipe.build_store(edges, "g.h5", memory="1M", temp_dir="failing")
    assert not Path("g.h5").exists()
    folders.append("sound")
    tripipe.build_store(edges, "g.h5", memory="1M", temp_dir="sound")
    assert tripipe.count_triangles("g.h5").triangles == tripipe.count_triangles(edges).triangles
