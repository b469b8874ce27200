"""Blocks of labels to the arrays of a store."""

import contextlib
import json
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError
from tripipe.ingest.edge_set import EdgeSet
from tripipe.ingest.numbering import Numbering
from tripipe.ingest.order import vertex_order
from tripipe.ingest.part import Block, Labels, Reading
from tripipe.runtime.crew import spans
from tripipe.runtime.files import writing
from tripipe.runtime.jit import Kernel, OutI64s, OutU32s, U64s
from tripipe.runtime.progress import progress
from tripipe.runtime.texts import Texts, decimal
from tripipe.store.graph import STORE, identity_of
from tripipe.store.writer import ArrayWriter, lay_out

_BATCH = 1 << 16


def write_store(
    blocks: Iterable[Block],
    reading: Reading,
    memory: int,
    file: BinaryIO,
    name: object,
    empty: str | None,
) -> None:
    """`empty` is the error if there is no vertex, or None if a graph may have none."""
    with contextlib.closing(EdgeSet(memory, reading.crew, reading.temp_dir)) as edges:
        labels, vertices = _number(blocks, edges, reading)
        if not vertices and empty:
            raise InputError(empty)
        degrees = edges.find_degrees(vertices)
        order = vertex_order(labels, degrees)
        new_numbers = np.empty_like(order)
        new_numbers[order] = np.arange(vertices, dtype=np.uint32)
        edges.renumber(new_numbers)
        del new_numbers

        source = np.frombuffer(json.dumps(_source(edges, reading)).encode(), np.uint8)
        shapes = {
            "identity": ("|u1", 32),
            "source": ("|u1", len(source)),
            "degrees": ("<u4", vertices),
        }
        if isinstance(labels, Texts):
            shapes |= {
                "label_offsets": ("<i8", vertices + 1),
                "label_text": ("|u1", len(labels.data)),
            }
        else:
            shapes |= {"labels": (labels.dtype.str, vertices)}
        shapes |= {"offsets": ("<i8", vertices + 1), "neighbours": ("<u4", edges.edges)}
        kind = "text" if isinstance(labels, Texts) else "integer"
        with writing(name):
            attributes: dict[str, Any] = {
                "vertices": vertices,
                "edges": edges.edges,
                "label_kind": kind,
            }
            writers = lay_out(file, STORE, attributes, shapes)
            writers["source"].append(source)
            _write_vertices(writers, labels, degrees, order)
            _write_edges(writers, edges.in_order(), vertices, edges.edges)
            checksums = {name: writer.checksums for name, writer in writers.items()}
            writers["identity"].append(np.frombuffer(identity_of(shapes, checksums), np.uint8))
        assert all(writer.complete for writer in writers.values())


def _number(blocks: Iterable[Block], edges: EdgeSet, reading: Reading) -> tuple[Labels, int]:
    numbering = Numbering()
    for labels, are_edges in blocks:
        as_text = reading.options.labels == "text" and isinstance(labels, np.ndarray)
        numbers = numbering.number(decimal(np.asarray(labels)) if as_text else labels)
        if are_edges:
            edges.add(numbers, numbering.count)
    if reading.skipped_rows:
        reading.note(
            f"{reading.skipped_rows:,} bad rows are skipped. The first is {reading.first_skipped}."
        )
    labels = numbering.finish()
    if isinstance(labels, Texts):
        from tripipe.ingest.label_checks import check_labels

        check_labels(labels, reading)
    return labels, numbering.count


def _source(edges: EdgeSet, reading: Reading) -> dict[str, Any]:
    return {
        "rows": edges.rows,
        "self_loops": edges.self_loops,
        "duplicates": edges.rows - edges.self_loops - edges.edges,
        "skipped_rows": reading.skipped_rows,
        "inputs": reading.inputs,
        "notes": reading.notes,
    }


def _write_vertices(
    writers: dict[str, ArrayWriter], labels: Labels, degrees: NDArray[Any], order: NDArray[Any]
) -> None:
    text_bytes = 0
    if isinstance(labels, Texts):
        writers["label_offsets"].append(np.zeros(1, np.int64))
    for old in (order[first:stop] for first, stop in spans(0, len(order), _BATCH)):
        writers["degrees"].append(degrees[old])
        if isinstance(taken := labels.take(old), Texts):
            writers["label_offsets"].append(text_bytes + taken.bounds[1:])
            writers["label_text"].append(taken.data)
            text_bytes += len(taken.data)
        else:
            writers["labels"].append(taken)


def _write_edges(
    writers: dict[str, ArrayWriter], pieces: Iterator[Any], vertices: int, edges: int
) -> None:
    offsets, written = np.zeros(vertices + 1, np.int64), 0
    with progress("writing", edges, "edges") as advance:
        for keys in pieces:
            neighbours = np.empty(len(keys), np.uint32)
            _split(keys, written, offsets, neighbours)
            writers["neighbours"].append(neighbours)
            written += len(keys)
            advance(len(keys))
    # An empty list ends where the one before it does.
    writers["offsets"].append(np.maximum.accumulate(offsets, out=offsets))


@Kernel
def _split(keys: U64s, before: int, offsets: OutI64s, neighbours: OutU32s) -> None:
    for i in range(len(keys)):
        offsets[(keys[i] >> np.uint64(32)) + np.uint64(1)] = before + i + 1
        neighbours[i] = np.uint32(keys[i])
