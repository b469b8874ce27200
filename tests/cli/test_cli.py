import os
import pty
import shutil
import subprocess
import sys
from pathlib import Path

import click
import networkx as nx
import numpy as np
import pytest
from helpers import ROOT, cli, cli_json, run, simple, write_edges

import tripipe
from tripipe.cli import commands, display
from tripipe.generate import models
from tripipe.tables.plot import draw


def all_commands(command=commands.tripipe):
    yield command
    for inner in command.commands.values() if isinstance(command, click.Group) else ():
        yield from all_commands(inner)


def test_every_help_has_an_example():
    assert all("Example" in command.help for command in all_commands())
    assert "tripipe ingest twitter.txt" in cli("--help").stdout
    assert cli("--version").stdout == f"tripipe {tripipe.__version__}\n"


@pytest.mark.parametrize(("arguments", "unwanted"), [("--help", "numpy"), ("count", "numba")])
def test_light_commands_stay_light(graph, arguments, unwanted):
    cli(arguments)
    done = cli(arguments, env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert " click\n" in done.stderr
    assert f" {unwanted}\n" not in done.stderr


def test_counting_a_raw_file_leaves_nothing(tmp_path):
    Path("e.csv").write_text("src;dst\n0;1\n1;2\n0;2\n2;2\n1;0\n")
    output = cli("count", "e.csv", env={"TMPDIR": str(tmp_path)}).stdout
    assert output.split()[:2] == ["triangles", "1"]
    assert "5 read; 1 self-loop, 1 duplicate dropped" in output
    assert "delimiter ';', header, columns src and dst" in output
    assert os.listdir() == ["e.csv"]


def test_finding_the_store():
    assert "tripipe ingest FILE" in cli("count", status=1).stderr
    tripipe.build_store([(0, 1)], "a.tri.h5")
    assert cli_json("info")["edges"] == 1
    tripipe.build_store([(0, 1), (1, 2)], "b.tri.h5")
    assert "a.tri.h5, b.tri.h5. Name one" in cli("count", status=1).stderr
    assert cli_json("info", env={"TRIPIPE_STORE": "b.tri.h5"})["edges"] == 2


@pytest.mark.parametrize(
    ("arguments", "status", "remedy"),
    [
        ("count --per-vertx v.csv", 2, "--per-vertex"),
        ("count --memory lots", 2, "512M or 2G"),
        ("count --header", 2, "is a store"),
        ("partition", 2, "--ranks"),
        ("partition e.txt --ranks 2", 1, "tripipe ingest"),
        ("ingest missing.txt", 1, "Check the path"),
        ("ingest g.tri.h5", 1, "give it alone to count"),
        ("ingest e.txt --columns 0,1", 1, "a number from 1 to 2"),
        ("ingest e.txt -o nowhere/e.tri.h5", 1, "folder exists"),
        ("generate pa --vertices 9 --degree 3", 2, "must be even"),
        ("plot e.txt", 2, ".csv"),
    ],
)
def test_a_mistake_says_what_to_do(graph, arguments, status, remedy):
    write_edges("e.txt", [(0, 1)])
    done = cli(*arguments.split(), status=status)
    assert remedy in done.stderr
    assert done.stdout == ""
    assert sorted(os.listdir()) == ["e.txt", "g.tri.h5"]


def test_a_bar_on_a_terminal():
    program = "from tripipe.cli import display, main; display._ON_A_TERMINAL = 0, 0; main.main()"
    terminal, inner = pty.openpty()
    command = [sys.executable, "-c", program, "ingest", write_edges("e.txt", [(0, 1)])]
    subprocess.run(command, stderr=inner, env=os.environ | {"TERM": "xterm"}, check=True)
    shown = os.read(terminal, 1 << 16).decode()
    assert "reading [####################] 100% 4 bytes" in shown
    assert "/s, 0:00 left" in shown


def test_plain_lines_in_a_log(monkeypatch, capsys):
    monkeypatch.setattr(display, "_IN_A_LOG", (0, 1000))
    meter = display._Progress("counting", 4_000_000, "edges")
    meter.update(1_000_000)
    meter.update(2_000_000)
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("counting 25%: 1.0M edges, ")


def test_a_read_only_install_with_no_cache_folder(tmp_path):
    shutil.copytree(ROOT / "src", "site", ignore=shutil.ignore_patterns("__pycache__"))
    before = sorted(Path("site").rglob("*"))
    program = "from tripipe.cli import main; main.platform.cache_roots = list; main.main()"
    environment = {"PYTHONPATH": str(tmp_path / "site"), "PYTHONDONTWRITEBYTECODE": "1"}
    environment["NUMBA_CACHE_DIR"] = "site/tripipe/version.py/no-folder"
    arguments = ["generate", "rmat", "--scale", "3"]
    done = run([sys.executable, "-c", program, *arguments], env=environment)
    assert done.stdout == cli(*arguments).stdout
    assert "no cache folder is writable" in done.stderr
    assert sorted(Path("site").rglob("*")) == before


def test_generate_is_seeded():
    arguments = ("generate", "pa", "--vertices", 500, "--degree", 6, "--seed")
    cli(*arguments, 1, "-o", "e.txt.zst")
    same, other = (cli(*arguments, seed).stdout.encode() for seed in (1, 2))
    assert (
        cli_json("ingest", "-", stdin=same)["identity"] == tripipe.build_store("e.txt.zst").identity
    )
    assert same != other


def test_the_models_have_their_shapes():
    pa = np.vstack(list(models.preferential_attachment(3000, 10, 1)))
    assert simple(pa).number_of_edges() == len(pa) == 5 * 2995
    assert max(dict(simple(pa).degree).values()) > 100
    geometric = simple(np.vstack(list(models.geometric(3000, 20, 1))))
    assert geometric.number_of_edges() == pytest.approx(30_000, rel=0.05)
    assert nx.transitivity(geometric) == pytest.approx(0.5865, abs=0.02)  # 1 - 3 sqrt(3) / 4 pi
    rmat = np.vstack(list(models.rmat(10, 64, 1)))
    assert rmat.shape == (65_536, 2)
    assert np.bincount(rmat[:, 0]).max() == pytest.approx(65_536 * 0.76**10, rel=0.1)


@pytest.mark.parametrize("table", ["v.csv", "v.tsv.gz", "v.csv.zst", "v.parquet"])
def test_plot_clustering(table):
    import matplotlib

    tripipe.count_triangles(nx.complete_graph(['a,"b"', "c\nd", "#e"]), per_vertex=table)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        assert "Clustering of the 3 vertices" in draw(table, "v.svg").read_text()


def test_a_plot_spreads_the_degrees_over_its_width():
    from matplotlib.image import imread

    tripipe.count_triangles(nx.barabasi_albert_graph(3000, 2, seed=1), per_vertex="v.csv")
    red, _, blue, _ = imread(draw("v.csv", None)).T
    has_dots = (blue - red > 0.1).any(axis=1)
    assert all(third.any() for third in np.array_split(has_dots[: len(has_dots) * 4 // 5], 3))


def test_plot_ranks(graph):
    Path("run.json").write_text(cli("count", "--json", ranks=2).stdout)
    assert cli("plot", "run.json").stdout == "run.png\n"
    assert Path("run.png").read_bytes().startswith(b"\x89PNG")
    Path("info.json").write_text(cli("info", "--json").stdout)
    assert "count --json" in cli("plot", "info.json", status=1).stderr
