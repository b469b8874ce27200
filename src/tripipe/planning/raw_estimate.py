"""From a sample of raw files to the size of their graph, and the speed of ingest's steps."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.edges.build import build
from tripipe.ingest.labels.numbering import SMALL_LABELS, Numbering
from tripipe.ingest.needs import InputSize
from tripipe.ingest.reading import Trial
from tripipe.planning.clock import working_clock
from tripipe.planning.raw_sample import RawSample
from tripipe.store.graph import MAX_VERTICES, Graph
from tripipe.store.in_memory import MemorySink
from tripipe.store.size import GraphSize

_Numbers = NDArray[np.uint32]
_Floats = NDArray[np.floating[Any]]
# A label's rarity is told by the number of these stretches of the sample that it is in.
_STRETCHES = 16
_MARGIN_OF_VERTICES, _MARGIN_OF_ROWS, _MARGIN_OF_ROWS_FROM_A_HEAD = 1.2, 1.02, 1.12
# Of the labels in some of the parts.
_MARGIN_OF_A_SPAN = 1.5
_AMPLE_MEMORY = 1 << 30
_LIBRARY_BYTES = {"parquet": 110 << 20, "xlsx": 60 << 20, "mat": 60 << 20}
# Of a document that is read whole, for each of its bytes.
_HELD_FOR_A_BYTE = {"json": 16, "xlsx": 8, "mat": 6, "npz": 6}
# Where no row was read in time.
_GUESSED_SECONDS_FOR_A_ROW = 6e-6
_GUESSED_LABEL_BYTES = 16
# For one that is declared, and in no edge.
_SECONDS_FOR_A_VERTEX = 3e-7


class RawEstimate(NamedTuple):
    size: InputSize
    # For all rows on one thread: parsing, numbering the labels, and the sorts with the writing.
    parse_seconds: float
    number_seconds: float
    sort_seconds: float
    input_bytes: int
    # The share of the input that one rank must read alone.
    unsplit_share: float
    sampled_rows: int
    # Of the sample, by --where.
    filtered_rows: int
    # If the sample is the whole input.
    graph: Graph | None


def estimate_from(sample: RawSample, name: str) -> RawEstimate:
    if not sample.rows and not sample.is_whole:
        return _guess(sample)
    reading = Trial(sample.reading.options, sample.reading.pool, sample.reading.temp_dir)
    reading.inputs, reading.filtered_rows = sample.reading.inputs, sample.reading.filtered_rows
    began = working_clock()
    sink = build(
        sample.blocks, reading, _AMPLE_MEMORY, lambda outline, _: MemorySink(outline), name
    )
    seconds, phases = working_clock() - began, reading.stopwatch.seconds()
    numbering = seconds * phases["read"] / phases["total"]
    sorting = seconds - numbering
    graph, size, rows = sink.graph, GraphSize.of(sink.graph), sample.rows
    has_integers = graph.vertices and not graph.has_text_labels
    labels = graph.arrays["labels"].read(mapped=True) if has_integers else None
    span = math.inf if labels is None else int(labels.max()) - int(labels.min()) + 1
    is_small = labels is not None and labels.min() >= 0 and labels.max() < SMALL_LABELS
    scale = max(1.0, sample.all_rows / max(rows, 1))
    if not sample.is_whole:
        margin = _MARGIN_OF_ROWS if sample.is_spread else _MARGIN_OF_ROWS_FROM_A_HEAD
        rows = int(margin * scale * rows)
        vertices = _MARGIN_OF_VERTICES * _distinct_labels(sample, scale)
        if sample.is_spread:
            vertices = min(vertices, span * (1 if sample.has_all_files else _MARGIN_OF_A_SPAN))
        numbering += _SECONDS_FOR_A_VERTEX * max(0, sample.declared_vertices - vertices) / scale
        vertices = int(min(max(vertices, size.vertices, sample.declared_vertices), MAX_VERTICES))
        size = size._replace(
            vertices=vertices,
            edges=int(margin * scale * size.edges),
            text_bytes=size.text_bytes * vertices // size.vertices,
        )
    return RawEstimate(
        InputSize(rows, size, bool(is_small), _reader_bytes(sample)),
        scale * sample.seconds,
        scale * numbering,
        scale * sorting,
        sample.bytes,
        sample.unsplit_bytes / max(sample.bytes, 1),
        sample.rows,
        sample.reading.filtered_rows,
        graph if sample.is_whole else None,
    )


def _distinct_labels(sample: RawSample, scale: float) -> float:
    """In `scale` times the sample: those that it has, and the new ones at a falling rate."""
    numbering = Numbering()
    numbers = [numbering.number(block.labels) for block in sample.blocks]
    stretches = np.array_split(np.concatenate(numbers), _STRETCHES)
    times = np.geomspace(1, scale, 256)
    rates = _rates_by_rarity(stretches, numbering.count, times)
    if not sample.is_spread:
        rates = np.maximum(rates, _rates_by_trend(stretches, times))
    return numbering.count + float(np.trapezoid(rates, times))


def _rates_by_rarity(stretches: list[_Numbers], count: int, times: _Floats) -> _Floats:
    """It starts at the number of labels that are in only one stretch.

    It falls as if their frequencies had the gamma distribution that gives those in two and three.
    """
    occurrences = np.zeros(count, np.uint8)
    for stretch in stretches:
        is_in = np.zeros(count, bool)
        is_in[stretch] = True
        occurrences += is_in
    once, twice, thrice = (np.bincount(occurrences, minlength=4)[1:4] + 1).tolist()
    fall = 2 * twice / once
    spread = max(3 * thrice / twice - fall, fall / 100)
    return once * (1 + spread * (times - 1)) ** (-fall / spread)


def _rates_by_trend(stretches: list[_Numbers], times: _Floats) -> _Floats:
    """The head of a file in which a graph grows looks complete, but its rate does not fall."""
    known = np.maximum.accumulate([stretch.max(initial=0) for stretch in stretches]).astype(float)
    _, second, _, fourth = np.diff(known[_STRETCHES // 4 - 1 :: _STRETCHES // 4], prepend=0) + 1
    # The middles of those quarters are at 3 and 7 eighths.
    fall = max(0.0, math.log(second / fourth) / math.log(7 / 3))
    return 4 * fourth * (times * 8 / 7) ** -fall


def _reader_bytes(sample: RawSample) -> int:
    formats = {how["format"] for how in sample.reading.inputs}
    formats |= {file.path.rpartition(".")[2].lower() for file in sample.files[:1]}
    largest = max((file.size or 0 for file in sample.files), default=0)
    held = (_LIBRARY_BYTES.get(f, 0) + _HELD_FOR_A_BYTE.get(f, 0) * largest for f in formats)
    return max(held, default=0)


def _guess(sample: RawSample) -> RawEstimate:
    rows, options = sample.all_rows, sample.reading.options
    vertices = sample.documents.vertices if sample.documents else rows // 4
    vertices = min(max(vertices, sample.declared_vertices), MAX_VERTICES)
    graph = GraphSize(
        vertices,
        rows,
        _GUESSED_LABEL_BYTES * vertices,
        options.directed,
        options.weight is not None,
    )
    held = sample.documents.held_bytes if sample.documents else 0
    size = InputSize(rows, graph, False, held or _reader_bytes(sample))
    seconds = _GUESSED_SECONDS_FOR_A_ROW * (rows + vertices)
    if sample.covered_bytes:
        seconds = sample.seconds * sample.bytes / sample.covered_bytes
    # A reader that is this slow gains nothing from threads.
    return RawEstimate(size, 0, seconds, 0, sample.bytes, 1, 0, sample.reading.filtered_rows, None)
