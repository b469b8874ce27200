"""Work that adds to a tally. Credits for other ranks go to their owners in bounded batches."""

from tripipe.count.kernel.scratch import Scratch
from tripipe.count.work import Counting, Work
from tripipe.parallel.tally import Credits, Ledger, Tally


class Crediting(Work):
    def __init__(self, counting: Counting, tally: Tally) -> None:
        self.tally = tally
        self.scratch = Scratch(counting.graph.vertices, counting.graph.edges)

    def deliver(self, parcel: Credits) -> None:
        self.tally.send(parcel)

    def close(self) -> None:
        self.tally.close()


def foreign_credits(ledger: Ledger) -> Credits | None:
    """Of a ledger that is settled."""
    count = ledger.foreign[0, 0]
    return ledger.foreign[1 : 1 + count] if count else None
