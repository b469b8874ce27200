"""formats.md against real files, and files of released formats against today's code."""

import hashlib
import json
import re
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import ROOT, arrays_of, cli, expected_sizes, simple, skewed_edges

import tripipe

STORE_PAGE, PARTITION_PAGE = (ROOT / "formats.md").read_text().split("\n## ")[2:4]
FIXTURES = ROOT / "tests" / "fixtures"
EDGES = skewed_edges(4, 3000, 20_000)


def documented(page, heading):
    table = page[page.index(f"| {heading} |") :].partition("\n\n")[0]
    return {
        cells[0].strip("`"): cells[1:]
        for cells in (line[2:-2].split(" | ") for line in table.splitlines()[2:])
    }


def check_against(page, path, lengths, absent=()):
    attributes, datasets = documented(page, "Attribute"), documented(page, "Dataset")
    raw = Path(path).read_bytes()
    with h5py.File(path) as file:
        assert set(file.attrs) == set(attributes)
        for name, (kind, value) in attributes.items():
            assert file.attrs[name].dtype.kind == {"int": "i", "text": "S"}[kind]
            if name == "minor_version":
                assert file.attrs[name] == ("full_identity" in file)
                assert str(file.attrs[name]) in value
            elif name in ("format", "major_version"):
                assert str(file.attrs[name].astype(str)) == value.strip("`")
        assert set(file) - {"checksums"} == set(file["checksums"]) == set(datasets) - set(absent)
        for name in file["checksums"]:
            types, length, _ = datasets[name]
            values, start = file[name], file[name].id.get_offset()
            assert values.dtype in map(np.dtype, re.findall("`(.+?)`", types))
            assert length == "any" or values.shape == (eval(length, lengths),)
            assert start % 4096 == 0
            data = raw[start : start + values.nbytes]
            assert data == values[:].tobytes()
            sums = [zlib.crc32(data[: block + 16_384]) for block in range(0, len(data), 16_384)]
            assert file["checksums"][name][:].tolist() == sums


def digest_of(file, names):
    digest = hashlib.sha256()
    for name in sorted(names):
        digest.update(f"{name} {file[name].dtype.str} {len(file[name])}\n".encode())
        digest.update(file["checksums"][name][:].tobytes())
    return digest


def test_a_store_with_directions_and_weights():
    Path("g.txt").write_text("u v w\n1 2 NA\n" + "".join(f"{u} {v} 2\n" for u, v in EDGES))
    options = {"directed": True, "weight": "w", "default_weight": 1, "repeats": "sum"}
    store = tripipe.build_store("g.txt", where="w >= 0", **options)
    lengths = {"n": store.vertices, "m": store.edges}
    check_against(STORE_PAGE, store, lengths, ["label_offsets", "label_text"])
    plain = ["offsets", "neighbours", "degrees", "labels"]
    with h5py.File(store) as file:
        assert file["identity"][:].tobytes() == digest_of(file, plain).digest()
        full = digest_of(file, [*plain, "directions", "weights"])
        assert file["full_identity"][:].tobytes() == full.digest()
        keys = documented(STORE_PAGE, "Key") | documented(STORE_PAGE, "Option's key")
        assert set(json.loads(file["source"][:].tobytes())) == set(keys)


@pytest.mark.parametrize(
    ("labels", "absent"), [("integer", ["label_offsets", "label_text"]), ("text", ["labels"])]
)
def test_a_reader_written_from_the_page(labels, absent):
    store, graph = tripipe.build_store(EDGES, "g.tri.h5", labels=labels), simple(EDGES)
    absent = [*absent, "directions", "weights", "full_identity"]
    check_against(STORE_PAGE, store, {"n": len(graph), "m": graph.number_of_edges()}, absent)
    with h5py.File(store) as file:
        digest = digest_of(file, set(file["checksums"]) - {"identity", "source"})
        assert file["identity"][:].tobytes() == digest.digest()
        assert set(json.loads(file["source"][:].tobytes())) == set(documented(STORE_PAGE, "Key"))
        if labels == "text":
            names = [
                int(part.tobytes())
                for part in np.split(file["label_text"][:], file["label_offsets"][1:-1])
            ]
        else:
            names = file["labels"][:].tolist()
        lists = np.split(file["neighbours"][:], file["offsets"][1:-1])
        assert file["degrees"][:].tolist() == [graph.degree[name] for name in names]
    found = {frozenset((names[v], names[u])) for v, higher in enumerate(lists) for u in higher}
    assert found == set(map(frozenset, graph.edges))

    partition = tripipe.partition_store(store, 3)
    with h5py.File(partition) as file:
        assert file.attrs["store_identity"].decode() == digest.hexdigest()
        pieces = len(file["owners"])
    check_against(PARTITION_PAGE, partition, {"k": pieces})


@pytest.mark.parametrize(("name", "spell"), [("integer", int), ("text", "é{}".format)])
def test_files_of_format_1(name, spell):
    """The fixtures are never made anew: they stand for the files that users have."""
    edges = [
        (spell(u), spell(v)) for u, v in [(1, 2), (2, 3), (1, 3), (3, 4), (2, 4), (4, 50), (60, 60)]
    ]
    path, partition = (
        FIXTURES / "format-1" / f"{name}.{suffix}" for suffix in ("tri.h5", "1.part.h5")
    )
    store = tripipe.verify_store(
        path, partitions=[partition, FIXTURES / "format-1" / f"{name}.2.part.h5"]
    )
    count = tripipe.count_triangles(store, partition=partition)
    assert (count.vertices, count.edges, count.triangles) == expected_sizes(simple(edges))
    assert arrays_of(path) == arrays_of(tripipe.build_store(edges, "today.tri.h5"))


def test_the_recorded_flags_make_the_same_store():
    def source(store):
        with h5py.File(store) as file:
            return json.loads(file["source"][:].tobytes())

    Path("g.txt").write_text("x\t#a\tb\ny\tb\tc\n")
    options = {"columns": (3, 2), "delimiter": "\t", "header": False, "comments": ""}
    store = tripipe.build_store("g.txt", directed=True, **options)
    cli("ingest", "g.txt", "-o", "again.h5", *source(store)["flags"])
    assert arrays_of("again.h5") == arrays_of(store)
    assert source("again.h5") == source(store)
