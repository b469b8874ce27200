"""What release 1.0 offers. A later release may add to it, and never take from it.

Only public names and the command line are used here, so this file passes on the release itself.
"""

import hashlib
import json
import signal
import subprocess
from pathlib import Path

import pytest
from helpers import ROOT, TRIPIPE, cli, cli_json, write_edges
from promises.surface import REQUIRED, check_flags, check_function, check_holds, check_result

import tripipe

READING = dict.fromkeys(
    ["format", "delimiter", "header", "columns", "labels", "encoding", "comments"]
) | {"skip_bad_rows": False}
# The positional arguments in their order, and the keywords, each with its default.
FUNCTIONS = {
    "count_triangles": (
        {"graph": REQUIRED},
        dict.fromkeys(["per_vertex", "per_edge", "triangle_list"], False)
        | dict.fromkeys(["threads", "memory", "comm", "mode", "partition", "cost", "tasks"])
        | {"formula_guard": True, "kernel": "auto", "mmap": True, "temp_dir": None, **READING},
    ),
    "build_store": (
        {"graph": REQUIRED, "output": None},
        {"force": False, "memory": None, "threads": None, "temp_dir": None, **READING},
    ),
    "partition_store": (
        {"store": REQUIRED, "ranks": REQUIRED},
        {"cost": "paper", "output": None, "threads": None, "memory": "256M", "comm": None},
    ),
    "open_store": ({"path": REQUIRED}, {}),
    "verify_store": ({"path": REQUIRED}, {"partitions": ()}),
}
SOURCE = "rows self_loops duplicates skipped_rows inputs notes"
STORE = f"vertices edges max_degree label_kind identity format_version bytes {SOURCE}"
PARTITION = "ranks cost cost_imbalance bytes_imbalance memory_bytes per_rank"
COUNT = (
    "triangles vertices edges wedges transitivity mode kernel ranks threads seconds per_rank notes "
    "average_clustering average_clustering_without_low_degree ingest"
)
RANK = "busy_seconds idle_seconds mapped_bytes peak_rss_bytes messages_sent bytes_sent"
INPUT = "name format encoding delimiter header columns width labels"
READ_FLAGS = (
    "--format=edges,mtx,metis,dimacs,parquet,npy --delimiter --header --no-header --columns "
    "--labels=integer,text --encoding --comments --skip-bad-rows --temp-dir"
)
COST = "--cost=paper,patric,degree,unit,edges"
FLAGS = {
    "": "--version -h --help",
    "ingest": f"-o --output --force --memory --threads --json {READ_FLAGS}",
    "partition": f"--ranks {COST} -o --output --memory --threads --json",
    "count": "--per-vertex --per-edge --list --formula-guard --no-formula-guard --threads --memory "
    "--mode=threads,surrogate,dynamic,direct,overlap --kernel=auto,merge --partition --mmap "
    f"--no-mmap --tasks=shrinking,fixed --json {COST} {READ_FLAGS}",
    "info": "--json",
    "verify": "--partition --json",
    "plot": "-o --output",
    "generate pa": "--vertices --degree --seed -o --output",
    "generate rmat": "--scale --edge-factor --seed -o --output",
    "generate geometric": "--vertices --degree --seed -o --output",
}
# Written by release 1.0 and never made anew: they stand for the files that users have.
FIXTURES = ROOT / "tests" / "fixtures" / "format-1"
ROWS = [(i * i % 97, (i * i * i + i // 7) % 211) for i in range(2000)]
SPELLINGS = {"integer": lambda v: 3**v % 1009 * 211 + v - 50, "text": '"=é,{}"'.format}
# The store's identity, and the SHA-256 of the tables per vertex, per edge and of the triangles.
DIGESTS = {
    "integer": [
        "3f23ca1fad1917f9a4c70250fcddf4a12329c7b878e220ca7e3d4a4414df3286",
        "59fca8957970ba9a9285e34ce376b551bbbe75ec11e161a297523a1e46d8b175",
        "d5299d6e64485c2d45f08e2787d048a7779c6453f27fa6d3da062f1a248ef9ba",
        "ea20bf401876eb20960e27af4f78c3a08ad4005e2e6d33e999be96eb788d9a03",
    ],
    "text": [
        "d6ab803a8adfad914e1b4b61c3e3d529b2f49bdd714efa142c06d68dec1e87cb",
        "a9587ada8296e9fa1d50b5798395a17e2091cb2ea3010dfee896ced0f3d154b3",
        "91d3ff5478cd8ef27a0dcc06e5945988c567ff745823889df5036819a0bd2ed9",
        "7c1074a2f1e9da7cdf2951eaa552cec2bcae1eb4e0c58cdaa8d02aa1811c437f",
    ],
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions(name):
    check_function(name, *FUNCTIONS[name])


def test_classes():
    store = tripipe.build_store([(0, 1)], "g.tri.h5")
    results = {
        "Store": (store, f"path labels degrees __fspath__ {STORE}"),
        "Partition": (tripipe.partition_store(store, 1), f"path __fspath__ {PARTITION}"),
        "Count": (tripipe.count_triangles(store), f"{COUNT} per_vertex per_edge triangle_list"),
    }
    for name, (result, attributes) in results.items():
        check_result(name, result, attributes)
    errors = ["TripipeError", "UsageError", "InputError", "StoreError", "OutputError"]
    assert all(issubclass(getattr(tripipe, name), tripipe.TripipeError) for name in errors)
    assert issubclass(tripipe.UsageError, ValueError)
    assert {*errors, "__version__"} <= set(tripipe.__all__)


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command):
    check_flags(command, FLAGS[command])


def test_json_keys():
    write_edges("e.txt", [(0, 1)])
    for store in (cli_json("ingest", "e.txt"), cli_json("info")):
        check_holds(store, f"store {STORE}")
        check_holds(store["inputs"][0], INPUT)
    check_holds(cli_json("verify"), "store ok error")
    partition = cli_json("partition", "--ranks", 1)
    check_holds(partition, f"partition {PARTITION}")
    check_holds(partition["per_rank"][0], "cost bytes")
    count = cli_json("count", "e.txt", "--per-vertex", "v.csv")
    check_holds(count, COUNT)
    check_holds(count["seconds"], "count total")
    check_holds(count["ingest"], SOURCE)
    check_holds(count["per_rank"][0], RANK)


def test_exit_codes():
    cli("ingest", "missing.txt", status=1)
    cli("count", "--no-such-flag", status=2)
    cli("count", write_edges("e.txt", [(0, 1)]), "--memory", "lots", status=2)
    assert json.loads(cli("verify", "e.txt", "--json", status=1).stdout)["ok"] is False
    for number in (signal.SIGINT, signal.SIGTERM):
        with subprocess.Popen([TRIPIPE, "ingest", "-"], stdin=subprocess.PIPE) as process:
            process.stdin.write(b"1 2\n" * 100_000)  # More than a pipe holds: it is at work.
            process.stdin.flush()
            process.send_signal(number)
            assert process.wait(60) == 128 + number


@pytest.mark.parametrize("labels", SPELLINGS)
@pytest.mark.parametrize("mode", ["threads", "surrogate", "dynamic", "direct", "overlap"])
def test_its_files_open_verify_and_count(labels, mode):
    store, partition = (FIXTURES / f"{labels}.{end}" for end in ("tri.h5", "2.part.h5"))
    assert tripipe.verify_store(store, partitions=[partition]).label_kind == labels
    sliced = ["--partition", partition] * (mode not in ("threads", "dynamic"))
    count = cli_json("count", store, "--mode", mode, *sliced, ranks=2 * (mode != "threads"))
    assert (count["vertices"], count["edges"], count["triangles"]) == (6, 6, 2)


@pytest.mark.parametrize("labels", SPELLINGS)
def test_the_same_identity_and_table_bytes(labels):
    write_edges("e.txt", [map(SPELLINGS[labels], row) for row in ROWS])
    identity = cli_json("ingest", "e.txt", "--delimiter", "whitespace")["identity"]
    cli("count", "--per-vertex", "v.csv", "--per-edge", "e.csv", "--list", "t.csv", "--threads", 1)
    tables = [hashlib.sha256(Path(f"{name}.csv").read_bytes()).hexdigest() for name in "vet"]
    assert [identity, *tables] == DIGESTS[labels]
