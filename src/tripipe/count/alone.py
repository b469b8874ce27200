"""Count a graph that tripipe has made itself, such as a random one, in this process alone."""

import contextlib
from collections.abc import Iterator

from tripipe.count.modes import mode_named
from tripipe.count.passes import Passes
from tripipe.count.request import Request
from tripipe.parallel.job import Job
from tripipe.runtime.pool import WorkerPool
from tripipe.store.graph import Graph


@contextlib.contextmanager
def counting_alone(graph: Graph, pool: WorkerPool, request: Request) -> Iterator[Passes]:
    """Its tallies last until the end."""
    with contextlib.ExitStack() as files:
        mode = mode_named(request.mode or "threads")
        yield Passes(mode(Job(), pool, graph, request, request.budget, files), request, files)
