"""A graph that fits the budget is counted with no file, and is the graph of the file."""

import sys

import numpy as np
import pytest
from helpers import arrays_of, run, skewed_edges, write_edges

import tripipe
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.run import temporary_store
from tripipe.store.in_memory import MemoryGraph


@pytest.mark.parametrize("rows", [0, 1, 500, 90_000])
@pytest.mark.parametrize("options", [{}, {"labels": "text", "directed": True, "weight": "count"}])
def test_the_same_arrays_as_in_a_file(rows, options):
    edges = skewed_edges(rows, 200_000, rows)
    store = tripipe.build_store(edges, "g.h5", **options)
    expected = {name: data for name, data in arrays_of(store).items() if "identity" not in name}
    for memory, in_memory in ((None, True), (1, False)):
        with temporary_store(edges, ReadOptions(**options), memory, 2, None) as graph:
            assert isinstance(graph, MemoryGraph) == in_memory
            assert {name: graph.arrays[name].read().tobytes() for name in expected} == expected
            assert graph.identity == store.identity
            assert graph.describe().rows == rows


def test_small_integers_that_come_before_their_array_is_large_enough():
    spread = np.random.default_rng(0).integers(0, 1 << 24, (5, 2))
    write_edges("few.txt", spread)
    write_edges("many.txt", [*skewed_edges(0, 50, 300_000).tolist(), *spread.tolist()])
    both = tripipe.build_store(["few.txt", "many.txt"], "both.h5")
    assert arrays_of(both) == arrays_of(tripipe.build_store("many.txt"))


def test_a_count_of_a_raw_file_loads_no_hdf5_and_no_mpi():
    program = (
        "import sys, tripipe; print(tripipe.count_triangles('g.txt', per_vertex=True).triangles,"
        "sys.modules.keys() & {'h5py', 'mpi4py'})"
    )
    write_edges("g.txt", [(0, 1), (1, 2), (0, 2)])
    assert run([sys.executable, "-c", program]).stdout == "1 set()\n"
