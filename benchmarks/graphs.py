"""The graphs that are measured, in each form that some program needs. Files are made once."""

import math
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

import tripipe
from benchmarks.measure import TRIPIPE, run
from tripipe.runtime.caching import cached_property
from tripipe.runtime.texts import decimal
from tripipe.tables.lines import join_rows

MODELS = {
    "rmat": "rmat --scale {} --edge-factor {}",
    "pa": "pa --vertices {} --degree {}",
    "geometric": "geometric --vertices {} --degree {}",
}
# They give the mean degree and the clustering of a road network, about 2.9 and 0.05.
_STREETS, _DIAGONALS = 0.7, 0.05
_MUTUAL_SHARE = 0.3
_WEIGHTED_ROW = np.dtype([("u", np.int64), ("v", np.int64), ("weight", np.float64)])


def lattice(vertices):
    """A square grid that lacks some of its edges, and has a few diagonals. Labels go by rows."""
    side, random = math.isqrt(vertices), np.random.default_rng(1)
    corners = np.arange(side * side).reshape(side, side)[:-1, :-1].ravel()
    is_kept = random.random((len(corners), 3)) < [_STREETS, _STREETS, _DIAGONALS]
    cells, ways = is_kept.nonzero()
    return corners[cells], corners[cells] + np.array([1, side, side + 1])[ways]


def random_arcs(ends):
    random = np.random.default_rng(1)
    arcs = random.permuted(ends, axis=1)
    return np.vstack((arcs, arcs[random.random(len(arcs)) < _MUTUAL_SHARE, ::-1]))


def with_random_weights(ends):
    weights = np.random.default_rng(1).uniform(0.1, 10, len(ends))
    return np.rec.fromarrays([*ends.T, weights], _WEIGHTED_ROW).view(np.ndarray)


def _write_edges(path, u, v):
    path.write_bytes(join_rows([u, v], " "))


@dataclass(frozen=True)
class Graph:
    """`source` is a path, or a model with its sizes: rmat-22, pa-2M-50, lattice-9M.

    R-MAT's edge factor is 16, unless it follows the scale.
    """

    source: str
    folder: Path

    @property
    def is_generated(self):
        return self._words[0] in (*MODELS, "lattice") and not Path(self.source).exists()

    @property
    def name(self):
        return Path(self.source).name.partition(".")[0]

    @property
    def sizes(self):
        return [int(size.replace("M", "000k").replace("k", "000")) for size in self._words[1:]]

    @property
    def _words(self):
        return self.source.split("-")

    @property
    def generate_command(self):
        return [*TRIPIPE, "generate", *MODELS[self._words[0]].format(*self.sizes, 16).split()]

    @property
    def text(self):
        """An edge list with no comments, under the suffix that GAP wants."""
        path = self.folder / f"{self.name}.el"
        if not path.exists():
            if not self.is_generated:
                u, v = self.matrix().nonzero()
                _write_edges(path, u[u < v], v[u < v])
            elif self._words[0] == "lattice":
                _write_edges(path, *lattice(*self.sizes))
            else:
                run([*self.generate_command, "-o", path])
        return path

    @property
    def store(self):
        if self.source.endswith(".tri.h5"):
            return Path(self.source)
        path = self.folder / f"{self.name}.tri.h5"
        if not path.exists():
            tripipe.build_store(self.text if self.is_generated else self.source, path)
        return path

    @cached_property
    def triangles(self):
        return tripipe.count_triangles(self.store).triangles

    @property
    def directed_store(self):
        return self._store_with("directed", random_arcs, directed=True)

    @property
    def weighted_store(self):
        return self._store_with("weighted", with_random_weights, weight="weight")

    def _store_with(self, kind, rows_for, **options):
        """Its vertices are in the order of the plain store's."""
        path = self.folder / f"{self.name}.with-{kind}.tri.h5"
        if not path.exists():
            labels = tripipe.open_store(self.store).labels().argsort().argsort()
            ends = labels[np.column_stack(self.upper_triangle().nonzero())]
            tripipe.build_store(rows_for(ends), path, **options)
        return path

    @property
    def metis(self):
        """The form that gktc reads fastest."""
        path = self.folder / f"{self.name}.graph"
        if not path.exists():
            matrix = self.matrix()
            with open(path.with_suffix(".partial"), "wb") as file:
                file.write(b"%d %d\n" % (matrix.shape[0], matrix.nnz // 2))
                for first in range(0, matrix.shape[0], 1 << 16):
                    rows = matrix[first : first + (1 << 16)]
                    cells = decimal(rows.indices + 1)
                    text = np.insert(cells.data, cells.bounds[1:], ord(" "))
                    file.write(np.insert(text, cells.bounds[rows.indptr[1:]] + rows.indptr[1:], 10))
            path.with_suffix(".partial").rename(path)
        return path

    def upper_triangle(self):
        """In degree order."""
        import scipy.sparse

        with h5py.File(self.store) as file:
            offsets, neighbours = file["offsets"][:], file["neighbours"][:].astype(np.int32)
        shape = (len(offsets) - 1,) * 2
        return scipy.sparse.csr_array((np.ones(len(neighbours), bool), neighbours, offsets), shape)

    def matrix(self):
        """Symmetric, in the order of the labels."""
        import scipy.sparse

        upper = self.upper_triangle().tocoo()
        places = tripipe.open_store(self.store).labels().argsort().argsort().astype(np.int32)
        half = scipy.sparse.csr_array(
            (upper.data, (places[upper.row], places[upper.col])), upper.shape
        )
        return half + half.T
