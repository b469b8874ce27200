"""An axis is logarithmic only where small values would be crushed."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import tripipe
from tripipe.tables import plot


@pytest.fixture
def drawn(monkeypatch):
    """The axes of each picture, in place of its file's content."""
    axes = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: axes.extend(figure.axes))
    return axes


@pytest.mark.parametrize(
    ("clustering", "scale"),
    [([1, 0.5, 0.3, 0], "linear"), ([1, 1e-2, 1e-4, 0], "symlog"), ([1, 1e-2, 1e-4, 1e-4], "log")],
)
def test_clustering(clustering, scale, drawn):
    table = {"degree": [2, 20, 200, 2000], "clustering": clustering, "group": "joined on"}
    pd.DataFrame(table).to_csv("v.csv")
    plot.draw("v.csv", None)
    assert drawn[0].get_yscale() == scale
    bottom, top = drawn[0].get_ylim()
    shown = np.sort(drawn[0].collections[0].get_offsets()[:, 1])
    assert shown.tolist() == pytest.approx(sorted(clustering), rel=0.002)
    assert bottom <= shown[0] <= shown[-1] <= top


@pytest.mark.parametrize("name", ["s.csv.gz", "s.parquet"])
def test_the_table_of_a_series(name, drawn):
    rows = [(u, v, "$big^") for u in range(30) for v in range(u)] + [(1, 2, "small")]
    tripipe.count_series(pd.DataFrame(rows, columns=["source", "target", "c"]), "c", output=name)
    assert plot.draw(name, None) == Path("s.png")
    assert [axes.get_yscale() for axes in drawn] == ["log", "linear", "linear"]
    assert drawn[1].lines[0].get_ydata().tolist() == [4060, 0]


@pytest.mark.parametrize("groups", [[1, 2, 10], ["2020-01-01", "2020-01-02", "2020-01-10"]])
def test_dates_and_numbers_keep_their_distances(groups, drawn):
    rows = pd.DataFrame({"source": 1, "target": 2, "c": groups})
    tripipe.count_series(rows, "c", plot="s.png")
    assert np.diff(drawn[0].lines[0].get_xydata()[:, 0]).tolist() == [1, 8]


def test_the_ranks_of_a_watch_list(graph, drawn):
    count = tripipe.count_triangles("g.tri.h5", only=[1])
    keys = ("triangles", "mode", "per_rank")
    Path("run.json").write_text(json.dumps({key: getattr(count, key) for key in keys}))
    plot.draw("run.json", None)
    assert drawn[0].get_title() == "A watch list in threads mode"
