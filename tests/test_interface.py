"""What programs may rely on. A release may add to these, and never take from them."""

import ast
import dataclasses
import inspect

import click
import pytest
from helpers import ROOT, cli_json, write_edges

import tripipe
from tripipe.cli import commands
from tripipe.ingest.options import ReadKeywords

READING = "format delimiter header columns labels encoding comments skip_bad_rows"
FUNCTIONS = {
    "count_triangles": "graph * per_vertex per_edge triangle_list formula_guard threads memory "
    "comm mode kernel partition cost tasks mmap temp_dir reading",
    "build_store": "graph output * force memory threads temp_dir reading",
    "partition_store": "store ranks * cost output threads memory comm",
    "open_store": "path *",
    "verify_store": "path * partitions",
}
SOURCE = "rows self_loops duplicates skipped_rows inputs notes"
STORE = f"vertices edges max_degree label_kind identity format_version bytes {SOURCE}"
PARTITION = "ranks cost cost_imbalance bytes_imbalance memory_bytes per_rank"
COUNT = (
    "triangles vertices edges wedges transitivity mode kernel ranks threads seconds per_rank notes "
    "average_clustering average_clustering_without_low_degree ingest"
)
CLASSES = {
    "Store": f"path {STORE}",
    "Partition": f"path {PARTITION}",
    "Count": f"{COUNT} per_vertex per_edge triangle_list",
}
ERRORS = "TripipeError UsageError InputError StoreError OutputError"
READ_FLAGS = (
    "--format=edges,mtx,metis,dimacs,parquet,npy --delimiter --header --no-header --columns "
    "--labels=integer,text --encoding --comments --skip-bad-rows --temp-dir"
)
COST = "--cost=paper,patric,degree,unit,edges"
FLAGS = {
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


def test_functions_and_classes():
    assert set(tripipe.__all__) == {*FUNCTIONS, *CLASSES, *ERRORS.split(), "__version__"}
    assert list(ReadKeywords.__annotations__) == READING.split()
    for name, expected in FUNCTIONS.items():
        parameters = inspect.signature(getattr(tripipe, name)).parameters.values()
        positional = [p.name for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD]
        assert [
            *positional,
            "*",
            *(p.name for p in parameters if p.name not in positional),
        ] == expected.split()
    for name, expected in CLASSES.items():
        assert {field.name for field in dataclasses.fields(getattr(tripipe, name))} == set(
            expected.split()
        )
    assert all(issubclass(getattr(tripipe, name), tripipe.TripipeError) for name in ERRORS.split())


@pytest.mark.parametrize("name", FLAGS)
def test_flags(name):
    command = commands.tripipe
    for word in name.split():
        command = command.commands[word]
    found = {
        flag
        + ("=" + ",".join(option.type.choices) if isinstance(option.type, click.Choice) else "")
        for option in command.params
        for flag in option.opts + option.secondary_opts
        if isinstance(option, click.Option)
    }
    assert found == set(FLAGS[name].split())


def test_json_keys():
    write_edges("e.txt", [(0, 1)])
    assert set(cli_json("ingest", "e.txt")) == set(cli_json("info")) == {"store", *STORE.split()}
    assert set(cli_json("verify")) == {"store", "ok", "error"}
    partition = cli_json("partition", "--ranks", 1)
    assert set(partition) == {"partition", *PARTITION.split()}
    assert set(partition["per_rank"][0]) == {"cost", "bytes"}
    count = cli_json("count", "e.txt", "--per-vertex", "v.csv")
    assert set(count) == set(COUNT.split())
    assert set(count["seconds"]) == {"count", "total"}
    assert set(count["ingest"]) == set(SOURCE.split())
    assert (
        " ".join(count["per_rank"][0])
        == "busy_seconds idle_seconds mapped_bytes peak_rss_bytes messages_sent bytes_sent"
    )


def test_imports_run_one_way():
    layers = [
        "version errors",
        "choices",
        "runtime",
        "parallel",
        "store",
        "partition ingest tables",
        "count",
        "api generate",
        "cli",
    ]
    height = {name: i for i, layer in enumerate(layers) for name in layer.split()}
    package = ROOT / "src" / "tripipe"
    for file in package.rglob("*.py"):
        own = file.relative_to(package).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(file.read_text())):
            if (
                own in height
                and isinstance(node, ast.ImportFrom)
                and node.module.startswith("tripipe.")
            ):
                other = node.module.split(".")[1]
                assert other == own or height[other] < height[own], f"{file} imports {other}"
