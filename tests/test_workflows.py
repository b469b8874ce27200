"""What a workflow needs: stages that do only what is needed, a record of the run, JSON errors."""

import json
import os
import shutil
from pathlib import Path

import h5py
import pytest
from helpers import cli, cli_json, skewed_edges, write_edges

import tripipe
from tripipe.runtime.platform import host_name

TRIANGLE = [(1, 2), (2, 3), (1, 3)]


def is_reused(*inputs, **options):
    before = os.stat("g.tri.h5") if os.path.exists("g.tri.h5") else None
    store = tripipe.build_store(inputs, "g.tri.h5", if_changed=True, **options)
    assert store.reused == bool(before and before.st_ino == os.stat("g.tri.h5").st_ino)
    return store.reused


def test_a_store_is_kept_until_its_files_or_options_change():
    write_edges("a.txt", TRIANGLE)
    write_edges("b.txt", [(3, 4)])
    Path("v.txt").write_text("1\n2\n3\n4\n9\n")
    for inputs, options in [
        (["a.txt"], {}),
        (["a.txt"], {"directed": True}),
        (["a.txt", "b.txt"], {"directed": True}),
        (["a.txt"], {"vertices": "v.txt"}),
        (["a.txt"], {}),
    ]:
        assert not is_reused(*inputs, **options)
        assert is_reused(*map(os.path.abspath, inputs), memory="1M", threads=1, **options)
    assert not is_reused("a.txt", vertices="v.txt")
    Path("v.txt").write_text("1\n2\n3\n4\n8\n9\n")
    assert not is_reused("a.txt", vertices="v.txt")


def test_other_bytes_under_the_old_size_and_time():
    write_edges("b.txt", [(1, 2), (2, 3), (1, 4)])
    assert not is_reused(write_edges("a.txt", TRIANGLE))
    shutil.copystat("a.txt", "b.txt")
    os.replace("b.txt", "a.txt")
    assert not is_reused("a.txt")
    assert tripipe.count_triangles("g.tri.h5").triangles == 0


def test_a_folder_is_known_by_its_parts():
    os.mkdir("parts")
    write_edges("parts/a.txt", TRIANGLE)
    assert not is_reused("parts")
    Path("parts/.hidden").touch()
    assert is_reused("parts")
    write_edges("parts/b.txt", [(3, 4)])
    assert not is_reused("parts")
    os.remove("parts/b.txt")
    assert not is_reused("parts")


def test_what_came_from_a_pipe_or_from_memory_is_never_kept():
    write_edges("a.txt", TRIANGLE)
    for _ in range(2):
        assert not tripipe.build_store(TRIANGLE, "g.tri.h5", if_changed=True).reused
    assert not is_reused("a.txt")
    piped = cli_json("ingest", "a.txt", "-", "-o", "g.tri.h5", "--if-changed", stdin=b"3 4\n")
    assert (piped["reused"], piped["edges"]) == (False, 4)
    assert not is_reused("a.txt")


def test_a_damaged_store_is_replaced_and_another_file_is_not():
    assert not is_reused(write_edges("a.txt", TRIANGLE))
    with h5py.File("g.tri.h5", "r+") as file:
        file["labels"][0] = 7
    assert not is_reused("a.txt")
    os.truncate("g.tri.h5", 500)
    assert not is_reused("a.txt")
    for name in ("notes.txt", "notes.tri.h5"):
        Path(name).write_text("mine")
        with pytest.raises(tripipe.OutputError, match="exists"):
            tripipe.build_store("a.txt", name, if_changed=True)


def test_a_file_that_is_named_once_more():
    one, other = write_edges("a.txt", [(1, 2)]), write_edges("b.txt", [(2, 3), (1, 3)])
    assert [is_reused(one, vertices=other) for _ in range(2)] == [False, True]
    assert not is_reused(one, other, vertices=other)
    assert not is_reused(one, weight="count")
    assert [is_reused(one, one, weight="count") for _ in range(2)] == [False, True]


def test_an_archive_with_a_colon_in_its_name():
    write_edges("a.txt", TRIANGLE)
    archive = shutil.make_archive("at 12:30", "zip", base_dir="a.txt")
    assert [is_reused(archive) for _ in range(2)] == [False, True]


def test_a_partition_is_kept_while_it_fits(graph):
    def reused(**options):
        return tripipe.partition_store("g.tri.h5", 3, **options).reused

    assert [reused(), reused(), reused(cost="unit"), reused(cost="unit")] == [False, True] * 2
    tripipe.build_store(TRIANGLE, "g.tri.h5", force=True)
    assert not reused(cost="unit")


def test_the_record_of_each_stage():
    write_edges("g.txt", skewed_edges(1, 300, 3000))
    store = cli_json("ingest", "g.txt", "--memory", "5M", ranks=2)
    partition = cli_json("partition", "--ranks", 2, "--memory", "5M")
    count = cli_json("count", "--memory", "5M", ranks=2)
    raw = cli_json("count", "g.txt", "--memory", "5M")
    for found, command, phases in [
        (store, "ingest g.txt", "read sort order renumber write check"),
        (partition, "partition --ranks 2", "open cut write"),
        (count, "count", "open partition count answers"),
        (raw, "count g.txt", "ingest open count answers"),
    ]:
        assert found["run"].pop("processor")
        assert found["run"] == {
            "version": tripipe.__version__,
            "command": f"tripipe {command} --memory 5M --json",
            "hosts": [host_name()],
            "memory_bytes": 5 << 20,
        }
        total = found["seconds"].pop("total")
        assert sorted(found["seconds"]) == sorted(phases.split())
        assert 0 <= min(found["seconds"].values()) < sum(found["seconds"].values()) <= 1.1 * total
    assert count["identity"] == raw["identity"] == store["identity"]
    assert (count["partition"], raw["partition"]) == ("g.2.part.h5", None)


@pytest.mark.parametrize(
    ("arguments", "ranks", "status", "kind"),
    [
        (["count", "--mode", "fast"], None, 2, "usage"),
        (["count", "--census", "e.txt"], None, 2, "usage"),
        (["ingest", "none.txt"], 2, None, "input"),
        (["partition", "--ranks", 2], None, 1, "store"),
        (["ingest", "e.txt", "-o", "no/g.h5"], None, 1, "output"),
    ],
)
def test_an_error_as_json(arguments, ranks, status, kind):
    write_edges("e.txt", TRIANGLE)
    done = cli(*arguments, "--json", ranks=ranks, status=status)
    (error,) = json.loads(done.stdout).values()
    assert error["kind"] == kind
    assert error["message"] in done.stderr


def test_verify_keeps_its_own_keys():
    verdict = json.loads(cli("verify", "--json", status=1).stdout)
    assert (verdict["store"], verdict["ok"]) == (None, False)
    assert "there is no store" in verdict["error"]
