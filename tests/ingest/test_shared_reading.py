"""Ranks that share the reading of files give what one process gives."""

import gzip
import io
import json
import random
import re
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from helpers import cli_json, on_ranks, skewed_edges

from tripipe.ingest.sources.text import padded
from tripipe.ingest.table import cuts
from tripipe.ingest.table.dialect import Dialect
from tripipe.ingest.table.tokens import tokenize

RANKS = [2, 5]
EDGES = (skewed_edges(4, 400, 9000) + 1).tolist()
LOWER = sorted({(max(edge), min(edge)) for edge in EDGES})
BANNER = "%%MatrixMarket matrix coordinate real {}\n% a comment\n450 450 {}\n"


def rows(pattern, edges=EDGES):
    return [pattern.format(u=u, v=v, w=(u + v) % 5) for u, v in edges]


def text(pattern, edges=EDGES):
    return "".join(rows(pattern, edges))


def with_line(line, number, pattern="{u} {v}\n"):
    lines = rows(pattern)
    return "".join([*lines[: number - 1], line, *lines[number - 1 :]])


def parts(spell, count=7):
    return {f"part-{i}": spell(EDGES[i::count], i) for i in range(count)}


def graphml():
    return "\n".join(nx.generate_graphml(nx.Graph(EDGES[:500])))


NAMED = "kind,target,source\n"
SYMMETRIC = sorted({(u, v) for pair in EDGES for u, v in (pair, pair[::-1])})
# For each: the content of a file or of a folder's files, and the options.
CASES = {
    "plain": (text("{u} {v}\n"), {}),
    "growing lines": ("".join(f"{v} {v * v * v}\n" for v in range(2, 9000)), {}),
    "CR": ("# about\r" + text("{u}\t{v}\r"), {}),
    "CR LF, no last end": ("\ufeffsource,target\r\n" + text("{u},{v}\r\n").rstrip(), {}),
    "comments": (text('{u} {v}\n# it is 5" wide\n\n'), {}),
    "text labels": (NAMED + text("call,v{u},v{v}\n"), {"directed": True}),
    "labels that span lines": ("source,target\n" + text('"a\n{u},1\n2,3","a\n{v},1\n2,3"\n'), {}),
    "quotes that start lines": ("source,target,say\n" + text('{u},{v},"\n1,2,""\n"\n'), {}),
    "one long field": (
        "source,target,say\n"
        + with_line('1,2,"' + "900,901,x\n" * 9000 + '"\n', 4000, "{u},{v},x\n"),
        {},
    ),
    "weights": (text("{u} {v} {w}\n"), {"weight": 3, "repeats": "max", "where": ["3 > 0"]}),
    "a header again": ("source,target\n" + with_line("source,target\n", 8000, "{u},{v}\n"), {}),
    "a doubtful first row": ("0,1\n" + text("1{u},1{v}\n"), {}),
    "a first row of sizes": ("400 9000\n" + text("{u} {v}\n"), {}),
    "fewer rows than said": ("# Nodes: 400 Edges: 9001\n" + text("{u} {v}\n"), {}),
    "skipped rows": (with_line("7\n", 5000) + "8\n", {"skip_bad_rows": True}),
    "tiny": ("source,target\n1,2\n", {}),
    "UTF-16": (text("{u} {v}\n").encode("utf-16"), {}),
    "gzip": (gzip.compress(text("{u} {v}\n").encode()), {}),
    "graphml": (graphml(), {}),
    "mtx": (
        BANNER.format("symmetric", len(LOWER)) + text("{u} {v} {w}\n", LOWER),
        {"weight": "value"},
    ),
    "mtx with repeats": (
        BANNER.format("general", 9000) + text("{u} {v} 0.{w}1\n", map(sorted, EDGES)),
        {"weight": "value", "where": "value > 0.5"},
    ),
    "mtx with a repeat at every cut": (
        BANNER.format("general", 2) + "1 2 1\n" + "% a comment\n" * 9000 + "1 2 1\n",
        {"where": "value = 2"},
    ),
    "mtx in full": (
        BANNER.format("general", len(SYMMETRIC)) + text("{u} {v} 1\n", SYMMETRIC),
        {"weight": "count"},
    ),
    "dimacs": ("c x\np sp 450 8000\n" + text("a {u} {v} {w}\n"), {"directed": True}),
    "parts": (parts(lambda edges, i: NAMED * (i == 0) + text("{w},{u},{v}\n", edges)), {}),
    "two parts": (parts(lambda edges, _: NAMED + text("{w},{u},{v}\n", edges), 2), {}),
    "compressed parts": (
        parts(lambda edges, _: gzip.compress(text("{u} {v}\n", edges).encode()), 10) | {"a": ""},
        {},
    ),
    "parquet": (parts(lambda edges, _: pd.DataFrame(edges, columns=["u", "v"]).to_parquet()), {}),
    "file set": (
        {"edges.csv": text("{u},{v}\n"), "nodes.csv": "id\n1\n2\n999\n", "README": ""},
        {},
    ),
    "TUDataset": ({"X_A.txt": text("{u}, {v}\n"), "X_graph_indicator.txt": "1\n" * 450}, {}),
    "a bad row": (with_line("7\n", 8765), {}),
    "a bad row, after CRs": (with_line("7\r", 8765, "{u} {v}\r"), {}),
    "a bad row, after quotes": ("a,b,c\n" + with_line("7\n", 8765, '{u},{v},"x\r\ny"\r\n'), {}),
    "a bad row in a part": ({"a": text("{u} {v}\n"), "b": with_line("7\n", 8765)}, {}),
    "an open quote": ("source,target\n" + with_line('"1,2\n', 3000, "{u},{v}\n"), {}),
    "padding": (with_line("007 1\n", 8765), {}),
    "a cut mtx": (BANNER.format("general", 9001) + text("{u} {v} 1\n"), {}),
    "unlike parts": ({"a": text("{u} {v}\n"), "b": text("{u},{v}\n")}, {}),
    "two graphs": ({"a": graphml(), "b": graphml()}, {}),
    "empty": ("", {}),
}
ERRORS = {
    "a bad row": "line 8765:",
    "a bad row, after CRs": "line 8765:",
    "a bad row, after quotes": "line 17530:",
    "a bad row in a part": "/b, line 8765:",
    "an open quote": "line 3001:",
    "padding": "line 8765:",
    "a cut mtx": "declares 9,001 entries and has 9,000",
    "unlike parts": "is not like",
    "two graphs": "cannot be parts of one graph",
    "empty": "no edges found",
}


def write(path, content):
    if isinstance(content, dict):
        path.mkdir()
        for name, inner in content.items():
            write(path / name, inner)
    else:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return str(path)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """By the number of ranks, and then by case."""
    folder = tmp_path_factory.mktemp("cases")
    calls = {
        name: (write(folder / str(number), content), options)
        for number, (name, (content, options)) in enumerate(CASES.items())
    }
    (folder / "cases.json").write_text(json.dumps(calls))
    return {
        ranks: json.loads(on_ranks(ranks, "ingest_cases.py", "cases.json", cwd=folder).stdout)
        for ranks in [1, *RANKS]
    }


@pytest.mark.parametrize("case", CASES)
def test_the_same_as_one_process(results, case):
    def comparable(result):
        error = re.sub(r"^(rank \d+: )+", "", result.get("error", ""))
        return result | {"shares": sum(result.get("shares", [])), "error": error}

    alone = comparable(results[1][case])
    assert ERRORS[case] in alone["error"] if case in ERRORS else not alone["error"]
    for ranks in RANKS:
        assert comparable(results[ranks][case]) == alone


@pytest.mark.parametrize("case", ["a doubtful first row", "a first row of sizes", "mtx", "dimacs"])
def test_checks_at_the_end_see_the_whole_file(results, case):
    assert len(results[5][case]["notes"]) == 1


@pytest.mark.parametrize(
    "case",
    [
        *("plain", "growing lines", "CR", "comments", "labels that span lines"),
        *("quotes that start lines", "mtx", "dimacs", "parts", "two parts", "compressed parts"),
    ],
)
def test_the_busiest_rank_is_near_the_mean(results, case):
    shares = results[5][case]["shares"]
    assert max(shares) <= 1.2 * sum(shares) / 5


def test_files_that_cannot_be_split(results):
    assert all(results[5]["parquet"]["shares"])
    for case in ("gzip", "UTF-16", "graphml"):
        assert not any(results[5][case]["shares"][1:])


def test_standard_input_and_a_table_of_vertices():
    Path("v").write_text("1\n999\n")
    piped = text("{u} {v}\n", EDGES[:300]).encode()
    found = cli_json("ingest", "-", "--vertices", "v", ranks=2, stdin=piped)
    assert found["vertices"] == len({1, 999, *(v for edge in EDGES[:300] for v in edge)})


@pytest.mark.parametrize("seed", range(30))
def test_a_cut_is_at_the_start_of_a_row(tiny_blocks, seed):
    choose = random.Random(seed).choice
    tiny_blocks(choose([1, 7, 100]))
    fields = ["a", '"b"', '"\n"', '"c,\r\n""d\r"', 'e"f', '""']
    lines = [
        f"x,y,{choose(fields)},{choose(fields)}{choose(ends)}"
        for ends in [["\n", "\r\n", "\r"]] * 20
    ]
    data, dialect = "".join(lines).encode(), Dialect(delimiter=",")
    starts = {*tokenize(padded(data), dialect, final=True).starts.tolist(), len(data)}
    for position in range(0, len(data), 5):
        line = cuts.line_start(file := io.BytesIO(data), position)
        cut, lines_above = cuts.row_start(file, 0, line, dialect)
        assert cut in starts
        assert cut >= line
        assert lines_above == len(data[:cut].splitlines())
