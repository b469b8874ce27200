"""The published files of the manifests, and their known answers."""

import csv
import functools
import json
import re
import shlex
import subprocess

import numpy as np
import pytest
from helpers import GRAPHS, TRIPIPE, needs_graphs, on_ranks, sizes

import tripipe

pytestmark = needs_graphs
SHAPES = GRAPHS.parent / "shapes"


SIZES = ("vertices", "edges", "triangles")


def rows_of(folder):
    path = folder / "manifest.tsv"
    lines = path.read_text().splitlines() if path.exists() else []
    rows = csv.DictReader(lines, delimiter="\t", quoting=csv.QUOTE_NONE)
    return [row | {"path": folder / row["file"]} for row in rows]


MANIFEST = {row["file"]: row for row in rows_of(GRAPHS) + rows_of(SHAPES)}
# What the message must name, for each file that does not give its figures with no option.
CAUSES = {
    "broken/roadNet-PA.txt.gz": "Git LFS pointer",
    "broken/soc-Epinions1.txt.gz": "cut short",
    "konect/out.moreno_crime_crime": "bipartite",
    "mtx/lp_afiro.mtx": "rectangular",
    "formats/unix.dot": "Graphviz",
    "tables/routes.dat": "not clear which two columns.*columns='3,5'",
    "tables/facup.csv": "missing='NA'",
    "tables/GEODATASOURCE-COUNTRY-BORDERS.CSV": "lacks one of its two labels.*missing=''",
    "tables/ratings.csv": "two different sets",
    "small/user_item.csv": "two different sets",
    "small/board_director.txt": "two different sets",
    "small/adjlist_fixed_width.csv": "format='adjlist'",
    "small/targets_in_cell.csv": "several vertices in one cell",
    "small/na_text.csv": "missing='NA'",
    "small/tuples.edgelist": "labels look like tuples",
    "small/spaces_space.txt": "labels hold spaces",
}
IN_EVERY_MODE = ("facebook_combined", "ca-AstroPh", "soc-Slashdot0902", "wiki-Vote", "cnr-2000")


def listed(name):
    return tuple(int(MANIFEST[name][key] or -1) for key in SIZES)


@pytest.mark.parametrize("name", MANIFEST)
def test_manifest_row(name):
    expect = MANIFEST[name]["expect"]
    try:
        result = tripipe.count_triangles(MANIFEST[name]["path"])
        figures, said = sizes(result), "\n".join(result.notes)
    except tripipe.InputError as error:
        figures, said = None, str(error)
    if figures != listed(name):
        assert expect == "told" or (expect != "count" and figures is None), said
        assert re.search(CAUSES[name], said)


@pytest.mark.parametrize("name", [name for name, row in MANIFEST.items() if row.get("options")])
def test_manifest_row_with_its_options(name):
    words = shlex.split(MANIFEST[name]["options"])
    options = {flag[2:]: value for flag, value in zip(words[::2], words[1::2], strict=True)}
    assert sizes(tripipe.count_triangles(MANIFEST[name]["path"], **options)) == listed(name)


VALUES = rows_of(GRAPHS.parent / "values")
# What is said where one of them does not give its figures.
CAUSES_OF_VALUES = {
    "delta": "Delta Lake",
    "python_dict.cyjs": "Python",
    "epoch.csv": "holds numbers, such as",
    "rows.json": "outer key",
}


@pytest.mark.parametrize("row", VALUES, ids=[row["file"] for row in VALUES])
def test_manifest_of_values(row):
    command = [TRIPIPE, "count", row["path"], *shlex.split(row["options"]), "--json"]
    done = subprocess.run(command, capture_output=True, text=True)
    found, (keys, _, also) = json.loads(done.stdout), row["also"].partition("=")
    if "error" in found:
        assert row["expect"] != "count"
        assert CAUSES_OF_VALUES[row["file"]] in found["error"]["message"]
        return
    assert [found[key] for key in SIZES] == [int(row[key]) for key in SIZES]
    if also:
        assert functools.reduce(dict.get, keys.split("."), found) == pytest.approx(float(also))


@pytest.mark.parametrize("ranks", [1, 2, 7])
def test_every_mode_and_kernel(ranks):
    names = [name for name in MANIFEST if any(wanted in name for wanted in IN_EVERY_MODE)]
    stores = [tripipe.build_store(GRAPHS / name) for name in names]
    counts = json.loads(on_ranks(ranks, "every_mode.py", *(store.path for store in stores)).stdout)
    ways = 12 if ranks == 1 else 10
    assert len(names) == len(IN_EVERY_MODE)
    assert counts == [[list(listed(name))] * ways for name in names]


def test_published_per_vertex_answers():
    table = tripipe.count_triangles(GRAPHS / "ldbc/p2p-31.e", per_vertex=True).per_vertex
    order = table["vertex"].argsort()
    for column, file in (("triangles", "p2p-31-triangles"), ("clustering", "p2p-31-LCC")):
        published = np.loadtxt(GRAPHS / "ldbc" / file)
        published = published[published[:, 0].argsort()]
        assert np.array_equal(table["vertex"][order], published[:, 0])
        assert np.allclose(table[column][order], published[:, 1], rtol=1e-12, atol=0)


def test_a_table_of_vertices_is_no_edge_list():
    with pytest.raises(tripipe.InputError, match="lists the vertices"):
        tripipe.count_triangles(GRAPHS / "ldbc/p2p-31.v")
