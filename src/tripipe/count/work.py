"""Where modes and measures meet: a measure makes a `Work`, and a mode runs it over the graph."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.batch.index import RowIndex
from tripipe.count.kernel.batch.lists import Lists, Tag
from tripipe.count.kernel.bundles.bundler import Bundler, CountedBy
from tripipe.count.request import Request
from tripipe.parallel.job import Job
from tripipe.parallel.node_memory import NodeMemory
from tripipe.parallel.tally import Tally
from tripipe.runtime.pool import WorkerPool
from tripipe.store.array import StoredArray
from tripipe.store.graph import Graph
from tripipe.wording import Phrase

# Numbers of triangles, each with None or with something that must be delivered.
Found = Iterator[tuple[int, Any]]
# A table's row and the steps to its text, and the buffers of a thread of Zstandard's.
BYTES_FOR_A_ROW, BYTES_FOR_A_PACKING_THREAD = 170, 8 << 20


class Values(NamedTuple):
    """An array of the store with a value for each edge, and what to make of each part of it."""

    array: StoredArray
    convert: Callable[[NDArray[Any]], NDArray[Any]] = np.asarray

    @property
    def are_as_stored(self) -> bool:
        return self.convert is np.asarray

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.convert(np.empty(0, self.array.dtype)).dtype


class Work:
    """What to do with the triangles of some lists."""

    # What must travel with each list, and with each of its entries.
    tag: Tag = None
    values: Values | None = None
    # If so many, `count` gives arrays of as many integers, which are added up and not delivered.
    further_sums = 0
    # In a checkpoint, if the work is all sums.
    name = ""
    # The most that `prepare` may take.
    prepared_bytes = 0

    def prepare(self, rows: RowIndex, memory: NodeMemory) -> None:
        """Before the first lists for these rows, on the main thread of all that share `memory`."""

    def forget(self, rows: RowIndex) -> None:
        """After the last."""

    def count(self, lists: Lists, rows: RowIndex) -> Found:
        """On any thread."""
        raise NotImplementedError

    def deliver(self, parcel: Any) -> None:
        """On the main thread, which may wait for other ranks here."""

    def close(self) -> None:
        """On all ranks, at the end."""


class Budget(NamedTuple):
    """How a rank's memory beyond its slice is shared out, in bytes."""

    total: int
    threads: int

    @property
    def shortcuts(self) -> int:
        """The bundles' tables, the hubs' bit rows and each thread's own counters."""
        return self.total // 2

    @property
    def counters(self) -> int:
        """For a tally in a mode that spills. A larger one goes to scratch."""
        return self.total // 8

    @property
    def boxes(self) -> int:
        """For the messages that are being filled."""
        return self.total // 16

    @property
    def unsent(self) -> int:
        """For each channel. More than a few messages for each rank gains nothing."""
        return min(self.total // 32 + 1, 1 << 26)

    @property
    def chunk_entries(self) -> int:
        """Waiting, being planned and crediting take up to 128 bytes for an entry."""
        return min(self.total // (256 * self.threads) + 1, 1 << 20)

    @property
    def triangles(self) -> int:
        """In a batch that is listed. A row of text, and the steps to it, take some 300 bytes."""
        return min(self.total // (2048 * self.threads) + 1, 1 << 16)

    @property
    def table_rows(self) -> int:
        return min(self.total // 2048 + 1024, 1 << 17)

    @property
    def piece_rows(self) -> int:
        """That a thread spells at once. A gzip file depends on this, so it ignores the threads."""
        return min(self.table_rows, 1 << 15)

    @property
    def pieces_at_once(self) -> int:
        """They take a quarter."""
        return min(self.total // (4 * BYTES_FOR_A_ROW * self.piece_rows) + 1, self.threads + 2)

    @property
    def packing_threads(self) -> int:
        """Zstandard's own. Any number but 0 gives the same file."""
        return min(self.total // (8 * BYTES_FOR_A_PACKING_THREAD), self.threads)


class Counting(Protocol):
    """What a measure is given."""

    job: Job
    pool: WorkerPool
    graph: Graph
    request: Request
    budget: Budget
    # None until a pass has found it.
    triangles: int | None
    # Whether this rank has room for something of every vertex or edge.
    has_room_for_all: bool
    # Those of a watch list, in ascending order. Only their counters are then complete.
    watched: NDArray[np.int64] | None

    @property
    def own_vertices(self) -> list[tuple[int, int]]:
        """The ranges whose counters live on this rank."""

    def run(self, title: str, work: Work) -> list[int]:
        """One pass over the graph, on all ranks. Give the work's further sums, over all of them."""

    def vertex_tally(self, width: int = 1, *, is_float: bool = False) -> Tally: ...

    def edge_tally(self) -> Tally: ...

    def note(self, text: Phrase) -> None: ...


def bundler_for(counting: Counting, room: int, by: CountedBy) -> Bundler:
    return Bundler(counting.graph.vertices, counting.graph.edges, counting.pool.threads, room, by)
