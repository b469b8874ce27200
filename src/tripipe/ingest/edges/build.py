"""Blocks of labels to the arrays of a store, by the same steps on one rank or on many."""

from collections.abc import Callable, Iterable, Iterator
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError
from tripipe.ingest.edges.alone import Alone
from tripipe.ingest.edges.edge_set import EdgeSet, sorting_memory
from tripipe.ingest.edges.ends import count_degrees
from tripipe.ingest.edges.records import RecordFormat, Records
from tripipe.ingest.edges.repeats import RepeatCheck
from tripipe.ingest.edges.row_numbers import RowNumberCheck
from tripipe.ingest.edges.source import source_of
from tripipe.ingest.edges.write import parts_of, write_edges, write_vertices
from tripipe.ingest.labels.order import Ordered
from tripipe.ingest.reading import Block, Labels, Reading, count_of
from tripipe.runtime.progress import Advance, progress
from tripipe.runtime.texts import Texts, decimal
from tripipe.store.sink import Sink, StoreOutline
from tripipe.wording import Phrase, option

_Sink = TypeVar("_Sink", bound=Sink)
_Numbers = NDArray[np.uint32]


class Sharing(Protocol):
    """The steps that differ between one rank and several."""

    def take_in(self, phases: Iterable[Iterable[Block]], check: RowNumberCheck) -> Labels:
        """Number the labels and add the rows to their edge sets. Give the own vertices' labels.

        All ranks end a phase before any begins the next.
        """

    def near_degrees(self, degrees: _Numbers) -> _Numbers:
        """Where to count the minor ends."""

    def complete_degrees(self, degrees: _Numbers, near: _Numbers) -> None:
        """Add what other ranks have counted."""

    def order(self, labels: Labels, degrees: _Numbers) -> tuple[Ordered, _Numbers]:
        """The range of vertices to write, and the own vertices' new numbers."""

    def renumber(self, new_numbers: _Numbers, advance: Advance) -> None:
        """Leave in the edge set the lists to write, under the new numbers."""


def build(
    blocks: Iterable[Block],
    reading: Reading,
    memory: int,
    open_sink: Callable[[StoreOutline, int], _Sink],
    files: str | None,
    alone: Callable[[EdgeSet], Sharing] = Alone,
) -> _Sink:
    """`open_sink` is also told how much of the memory is left.

    `files` names the input in an error. It is None for a graph in memory, which may be empty.
    `alone` gives the steps for a single rank.
    """
    job, stopwatch = reading.job, reading.stopwatch
    edges, sharing = _edge_set(reading, memory, alone)
    try:
        phases = [as_asked(each, reading) for each in (blocks, reading.last_blocks())]
        labels = sharing.take_in(phases, row_numbers := RowNumberCheck(reading))
        row_numbers.finish()
        del row_numbers
        check_reading(labels, reading)
        own_vertices = count_of(labels)
        own = (own_vertices, reading.rows, edges.finish_adding())
        vertices, rows, without_loops = map(sum, zip(*job.allgather(own), strict=True))
        is_empty = (files and not vertices) or (reading.filtered_rows and not rows)
        if is_empty and not reading.options.allow_empty:
            raise InputError(why_empty(files, reading))
        stopwatch.lap("read")

        degrees = np.zeros(own_vertices, np.uint32)
        _find_degrees(degrees, labels, edges, sharing, reading)
        stopwatch.lap("sort")
        ordered, new_numbers = sharing.order(labels, degrees)
        stopwatch.lap("order")
        del labels, degrees
        with progress("renumbering", edges.count, "edges") as advance:
            sharing.renumber(new_numbers, advance)
        del new_numbers

        counts = job.allgather(edges.count)
        stopwatch.lap("renumber")
        source = source_of(reading, rows, rows - without_loops, without_loops - sum(counts))
        outline = StoreOutline(vertices, sum(counts), source, parts_of(ordered, edges, reading))
        sink = open_sink(outline, memory - edges.held_bytes)
        write_vertices(sink, ordered, reading)
        del ordered
        with progress("writing", edges.count, "edges") as advance:
            write_edges(sink, edges, sum(counts[: job.rank]), reading, advance)
    finally:
        edges.close()
    sink.finish()
    return sink


def _edge_set(
    reading: Reading, memory: int, alone: Callable[[EdgeSet], Sharing]
) -> tuple[EdgeSet, Sharing]:
    layout = RecordFormat.of(reading.options)
    sorting = sorting_memory(memory, reading.job.size)
    edges = EdgeSet(layout, sorting, reading.pool, reading.temp_dir)
    if reading.job.size == 1:
        return edges, alone(edges)
    from tripipe.ingest.edges.on_ranks import OnRanks

    return edges, OnRanks(edges, reading.job, memory)


def as_asked(blocks: Iterable[Block], reading: Reading) -> Iterator[Block]:
    for block in blocks:
        labels = block.labels
        reading.rows += count_of(labels) // 2 * block.are_edges
        if reading.options.labels == "text" and not isinstance(labels, Texts):
            yield block._replace(labels=decimal(labels))
        else:
            yield block


def check_reading(labels: Labels, reading: Reading) -> None:
    reading.finish()
    if isinstance(labels, Texts):
        from tripipe.ingest.labels.checks import check_labels

        check_labels(labels, reading)
    if reading.job.size > 1:
        reading.share_notes()


def why_empty(files: str | None, reading: Reading) -> Phrase:
    allow = " If a graph with no edges will do, add " + option("allow_empty", True) + "."
    if rows := reading.filtered_rows:
        lacking = f", {reading.missing_rows:,} of them for a missing cell" * bool(
            reading.missing_rows
        )
        cause = (
            option("where") + f" leaves out all {rows:,} rows{lacking}. Check its column and value."
        )
        return f"{files}: " * bool(files) + cause + allow
    has_comments = all(how["format"] in ("edges", "adjlist") for how in reading.inputs)
    hint = "; for labels like #tag, add " + option("comments", "") if has_comments else ""
    is_a_table = has_comments or any("columns" in how for how in reading.inputs)
    return f"{files}: no edges found. Check it" + hint + "." + (allow if is_a_table else "")


def _find_degrees(
    degrees: _Numbers, labels: Labels, edges: EdgeSet, sharing: Sharing, reading: Reading
) -> None:
    near = sharing.near_degrees(degrees)
    repeats = None if reading.options.weight_column is None else RepeatCheck(reading)
    with progress("sorting", edges.count, "rows") as advance:

        def visit(records: Records) -> None:
            count_degrees(records, degrees, near)
            if repeats:
                repeats.visit(records)
            reading.job.poll()
            advance(len(records))

        edges.merge_repeats(visit)
    if repeats:
        repeats.finish(labels)
    sharing.complete_degrees(degrees, near)
