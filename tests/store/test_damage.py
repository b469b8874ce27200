"""A damaged store or partition file gives the right answer or a clear error."""

import contextlib
import random
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import cli, skewed_edges

import tripipe
from tripipe.parallel.job import Job
from tripipe.runtime.files import whole_file
from tripipe.store.graph import DIGESTS, STORE, identity_of, open_graph
from tripipe.store.sink import FileSink, StoreOutline
from tripipe.store.writer import lay_out

FILES = ("g.tri.h5", "p.h5")


def answers():
    count = tripipe.count_triangles("g.tri.h5", partition="p.h5", per_vertex=True, threads=1)
    slices = tripipe.partition_store("g.tri.h5", 3, output="new.part.h5", threads=1).per_rank
    return (
        count.triangles,
        count.wedges,
        [column.tolist() for column in count.per_vertex.values()],
        slices,
    )


@pytest.fixture(params=["integer", "text"])
def sound(request):
    tripipe.build_store(skewed_edges(2, 600, 9000), "g.tri.h5", labels=request.param)
    tripipe.partition_store("g.tri.h5", 1, output="p.h5")
    return {name: Path(name).read_bytes() for name in FILES}, answers()


def is_caught(sound):
    """Whether verify objects. Either way no answer is wrong. Then the files are restored."""
    originals, expected = sound
    try:
        tripipe.verify_store("g.tri.h5", partitions=["p.h5"])
        caught = False
    except tripipe.StoreError:
        caught = True
    with contextlib.suppress(*[tripipe.StoreError] * caught):
        assert answers() == expected
    for name, data in originals.items():
        Path(name).write_bytes(data)
    return caught


@pytest.mark.parametrize("name", FILES)
def test_each_dataset_dropped_shortened_and_changed(sound, name):
    with h5py.File(name) as file:
        datasets = [
            *(key for key in file if key != "checksums"),
            *(f"checksums/{key}" for key in file["checksums"]),
        ]
    for dataset in datasets:
        for change in (None, lambda values: values[:-1], lambda values: values ^ 1):
            with h5py.File(name, "r+") as file:
                values = file[dataset][:]
                del file[dataset]
                if change:
                    file[dataset] = change(values)
            assert is_caught(sound), dataset


@pytest.mark.parametrize("name", FILES)
def test_each_attribute_dropped_and_changed(sound, name):
    with h5py.File(name) as file:
        attributes = dict(file.attrs)
    for attribute, value in attributes.items():
        for wrong in (None, value + (1 if isinstance(value, np.integer) else b"x")):
            with h5py.File(name, "r+") as file:
                del file.attrs[attribute]
                if wrong is not None:
                    file.attrs[attribute] = wrong
            harmless = attribute in ("minor_version", "written_by", "cost", "ranks")
            if attribute == "ranks" and wrong:
                Path(name).write_bytes(sound[0][name])  # A sound file for two ranks.
            assert is_caught(sound) or harmless, attribute


@pytest.mark.parametrize("name", FILES)
def test_truncation(sound, name):
    data = sound[0][name]
    for length in (0, 5, 40, 2000, len(data) // 2, len(data) - 1):
        Path(name).write_bytes(data[:length])
        with pytest.raises(tripipe.StoreError, match="cut short"):
            answers()
        assert is_caught(sound)


@pytest.mark.parametrize("name", FILES)
def test_flipped_bits(sound, name):
    data, choose = sound[0][name], random.Random(7)
    # Most of a small file is padding, so aim at the bytes in use.
    used = np.flatnonzero(np.frombuffer(data, np.uint8)).tolist()
    caught = 0
    for place in choose.sample(used, 60) + choose.sample(used[:900], 60):
        damaged = bytearray(data)
        damaged[place] ^= 1 << choose.randrange(8)
        Path(name).write_bytes(damaged)
        caught += is_caught(sound)
    assert caught > 100


def test_each_kind_of_fault_has_its_own_message(graph):
    def message(path):
        return cli("verify", path, status=1).stderr

    Path("text.tri.h5").write_text("0 1\n" * 100)
    h5py.File("foreign.tri.h5", "w").close()
    Path("cut.tri.h5").write_bytes(Path("g.tri.h5").read_bytes()[:9000])
    with h5py.File(shutil.copy("g.tri.h5", "new.tri.h5"), "r+") as file:
        file.attrs["major_version"] = 2
    with h5py.File("g.tri.h5", "r+") as file:
        file["neighbours"][5] += 1
    assert "is not a tripipe store. Make one with: tripipe ingest" in message("text.tri.h5")
    assert "is not a tripipe store" in message("foreign.tri.h5")
    assert "is cut short. Copy it again" in message("cut.tri.h5")
    assert "newer than this tripipe reads (1.x). Upgrade" in message("new.tri.h5")
    assert "is damaged: neighbours fails its checksum in 1 of its blocks" in message("g.tri.h5")


def test_a_newer_minor_version_opens(graph):
    with h5py.File("g.tri.h5", "r+") as file:
        file.attrs["minor_version"], file["novelty"] = 7, [1, 2]
    assert tripipe.verify_store("g.tri.h5").format_version == "1.7"


@pytest.mark.parametrize(
    ("array", "values", "message"),
    [
        ("offsets", [0, 1, 3, 4, 5], "does not run from 0 to 4"),
        ("offsets", [0, 3, 1, 4, 4], "offsets falls"),
        ("neighbours", [3, 3, 2, 3], "vertex 1 are not ascending"),
        ("neighbours", [3, 2, 3, 9], "vertex 2 are not ascending"),
        ("neighbours", [2, 2, 3, 3], "degree of vertex 2"),
        ("labels", [3, 1, 0, 2], "not in order"),
        ("labels", [3, 0, 1, 3], "occurs twice"),
    ],
)
def test_verify_checks_invariants_beyond_checksums(array, values, message):
    with h5py.File(tripipe.build_store([(0, 1), (1, 2), (0, 2), (2, 3)], "g.tri.h5")) as file:
        arrays = {name: file[name][:] for name in file if name != "checksums"}
    arrays[array][:] = values
    shapes = {name: (data.dtype.str, len(data)) for name, data in arrays.items()}
    with whole_file(Path("forged.h5")) as file:
        writers = lay_out(file, STORE, {"vertices": 4, "edges": 4, "label_kind": "integer"}, shapes)
        for name in set(arrays) - {"identity"}:
            writers[name].append(arrays[name])
        identity = identity_of(shapes, {name: writer.checksums for name, writer in writers.items()})
        writers["identity"].append(np.frombuffer(identity, np.uint8))
    with pytest.raises(tripipe.StoreError, match=message):
        tripipe.verify_store("forged.h5")


@pytest.mark.parametrize("fails_too", [False, True])
def test_a_store_that_is_overwritten_while_it_is_open(fails_too):
    store = tripipe.build_store([(0, 1), (1, 2)], "a.tri.h5")
    other = tripipe.build_store([(0, 1), (0, 2)], "b.tri.h5")

    def read_during_a_copy():
        with open_graph(store.path) as opened:
            Path(store).write_bytes(Path(other).read_bytes())
            if fails_too:
                opened.offsets.read(0, 100)

    with pytest.raises(tripipe.StoreError, match="was changed while"):
        read_during_a_copy()


def test_a_store_that_is_renamed_over_while_it_is_open():
    store = tripipe.build_store([(0, 1), (1, 2)], "a.tri.h5")
    with open_graph(store.path) as opened:
        tripipe.build_store([(0, 1)], store, force=True)
        assert len(opened.neighbours.read()) == 2


@pytest.mark.parametrize("dataset", ["directions", "weights", "full_identity"])
@pytest.mark.parametrize("change", [None, lambda values: values[:-1], lambda values: values + 1])
def test_edge_values_dropped_shortened_and_changed(dataset, change):
    tripipe.build_store(skewed_edges(2, 60, 900), "g.tri.h5", directed=True, weight="count")
    with h5py.File("g.tri.h5", "r+") as file:
        values = file[dataset][:]
        del file[dataset]
        if change:
            file[dataset] = change(values)
    with pytest.raises(tripipe.StoreError, match="is damaged"):
        tripipe.verify_store("g.tri.h5")


@pytest.mark.parametrize(
    ("array", "value", "message"),
    [
        ("directions", 0, "direction is not"),
        ("directions", 4, "direction is not"),
        ("weights", np.nan, "not a finite"),
    ],
)
def test_verify_checks_the_edge_values(array, value, message):
    store = tripipe.build_store([(0, 1), (1, 2)], "g.tri.h5", directed=True, weight="count")
    with open_graph(store.path) as graph:
        arrays = {
            name: graph.arrays[name].read() for name in graph.arrays.keys() - {*DIGESTS, "source"}
        }
        source = graph.source
    arrays[array][1] = value
    parts = {name: (data.dtype.str, len(data)) for name, data in arrays.items()}
    with whole_file(Path("forged.h5")) as file:
        sink = FileSink(StoreOutline(3, 2, source, parts), file, "forged.h5", Job())
        for name, data in arrays.items():
            sink.append(name, data)
        sink.finish()
    with pytest.raises(tripipe.StoreError, match=message):
        tripipe.verify_store("forged.h5")
