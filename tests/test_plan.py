"""A plan bounds the memory, its script runs, and a job that cannot fit is told what would."""

import gzip
import json
import os
import re
import shlex
import tarfile
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import MPIRUN, cli, cli_json, expected_sizes, run, simple, skewed_edges, write_edges

import tripipe
from tripipe.count.needs import Layout, Traits
from tripipe.count.request import Request
from tripipe.generate.models import preferential_attachment, rmat
from tripipe.ingest.options import ReadOptions
from tripipe.planning import documents, raw_sample, task_sample, top_rows
from tripipe.planning.layout import Offer, Workload, choose_layout
from tripipe.planning.times import count_seconds, guessed_timings
from tripipe.store.graph import open_graph
from tripipe.store.size import GraphSize

GIB = 1 << 30
TWITTER = GraphSize(41_652_230, 1_202_513_046, 0, False, False)


@pytest.fixture(scope="module")
def rows():
    return np.vstack(list(preferential_attachment(20_000, 20, 1)))


@pytest.fixture
def small_samples(monkeypatch):
    monkeypatch.setattr(raw_sample, "SAMPLE_BYTES", 200_000)
    monkeypatch.setattr(raw_sample, "SAMPLE_ROWS", 50_000)
    monkeypatch.setattr(raw_sample, "SAMPLE_SECONDS", 60)
    monkeypatch.setattr("tripipe.ingest.sources.stream.PIECE_BYTES", 1 << 14)


def table_of(rows):
    return pd.DataFrame(rows, columns=["source", "target"])


def in_parts(rows):
    os.mkdir("parts")
    for number, part in enumerate(np.array_split(rows, 20)):
        table_of(part).to_csv(f"parts/{number:02}.csv", index=False)


def with_line_breaks_in_quotes(rows):
    table_of(rows).assign(note='a,\n"b"\nc').to_csv("g.csv", index=False)


def as_matrix_market(rows):
    head = f"%%MatrixMarket matrix coordinate pattern symmetric\n20000 20000 {len(rows)}\n"
    Path("g.mtx").write_text(head + Path(write_edges("g.mtx", (rows + 1).tolist())).read_text())


def compressed(rows):
    text = Path(write_edges("g.txt", np.random.default_rng(0).permutation(rows).tolist()))
    Path("g.gz").write_bytes(gzip.compress(text.read_bytes(), 1))


def in_a_compressed_tar(rows):
    compressed(rows)
    Path("README").write_text("No edges here.\n")
    with tarfile.open("g.tgz", "w:gz", compresslevel=1) as archive:
        archive.add("README")
        archive.add("g.txt")


def in_a_zip(rows):
    in_parts(np.random.default_rng(0).permutation(rows))
    with zipfile.ZipFile("g.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for part in sorted(Path("parts").iterdir(), reverse=True):
            archive.write(part)


def with_many_lone_vertices(rows):
    os.mkdir("both")
    table_of(rows).to_csv("both/edges.csv", index=False)
    pd.DataFrame({"id": np.arange(200_000)}).to_csv("both/nodes.csv", index=False)


def declaring_many_vertices(rows):
    as_matrix_market(rows)
    text = Path("g.mtx").read_bytes().replace(b"20000 20000", b"200000 200000", 1)
    Path("g.mtx.gz").write_bytes(gzip.compress(text, 1))


WRITERS = {
    "g.tgz": in_a_compressed_tar,
    "g.zip": in_a_zip,
    "both": with_many_lone_vertices,
    "g.mtx.gz": declaring_many_vertices,
    "g.txt": lambda rows: write_edges("g.txt", rows.tolist()),
    "named.txt": lambda rows: write_edges("named.txt", np.char.add("v", rows.astype(str))),
    "g.csv": with_line_breaks_in_quotes,
    "g.mtx": as_matrix_market,
    "g.gz": compressed,
    "g.npy": lambda rows: np.save("g.npy", np.random.default_rng(0).permutation(rows)),
    "g.parquet": lambda rows: table_of(rows).sample(frac=1, random_state=0).to_parquet("g.parquet"),
    "parts": in_parts,
}


@pytest.mark.parametrize("name", WRITERS)
def test_the_size_from_a_sample(rows, small_samples, name):
    WRITERS[name](rows)
    before = sorted(os.listdir())
    plan = tripipe.plan_job(name)
    assert sorted(os.listdir()) == before
    store = tripipe.build_store(name, "g.h5")
    assert plan.count["seconds"] is None
    assert "The input is like a sample" in plan.assumptions[0]
    assert 0.9 < plan.edges / store.edges < 1.4
    assert 0.8 < plan.vertices / store.vertices < 1.8
    assert 0.9 < plan.ingest["store_bytes"] / store.bytes < 1.6


@pytest.mark.parametrize("name", ["g.graphml", "g.gexf", "g.gml", "g.json", "g.net", "g.gml.gz"])
def test_the_size_of_a_document_from_a_search(rows, monkeypatch, name):
    monkeypatch.setattr(raw_sample, "_MOST_DOCUMENT_ROWS", 0)
    monkeypatch.setattr(documents, "SEARCHED_BYTES", 1 << 17)
    monkeypatch.setattr("tripipe.ingest.sources.stream.PIECE_BYTES", 1 << 10)
    monkeypatch.setattr("tripipe.ingest.sources.compression._LONGEST_GZIP_HEADER", 1 << 10)
    graph = nx.Graph(rows[:12_000].tolist())
    if name == "g.json":
        Path(name).write_text(json.dumps(nx.node_link_data(graph, edges="links")))
    else:
        getattr(nx, "write_" + name.split(".")[1].replace("net", "pajek"))(graph, name)
    plan = tripipe.plan_job(name)
    assert "guessed from its size and its text" in plan.assumptions[0]
    assert 0.9 < plan.edges / len(graph.edges) < 1.5
    assert plan.vertices > 0.7 * len(graph)


def test_a_sample_with_a_table_of_vertices_or_a_filter(rows, small_samples):
    with_many_lone_vertices(rows)
    plan = tripipe.plan_job("both/edges.csv", vertices="both/nodes.csv")
    assert plan.vertices == pytest.approx(200_000, rel=0.05)
    plan = tripipe.plan_job("both/edges.csv", where="source < 0")
    assert "The filter leaves out all" in plan.assumptions[0]


def test_a_small_machine_plans_for_more_vertices_than_it_can_hold():
    banner = "%%MatrixMarket matrix coordinate pattern general\n"
    Path("g.mtx").write_text(banner + "9000000 9000000 3\n1 2\n2 3\n1 3\n")
    small = {"SLURM_JOB_ID": "1", "SLURM_MEM_PER_NODE": "400"}
    assert "tripipe plan says" in cli("ingest", "g.mtx", env=small, status=1).stderr
    plan = cli_json("plan", "g.mtx", "--nodes", 4, "--node-memory", "64G", env=small)
    assert plan["vertices"] == 9_000_000


def test_a_script_replaces_only_that_of_a_plan(graph):
    Path("mine.sh").write_text(mine := "#!/bin/bash\necho mine\n")
    assert "is not the script of a plan" in cli("plan", "--script", "mine.sh", status=1).stderr
    assert Path("mine.sh").read_text() == mine
    for cores in (1, 2):
        plan = cli_json("plan", "--cores", cores, "--node-memory", "170M", "--script", "job.sh")
        assert Path("job.sh").read_text() == plan["script"]
    assert (plan["ingest"], plan["partition"]) == (None, None)
    assert plan["memory_bytes"] < 170 << 20


def test_a_small_input_is_known_exactly_and_a_filter_counts():
    edges = skewed_edges(1, 300, 3000)
    table_of(edges).assign(kept=np.arange(3000) % 3).to_csv("g.csv", index=False)
    plan = tripipe.plan_job("g.csv", where="kept = 0")
    assert (plan.vertices, plan.edges) == expected_sizes(simple(edges[::3]))[:2]
    assert plan.count["seconds"] > 0
    assert "--where 'kept = 0'" in plan.script


def test_an_input_that_gives_no_row_in_time(rows, small_samples, monkeypatch):
    compressed(rows)
    monkeypatch.setattr(raw_sample, "SAMPLE_SECONDS", 0)
    monkeypatch.setattr(raw_sample.RawSample, "_take", lambda _: None)
    assert "guessed from its size" in tripipe.plan_job("g.gz").assumptions[0]


@pytest.mark.parametrize("held_bytes", [1 << 30, 300_000])
def test_the_sampled_tasks_stand_for_the_graph(monkeypatch, held_bytes):
    store = tripipe.build_store(skewed_edges(1, 5000, 300_000), "g.tri.h5")
    monkeypatch.setattr(top_rows, "MOST_HELD_BYTES", held_bytes)
    monkeypatch.setattr(task_sample, "_SECONDS_TO_COUNT", 60)
    with open_graph(store.path) as graph:
        timings = task_sample.time_tasks(graph, Request({"per_edge": "e.csv.gz"}), 2, 1 << 28)
    ratio = timings.traits.triangles / tripipe.count_triangles(store).triangles
    assert ratio == 1 if held_bytes > store.bytes else 0.5 < ratio < 2
    assert min(timings.without_hubs, timings.checking, timings.rows["per_edge"]) > 0


def test_the_pairs_below_the_top_rows_of_a_skewed_graph_are_timed_apart(monkeypatch):
    store = tripipe.build_store(np.concatenate(list(rmat(14, 64, 1))), "g.tri.h5")
    monkeypatch.setattr(top_rows, "MOST_HELD_BYTES", 300_000)
    monkeypatch.setattr(top_rows, "_SECONDS_TO_LOOK_BELOW", 60)
    with open_graph(store.path) as graph:
        rows, first = graph.neighbours.read(), graph.vertices - 500
        lengths = np.diff(graph.offsets.read())[rows[rows < first]]
        expected = len(lengths) / graph.edges, lengths.sum()
        assert top_rows.pairs_below(graph, first) == pytest.approx(expected, rel=0.2)
        monkeypatch.setattr(task_sample, "pairs_below", lambda *_: (0.5, 1e18))
        assert task_sample.time_tasks(graph, Request({}), 2, 1 << 28).total > 1e6


@pytest.mark.parametrize(
    ("nodes", "gibibytes", "asked", "mode"),
    [
        (1, 16, {}, "threads"),
        (1, 4, {}, "stream"),
        (5, 8, {}, "dynamic"),
        (5, 6, {"per_edge": "e.csv"}, "surrogate"),
        (5, 1, {"per_edge": "e.csv"}, "stream"),
        (5, 128, {"truss": "t.csv"}, "threads"),
    ],
)
def test_the_mode_for_the_nodes(nodes, gibibytes, asked, mode):
    workload = Workload(Request(asked), TWITTER, Traits(), None, ReadOptions())
    layout = choose_layout(workload, Offer(nodes, 40, gibibytes * GIB))
    assert layout[:3] == (mode, 1 if "truss" in asked else nodes, 40)
    assert layout.memory < workload.peak(layout) <= gibibytes * GIB


@pytest.mark.parametrize(
    ("name", "alike"),
    [("e.pq", "e.parquet"), ("E.CSV.ZST", "e.csv.zst"), ("e.tsv.zstd", "e.csv.zst")],
)
def test_a_table_takes_the_memory_of_its_format(name, alike):
    def peak(table):
        workload = Workload(Request({"per_edge": table}), TWITTER, Traits(), None, ReadOptions())
        return workload.peak(Layout("threads", 1, 4, 64 * GIB))

    assert peak(name) == peak(alike) > peak("e.csv") == peak("-")


@pytest.mark.parametrize(
    ("source", "keywords"),
    [
        ("g.txt", {}),
        ("g.tri.h5", {"truss": True}),
        ("g.tri.h5", {"per_vertex": True, "order": "label"}),
    ],
)
def test_a_job_that_cannot_fit_is_told_what_would(rows, source, keywords):
    tripipe.build_store(write_edges("g.txt", rows[:30_000].tolist()))
    with pytest.raises(tripipe.TripipeError, match="does not fit 1 node of 50") as refusal:
        tripipe.plan_job(source, node_memory="50M", **keywords)
    (enough,) = re.findall("node_memory='(.*?)'", str(refusal.value))
    plan = tripipe.plan_job(source, node_memory=enough, **keywords)
    assert "First run: tripipe compile" in plan.assumptions[-1]


@pytest.mark.parametrize("nodes", [1, 2])
def test_the_script_runs_within_its_memory_and_does_nothing_twice(rows, nodes):
    os.mkdir("my bin")
    Path("my bin/srun").write_text(f'#!/bin/sh\nexec {shlex.join(MPIRUN)} -n {nodes} "$@"\n')
    Path("my bin/srun").chmod(0o755)
    write_edges("my graph.txt", rows.tolist())
    offer = ["--nodes", nodes, "--cores", 1, "--node-memory", "600M"]
    plan = cli_json("plan", "my graph.txt", *offer, "--per-edge", "e.csv", "--script", "job.sh")
    assert Path("job.sh").read_text() == plan["script"]
    assert f"#SBATCH --mem={plan['node_memory_bytes'] >> 20}M\n" in plan["script"]
    for is_again in (False, True):
        path = {"PATH": f"{os.path.abspath('my bin')}:{os.environ['PATH']}"}
        lines = run(["bash", os.path.abspath("job.sh")], env=path, cwd="/").stdout.splitlines()
        assert any(line.startswith("reused") for line in lines) == is_again
    count = json.loads(lines[-1])
    assert [count[key] for key in ("mode", "ranks", "threads")] == [plan["mode"], nodes, 1]
    assert count["triangles"] == expected_sizes(simple(rows))[2]
    peak = max(rank["peak_rss_bytes"] for rank in count["per_rank"])
    assert 1 / 1.6 <= peak / plan["count"]["peak_bytes"] <= 1
    assert len(pd.read_csv("e.csv")) == plan["edges"]


def test_a_script_for_slices_partitions_first(graph, monkeypatch):
    monkeypatch.setattr(GraphSize, "of", lambda _: TWITTER)
    plan = tripipe.plan_job("g.tri.h5", nodes=5, cores=40, node_memory="4G")
    assert (plan.mode, plan.ingest) == ("surrogate", None)
    assert 0 < plan.partition["peak_bytes"] < plan.count["peak_bytes"] < plan.node_memory_bytes
    stages = [line.split()[2:6] for line in plan.script.splitlines() if line.startswith("srun")]
    assert stages[1:] == [
        ["partition", "g.tri.h5", "--ranks", "5"],
        ["count", "g.tri.h5", "--mode", "surrogate"],
    ]


def test_edges_take_longer_without_room_for_each_thread_to_count_alone():
    workload = Workload(Request({"per_edge": "e.csv"}), TWITTER, Traits(), None, ReadOptions())
    timings = guessed_timings(workload)._replace(rows={}, checking=0)
    shared, alone = (
        count_seconds(workload, timings, Layout("threads", 1, 40, gibibytes * GIB))
        for gibibytes in (16, 1024)
    )
    assert shared == pytest.approx(2 * alone, rel=0.01)


def test_the_summary(graph):
    said = cli("plan", "--cores", 3).stdout
    assert "mode     threads, 1 rank of 3 threads, --memory 256M" in said
    assert "#SBATCH --time=" in said


def test_a_graph_with_no_edge():
    tripipe.build_store(np.empty((0, 2), int), "g.tri.h5")
    assert tripipe.plan_job("g.tri.h5", per_vertex=True, triangle_list=True).edges == 0


@pytest.mark.parametrize(
    ("inputs", "keywords", "cause"),
    [
        ("pipe", {}, "pipe is a pipe"),
        ("none.txt", {}, "cannot read none.txt"),
        ("bad.txt", {}, "bad.txt, line 3001"),
        ("e.txt", {"census": True}, "Add directed=True"),
        ("g.tri.h5", {"signs": True}, "holds no weights"),
        ("g.tri.h5", {"directed": True}, "is a store"),
        ("g.tri.h5", {"nodes": 0}, "nodes must be from 1"),
        ("e.txt", {"per_vertex": "e.txt"}, "would overwrite e.txt"),
        ("e.txt", {"output": "e.txt"}, "would overwrite e.txt"),
        ("e.txt", {"output": "bad.txt"}, "bad.txt exists and is no store"),
        ("e.txt", {"output": "none/g.tri.h5"}, "there is no folder none"),
        ("e.txt", {"vertices": "none.csv"}, "cannot read none.csv"),
        ([(1, 2)], {}, "a plan is for files"),
    ],
)
def test_what_cannot_be_planned(graph, inputs, keywords, cause):
    os.mkfifo("pipe")
    write_edges("e.txt", [(1, 2)])
    write_edges("bad.txt", [*skewed_edges(1, 300, 3000).tolist(), (1, ""), (2, 3)])
    with pytest.raises(tripipe.TripipeError, match=cause):
        tripipe.plan_job(inputs, **keywords)
