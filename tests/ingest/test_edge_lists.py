"""Small edge lists and their answers. A `;` in a case ends a line, and `·` is a real semicolon."""

from pathlib import Path

import pytest
from helpers import sizes

import tripipe

TRI = "0 1;1 2;0 2"
ONE = (3, 3, 1)


def count(case, encoding="utf-8", end="\n", **options):
    Path("e.txt").write_bytes(case.replace(";", end).replace("·", ";").encode(encoding))
    return tripipe.count_triangles("e.txt", per_vertex=True, **options)


@pytest.mark.parametrize(
    ("case", "labels"),
    [
        ("0 1;1 4294967296;4294967296 0", [0, 1, 2**32]),
        (
            "9007199254740992 9007199254740993;9007199254740993 5;5 9007199254740992",
            [5, 2**53, 2**53 + 1],
        ),
        (
            "-9223372036854775808 -1;-1 9223372036854775807;9223372036854775807 "
            "-9223372036854775808",
            [-(2**63), -1, 2**63 - 1],
        ),
        (
            "18446744073709551615 1;1 9223372036854775808;9223372036854775808 18446744073709551615",
            [1, 2**63, 2**64 - 1],
        ),
        (
            "-1 18446744073709551615;-1 3;3 18446744073709551615",
            ["-1", "18446744073709551615", "3"],
        ),
        ("1 2;2 99999999999999999999999;99999999999999999999999 1", ["1", "2", "9" * 23]),
        ("007 8;8 9;9 007", ["007", "8", "9"]),
        ("1,2.0;2,3.0;3,1.0", [1, 2, 3]),
        ("1e+05 2;2 +3;3 100000", [2, 3, 100000]),
        ("1.000000000000000000e+00 2.0e+00;2 3;3 1", [1, 2, 3]),
        ("1.000 2.000;2.000 3.000;3.000 1.000", [1, 2, 3]),
        ("1.1 1.10;1.10 1.2;1.2 1.1", ["1.1", "1.10", "1.2"]),
        ("p#1 p#2;p#2 p#3;p#3 p#1", ["p#1", "p#2", "p#3"]),
        ('"Ash, Jo",Lee Kim;Lee Kim,Zoë;Zoë,"Ash, Jo"', ["Ash, Jo", "Lee Kim", "Zoë"]),
        ("Ash, Jo·Lee, Kim;Lee, Kim·Zoë;Zoë·Ash, Jo", ["Ash, Jo", "Lee, Kim", "Zoë"]),
        ('"New York" Rome;Rome "a ""b""";"a ""b""" "New York"', ["New York", "Rome", 'a "b"']),
        ('"Al" Y\tb;b\t5" disk;5" disk\t"Al" Y', ['"Al" Y', '5" disk', "b"]),
        ('source,target;"a;b",c;c,d;d,"a;b"', ["a\nb", "c", "d"]),
        ("sp|1 sp|2;sp|2 sp|3;sp|3 sp|1", ["sp|1", "sp|2", "sp|3"]),
        ("a,b,x·y;b,c,x·z;c,a,y·z", ["a", "b", "c"]),
        ("node1 node2;node2 node3;node3 node1", ["node1", "node2", "node3"]),
        ("u v;v w;w u", ["u", "v", "w"]),
        ("a b 1;b c;c a 2.5", ["a", "b", "c"]),
        ("a b {'w': 2, 'x': 1};b c {'w': 2, 'x': 1};c a {'w': 2, 'x': 1}", ["a", "b", "c"]),
        ("user,friend;a,b;b,c;c,a", ["a", "b", "c"]),
        ("who,whom,strength;a,b,1;b,c,2;c,a,3", ["a", "b", "c"]),
        ("Id,Weight,Target,Source;7,1,1,0;8,1,2,1;9,1,2,0", [0, 1, 2]),
        (",src,dst;0,5,6;1,6,7;2,5,7", [5, 6, 7]),
        (",0,1;0,5,6;1,6,7;2,5,7", [5, 6, 7]),
        ("Unnamed: 0,p,q;0,5,6;1,6,7;2,5,7", [5, 6, 7]),
        ("edge_id,node_a,node_b;0,5,6;1,6,7;2,5,7", [5, 6, 7]),
        ("date,from,to;2020-01-01,5,6;2020-01-02,6,7;2020-01-03,5,7", [5, 6, 7]),
        ('"from" "to";"1" 5 6;"2" 6 7;"3" 5 7', [5, 6, 7]),
        ("# weight source target;9 5 6;9 6 7;9 5 7", [5, 6, 7]),
        ('"from" "to";"2" 5 6;"4" 6 7;"9" 7 5', [5, 6, 7]),
        ("   source  target;0  5  6;1  6  7;2  7  5", [5, 6, 7]),
        ("\t0\t1;0\t5\t6;1\t6\t7;2\t5\t7", [5, 6, 7]),
        (",Source,Target;,5,6;,6,7;,7,5", [5, 6, 7]),
        ("block_number,from_address,to_address;71,5,6;72,6,7;73,7,5", [5, 6, 7]),
        ("src_ip,src_port,dst_ip,dst_port;5,80,6,80;6,80,7,80;7,80,5,80", [5, 6, 7]),
        ("transaction_id,payer,payee;71,5,6;72,6,7;73,7,5", [5, 6, 7]),
        (":START_ID,role,:END_ID,:TYPE;5,x,6,y;6,x,7,y;7,x,5,y", [5, 6, 7]),
        ("t,i,j;71,5,6;72,6,7;73,7,5", [5, 6, 7]),
        ("id,p,q;0,5,6;1,6,7;2,5,7", [5, 6, 7]),
        ("# time,node1,node2;71,5,6;72,6,7;73,7,5", [5, 6, 7]),
        ("0,1,weight;5,6,1;6,7,1;7,5,1", [5, 6, 7]),
        ("0,1;Ann,Bob;Bob,Cy;Cy,Ann", ["Ann", "Bob", "Cy"]),
        ("V1,V2;Ann,Bob;Bob,Cy;Cy,Ann", ["Ann", "Bob", "Cy"]),
        ("sep=·;Ann·Bob;Bob·Cy;Cy·Ann", ["Ann", "Bob", "Cy"]),
        ("source target;------ ------;Ann Bob;Bob Cy;Cy Ann", ["Ann", "Bob", "Cy"]),
        ("Wave 1;source target;5 6;6 7;7 5", [5, 6, 7]),
        ("id,p,q,r;0,5,6,1;1,6,7,1;2,5,7,1", [5, 6, 7]),
        (",a,b,c;a,0,1,1;b,1,0,1;c,1,1,0", ["a", "b", "c"]),
        ("0,5,6;1,6,7;2,7,5", [5, 6, 7]),
        ("0 1 1;1 0 1;1 1 0", [0, 1, 2]),
        ("a pp b;b pp c;c pd a", ["a", "b", "c"]),
        ("e 1 2;e 2 3;e 1 3", [1, 2, 3]),
        ("5\x016;6\x017;7\x015", [5, 6, 7]),
        ("Person.id|Person.id|date;5|6|x;6|7|y;5|7|z", [5, 6, 7]),
    ],
)
def test_one_triangle_under_these_labels(case, labels):
    result = count(case)
    assert sizes(result) == ONE
    assert result.per_vertex["vertex"].tolist() == labels


@pytest.mark.parametrize(
    "case",
    [
        "0 1 {'w': 2};1 2 {};0 2 {}",
        "# a;% b;;  0\t1  ;# c;1 \t 2;;0 2;# d",
        "// made by hand;" + TRI,
        "0 1 # first;1 2;0 2 # last one",
        "1 2 3;2 3 1;3 1 2",
        "0 1 0.5;1 2;0 2 1e-3",
        "0 1 0,5;1 2 1,5;0 2 2,5",
        "0·1·0,5;1·2·1,5;0·2·2,5",
        "0, 1;1, 2;0, 2",
        "0,1,,;,,,;1,2,,;0,2,,",
        '"0","1";"1","2";"0","2"',
        "a,b;0,1;1,2;0,2",
        "a,b,w;0,1,;1,2,5;0,2,",
        "a,b;0,1;a,b;1,2;\ufeffa,b;0,2",
        "My graph;;source,target;0,1;1,2;0,2",
        "Table 1,,;,,;p,q,w;0,1,1;1,2,1;0,2,1",
        "Exported, today;Source,Target;0,1;1,2;0,2",
        "sep=·;0·1;1·2;0·2",
        "Edges of my graph;" + TRI,
        TRI + ";\x1a",
    ],
)
def test_ways_to_write_a_triangle(case):
    assert sizes(count(case)) == ONE


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, end):
    assert sizes(count("Source,Target;0,1;1,2;0,2", encoding, end)) == ONE
    with pytest.raises(tripipe.InputError, match="line 4"):
        count(TRI + ";3 x", encoding, end)


def test_a_legacy_code_page():
    assert sizes(count("# Zoë's;" + TRI, "cp1252")) == ONE
    result = count("a,b;" * 30_000 + "b,Zoë’s;Zoë’s,a", "cp1252")  # noqa: RUF001
    assert result.per_vertex["vertex"].tolist() == ["Zoë’s", "a", "b"]  # noqa: RUF001
    assert "is not UTF-8, and is read as cp1252" in result.notes[0]


def test_the_encoding_changes_only_the_spelling():
    case = "source,target;Иван,Пётр;Пётр,Юля;Юля,Иван"
    guessed, told = count(case, "cp1251"), tripipe.count_triangles("e.txt", encoding="cp1251")
    assert sizes(guessed) == sizes(told) == ONE
    assert "encoding='cp1251'" in guessed.notes[0]
    assert not told.notes
    assert "Юля" in tripipe.build_store("e.txt", encoding="cp1251").labels()


def test_loops_and_duplicates_are_reported():
    result = count(TRI + ";1 1;1 0;0 1")
    assert sizes(result) == ONE
    assert [result.ingest[key] for key in ("rows", "self_loops", "duplicates")] == [6, 1, 2]
    assert sizes(count("5 400000000000")) == (2, 1, 0)
    assert sizes(count("0 0")) == (1, 0, 0)


@pytest.mark.parametrize(
    ("case", "message", "options", "settled"),
    [
        ("007 8;8 9;9 7", "line 1.*'007' and '7' one vertex.*labels=", {"labels": "integer"}, ONE),
        ("007 8;8 9;9 7", "labels='text'", {"labels": "text"}, (4, 3, 0)),
        ("-07 8;8 9;9 -7", "'-07' and '-7'", {"labels": "integer"}, ONE),
        (TRI + ";3 NaN", "line 4.*missing value", {"skip_bad_rows": True}, ONE),
        (TRI + ";3", "line 4.*lacks", {"skip_bad_rows": True}, ONE),
        (TRI + ";3 x", "line 4.*labels='text'", {"labels": "text"}, (5, 4, 1)),
        (TRI + ";3 2.5", "line 4.*not an integer", {"skip_bad_rows": True}, ONE),
        (TRI + ";0 1.23457e+11", "line 4.*rounded", {"labels": "integer"}, (4, 4, 1)),
        (TRI + ";0 9007199254740993.0", "line 4.*rounded", {"skip_bad_rows": True}, ONE),
        (TRI + ";0 1.000", "line 4.*thousands", {"labels": "text"}, (4, 4, 1)),
        ("a,b;b,c;c,;c,a", "line 3.*lacks", {"skip_bad_rows": True}, ONE),
        ("0 1 2;1 2;2 3 4", "line 2.*format='adjlist'", {"format": "adjlist"}, (5, 5, 1)),
        ("0 1 2;1 2;2 3 4", "line 2.*adjacency lists", {"columns": [1, 2]}, (4, 3, 0)),
        ("a b;b c;New York a", "line 3.*labels with spaces", {"skip_bad_rows": True}, (3, 2, 0)),
        ("source,target;a,b;Ash, Jo,b", "line 3.*unquoted", {"skip_bad_rows": True}, (2, 1, 0)),
        ('a,b;b,c;"c,a', "line 3.*quote", {"skip_bad_rows": True}, (3, 2, 0)),
        ("% bip unweighted;1 2;2 3;1 3", "different sets", {"format": "edges"}, ONE),
        ("a b;#c a;b #c", "line 2.*comments=", {"comments": ""}, ONE),
        ("#c a;a b;b #c", "line 1.*comments=", {"comments": "#"}, (3, 2, 0)),
        ("gene1,gene2,source,target;5,6,1,2;6,7,1,2;7,5,1,2", "columns=", {"columns": "1,2"}, ONE),
        ("src dst;5 6 1;6 7 1;7 5 1", "names 2 columns", {"columns": "1,2"}, ONE),
        ("A pd B;A pd C", "columns='1,3'", {"columns": "1,3"}, (3, 2, 0)),
        ("source,target;1,2;#N/A,3", "line 3.*comments=", {"comments": "#"}, (2, 1, 0)),
        ("\t2\t5;0\t1\t1;1\t2\t1;0\t2\t1", "line 1.*lacks", {"skip_bad_rows": True}, ONE),
        ("#DIV/0! 2;" + TRI, "line 1.*comments=", {"comments": "#"}, ONE),
        ("3;" + TRI, "size, add header=True", {"header": True}, ONE),
        ("3 3 3;" + TRI, "size, add header=True", {"header": True}, ONE),
        ("0:1;1:2;0:2", "`delimiter`", {"delimiter": ":"}, ONE),
        ("0 1·;1 2·;0 2·", "punctuation", {"labels": "text"}, (4, 3, 0)),
        ("Id,Label;0,a;1,b", "table of vertices", {"columns": "1,2"}, (4, 2, 0)),
        ("u v;a b;b c;c a", "header or an edge", {"header": True}, ONE),
        ("0,1 0,2;0,2 1,1;1,1 0,1", "`delimiter`", {"delimiter": "whitespace"}, ONE),
    ],
)
def test_a_message_and_the_option_that_settles_it(case, message, options, settled):
    with pytest.raises(tripipe.InputError, match=message):
        count(case)
    assert sizes(count(case, **options)) == settled


@pytest.mark.parametrize(
    ("case", "note"),
    [
        ("4 3;" + TRI, "vertices edges"),
        ("# Nodes: 9 Edges: 12;" + TRI, "may be cut short"),
        ("a,b\xa0;b,c;c,a", "invisible"),
        ("source,target;a,b;Total,1", "footer"),
        ("a b;b NaN;NaN a", "missing value"),
        ("ant,bee;cat,dog;dog,eel", "add header=True"),
        ("A title;p,q,w;0,1,1", "passed over as a title"),
    ],
)
def test_a_guess_gets_a_note(case, note):
    assert any(note in text for text in count(case).notes)


def test_skipped_rows_are_counted():
    result = count(TRI + ";3;x y;0 1;1 2", skip_bad_rows=True)
    assert result.ingest["skipped_rows"] == 2
    assert "2 bad rows are skipped. The first is e.txt, line 4" in result.notes[-1]


def test_the_first_row_may_be_skipped():
    assert sizes(count("9;" + TRI, skip_bad_rows=True)) == ONE


def test_a_bad_row_far_down_has_its_line():
    with pytest.raises(tripipe.InputError, match=r"e\.txt, line 400002: "):
        count("# c;" + "123456 654321;" * 400_000 + "7 x;" + TRI, end="\r\n")


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("", "no edges found"),
        ("# only;# comments", "no edges found"),
        ("source,target", "no edges found"),
        ("a b;b " + "x" * 70_000, "line 2.*longer than 65,536 bytes"),
        ("7 " * 10_000_000, "line 1.*longer than 16"),
        (TRI + ";" + "7" * 20_000_000, "line 4.*longer than 16"),
        ("\0\1\2\3\4" * 50, "binary data"),
        ("a b;" * 2000 + "c \0\0", "line 2001.*zero bytes"),
        ("<!DOCTYPE html>;<html>", "HTML"),
        ("digraph g {;a -> b", "Graphviz"),
        ("#BVGraph properties;nodes=3", "WebGraph"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(case, message):
    with pytest.raises(tripipe.InputError, match=message):
        count(case)
