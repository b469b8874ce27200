"""Python libraries as peers. Each gets the graph ready, in degree order, outside its time."""

import time

import numpy as np

from benchmarks.measure import CORES


def networkit_graph(upper):
    import networkit

    networkit.setNumberOfThreads(CORES)
    ends = tuple(side.astype(np.uint64) for side in upper.nonzero())
    return networkit.GraphFromCoo(ends, upper.shape[0])


def networkit_clustering(graph):
    """Each vertex's coefficient, and the time."""
    import networkit

    start = time.perf_counter()
    algorithm = networkit.centrality.LocalClusteringCoefficient(graph, turbo=True).run()
    seconds = time.perf_counter() - start
    return np.array(algorithm.scores()), seconds


def _wedges(upper):
    degrees = np.diff(upper.indptr) + np.bincount(upper.indices, minlength=upper.shape[0])
    return degrees * (degrees - 1) // 2


def _networkit(upper):
    coefficients, seconds = networkit_clustering(networkit_graph(upper))
    return int(np.rint(coefficients * _wedges(upper)).astype(int).sum()) // 3, seconds


def _graphblas(upper):
    """The masked dot product, LAGraph's default."""
    import graphblas

    graphblas.ss.config["nthreads"] = CORES
    matrix = graphblas.Matrix.from_csr(upper.indptr, upper.indices, True, ncols=upper.shape[0])
    start = time.perf_counter()
    product = graphblas.semiring.plus_pair["INT64"](matrix @ matrix.T).new(mask=matrix.S)
    return int(product.reduce_scalar().new().value or 0), time.perf_counter() - start


def _igraph(upper):
    """It uses one thread."""
    import igraph

    graph = igraph.Graph(n=upper.shape[0])
    graph.add_edges(np.column_stack(upper.nonzero()).astype(np.int64).data)
    start = time.perf_counter()
    transitivity = graph.transitivity_undirected()
    seconds = time.perf_counter() - start
    return round(transitivity * int(_wedges(upper).sum()) / 3), seconds


COUNTERS = {"NetworKit": _networkit, "GraphBLAS": _graphblas, "igraph": _igraph}
