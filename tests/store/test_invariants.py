"""A store with sound checksums and unsound arrays is refused by name, however it is counted."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from foreign_faults import LIST_FAULTS, VALUE_FAULTS, break_store, sound_store
from foreign_files import read_file, rewrite, write_partition
from helpers import cli, expected_sizes, on_ranks
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import tripipe
from tripipe.choices import MODES
from tripipe.store import array
from tripipe.store.list_checks import first_bad_list

STORE = "bad.tri.h5"
ANSWERS = ("per_vertex", "per_edge", "triangle_list", "truss", "census", "signs")


@pytest.fixture
def graph():
    return sound_store(STORE)


@pytest.mark.parametrize("mode", MODES)
def test_the_sound_store_counts(graph, mode):
    assert tripipe.count_triangles(STORE, mode=mode).triangles == expected_sizes(graph)[2]


@pytest.mark.parametrize("share", [0, 0.6, 1])
@pytest.mark.parametrize("fault", LIST_FAULTS)
def test_bad_lists(graph, fault, share, monkeypatch):
    monkeypatch.setattr(array, "_RULE_BYTES", 1 << 20 if share else 200)
    says = break_store(STORE, fault, share)
    ways = [{"mode": mode} for mode in MODES] + [{answer: True} for answer in ANSWERS]
    ways += [{"kernel": "merge"}, {"mmap": False}, {"mode": "stream", "memory": "8K"}]
    for way in ways:
        with pytest.raises(tripipe.StoreError, match=says):
            tripipe.count_triangles(STORE, **way)
    with pytest.raises(tripipe.StoreError, match=says):
        tripipe.verify_store(STORE)


@pytest.mark.parametrize("mode", ["threads", "stream", "surrogate", "dynamic"])
@pytest.mark.parametrize("fault", VALUE_FAULTS)
def test_bad_values(graph, fault, mode):
    says = break_store(STORE, fault, 0.5)
    answer = "census" if "direction" in fault else "signs" if "weight" in fault else "per_edge"
    for asked in ({"per_vertex": "v.csv"}, {answer: True}):
        with pytest.raises(tripipe.StoreError, match=says):
            tripipe.count_triangles(STORE, mode=mode, **asked)
    assert not Path("v.csv").exists()


@pytest.mark.parametrize(
    "change",
    ["[]", "{", "{}", {"files": [1]}, {"python_notes": None}, {"inputs": [{}]}, {"rows": "1"}],
    ids=str,
)
def test_a_bad_source(graph, change):
    source = json.loads(read_file(STORE)[1]["source"].tobytes())
    text = change if isinstance(change, str) else json.dumps(source | change)
    rewrite(STORE, source=np.frombuffer(text.encode(), "u1"))
    for function in (tripipe.count_triangles, tripipe.open_store, tripipe.verify_store):
        with pytest.raises(tripipe.StoreError, match=f"{STORE} is damaged: source is not the JSON"):
            function(STORE)


def test_no_row_is_printed_with_wrong_degrees(graph):
    break_store(STORE, "degrees too low", 0)
    assert cli("count", STORE, "--per-vertex", "-", status=1).stdout == ""


@pytest.mark.parametrize("name", ["vertex_bounds", "edge_bounds"])
def test_bounds_whose_differences_overflow(graph, name):
    write_partition("p.h5", STORE, [0, 100, 200, len(graph)], [0, 0, 0], 1)
    rewrite("p.h5", **{name: np.array([0, 2**63 - 1, -2, read_file("p.h5")[1][name][-1]])})
    with pytest.raises(tripipe.StoreError, match=r"p\.h5 is damaged: its pieces do not cover"):
        tripipe.count_triangles(STORE, partition="p.h5")


def test_on_three_ranks():
    assert "all refused" in on_ranks(3, "unsound_stores.py").stdout


def test_the_command_names_the_store_and_a_remedy(graph):
    says = break_store(STORE, "unsorted", 0.5)
    done = cli("count", STORE, ranks=2, status=1)
    assert re.search(f"error: .*{says}. Restore it, or make it anew", done.stderr)
    assert "triangles" not in done.stdout


def test_a_fault_where_two_threads_meet():
    """They check a part each, of 2^18 entries or more."""
    random = np.random.default_rng(1)
    tripipe.build_store(random.integers(0, 3000, (400_000, 2)), "sound.h5")
    _, arrays = read_file("sound.h5")
    edge = 1 << 18
    assert edge not in arrays["offsets"]
    arrays["neighbours"][edge] = arrays["neighbours"][edge - 1]
    rewrite(shutil.copy("sound.h5", STORE), neighbours=arrays["neighbours"])
    with pytest.raises(tripipe.StoreError, match="are not ascending"):
        tripipe.count_triangles(STORE, threads=2)


def test_a_partition_whose_edge_bounds_are_not_the_offsets(graph):
    write_partition("p.h5", STORE, [0, 100, 200, len(graph)], [0, 1, 0], 2)
    rewrite("p.h5", edge_bounds=read_file("p.h5")[1]["edge_bounds"] + [0, 0, 1, 0])
    done = cli("count", STORE, "--partition", "p.h5", ranks=2, status=1)
    assert "p.h5 is damaged: its edge bounds are not the store's offsets" in done.stderr


@settings(max_examples=400)
@given(st.lists(st.sets(st.integers(0, 12), max_size=4), min_size=1, max_size=6), st.data())
def test_any_part_of_any_lists(sets, data):
    lists = [sorted(v + 2 + u for u in entries) for v, entries in enumerate(sets)]
    owners = [v + 1 for v, entries in enumerate(lists) for _ in entries]
    entries = np.array([u for each in lists for u in each], np.uint32)
    assume(len(entries))
    entries[data.draw(st.integers(0, len(entries) - 1))] = data.draw(st.integers(0, 21))
    start = data.draw(st.integers(0, len(entries) - 1))
    stop = data.draw(st.integers(start + 1, len(entries)))
    # A part starts with a list, or with the last entry of the part before it.
    assume(entries[start] > owners[start] or owners[start] not in owners[:start])
    wrong = [
        owners[i]
        for i in range(start, stop)
        if not owners[i] < entries[i] < 20
        or (i > start and owners[i] == owners[i - 1] and entries[i] <= entries[i - 1])
    ]
    offsets = 50 + np.cumsum([0, *map(len, lists)])
    assert first_bad_list(1, offsets, 50 + start, entries[start:stop], 20) == [*wrong, -1][0]
