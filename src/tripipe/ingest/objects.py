"""Graphs in memory, told by their modules' names so that none of those is imported here."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from tripipe.errors import InputError, UsageError
from tripipe.ingest.arrays import (
    BATCH_ROWS,
    Column,
    ColumnReader,
    array_blocks,
    from_arrow,
    from_numpy,
    table_ends,
)
from tripipe.ingest.formats.declared import require_sane_size
from tripipe.ingest.part import Block, Labels, Reading
from tripipe.runtime.crew import spans
from tripipe.runtime.texts import from_strings, is_utf8


def read_object(graph: Any, reading: Reading) -> Iterator[Block]:
    libraries = _libraries(graph)
    if _is_networkx(graph):
        return _networkx(graph, reading)
    if "igraph" in libraries and hasattr(graph, "vs"):
        return _igraph(graph, reading)
    if "scipy" in libraries and hasattr(graph, "tocoo"):
        return _sparse(graph, reading)
    if type(graph).__name__ == "LazyFrame":
        graph = graph.collect()
    if libraries & {"pandas", "polars", "pyarrow"} and hasattr(graph, "columns"):
        return _table(graph, libraries, reading)
    if np.ma.is_masked(graph):
        raise InputError("the array has masked entries. Drop their rows first.")
    if not hasattr(graph, "__array__"):
        rows: list[Any] = (
            list(graph) if np.iterable(graph) and not isinstance(graph, dict) else [None]
        )
        if not all(isinstance(row, list | tuple | set | frozenset | np.ndarray) for row in rows):
            raise UsageError(
                f"this {type(graph).__name__} is not a graph. Give a path, pairs, an (m, 2) array, "
                "a sparse matrix, a pandas, polars or Arrow table, or a networkx or igraph graph."
            )
        graph = np.array(list(map(tuple, rows)) or np.empty((0, 2)), object)
    array = np.asarray(graph)
    return array_blocks(lambda: array, "the array", "array", reading)


def _libraries(graph: Any) -> set[str]:
    return {kind.__module__.partition(".")[0] for kind in type(graph).__mro__}


def _is_networkx(graph: Any) -> bool:
    return "networkx" in _libraries(graph) and hasattr(graph, "adj")


def stand_ins(graph: Any) -> dict[str, Any] | None:
    """For a networkx graph whose nodes are not all integers or all text: each label's node."""
    if not _is_networkx(graph):
        return None
    nodes = list(graph)
    are_integers = all(
        isinstance(node, int | np.integer) and abs(int(node)) < 2**63 for node in nodes
    )
    if are_integers or all(isinstance(node, str) for node in nodes):
        return None
    for spell in (str, repr):
        if len(spelled := {spell(node): node for node in nodes}) == len(nodes):
            return spelled
    raise InputError("two nodes of the graph have the same repr. Relabel the nodes as integers.")


def _networkx(graph: Any, reading: Reading) -> Iterator[Block]:
    reading.describe("the graph", "networkx")
    places = {node: place for place, node in enumerate(graph)}
    ends = map(places.__getitem__, itertools.chain.from_iterable(graph.edges()))
    return _numbered(_labels_of(list(stand_ins(graph) or graph)), len(places), ends)


def _igraph(graph: Any, reading: Reading) -> Iterator[Block]:
    reading.describe("the graph", "igraph")
    names = graph.vs["name"] if "name" in graph.vs.attributes() else []
    if names and (None in names or len(set(map(str, names))) < len(names)):
        reading.note("the vertices' names are not all different, so their indexes are the labels.")
        names = []
    labels = _labels_of(names) if names else np.arange(graph.vcount())
    return _numbered(labels, graph.vcount(), itertools.chain.from_iterable(graph.get_edgelist()))


def _labels_of(nodes: list[Any]) -> Labels:
    if all(isinstance(node, int | np.integer) for node in nodes):
        return from_numpy(np.array(nodes, object)).labels
    if not is_utf8(labels := from_strings(map(str, nodes))):
        raise InputError("a vertex's name holds a NUL or is not Unicode text. Rename it.")
    return labels


def _numbered(labels: Labels, vertices: int, ends: Iterator[int]) -> Iterator[Block]:
    for first, stop in spans(0, vertices, BATCH_ROWS):
        yield Block(labels.take(np.arange(first, stop)), are_edges=False)
    while len(places := np.fromiter(itertools.islice(ends, 2 * BATCH_ROWS), np.int64)):
        yield Block(labels.take(places))


def _sparse(matrix: Any, reading: Reading) -> Iterator[Block]:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the matrix has the shape {matrix.shape}. An adjacency matrix is square.")
    require_sane_size("the matrix", matrix.shape[0])
    reading.describe("the matrix", "sparse")
    entries = matrix.tocoo(copy=matrix.format == "bsr")
    if matrix.format == "bsr":
        entries.eliminate_zeros()  # These only fill its blocks.
    if zeros := entries.nnz - np.count_nonzero(entries.data):
        reading.note(
            f"{zeros:,} stored entries are zero. They count as edges; see eliminate_zeros()."
        )
    for first, stop in spans(0, matrix.shape[0], BATCH_ROWS):
        yield Block(np.arange(first, stop), are_edges=False)
    for rows in (slice(*span) for span in spans(0, entries.nnz, BATCH_ROWS)):
        yield Block(
            np.column_stack((entries.row[rows], entries.col[rows])).astype(np.int64).ravel()
        )


def _table(table: Any, libraries: set[str], reading: Reading) -> Iterator[Block]:
    names = table.column_names if "pyarrow" in libraries else list(table.columns)
    if "pandas" in libraries and not reading.options.columns:
        if table.index.nlevels > 1:
            raise InputError("the table has several levels of index. Call reset_index() first.")
        if table.index.equals(table.columns) and len(names) > 2:
            raise InputError("the table is an adjacency matrix. Make it a scipy sparse matrix.")
    ends, reader = (
        table_ends(names, "the table", "table", reading),
        ColumnReader("the table", reading),
    )

    def column(end: int, first: int, stop: int) -> Column:
        if "pyarrow" in libraries:
            return from_arrow(table.column(end)[first:stop])
        series = (table.iloc if "pandas" in libraries else table)[first:stop, end]
        # Integers with a gap would reach numpy as floats, and numpy has none of 128 bits.
        if "128" not in str(series.dtype) and (values := series.to_numpy()).dtype.kind != "f":
            return from_numpy(values)
        is_float = "float" in str(series.dtype).lower()
        return from_numpy(values if is_float else np.array(series.to_list(), object))

    for first, stop in spans(0, len(table), BATCH_ROWS):
        yield reader.block(*(column(end, first, stop) for end in ends))
