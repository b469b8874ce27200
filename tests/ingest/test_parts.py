"""Parts are decided on together, and the reading is checked when all rows are in."""

import gzip
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import cli, cli_json, expected_sizes, simple, sizes

import tripipe

GRAPH = nx.powerlaw_cluster_graph(400, 4, 0.5, seed=1)
EDGES = np.random.default_rng(1).permutation(GRAPH.edges)
PAYMENTS = pd.DataFrame(EDGES, columns=["payer_id", "payee_id"]).assign(amount=0.5)
PAYMENTS.insert(0, "tx_id", 10**6 + PAYMENTS.index)
ANSWER = expected_sizes(GRAPH)


def in_parts(frame, write, sizes=(3, 5, *[40] * 60)):
    stops = np.cumsum(sizes)
    Path("parts").mkdir()
    for place, (first, stop) in enumerate(zip([0, *stops], stops, strict=False)):
        write(frame[first:stop], f"parts/{place:02}")
    return "parts"


def folder(files):
    for name, text in files.items():
        Path("parts", name).parent.mkdir(parents=True, exist_ok=True)
        Path("parts", name).write_text(text.replace("|", "\n") + "\n")
    return "parts"


WRITERS = {
    "csv": lambda part, path: part.to_csv(path, index=False),
    "no header": lambda part, path: part.to_csv(path, index=False, header=False),
    "one header": lambda part, path: part.to_csv(path, index=False, header=path.endswith("00")),
    "parquet": lambda part, path: part.to_parquet(path, index=False),
    "json": lambda part, path: part.to_json(path, orient="records", lines=True),
    "in any order": lambda part, path: part.iloc[:, :: -1 if path[-1] == "1" else 1].to_csv(
        path, index=False
    ),
}


@pytest.mark.parametrize("form", WRITERS)
def test_small_first_parts_do_not_decide(form):
    in_parts(PAYMENTS, WRITERS[form])
    named = sorted(map(str, Path("parts").iterdir()))
    for graph in ("parts", named, shutil.make_archive("all", "gztar", "parts")):
        count = tripipe.count_triangles(graph)
        assert sizes(count) == ANSWER
        assert len(count.notes) == 1


def test_ranks_and_plans_follow_the_one_decision():
    in_parts(PAYMENTS.assign(amount=PAYMENTS.index), WRITERS["in any order"])
    expected = tripipe.build_store(EDGES[50:], "e.tri.h5", directed=True).identity
    flags = ["--directed", "--where", "amount >= 50"]
    assert tripipe.plan_job("parts", where="amount >= 50").ranks == 1
    assert cli_json("ingest", "parts", *flags, ranks=3)["identity"] == expected


@pytest.mark.parametrize(
    ("files", "options", "answer"),
    [
        ({"a": "src,dst,n|1,2,5|2,3,5", "b": "ccy,DST,src|EUR,1,3"}, {}, (3, 3, 1)),
        ({"a": "src,dst,n|1,2,5|2,3,5", "b": "src,dst|3,1"}, {"where": "n > 1"}, (3, 2, 0)),
        ({"a": "src,dst|3,1", "b": "src,dst,n|1,2,5|2,3,5"}, {"where": "n > 1"}, (3, 2, 0)),
        ({"a": "src,dst", "b": "src,dst|1,2|2,3", "c": "", "d": "src,dst|3,1"}, {}, (3, 3, 1)),
        ({"a": "src,dst|x,y|y,z|z,x", "b": "src,dst|1,2|2,3|3,x"}, {}, (6, 6, 1)),
        ({"a": "0 1 1|1 0 1|1 1 0", "b": "1 2 1|0 2 1"}, {}, (3, 3, 1)),
        ({"a": "0 1 2 3|1 2|2 3 4|5 6", "b": "3 4", "c": "9"}, {}, (8, 8, 3)),
        ({"src=1/a": "dst,n|2,5|3,5", "src=2/a": "dst,n|3,5"}, {}, (3, 3, 1)),
        ({"src=1/a": "dst|2|3", "src=2/a": "dst|3"}, {}, (3, 3, 1)),
        ({"src=1/a": "2|3", "src=2/a": "3"}, {}, (3, 3, 1)),
        ({"to=A%20B/a": "from|C D|E", "to=E/a": "from|C D"}, {}, (3, 3, 1)),
        ({"src=1/dst=2/a": "n|5", "src=2/dst=3/a": "n|5", "src=3/dst=1/a": "n|4"}, {}, (3, 3, 1)),
        ({"p=1/a": "q,weight|2,5|3,5", "p=2/a": "q,weight|3,5"}, {}, (3, 3, 1)),
        ({"src=1/a": "2,5|3,5", "src=2/a": "3,5"}, {"columns": "src,1"}, (3, 3, 1)),
        ({"day=2020-01-01/a": "1 2|2 3", "day=2021-01-01/a": "3 1"}, {}, (3, 3, 1)),
        (
            {"day=2020-01-01/a": "1 2|2 3", "day=2021-01-01/a": "3 1"},
            {"where": "day < 2021"},
            (3, 2, 0),
        ),
        ({"n=9/a.sif": "a pp b c", "n=10/a.sif": "b pp c"}, {"where": "n > 9"}, (2, 1, 0)),
        ({"p=0.5/m": "0 1 1 0|1 0 1 0|1 1 0 0|0 0 0 0"}, {}, (4, 3, 1)),
    ],
)
def test_parts_are_matched_by_name_and_folder_keys_are_columns(files, options, answer):
    assert sizes(tripipe.count_triangles(folder(files), **options)) == answer


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a": "src,dst|1,2", "b": "user,age|1,30|2,40"}, "is not like"),
        ({"src=1/a": "2,5|3,5", "src=2/a": "3,5"}, "columns='src,1' or columns='1,2'"),
        ({"src=1/a": "dst,n|2,5", "z": "dst,n|3,5"}, "not in folders like"),
        ({"a": "userId,movieId|1,2|2,3", "b": "userId,movieId|3,1"}, "two different sets"),
    ],
)
def test_parts_that_make_no_edge_list(files, message):
    with pytest.raises(tripipe.InputError, match=message):
        tripipe.count_triangles(folder(files))


@pytest.mark.parametrize("rows", ["7 8|1 2|2 3|1 3", "p q|a b|b c|a c"])
def test_snapshots_that_start_alike_have_no_header(rows):
    count = tripipe.count_triangles(folder({"monday": rows, "tuesday": rows + "|" + rows[-3:]}))
    assert (count.vertices, count.edges) == (5, 4)


def test_row_numbers_are_found_whatever_the_sample_said():
    """A pipe cannot be sampled, so the first part decides."""
    text = PAYMENTS[["tx_id", "payer_id", "payee_id"]].to_csv(index=False, header=False).encode()
    Path("first").write_text("a,b,c\n999999,2,9\n999997,1,7\n")
    for ranks in (None, 2):
        said = cli("ingest", "first", "-", "--force", stdin=text, ranks=ranks, status=None).stderr
        assert "column 'a' is read as an end, but it never repeats" in said
        assert "--columns b,c" in said
    count = cli_json("count", "first", "-", "--columns", "b,c", stdin=text)
    assert count["triangles"] == expected_sizes(simple([*GRAPH.edges, (2, 9), (1, 7)]))[2]


def test_a_large_star_is_no_column_of_row_numbers():
    leaves = np.random.default_rng(1).permutation(np.arange(10_000, 14_900))
    np.savetxt("e", np.column_stack((leaves, 0 * leaves, leaves % 50)), "%d")
    count = tripipe.count_triangles("e")
    assert (sizes(count), count.notes) == ((4901, 4900, 0), [])


@pytest.mark.parametrize("rows", [12, 3000])
@pytest.mark.parametrize("weights", ["", " 0.5"])
def test_a_first_row_that_gives_the_exact_sizes(rows, weights):
    graph = nx.gnm_random_graph(rows // 2, rows, seed=1)
    body = "".join(f"{u + 1} {v + 1}{weights}\n" for u, v in graph.edges)
    Path("e").write_text(f"{len(graph)} {rows}\n{body}")
    Path("e.gz").write_bytes(gzip.compress(Path("e").read_bytes()))
    for name in ("e", "e.gz"):
        count = tripipe.count_triangles(name)
        assert sizes(count) == expected_sizes(simple(graph.edges))
        assert "numbers of vertices and edges" in count.notes[0]
    if not weights:
        assert tripipe.count_triangles("e", header=False).edges == rows + 1
        Path("e").write_text(f"{len(graph)} {rows + 1}\n{body}")
        count = tripipe.count_triangles("e")
        assert (count.edges, count.notes) == (rows + 1, [])


def test_ranks_keep_a_first_row_that_only_looked_like_sizes():
    np.savetxt("e", [(400, 5000), *EDGES], "%d")
    assert cli_json("ingest", "e", ranks=2)["edges"] == len(EDGES) + 1


def test_a_header_of_any_length():
    names = ",".join(f"column{place}" for place in range(30_000))
    rows = "".join(f"{u},{v}{',1234' * 30_000}\n" for u, v in ((1, 2), (2, 3), (3, 1)))
    Path("e").write_text(f"source,target,{names}\n{rows}")
    assert sizes(tripipe.count_triangles("e", where="column29999 > 1")) == (3, 3, 1)
