"""Every triangle, as a row of its three vertices."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.batch.index import RowIndex
from tripipe.count.kernel.batch.lists import Lists
from tripipe.count.kernel.marks.listing import triangles_in
from tripipe.count.kernel.marks.planner import Planner
from tripipe.count.measures import total
from tripipe.count.measures.columns import TriangleColumn
from tripipe.count.measures.measure import Answers, Measure
from tripipe.count.measures.outputs import Outputs, Ready
from tripipe.count.work import Counting, Found, Work
from tripipe.parallel.channel import Channel


def _run(counting: Counting, outputs: Outputs) -> Answers:
    output = outputs.tables["triangle_list"]
    if counting.triangles is None:
        total.count(counting)  # To know early whether the disk holds them.

    further = outputs.triangle_column

    def encode(triangles: NDArray[np.int64]) -> Ready:
        table = {name: output.labels(triangles[:, i]) for i, name in enumerate("uvw")}
        noted = {further.name: further.formula(triangles[:, 3])} if further else {}
        return output.encode(table | noted)

    def write(batch: Ready) -> None:
        output.write(batch)
        output.require_room(counting.triangles or 0)

    write(encode(np.empty((0, 4), np.int64)))
    counting.run("listing", _Listing(counting, further, encode, write, gathered=output.to_file))
    return {"triangle_list": output.arrays()}


MEASURE = Measure(_run, fields=("triangle_list",), effort=lambda _: 3)


class _Listing(Work):
    """Triangles go to `write`: on rank 0 if `gathered`, else where they are found."""

    tag = "vertex"

    def __init__(
        self,
        counting: Counting,
        further: TriangleColumn | None,
        encode: Callable[[NDArray[np.int64]], Ready],
        write: Callable[[Ready], None],
        *,
        gathered: bool,
    ) -> None:
        job = counting.job
        self._budget = counting.budget
        self._planner = Planner(counting.graph.vertices, counting.graph.edges)
        self.values = further.values if further else None
        self._noting = further.listing if further else None
        self._encode = encode
        self._write = write
        width = 4 if further else 3
        self._writes_here = job.rank == 0 or not gathered
        self._channel = Channel(
            job, lambda _, message: write(encode(message.reshape(-1, width))), in_every_wait=True
        )

    def count(self, lists: Lists, rows: RowIndex) -> Found:
        most = self._budget.triangles
        for triangles in triangles_in(lists, rows, self._planner, most, self._noting):
            yield len(triangles), self._encode(triangles) if self._writes_here else triangles

    def deliver(self, parcel: Any) -> None:
        if self._writes_here:
            self._write(parcel)
        else:
            self._channel.make_room(self._budget.unsent)
            self._channel.send(0, parcel.ravel())

    def close(self) -> None:
        self._channel.close()
