"""One process that holds all rows: the paper's Figure 1, on every core."""

from tripipe.count.modes.mode import Mode
from tripipe.count.modes.work_queue import WorkQueue


class Threads(Mode):
    is_for_ranks = False

    def count(self, queue: WorkQueue) -> None:
        rows = self.rows.carrying(queue.values)
        queue.expect(rows)
        for chunk in self.chunks(rows, queue):
            queue.count(chunk, rows.index, is_own=True)
        queue.settle()
