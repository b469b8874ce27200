"""The published files of the manifest, and their known answers."""

import csv
import json

import numpy as np
import pytest
from helpers import GRAPHS, needs_graphs, on_ranks, sizes

import tripipe

pytestmark = needs_graphs
_LINES = (GRAPHS / "manifest.tsv").read_text().splitlines() if GRAPHS.is_dir() else []
MANIFEST = {
    row["file"]: row for row in csv.DictReader(_LINES, delimiter="\t", quoting=csv.QUOTE_NONE)
}
CAUSES = {
    "broken/roadNet-PA.txt.gz": "Git LFS pointer",
    "broken/soc-Epinions1.txt.gz": "cut short",
    "konect/out.moreno_crime_crime": "bipartite",
    "mtx/lp_afiro.mtx": "rectangular",
    "pajek/USAir97.net": "Pajek",
}
IN_EVERY_MODE = ("facebook_combined", "ca-AstroPh", "soc-Slashdot0902", "wiki-Vote", "cnr-2000")


def listed(name):
    return tuple(int(MANIFEST[name][key]) for key in ("vertices", "edges", "triangles"))


@pytest.mark.parametrize("name", MANIFEST)
def test_manifest_row(name):
    if name in CAUSES:
        assert MANIFEST[name]["expect"] != "count"
        with pytest.raises(tripipe.InputError, match=CAUSES[name]):
            tripipe.count_triangles(GRAPHS / name)
    else:
        assert sizes(tripipe.count_triangles(GRAPHS / name)) == listed(name)


@pytest.mark.parametrize("ranks", [1, 2, 3, 7])
def test_every_mode_and_kernel(ranks):
    names = [name for name in MANIFEST if any(wanted in name for wanted in IN_EVERY_MODE)]
    stores = [tripipe.build_store(GRAPHS / name) for name in names]
    counts = json.loads(on_ranks(ranks, "every_mode.py", *(store.path for store in stores)).stdout)
    ways = 10 if ranks == 1 else 8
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
