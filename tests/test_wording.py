"""A message names flags on the command line, and working keywords in Python."""

import ast
import copy
import json
import pickle
import re
import sys
from pathlib import Path

import h5py
import pytest
from helpers import cli, cli_json, run, sizes, write_edges

import tripipe
from tripipe.errors import as_own_error
from tripipe.wording import as_note, in_flags, in_keywords, joined, option

TRIANGLE = "a b\nb c\nc a\n"
RATED = "source,target,rating\né,b,1\nb,c,2\nc,é,3\n"
# Its first row gets a note.
SIZED = "4 3\n0 1\n1 2\n0 2\n"
ADD_HEADER = "If so, add " + option("header", True) + "."


def write(text, name="e.txt"):
    Path(name).write_bytes(text.encode("cp1252"))
    return name


def keywords_in(message):
    """Each `name=value` of a message, as Python reads it."""
    found = re.findall(r"\b([a-z_]+)=(True|False|'[^']*')", message)
    return [{name: ast.literal_eval(value)} for name, value in found]


@pytest.mark.parametrize(
    ("message", "flags", "keywords"),
    [
        (option("columns", "1,3"), "--columns 1,3", "columns='1,3'"),
        (option("header", True), "--header", "header=True"),
        (option("formula_guard", False), "--no-formula-guard", "formula_guard=False"),
        (option("threads", 1), "--threads 1", "threads=1"),
        (option("weight", 0), "--weight 0", "weight=0"),
        (option("temp_dir"), "--temp-dir", "`temp_dir`"),
        (option("output"), "-o", "`output`"),
        (option("triangle_list"), "--list", "`triangle_list`"),
        (option("weight", placeholder="COLUMN"), "--weight COLUMN", "weight=COLUMN"),
        (option("comments", ""), "--comments ''", "comments=''"),
        (option("comments", "%"), "--comments '%'", "comments='%'"),
        (option("missing", "\\N"), "--missing '\\N'", "missing='\\\\N'"),
        (option("weight", "it's"), "--weight 'it'\\''s'", 'weight="it\'s"'),
        (
            option("where", "1 = e") + option("columns", "2,3"),
            "--where '1 = e' --columns 2,3",
            "where='1 = e', columns='2,3'",
        ),
        (
            "Say " + joined(" or ", [option("header", True), "nothing"]) + ".",
            "Say --header or nothing.",
            "Say header=True or nothing.",
        ),
    ],
)
def test_both_spellings(message, flags, keywords):
    assert (in_flags(message), in_keywords(message)) == (flags, keywords)


@pytest.mark.parametrize(
    "flatten", [str, "{}".format, lambda message: f"{message}", lambda message: "".join([message])]
)
def test_a_message_is_never_flattened_in_silence(flatten):
    with pytest.raises(TypeError):
        flatten(ADD_HEADER)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_copies_keep_both_spellings(clone):
    message, note, error = clone((ADD_HEADER, as_note(ADD_HEADER), tripipe.InputError(ADD_HEADER)))
    assert message == error.message == ADD_HEADER
    assert error.args == (note,) == (str(error),) == ("If so, add header=True.",)
    assert in_flags(note) == "If so, add --header."


@pytest.mark.parametrize("arguments", [(), ("Add --header.",), ("two", 2)])
def test_an_error_from_plain_values_is_like_any_exception(arguments):
    error = tripipe.UsageError(*arguments)
    assert error.args == arguments
    assert str(error) == in_flags(error.message) == str(ValueError(*arguments))


def test_the_users_own_text_is_left_alone():
    name = write(TRIANGLE + "--header{}%s\n", "see --force {0}.txt")
    with pytest.raises(tripipe.InputError) as refusal:
        tripipe.count_triangles(name)
    for said in (str(refusal.value), cli("count", name, status=1).stderr):
        assert f"{name}, line 4: '--header{{}}%s'" in said


def test_notes_in_python(caplog):
    store = tripipe.build_store(write(SIZED))
    count = tripipe.count_triangles("e.txt")
    assert store.notes[0].endswith("If so, add header=True.")
    assert store.notes == tripipe.open_store(store).notes == count.notes == count.ingest["notes"]
    assert json.loads(json.dumps(store.notes)) == store.notes
    assert caplog.messages.count(store.notes[0]) == 2


def test_notes_on_the_command_line():
    done = cli("ingest", write(SIZED), "--json")
    [note] = json.loads(done.stdout)["notes"]
    count = cli_json("count", "e.txt")
    assert note.endswith("If so, add --header.")
    assert f"note: {note}" in done.stderr
    assert note in cli("info").stdout
    assert [note] == cli_json("info")["notes"] == count["notes"] == count["ingest"]["notes"]


def test_a_note_of_the_count(caplog):
    write("=a b\nb c\nc =a\n")
    [note] = tripipe.count_triangles("e.txt", per_vertex="v.csv").notes
    assert note in caplog.messages
    assert "=a" not in Path("v.csv").read_text().replace("'=a", "")
    tripipe.count_triangles("e.txt", per_vertex="v.csv", **keywords_in(note)[0])
    assert "\n=a" in Path("v.csv").read_text()
    done = cli("count", "e.txt", "--per-vertex", "v.csv", "--json")
    assert "--no-formula-guard writes" in done.stdout
    assert "--no-formula-guard writes" in done.stderr


def test_a_store_keeps_its_notes_with_flags_and_apart_from_its_identity():
    noted = tripipe.build_store(write(SIZED))
    with h5py.File(noted) as file:
        source = json.loads(file["source"][:].tobytes())
    assert source["notes"][0].endswith("If so, add --header.")
    assert source["python_notes"] == noted.notes
    quiet = tripipe.build_store("e.txt", "quiet.h5", header=False)
    assert (quiet.notes, quiet.identity) == ([], noted.identity)


def test_the_notes_of_an_older_store_are_shown_as_they_were_written(monkeypatch):
    from tripipe.ingest.edges import build, source

    def as_in_release_1_1(*arguments):
        return {k: v for k, v in source.source_of(*arguments).items() if k != "python_notes"}

    monkeypatch.setattr(build, "source_of", as_in_release_1_1)
    [note] = tripipe.verify_store(tripipe.build_store(write(SIZED))).notes
    assert note.endswith("If so, add --header.")
    assert cli_json("info")["notes"] == [note]


def test_an_error_of_another_rank_keeps_its_options():
    write_edges("e.txt", [*((v, v + 1) for v in range(400_000)), (1, "x")])
    program = (
        "import tripipe; from mpi4py import MPI\n"
        "try: tripipe.build_store('e.txt', comm=MPI.COMM_WORLD)\n"
        "except tripipe.InputError as error: print(error)"
    )
    said = run([sys.executable, "-c", program], ranks=2).stdout
    assert "rank 1: " in said
    assert said.count("skip_bad_rows=True") == 2
    said = cli("ingest", "e.txt", ranks=2, status=None).stderr
    assert re.search("rank 1: .*--skip-bad-rows", said)


@pytest.mark.parametrize(
    ("text", "mistake", "remedy"),
    [
        (TRIANGLE + "d\n", {}, "skip_bad_rows=True"),
        ("0 1\n1 2\n0 2\n\\N 2\n", {}, "missing='\\\\N'"),
        ("01 2\n2 3\n3 1\n", {}, "labels='integer'"),
        ("a b\n#c a\nb #c\n", {}, "comments=''"),
        ("u v\nv w\nw u\n", {"weight": "count", "repeats": "sum", "columns": "1"}, "columns='1,2'"),
        (TRIANGLE, {"comments": "é"}, "comments='#%'"),
        (RATED, {"where": "rating"}, "where='rating > 0'"),
        (RATED, {"encoding": "ascii"}, "encoding='cp1252'"),
        (RATED + "b,c,5\n", {"weight": "rating"}, "repeats='sum'"),
        (TRIANGLE, {"census": True}, "directed=True"),
        (TRIANGLE, {"order": "label"}, "per_vertex=True"),
        (TRIANGLE, {"tasks": "fixed"}, "mode='dynamic'"),
        (TRIANGLE, {"mode": "direct", "clustering": True}, "mode='surrogate'"),
    ],
)
def test_a_remedy_works_as_it_is_spelled(text, mistake, remedy):
    with pytest.raises(tripipe.TripipeError, match=re.escape(remedy)):
        tripipe.count_triangles(write(text), **mistake)
    [keywords] = keywords_in(remedy)
    assert sizes(tripipe.count_triangles("e.txt", **mistake | keywords)) == (3, 3, 1)


@pytest.mark.parametrize(
    ("mistake", "sentence"),
    [
        ({"where": "rating > 9"}, "`where` leaves out all 3 rows."),
        ({"repeats": "sum"}, "`repeats` merges weights. Name their column with `weight`."),
        ({"weight": "count", "repeats": "max"}, "weight='count' adds up the rows of an edge."),
        ({"columns": "1,source"}, "`columns` names the same column twice."),
        ({"format": "gml"}, "Check `format`."),
        ({"temp_dir": "absent"}, "choose another `temp_dir`."),
        ({"signs": True}, "`signs` needs the weight of each edge. Add weight=COLUMN."),
        ({"cost": "unit"}, "Leave out `cost`, or use mode='dynamic' or mode='surrogate'."),
    ],
)
def test_a_sentence_about_an_option(mistake, sentence):
    text = "Creator 1\n" if mistake.get("format") else RATED
    with pytest.raises(tripipe.TripipeError, match=re.escape(sentence)):
        tripipe.count_triangles(write(text), **mistake)


def test_a_store_that_exists():
    tripipe.build_store(write("a b\n"))
    with pytest.raises(tripipe.OutputError, match="choose a name with `output`") as refusal:
        tripipe.build_store(write(TRIANGLE))
    assert tripipe.build_store("e.txt", **keywords_in(str(refusal.value))[0]).edges == 3


def test_a_whole_command_stays_a_command():
    store = tripipe.build_store(write(TRIANGLE))
    with pytest.raises(tripipe.StoreError, match=r"`census` needs.* ingest .* --force --directed$"):
        tripipe.count_triangles(store, census=True)


def test_a_partition_of_another_cost(caplog):
    store = tripipe.build_store(write(TRIANGLE))
    tripipe.partition_store(store, 1)
    tripipe.count_triangles(store, mode="surrogate", cost="unit")
    assert "made with cost='paper', not unit." in caplog.text
    said = cli("count", "--mode", "surrogate", "--cost", "unit").stderr
    assert "made with --cost paper, not unit." in said


def test_no_memory_left():
    said = str(as_own_error(MemoryError()))
    assert "Lower `memory` or `threads`, count with mode='stream'" in said
