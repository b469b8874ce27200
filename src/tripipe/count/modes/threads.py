"""One process that holds all rows: the paper's Figure 1, on every core."""

from tripipe.count.modes.mode import Mode
from tripipe.count.modes.workers import Workers


class Threads(Mode):
    is_for_ranks = False

    def count(self, workers: Workers) -> None:
        rows = self.rows.carrying(workers.values)
        workers.expect(rows)
        for chunk in self.chunks(rows, workers):
            workers.count(chunk, rows.directory, is_own=True)
        workers.settle()
