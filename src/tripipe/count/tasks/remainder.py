"""What is left of a pass, and the sums of the rest.

Every entry u of a list N_v is a point (v, u). A task is a rectangle of such points: a run of lists,
and a band of rows. What is left is some runs in each band, whatever blocks it was cut for.

    rows  n ┤ ###.....####..########       band of rows 60 to n:  lists 3 to 8, and 12 to 14
         60 ┤ #####.......                 band of rows 30 to 60: lists 5 to 60
         30 ┤ #####                        # finished
"""

import itertools
import operator
from collections.abc import Sequence
from typing import NamedTuple

# The first vertex, and the one after the last.
Span = tuple[int, int]


class Finished(NamedTuple):
    rows: Span
    lists: Span
    # The points in the rectangle.
    entries: int
    sums: Sequence[int]


class Remainder(NamedTuple):
    """It never changes, so that a signal cannot find it half changed."""

    # For each band, ascending: the vertices at which its unfinished runs start and stop. No list
    # from the band's end on has a point in it.
    bands: dict[Span, frozenset[int]]
    # Of all finished tasks.
    entries: int
    sums: tuple[int, ...]

    @classmethod
    def of_all(cls, vertices: int, sums: int) -> "Remainder":
        bands = {(0, vertices): frozenset((0, vertices))} if vertices else {}
        return cls(bands, 0, (0,) * sums)

    def runs(self, band: Span) -> list[Span]:
        ends = sorted(self.bands[band])
        return list(zip(ends[::2], ends[1::2], strict=True))

    def without(self, task: Finished) -> "Remainder":
        """The task has the rows of one band, and lies within one of its runs."""
        bands = self.bands | {task.rows: self.bands[task.rows] ^ set(task.lists)}
        sums = tuple(map(operator.add, self.sums, task.sums))
        return Remainder(bands, self.entries + task.entries, sums)

    def cut_for(self, blocks: Sequence[Span]) -> "Remainder":
        """The same points, in the fewest bands that each lie within one of these blocks."""
        joined: list[tuple[Span, frozenset[int]]] = []
        for (first, stop), ends in self.bands.items():
            if joined and joined[-1][0][1] == first and joined[-1][1] == _below(ends, first):
                first = joined.pop()[0][0]
            joined.append(((first, stop), ends))
        bands = {}
        for ((first, stop), ends), block in itertools.product(joined, blocks):
            band = max(first, block[0]), min(stop, block[1])
            if band[0] < band[1] and (own := _below(ends, band[1])):
                bands[band] = own
        return self._replace(bands=bands)


def _below(ends: frozenset[int], stop: int) -> frozenset[int]:
    kept = frozenset(end for end in ends if end < stop)
    return kept | {stop} if len(kept) % 2 else kept
