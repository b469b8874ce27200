"""Work that adds to a tally. Credits for other ranks go to their owners in bounded batches."""

from tripipe.count.kernel.batch.plan import SORT_COST
from tripipe.count.kernel.marks.planner import Planner
from tripipe.count.work import Counting, Work
from tripipe.parallel.tally import Tally
from tripipe.parallel.tally_view import Credits


class Crediting(Work):
    def __init__(self, counting: Counting, tally: Tally, sort_cost: int = SORT_COST) -> None:
        self.tally = tally
        self.planner = Planner(counting.graph.vertices, counting.graph.edges, sort_cost)

    def deliver(self, parcel: Credits) -> None:
        self.tally.send(parcel)

    def close(self) -> None:
        self.tally.close()
