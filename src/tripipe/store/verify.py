"""Check every checksum and every invariant of formats.md, a window at a time."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from isal.isal_zlib import crc32
from numpy.typing import NDArray

from tripipe.choices import LABEL_KINDS
from tripipe.errors import own_errors
from tripipe.protocols import PathLike
from tripipe.runtime.pool import spans
from tripipe.runtime.progress import Advance, progress
from tripipe.runtime.texts import Texts, are_ascending, hashes_of
from tripipe.store.array import BLOCK_BYTES, StoredArray, block_count
from tripipe.store.graph import (
    DIGESTS,
    EDGE_VALUES,
    MAX_VERTICES,
    Graph,
    Store,
    identity_of,
    open_graph,
)
from tripipe.store.invariants import list_rule
from tripipe.store.partition_file import read_pieces

_STEP = 1 << 18
# Checks that need a word for each vertex take this many vertices in a pass.
_VERTICES_IN_A_PASS = 1 << 24


@own_errors
def verify_store(path: PathLike, *, partitions: tuple[PathLike, ...] = ()) -> Store:
    """Describe the store if it and these partition files are sound. Else raise StoreError."""
    with open_graph(Path(path), mappable=False) as graph:
        for fault in _faults(graph):
            raise graph.faults.damaged(fault)
        for partition in map(Path, partitions):
            read_pieces(partition, graph, thoroughly=True)
        return graph.describe()


def _faults(graph: Graph) -> Iterator[str]:
    """Each check relies on the ones before it."""
    arrays = graph.arrays
    size = sum(len(array) * array.dtype.itemsize for array in arrays.values())
    with progress("checksums", size, "bytes") as advance:
        failures = [fault for array in arrays.values() for fault in _bad_blocks(array, advance)]
    if failures:
        yield "; ".join(failures)
    shapes = {name: (array.dtype.str, len(array)) for name, array in arrays.items()}
    checksums = {name: array.all_checksums() for name, array in arrays.items()}
    for name in (name for name in DIGESTS if name in arrays):
        digest = identity_of(shapes, checksums, full=name == "full_identity")
        if digest != arrays[name].read().tobytes():
            yield f"{name} does not match the arrays"
    if graph.vertices > MAX_VERTICES or graph.attributes["label_kind"] not in LABEL_KINDS:
        yield "an attribute is out of range"
    # Reading an array applies its rule.
    for name in filter(arrays.__contains__, ("offsets", "label_offsets", *EDGE_VALUES)):
        for start, stop in spans(0, len(arrays[name]), _STEP):
            arrays[name].read(max(0, start - 1), stop)
    yield from _bad_order(graph)
    yield from _bad_edge_values(graph)
    passes = spans(0, graph.vertices, _VERTICES_IN_A_PASS)
    with progress("invariants", len(passes) * graph.edges, "edges") as advance:
        for part, (first, stop) in enumerate(passes):
            yield from _bad_lists(graph, first, stop, advance)
            yield from _repeated_labels(graph, part, len(passes))


def _bad_blocks(array: StoredArray, advance: Advance) -> Iterator[str]:
    bad, previous = [], 0
    for start, stop in spans(0, len(array), 256 * BLOCK_BYTES // array.dtype.itemsize):
        data = array.load(start, stop, mapped=False).view(np.uint8).data
        first = start * array.dtype.itemsize // BLOCK_BYTES
        for i, expected in enumerate(array.checksums(first, block_count(len(data))).tolist()):
            if crc32(data[i * BLOCK_BYTES : (i + 1) * BLOCK_BYTES], previous) != expected:
                bad.append(first + i)
            previous = expected
        advance(len(data))
    if bad:
        yield (
            f"{array.name} fails its checksum in {len(bad):,} of its blocks, "
            f"the first at byte {bad[0] * BLOCK_BYTES:,}"
        )


def _bad_order(graph: Graph) -> Iterator[str]:
    for start, stop in spans(0, graph.vertices, _STEP):
        start = max(0, start - 1)
        degrees, labels = graph.degrees.read(start, stop), graph.labels(start, stop)
        rising = are_ascending(labels) if isinstance(labels, Texts) else labels[1:] > labels[:-1]
        if not np.all((degrees[1:] > degrees[:-1]) | ((degrees[1:] == degrees[:-1]) & rising)):
            yield f"the vertices after {start:,} are not in order of degree and label"


def _bad_edge_values(graph: Graph) -> Iterator[str]:
    for name, key in (("directions", "directed"), ("weights", "weight")):
        if (name in graph.arrays) != (key in graph.source):
            yield f"source and the arrays disagree on whether there are {name}"


def _bad_lists(graph: Graph, first: int, stop: int, advance: Advance) -> Iterator[str]:
    """Check all lists, and the degrees of the vertices from `first` up to `stop`."""
    unaccounted = graph.degrees.read(first, stop).astype(np.int64)
    for start, offsets in graph.runs(0, graph.vertices, _STEP):
        u = graph.neighbours.load(offsets[0], offsets[-1], mapped=False)
        graph.neighbours.check(offsets[0], u, list_rule(start, offsets, graph.vertices))
        v = np.arange(start, start + len(offsets) - 1).repeat(np.diff(offsets))
        for ends in (u, v):
            np.subtract.at(unaccounted, ends[(ends >= first) & (ends < stop)] - first, 1)
        advance(len(u))
    if unaccounted.any():
        yield f"the degree of vertex {first + unaccounted.nonzero()[0][0]:,} is wrong"


def _repeated_labels(graph: Graph, part: int, parts: int) -> Iterator[str]:
    """Among the labels whose hash falls in this part."""

    def hashed() -> Iterator[tuple[int, NDArray[np.uint64]]]:
        for start, stop in spans(0, graph.vertices, _STEP):
            yield start, hashes_of(graph.labels(start, stop))

    own = np.concatenate([hashes[(hashes >> 32) % parts == part] for _, hashes in hashed()])
    own.sort()
    for repeated in own[1:][own[1:] == own[:-1]]:
        vertices = [start + np.flatnonzero(hashes == repeated) for start, hashes in hashed()]
        alike = graph.labels_of(np.concatenate(vertices))
        if not isinstance(alike, Texts) or len(set(alike.to_strings())) < len(alike.bounds) - 1:
            yield f"the label of vertex {np.concatenate(vertices)[0]:,} occurs twice"
