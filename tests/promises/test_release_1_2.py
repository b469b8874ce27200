"""What release 1.2 offers beyond the releases before it, by public names and the command line."""

from pathlib import Path

import pandas as pd
import pytest
from helpers import cli, cli_json
from promises.surface import REQUIRED, check_flags, check_function, check_holds, check_result
from promises.test_release_1_1 import READING as READING_OF_1_1

import tripipe

READING = READING_OF_1_1 | {"date_format": None, "default_weight": None, "allow_empty": False}
QUESTIONS = {"extra": (), **dict.fromkeys(["top", "only", "null", "seed"])}
ANSWERS = "per_vertex per_edge triangle_list truss clustering census signs"
TIMEOUT = {"rank_timeout": 600}
FUNCTIONS = {
    "count_triangles": ({"graph": REQUIRED}, {"checkpoint": None} | QUESTIONS | TIMEOUT | READING),
    "build_store": ({"graph": REQUIRED}, {"if_changed": False} | TIMEOUT | READING),
    "partition_store": ({"store": REQUIRED, "ranks": REQUIRED}, TIMEOUT),
    "count_series": (
        {"graph": REQUIRED, "by": REQUIRED},
        dict.fromkeys(["every", "output", "plot", "threads", "memory", "temp_dir"])
        | {"cumulative": False, "formula_guard": True, **READING},
    ),
    "plan_job": (
        {"graph": REQUIRED},
        dict.fromkeys(["cores", "node_memory", "output", "temp_dir"])
        | dict.fromkeys(ANSWERS.split(), False)
        | {"nodes": 1, "order": "degree", "formula_guard": True, **QUESTIONS, **READING},
    ),
}
READ_FLAGS = "--date-format --default-weight --allow-empty --where --weight --directed"
QUESTION_FLAGS = "--null --seed --top --only --extra=degrees,roles,ldbc,closure,truss,type"
FLAGS = {
    "ingest": f"--if-changed --rank-timeout {READ_FLAGS}",
    "partition": "--rank-timeout",
    "compile": "--rank-timeout",
    "count": f"--checkpoint --rank-timeout {QUESTION_FLAGS} {READ_FLAGS}",
    "plan": f"--nodes --cores --node-memory --script -o --json {QUESTION_FLAGS} {READ_FLAGS}",
    "series": f"--by --every=year,month,day --cumulative -o --plot --memory --json {READ_FLAGS}",
}
PLAN = (
    "mode ranks threads memory_bytes node_memory_bytes time_limit_seconds vertices edges ingest "
    "partition count assumptions script"
)
SERIES = "by every cumulative groups ungrouped_rows table ingest notes run seconds"
EXTRAS = {
    "degrees": "in_degree out_degree strength",
    "roles": "cycle_triangles middleman_triangles in_triangles out_triangles",
    "ldbc": "ldbc_clustering",
    "closure": "closure",
    "truss": "truss",
}


@pytest.fixture
def raw():
    Path("e.csv").write_text("source,target,year\na,b,2020\nb,c,2020\nc,a,2021\nc,d,2021\n")
    return "e.csv"


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions(name):
    check_function(name, *FUNCTIONS[name])


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command):
    check_flags(command, FLAGS[command])


def test_classes(raw):
    store = tripipe.build_store(raw)
    check_result("Store", store, "missing_rows default_weight reused run seconds")
    check_result("Partition", tripipe.partition_store(store, 2), "reused run seconds")
    check_result("Count", tripipe.count_triangles(store), "null identity partition run resumed")
    check_result("Series", tripipe.count_series(raw, "year"), SERIES)
    check_result("JobPlan", tripipe.plan_job(store), PLAN)


def test_json_keys(raw):
    check_holds(cli_json("ingest", raw, "--directed", "--if-changed"), "reused run seconds")
    count = cli_json("count", "--null", 2, "--census", "--top", 1)
    check_holds(count, "identity partition per_vertex")
    check_holds(count["run"], "version command hosts processor memory_bytes")
    check_holds(count["null"], "samples seed triangles transitivity average_clustering census")
    check_holds(count["null"]["triangles"], "mean sd z")
    check_holds(cli_json("count", "--checkpoint", "c.ck"), "resumed")
    check_holds(cli_json("series", raw, "--by", "year"), SERIES)
    plan = cli_json("plan", raw)
    check_holds(plan, PLAN)
    check_holds(plan["ingest"], "seconds peak_bytes scratch_bytes store_bytes")
    check_holds(plan["count"], "seconds peak_bytes scratch_bytes")
    assert '"kind": "' in cli("count", "missing.txt", "--json", status=1).stdout


def test_table_columns(raw):
    count = tripipe.count_triangles(
        raw,
        directed=True,
        weight="count",
        per_vertex=True,
        triangle_list=True,
        extra=[*EXTRAS, "type"],
    )
    further = " ".join(EXTRAS.values()).split()
    assert list(count.per_vertex)[-len(further) :] == further
    assert list(count.triangle_list) == ["u", "v", "w", "type"]
    tripipe.count_series(raw, "year", output="s.csv")
    columns = "group rows vertices edges triangles transitivity average_clustering"
    assert " ".join(pd.read_csv("s.csv")).startswith(columns)
