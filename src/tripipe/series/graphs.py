"""Numbered rows to a graph that can be counted, by the steps of ingest and within a budget."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from tripipe.count.alone import counting_alone
from tripipe.count.passes import Passes
from tripipe.count.request import USUAL_MEMORY, Request
from tripipe.ingest.edges.alone import Alone
from tripipe.ingest.edges.build import build
from tripipe.ingest.edges.edge_set import EdgeSet
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.reading import Block, Reading
from tripipe.ingest.run import temporary_graph
from tripipe.runtime.pool import WorkerPool


class Resources(NamedTuple):
    pool: WorkerPool
    memory: int
    temp_dir: Path | None


@contextlib.contextmanager
def counting_of(
    blocks: Iterable[Block],
    options: ReadOptions,
    resources: Resources,
    steps: Callable[[EdgeSet], Alone] = Alone,
) -> Iterator[Passes]:
    """A graph that takes more than half of the memory goes to scratch, and is streamed."""
    pool, memory, temp_dir = resources
    reading = Reading(options, pool, temp_dir)
    with temporary_graph(
        lambda open_sink: build(blocks, reading, memory, open_sink, None, steps), temp_dir
    ) as graph:
        is_in_memory = graph.neighbours.descriptor < 0
        request = Request(
            {},
            mode="threads" if is_in_memory else "stream",
            memory=min(memory // 2, USUAL_MEMORY) if is_in_memory else memory,
            temp_dir=temp_dir,
        )
        with counting_alone(graph, pool, request) as counting:
            yield counting
