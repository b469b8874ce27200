"""Refuse the merged edges whose rows give no one finite weight."""

import numpy as np

from tripipe.errors import InputError
from tripipe.ingest.edges.records import FIRST_FLOAT, SECOND_FLOAT, Records, weights_of
from tripipe.ingest.reading import Labels, Reading, shown
from tripipe.runtime.texts import Texts
from tripipe.wording import option


class RepeatCheck:
    def __init__(self, reading: Reading) -> None:
        self._job = reading.job
        self._options = reading.options
        # The numbers of the first such edge's ends, and its two floats.
        self._found: tuple[int, int, float, float] | None = None

    def visit(self, records: Records) -> None:
        if self._found or self._options.repeats in ("min", "max"):
            return
        floats = records.view(np.float64)
        if self._options.repeats:
            wrong = ~np.isfinite(weights_of(records, self._options))
        else:
            wrong = floats[:, FIRST_FLOAT] != floats[:, SECOND_FLOAT]
        for i in np.flatnonzero(wrong)[:1]:
            major, minor = divmod(int(records.view(np.uint64)[i, 0]), 1 << 32)
            least, most = floats[i, FIRST_FLOAT:].tolist()
            self._found = minor, major * self._job.size + self._job.rank, least, most

    def finish(self, own_labels: Labels) -> None:
        """A step of all ranks."""
        found = next(filter(None, self._job.allgather(self._found)), None)
        if not found:
            return
        u, v = (self._label(number, own_labels) for number in found[:2])
        if self._options.repeats:
            raise InputError(
                f"the weights of the rows between {u} and {v} add up to more than a 64-bit float "
                "holds. Scale the weights down, or take one with " + option("repeats", "max") + "."
            )
        raise InputError(
            f"the edge between {u} and {v} is repeated with the weights {found[2]!r} and "
            f"{found[3]!r}. An edge has one weight, whichever way its rows lead. Merge them with "
            + option("repeats", "sum")
            + ", or with mean, min or max."
        )

    def _label(self, number: int, labels: Labels) -> str:
        place, owner = divmod(number, self._job.size)
        label = ""
        if owner == self._job.rank:
            label = shown(labels.at(place)) if isinstance(labels, Texts) else str(labels[place])
        return self._job.allgather(label)[owner]
