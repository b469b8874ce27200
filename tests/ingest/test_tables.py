"""What a table is taken for, and the remedies that messages name. A `;` in a case ends a line."""

import gzip
import re
import shlex
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import cli, expected_sizes, simple, sizes

import tripipe
from tripipe.wording import in_flags, in_keywords

ONE, K4, KARATE_SIZES = (3, 3, 1), (4, 6, 4), (34, 78, 45)
KARATE = nx.karate_club_graph()
NAMED = nx.relabel_nodes(KARATE, "No. {}".format)
CONTACTS = "20 1 2;20 2 3;40 1 3;60 3 4;60 1 4;80 2 4"


def write(case, name="e.txt"):
    Path(name).write_text(case.replace(";", "\n").replace("·", ";") + "\n", encoding="utf-8")
    return name


def count(case, **options):
    return tripipe.count_triangles(write(case), **options)


@pytest.mark.parametrize(
    ("case", "answer"),
    [
        (CONTACTS, K4),
        ("1 5 6 1;1 6 7 1;2 5 7 1;2 7 8 1;2 5 8 1;2 6 8 1", K4),
        ("season,home_team,away_team;2020,Ash,Bay;2020,Bay,Cove;2021,Cove,Ash", ONE),
        ("day,caller,callee;Mon,Ann,Bo;Mon,Bo,Cy;Tue,Cy,Ann", ONE),
        ("jour,qui,avec;Lun,Ann,Bo;Lun,Bo,Cy;Mar,Cy,Ann", ONE),
        ("room,p,q,from_all,to_all;" + "9,3,4,0,1;9,4,5,1,0;9,5,3,0,0;" * 9 + "9,4,3,0,0", ONE),
        ("0.5 a b;0.25 b c;1.5 c a", ONE),
        ("2020-01-01 7 8;2020-01-01 8 9;2020-01-02 9 7", ONE),
        ("code,name,code_b,name_b;A,Al,B,Bo;B,Bo,C,Cy;C,Cy,A,Al;A,Al,C,Cy;B,Bo,A,Al", ONE),
    ],
)
def test_other_ends_are_taken_with_a_note_that_says_why(case, answer):
    result = count(case)
    assert sizes(result) == answer
    assert "are read as the ends, as " in result.notes[0]
    assert not count(
        case, columns=result.ingest["inputs"][0]["columns"], header=case[0].isalpha()
    ).notes


@pytest.mark.parametrize(
    ("case", "answer"),
    [
        ("0 1 1;1 2 1;0 2 2", ONE),
        ("0 1 2;0 2 1;1 2 3", ONE),
        ("1 2 0.5;2 3 0.25;1 3 2", ONE),
        ("1 2 100;2 3 101;1 3 102;1 2 103", ONE),
        ("0 1 3;0 2 1;0 3 2", (4, 3, 0)),
        ("0 1 5;1 2 5", (3, 2, 0)),
        ("0 1;2 3;4 5", (6, 3, 0)),
        ("0 1 2;0 2 3;1 3 4;1 4 1", (5, 4, 0)),
        ("Ann,Bo;Cy,Dan", (4, 2, 0)),
        ("Ann 1;Bo 1;Bo 2;Cy 2", (5, 4, 0)),
        ("a b friend;b c kin;c a friend", ONE),
        ("follower_id,followee_id;1,2;2,3;3,1", ONE),
        ("user_id,friend_id;1,2;2,3;3,1", ONE),
        ("user,item,rating;1,101,4;2,101,3;2,102,5", (4, 3, 0)),
        ("id,boss_id;" + ";".join(f"{v},{v // 5}" for v in range(1, 15)), (15, 14, 0)),
        ("id,parent;1,0;2,0;3,1", (4, 3, 0)),
        ("s,t,w;1,2,1;2,3,2;3,1,3", ONE),
        ("Id,Weight,Target,Source;7,1,1,0;8,1,2,1;9,1,2,0", ONE),
        ("weight,target,source,;1,1,0,7;1,2,1,8;2,2,0,9", ONE),
        ("a,b;A,B;B,C;C,A", ONE),
        ("| p | q |;|:--|--:|;| Ann | Bo |;| Bo | Cy |;| Cy | Ann |", ONE),
    ],
)
def test_an_ordinary_edge_list_gets_no_note(case, answer):
    result = count(case)
    assert (sizes(result), list(result.notes)) == (answer, [])


def follow(case, remedy, message):
    """The count with the keywords of a message, whose flags are `remedy`."""
    options, words = {}, shlex.split(remedy)
    while words:
        name = words.pop(0)[2:].replace("-", "_")
        is_switch = not words or words[0].startswith("--")
        options[name.removeprefix("no_")] = name[:3] != "no_" if is_switch else words.pop(0)
    assert remedy in in_flags(message)
    assert ", ".join(f"{name}={value!r}" for name, value in options.items()) in in_keywords(message)
    return count(case, **options)


CLASSES = ";".join(f"{v} {('left', 'right')[v % 2]}" for v in range(12))
PUPILS = "id,sex,grade;" + ";".join(f"{v},{v // 9 + 1},{v % 3 + 7}" for v in range(1, 13))
PAIRS = ";".join(f"{u},{v}" for u, v in KARATE.edges)
LONG_FORM = "a a 0;a b 1;a c 0;b a 1;b b 0;b c 2;c a 0;c b 2;c c 0"
DENSE = "Ann,Bo;Bo,Cy;Cy,Ann;Ann,Di;Bo,Di;Cy,Di"


@pytest.mark.parametrize(
    ("case", "cause", "remedy", "answer"),
    [
        ("0 1 2 3;1 0 2 3;2 0 1 3;3 0 1 2", "one length", "--format adjlist", K4),
        ("0 1 2 3;1 0 2 3;2 0 1 3;3 0 1 2", "one length", "--columns 1,2", (4, 3, 0)),
        ("Source,Target;a,b·c·d;b,c·d;c,d", "in one cell", "--format adjlist", K4),
        (
            "Source,Target;a,\"['b', 'c']\";b,\"['c', 'a']\";c,[]",
            "one cell",
            "--format adjlist",
            ONE,
        ),
        ("1\t2,3,4;2\t3,4;3\t4", "line 1", "--format adjlist", K4),
        ("Source,Target;a,b·c;b,c·a", "in one cell", "--columns 1,2", (4, 2, 0)),
        (
            "userId,movieId,rating;1,2,4.0;2,3,3.5;3,1,5.0",
            "two different sets",
            "--columns userId,movieId",
            ONE,
        ),
        ("source,weight;1,2;2,3;3,1", "'weight' does not sound", "--columns source,weight", ONE),
        (
            "vertex,degree,triangles;0,2,1;1,2,1;2,2,1",
            "table of vertices",
            "--columns 1,2",
            (3, 2, 0),
        ),
        ("name,sex,town,age;Al,m,Ash,9;Bo,f,Bay,8", "of vertices", "--columns 1,2", (4, 2, 0)),
        ("1 0.5 0.25;2 0.7 0.5;3 0.1 0.2;4 0.7 1", "table of vertices", "--columns 1,2", (7, 4, 0)),
        (
            "t # 0;v 1 7;v 2 7;v 3 7;e 1 2;e 2 3;e 1 3",
            "DIMACS",
            "--where '1 = e' --columns 2,3",
            ONE,
        ),
        ("x,a,1,b,2;x,b,2,c,3;x,c,3,a,9;x,a,9,b,2;x,b,2,a,1", "not clear", "--columns 2,4", ONE),
        ('"from" "to" "w";1 5 6 1;1 6 7 1;2 7 5 1', "names 3 columns", "--columns 2,3", ONE),
        ("# 1;2 7;3 7;# 2;3 7;# 3;4 7", "LGL", "--columns 1,2", (4, 3, 0)),
        (
            "a,b,c,d,of;0,1,1,0,a;1,0,1,0,b;1,1,0,0,c;0,0,0,0,d",
            "column 5 repeats",
            "--columns 1,2",
            (2, 1, 0),
        ),
        ("0 1;1 2;0 2;3 NaN", "missing value", "--missing NaN", (4, 3, 1)),
        ("0 1;1 2;0 2;\\N 3", "missing value", "--missing '\\N'", (4, 3, 1)),
        ("a,b;b,c;c,a;d,;,e", "lacks", "--missing ''", (5, 3, 1)),
        ("0 1 1 0;1 0 1 0;1 1 0 0;0 0 0 1;0 0 1 1", "not square", "--columns 1,2", (2, 1, 0)),
    ],
)
def test_a_refusal_names_a_remedy_that_works(case, cause, remedy, answer):
    with pytest.raises(tripipe.InputError, match=cause) as refusal:
        count(case)
    assert str(refusal.value) == in_keywords(refusal.value.message)
    result = follow(case, remedy, refusal.value.message)
    assert sizes(result) == answer
    assert not [note for note in result.notes if "--" in in_flags(note)]


@pytest.mark.parametrize(
    ("case", "first", "remedy", "answer"),
    [
        ("0,1;5,6;6,7;7,5", (5, 4, 1), "--header", ONE),
        ("4 3;0 1;1 2;0 2", (5, 4, 1), "--header", ONE),
        ("Anna,Bob;Bob,Cy;Cy,anna", (4, 3, 0), "--labels text", (4, 3, 0)),
        ("1 1 5;" * 20 + "1 2 5", (2, 1, 0), "--columns 1,2", (2, 1, 0)),
        ("Eve,Flo;" + DENSE, K4, "--no-header", (6, 7, 4)),
        ("0 1 2 2 3;1 2 0 3 4", (5, 5, 1), "--columns 1,2", (3, 2, 0)),
        ("0 1 1;1 0 1;1 1 0", ONE, "--columns 1,2", (2, 1, 0)),
        (CONTACTS, K4, "--columns 1,2", (7, 6, 0)),
        ("0 5 6;1 6 7;2 5 7", (5, 3, 0), "--columns 2,3", ONE),
        ("a,b;b,c;c,a;d,NA;e,NA", (6, 5, 1), "--missing NA", (5, 3, 1)),
        ("2 8 9 4;3 6 3 1;4 5 1 3;5 6 4 8;5 7 2 9;6 7 2 2", (7, 6, 1), "--columns 1,2", (7, 6, 1)),
        (CLASSES, (14, 12, 0), "--columns 1,2", (14, 12, 0)),
        ("name,mentor;1,9;2,9;3,8", (5, 3, 0), "--columns name,mentor", (5, 3, 0)),
        ("key,value;" + PAIRS, KARATE_SIZES, "--columns key,value", KARATE_SIZES),
        ("key,value;2,1;3,1;4,2;5,2", (5, 4, 0), "--columns key,value", (5, 4, 0)),
        ("key,value;1,7;1,8;2,7;2,8", (4, 4, 0), "--columns key,value", (4, 4, 0)),
        (PUPILS, (5, 6, 0), "--columns sex,grade", (5, 6, 0)),
        (LONG_FORM.replace(";", " 1;") + " 0", ONE, "--where '3 != 0'", (3, 2, 0)),
        (LONG_FORM, ONE, "--where '3 != 0'", (3, 2, 0)),
        ("userId,forumId;1,2;2,3;3,1", ONE, "--columns userId,forumId", ONE),
    ],
)
def test_a_note_names_a_remedy_that_works(case, first, remedy, answer):
    guessed = count(case)
    told = follow(case, remedy, guessed.notes[0])
    assert (sizes(guessed), sizes(told)) == (first, answer)
    assert not told.notes


@pytest.mark.parametrize("groups", ["Cast,,Play", "Cast,Cast,Play"])
def test_a_row_that_groups_the_columns_is_a_title(groups):
    result = count(f"{groups};who,whom,scenes;Ann,Bo,1;Bo,Cy,2;Cy,Ann,1")
    assert sizes(result) == ONE
    assert "as a title" in result.notes[0]


def test_the_remedies_of_a_format_that_was_not_meant():
    case = "%%MatrixMarket matrix coordinate pattern general;1 2;2 3;3 1"
    with pytest.raises(tripipe.InputError, match="format='edges'"):
        count(case)
    assert sizes(count(case, format="edges")) == ONE
    frame = pd.DataFrame({"source": [[1], [2], [3]], "target": [2, 3, 1], "start": [1, 2, 3]})
    with pytest.raises(tripipe.InputError, match="`columns`"):
        tripipe.count_triangles(pa.table(frame))
    assert sizes(tripipe.count_triangles(pa.table(frame), columns="start,target")) == ONE


def test_its_own_table_of_vertices_is_refused_and_serves_as_vertices():
    cli("count", write(DENSE + ";Eve,Eve"), "--per-vertex", "v.csv")
    with pytest.raises(tripipe.InputError, match=r"table of vertices.*`vertices`"):
        tripipe.count_triangles("v.csv")
    assert sizes(count(DENSE, vertices="v.csv")) == (5, 6, 4)


def large_table(order, *, vertices=60_000, rows=400_000):
    random = np.random.default_rng(1)
    u, v = np.sort(random.integers(0, vertices, rows)), random.integers(0, vertices, rows)
    columns = {"u": u, "v": v, "w": random.integers(1, vertices, rows), "t": np.arange(rows) // 200}
    text = pd.DataFrame(columns)[list(order)].to_csv(sep=" ", index=False, header=False)
    return text.encode(), tripipe.count_triangles(np.column_stack((u, v)))


@pytest.mark.parametrize("wrapper", [bytes, lambda data: gzip.compress(data, 1)])
def test_a_large_sorted_file_keeps_its_first_columns(wrapper):
    data, expected = large_table("uvw")
    Path("e").write_bytes(wrapper(data))
    result = tripipe.count_triangles("e")
    assert (sizes(result), list(result.notes)) == (sizes(expected), [])


def test_a_large_file_is_sampled_all_over_and_a_stream_is_checked_at_its_end():
    data, expected = large_table("tuv", rows=1_000_000)
    Path("e").write_bytes(data)
    assert sizes(tripipe.count_triangles("e")) == sizes(expected)
    Path("e.gz").write_bytes(gzip.compress(data, 1))
    with pytest.raises(tripipe.InputError, match="Say which: columns='2,3'"):
        tripipe.count_triangles("e.gz")
    assert sizes(tripipe.count_triangles("e.gz", columns="2,3")) == sizes(expected)


def test_a_small_part_follows_the_one_before_it():
    Path("parts").mkdir()
    for name, case in [("a", CONTACTS), ("b", "90 4 5"), ("c", "0 1 1;1 0 1;1 1 0")]:
        write(case, f"parts/{name}")
    assert sizes(tripipe.count_triangles("parts")) == (6, 8, 4)


def rows_of(matrix, separator=" ", keep=lambda i, row: row):
    cells = matrix.astype(int).astype(str).tolist()
    return "".join(separator.join(keep(i, row)) + "\n" for i, row in enumerate(cells))


FRAME, DENSE_ARRAY = nx.to_pandas_adjacency(NAMED), nx.to_numpy_array(KARATE)
UNSORTED = nx.to_pandas_adjacency(KARATE, [v * 7 % 34 for v in KARATE])
AS_IN_R = FRAME.set_axis([re.sub(r"\W", ".", name) for name in FRAME], axis=1)
MATRICES = {
    "bare": rows_of(DENSE_ARRAY),
    "trailing commas": rows_of(DENSE_ARRAY, ",", lambda i, row: [*row, ""]),
    "diagonal": rows_of(DENSE_ARRAY + np.eye(34), "\t"),
    "upper": rows_of(np.triu(DENSE_ARRAY)),
    "lower stairs": rows_of(DENSE_ARRAY, " ", lambda i, row: row[: i + 1]),
    "lower stairs, no diagonal": rows_of(DENSE_ARRAY, " ", lambda i, row: row[:i]),
    "upper stairs": rows_of(DENSE_ARRAY, ",", lambda i, row: row[i:]),
    "upper stairs, no diagonal": rows_of(DENSE_ARRAY, " ", lambda i, row: row[i + 1 :]),
    "pandas": FRAME.to_csv(),
    "named corner": FRAME.to_csv(index_label="member"),
    "numbered": pd.DataFrame(DENSE_ARRAY).to_csv(),
    "numbered header": pd.DataFrame(DENSE_ARRAY).to_csv(index=False),
    "header alone": FRAME.to_csv(index=False),
    "row names alone": FRAME.to_csv(header=False),
    "columns in another order": FRAME.iloc[:, ::-1].to_csv(),
    "numbers in another order": nx.to_pandas_adjacency(KARATE).iloc[::-1].to_csv(),
    "unsorted numbers": UNSORTED.to_csv(),
    "unsorted numbers, named corner": UNSORTED.to_csv(index_label="id"),
    "unsorted header alone": UNSORTED.to_csv(index=False),
    "row numbers alone": UNSORTED.to_csv(header=False),
    "blanks": FRAME.where(FRAME > 0).to_csv(),
    "blank triangle": FRAME.where(np.tri(34, k=-1) > 0).to_csv(),
    "NA": FRAME.where(FRAME > 0).to_csv(na_rep="NA"),
    "truth values": (FRAME > 0).to_csv(),
    "decimal commas": (FRAME / 4).to_csv(sep=";", decimal=","),
    "R's write.table": FRAME.to_csv(sep=" ", index_label=False, quoting=2),
    "R's names": AS_IN_R.where(np.tri(34) > 0, 0).to_csv(quoting=2),
    "R's placeholders": pd.DataFrame(DENSE_ARRAY, range(1, 35)).add_prefix("V").to_csv(quoting=2),
    "fences": f"```csv\n{FRAME.to_csv()}```",
    "empty rows": FRAME.to_csv().replace("\nNo. 9,", "\n" + "," * 34 + "\nNo. 9,"),
    "title": "Ties of the club\n" + FRAME.to_csv(),
}


@pytest.mark.parametrize("name", MATRICES)
def test_a_matrix(name, tiny_blocks):
    Path("m").write_text(MATRICES[name])
    for options in ({}, {"format": "matrix"}):
        result = tripipe.count_triangles("m", **options)
        assert sizes(result) == KARATE_SIZES
        assert result.ingest["inputs"][0]["format"] == "matrix"
        tiny_blocks(200)


def test_a_filter_on_the_cells_of_a_matrix():
    strong = KARATE.copy()
    strong.remove_edges_from((u, v) for u, v, weight in KARATE.edges(data="weight") if weight < 3)
    for matrix in (DENSE_ARRAY, FRAME, write(MATRICES["pandas"])):
        with pytest.raises(tripipe.InputError, match=r"no column 'x'.*'weight > 1'"):
            tripipe.count_triangles(matrix, where="x > 2")
        assert sizes(tripipe.count_triangles(matrix, where="weight > 2")) == expected_sizes(strong)


def test_a_matrix_keeps_its_names():
    Path("m").write_text(MATRICES["columns in another order"])
    table = tripipe.count_triangles("m", per_vertex=True).per_vertex
    assert dict(zip(table["vertex"], table["triangles"], strict=True)) == nx.triangles(NAMED)


@pytest.mark.parametrize("wrapper", [bytes, lambda data: gzip.compress(data, 1)])
def test_a_matrix_larger_than_any_sample(wrapper):
    graph = nx.gnm_random_graph(1600, 9000, seed=1)
    Path("m").write_bytes(wrapper(rows_of(nx.to_numpy_array(graph)).encode()))
    assert sizes(tripipe.count_triangles("m")) == expected_sizes(graph)


def test_a_large_matrix_whose_first_columns_hold_many_weights():
    graph = nx.gnp_random_graph(220, 0.3, seed=1)
    weights = np.random.default_rng(1).integers(1, 999, (220, 220))
    np.savetxt("m", nx.to_numpy_array(graph) * weights)
    assert sizes(tripipe.count_triangles("m")) == expected_sizes(graph)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MATRICES["pandas"].rsplit("\n", 3)[0], "32 rows and 34 columns"),
        (MATRICES["bare"].rsplit("\n", 3)[0], "not square"),
        (MATRICES["pandas"][:-20], "line 35: this row of the matrix has"),
        (MATRICES["pandas"][:-4] + "n/a?", "line 35.*no number"),
        (FRAME.where(np.tri(34) > 0, 0).add_prefix("film ").to_csv(), "two sets"),
    ],
    ids=range(5),
)
def test_a_matrix_that_is_not_whole_or_not_of_one_set(text, message):
    Path("m").write_text(text)
    with pytest.raises(tripipe.InputError, match=message):
        tripipe.count_triangles("m")


def lists_of(graph, line):
    return "\n".join(line(str(v), list(map(str, graph[v]))) for v in graph)


WORDED = nx.relabel_nodes(KARATE, lambda v: f"member{chr(97 + v % 26) * (1 + v // 26)}")
LISTS = {
    "networkx": "#made\n# by\n" + "\n".join(nx.generate_adjlist(KARATE)),
    "words": "\n".join(nx.generate_adjlist(WORDED)),
    "both ways": lists_of(KARATE, lambda v, others: "\t".join([v, *others])),
    "Gephi": lists_of(NAMED, lambda v, others: ";".join([v, *others])),
    "padded": lists_of(
        WORDED, lambda v, others: ",".join([v, *others, *[""] * (17 - len(others))])
    ),
    "numbered names": pd.DataFrame([dict(enumerate(KARATE[v], 1)) for v in KARATE])
    .add_prefix("friend")
    .to_csv(index_label="id"),
    "colons": lists_of(KARATE, lambda v, others: f"{v}: {' '.join(others)}"),
    "degrees": lists_of(KARATE, lambda v, others: f"{v} {len(others)} {' '.join(others)}"),
}


@pytest.mark.parametrize("name", LISTS)
def test_adjacency_lists(name, tiny_blocks):
    Path("g").write_text(LISTS[name])
    for options in ({}, {"format": "adjlist"}):
        result = tripipe.count_triangles("g", **options)
        assert sizes(result) == KARATE_SIZES
        assert result.ingest["inputs"][0]["format"] == "adjlist"
        tiny_blocks(50)


@pytest.mark.parametrize("graph", [nx.complete_graph(5), nx.complete_graph(20), nx.wheel_graph(15)])
def test_lists_as_wide_as_they_are_long_are_no_matrix(graph):
    nx.write_adjlist(graph, "g", delimiter=",")
    assert sizes(tripipe.count_triangles("g")) == expected_sizes(graph)


def test_a_list_keeps_a_lone_vertex_and_names_a_bad_line():
    assert sizes(count("0 1 2 3;1 2;2 3 4;9")) == (6, 6, 2)
    case = "0 1 2 3;1 2;2 3 4;3 4;4 x 1"
    with pytest.raises(tripipe.InputError, match=r"line 5: 'x'.*labels='text'.*`missing`"):
        count(case, format="adjlist")
    assert sizes(count(case, format="adjlist", labels="text")) == (6, 9, 4)
    assert sizes(count(case, format="adjlist", missing="x")) == (5, 8, 4)
    assert sizes(count(case, format="adjlist", skip_bad_rows=True)) == (5, 7, 3)


@pytest.mark.parametrize("edges", [78, 30_000])
@pytest.mark.parametrize("options", [{"header": False, "index": False}, {"index": False}, {}])
def test_a_row_of_sources_and_a_row_of_targets(edges, options):
    graph = nx.gnm_random_graph(edges // 3, edges, seed=1)
    pd.DataFrame(np.array(graph.edges).T).to_csv("e", **options)
    assert sizes(tripipe.count_triangles("e")) == expected_sizes(simple(graph.edges))


EDGE_FRAME = nx.to_pandas_edgelist(KARATE)
UNFAMILIAR = EDGE_FRAME.set_axis(["p", "q", "w"], axis=1)


@pytest.mark.parametrize(
    "graph", [KARATE, nx.complete_graph(7), nx.cycle_graph(30), nx.gnm_random_graph(90, 70, seed=3)]
)
@pytest.mark.parametrize("is_shuffled", [False, True])
def test_an_index_is_no_end(graph, is_shuffled):
    frame = pd.DataFrame(graph.edges)
    frame = frame.sample(frac=1, random_state=1) if is_shuffled else frame
    named = frame.set_axis(["source", "target"], axis=1)
    texts = [
        named.to_csv(),
        frame.set_axis(["page", "link"], axis=1).to_csv(),
        frame.to_csv(index_label="index"),
        frame.to_csv(header=False),
    ]
    results = list(map(count, texts))
    assert set(map(sizes, results)) == {expected_sizes(simple(graph.edges))}
    assert not results[0].notes


def test_named_tuples_keep_their_names():
    frame = pd.DataFrame({"source": [5, 9, 2], "target": [9, 2, 5]})
    assert sizes(tripipe.count_triangles(frame.itertuples())) == ONE


def test_row_names_that_the_header_leaves_out():
    graph = nx.powerlaw_cluster_graph(300, 4, 0.5, seed=1)
    frame = nx.to_pandas_edgelist(graph).assign(weight=0.5)
    assert sizes(count(frame.to_csv(sep="\t", index_label=False))) == expected_sizes(graph)


@pytest.mark.parametrize("orient", ["columns", "index", "table", "split", "records", "values"])
@pytest.mark.parametrize("names", [["source", "target", "weight"], ["p", "q", "w"], range(3)])
def test_a_frame_as_json(orient, names):
    EDGE_FRAME.set_axis(names, axis=1).to_json("t", orient=orient)
    assert sizes(tripipe.count_triangles("t")) == KARATE_SIZES


@pytest.mark.parametrize("frame", [FRAME, UNSORTED])
def test_a_matrix_as_json(frame):
    frame.to_json("t")
    assert sizes(tripipe.count_triangles("t")) == KARATE_SIZES


@pytest.mark.parametrize(
    "save",
    [
        lambda: EDGE_FRAME.to_parquet("t", partition_cols=["source"]),
        lambda: EDGE_FRAME.to_parquet("t", partition_cols=["source", "target"]),
        lambda: nx.to_pandas_edgelist(NAMED).to_parquet("t", partition_cols=["target"]),
        lambda: UNFAMILIAR.to_parquet("t", partition_cols=["w"]),
        lambda: UNFAMILIAR[["p", "q"]].to_parquet("t", partition_cols=["p"]),
        lambda: EDGE_FRAME.set_index("source").to_parquet("t"),
        lambda: UNFAMILIAR.set_index("p").to_parquet("t"),
        lambda: UNFAMILIAR.set_index(["p", "q"]).to_parquet("t"),
        lambda: UNFAMILIAR.sample(frac=1, random_state=1).to_parquet("t", row_group_size=5),
        lambda: FRAME.iloc[::-1].to_parquet("t"),
    ],
)
def test_parquet_with_columns_in_its_folders_or_its_index(save):
    save()
    assert sizes(tripipe.count_triangles("t")) == KARATE_SIZES


def test_parquet_whose_index_is_stored_as_a_range():
    pd.DataFrame({"target": [1, 2, 0]}).rename_axis("source").to_parquet("t")
    assert sizes(tripipe.count_triangles("t")) == ONE


@pytest.mark.parametrize("other", [["2", "3"], [2.0, 3.0], [b"2", b"3"], np.uint8([2, 3])])
@pytest.mark.parametrize("names", ["ab", "ba"])
def test_parquet_parts_that_disagree_on_a_type(other, names):
    Path("t").mkdir()
    pq.write_table(pa.table({"src": [1, 1], "dst": [2, 3]}), f"t/{names[0]}")
    pq.write_table(pa.table({"src": other[:1], "dst": other[1:]}), f"t/{names[1]}")
    assert sizes(tripipe.count_triangles("t")) == ONE


@pytest.mark.parametrize(
    ("edges", "vertices"),
    [
        ("1 2;2 3;3 1", "1;2;3;4"),
        ("1 2;2 3;3 1", "4"),
        ("1 2;2 3;3 1", "id;1;2;3;4"),
        ("1 2;2 3;3 1", 'Id,Label;1,a;2,"b;b";3,c;4,d'),
        ("1 2;2 3;3 1", "name,id;a,1;b,2;c,3;d,4"),
        ("1 2;2 3;3 1", "# index, x;1,0.5;2,0.5;3,1;4,2"),
        ("5 6;6 7;7 5", ",number;0,5;1,6;2,7;3,8"),
        ("a,b;b,c;c,a", "name;a;b;c;d"),
        ("a,b;b,c;c,a", "d;a;b;c"),
        ("a,b;b,c;c,a", "id,name;1,a;2,b;3,c;4,d"),
        ("a,b;b,c;c,a", '"name" "age";"1" "a" 30;"2" "b" 31;"3" "c" 30;"4" "d" 9'),
        ("Al Ash,Bo Bay;Bo Bay,Cy;Cy,Al Ash", "Al Ash;Bo Bay;Cy;Di Day"),
    ],
)
def test_a_table_of_vertices(edges, vertices):
    result = count(edges, vertices=write(vertices, "v"))
    assert sizes(result) == (4, 3, 1)
    assert bool(result.notes) == (vertices == "4")


def test_vertices_in_parquet():
    pd.DataFrame({"age": [9, 9, 1, 2], "node": list("abcd")}).to_parquet("v")
    assert sizes(count("a,b;b,c;c,a", vertices="v")) == (4, 3, 1)


@pytest.mark.parametrize(
    ("table", "missing"),
    [
        (np.array([[0, 1], [1, 2], [2, 0], [3, -1], [-1, -1]]), "-1"),
        (np.array([[0, 1], [1, 2], [2, 0], [np.nan, 3]]), "NaN"),
        (pd.DataFrame({"a": [*"abcd"], "b": [*"bca", None]}), ""),
        (pa.table({"a": [*"abcd", None], "b": [*"bca", "none", ""]}), ["none", ""]),
    ],
)
def test_missing_values_in_memory(table, missing):
    assert sizes(tripipe.count_triangles(table, missing=missing)) == (4, 3, 1)


@pytest.mark.parametrize(
    ("case", "options", "note"),
    [
        ("day,p,q;2020-01-01,1,2;2020-01-01,2,3;2020-01-02,3,1;Total,6,7", {}, "footer"),
        ("Zo\xeb1,b;b,c;c,Zoe\u03081", {}, "are two vertices"),
        ("O'Hare,b;b,c;c,O\u2019Hare", {}, "are two vertices"),
        ("% sym;1 2;2 3", {"directed": True}, "calls its edges undirected"),
    ],
)
def test_a_doubt_that_only_the_file_can_lift(case, options, note):
    assert note in count(case, **options).notes[-1]


def test_a_number_may_stand_for_no_edge_in_a_matrix():
    cells = np.where(DENSE_ARRAY > 0, 1, -9)
    for matrix in (cells, write(rows_of(cells))):
        assert sizes(tripipe.count_triangles(matrix, missing="-9")) == KARATE_SIZES


def test_an_integer_may_be_missing():
    assert sizes(count("1 2;2 3;3 1;4 0;5 0;0 0", missing="0")) == (5, 3, 1)


def test_the_summary_says_once_what_is_ignored():
    Path("parts").mkdir()
    for name in "ab":
        write("% asym positive;1 2 0.5;2 3 2;3 1 1", f"parts/{name}")
    done = cli("count", "parts")
    assert done.stdout.count("direction and weights, which --directed and --weight would keep") == 1
    assert "direction" not in done.stderr
    assert (
        "dropped" not in count("1 2 1600000000;2 3 1600000007;3 1 1600000009").ingest["inputs"][0]
    )


def test_the_header_of_pandas_above_rows_in_no_order():
    graph = nx.gnm_random_graph(60, 400, seed=1)
    graph.remove_edges_from([(0, 1)])
    edges = np.random.default_rng(1).permutation(graph.edges)
    pd.DataFrame(edges).to_csv("e.csv", index=False)
    assert "add header=True" in tripipe.count_triangles("e.csv").notes[0]
    assert sizes(tripipe.count_triangles("e.csv", header=True)) == expected_sizes(graph)
    graph.add_edge(0, 1)
    np.savetxt("e.csv", sorted(map(sorted, graph.edges)), "%d", ",")
    assert not tripipe.count_triangles("e.csv").notes


def test_an_empty_document_gets_no_advice_on_comments():
    with pytest.raises(tripipe.InputError, match=r"no edges found. Check it\.$"):
        count("graph [;]", format="gml")
