"""What every mode is given."""

from collections.abc import Iterator
from dataclasses import dataclass

from tripipe.count.kernel.lists import Lists
from tripipe.count.rows import Rows
from tripipe.count.workers import Workers
from tripipe.parallel.job import Job
from tripipe.store.partition_file import Pieces


@dataclass(frozen=True)
class Budget:
    """How a rank's memory beyond its slice is shared out, in bytes."""

    total: int
    threads: int

    @property
    def kernel_tables(self) -> int:
        return self.total // 2

    @property
    def unsent(self) -> int:
        """For each channel. More than a few messages for each rank gains nothing."""
        return min(self.total // 32 + 1, 1 << 26)

    @property
    def message(self) -> int:
        return min(self.total // (64 * self.threads) + 1, 1 << 20)

    @property
    def chunk_entries(self) -> int:
        """Packing a chunk, or crediting its vertices, takes up to 64 bytes for an entry."""
        return min(self.total // (512 * self.threads) + 1, 1 << 18)

    @property
    def triangles(self) -> int:
        """In a batch that is listed. A row of text, and the steps to it, take some 300 bytes."""
        return min(self.total // (2048 * self.threads) + 1, 1 << 16)

    @property
    def table_rows(self) -> int:
        return min(self.total // 2048 + 1024, 1 << 17)


@dataclass(frozen=True)
class Setting:
    job: Job
    rows: Rows
    workers: Workers
    budget: Budget
    # Who owns which vertices, in the modes that divide the store.
    pieces: Pieces | None
    # Ranges of vertices, in dynamic mode.
    tasks: list[tuple[int, int]]

    def own_chunks(self, task: tuple[int, int] = (0, 2**32)) -> Iterator[Lists]:
        workers = self.workers
        return self.rows.chunks(workers.tag, self.budget.chunk_entries, workers.threads, task)
