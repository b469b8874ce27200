"""Name each triangle by its three vertices, in bounded memory."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.batch.index import RowIndex
from tripipe.count.kernel.batch.lists import Lists
from tripipe.count.kernel.marks.planner import Planner
from tripipe.count.kernel.marks.visit import each_triangle
from tripipe.count.kernel.records import ListedTriangle, Plan, Triangle
from tripipe.runtime.jit import I64s, Kernel, inlined
from tripipe.runtime.pointers import I64, U32, Pointer, pointer_to
from tripipe.runtime.pool import spans

# The room for the triangles of one call, whatever the budget: with less, calls take the time.
_LEAST_ROOM = 1 << 17


class _Listing(NamedTuple):
    # For each position in the batch: the v of its list, and its entry.
    owners: Pointer[U32]
    entries: Pointer[U32]
    triangles: Pointer[ListedTriangle]
    length: Pointer[I64]


Listing = Kernel[[Plan, _Listing], int]


def listing_with(note: Callable[[Triangle], int]) -> Listing:
    """A kernel for `triangles_in`, which notes a number of up to 32 bits for each triangle."""
    note_of = inlined(note)

    def visit(listing: _Listing, triangle: Triangle) -> None:
        listed = listing.triangles[listing.length[0]]
        listed.v = listing.owners[triangle.vu]
        listed.u = listing.entries[triangle.vu]
        listed.w = listing.entries[triangle.vw]
        listed.note = note_of(triangle)
        listing.length[0] += 1

    visit.__name__ = note.__name__
    return each_triangle(visit)


@listing_with
def _list_triangles(_: Triangle) -> int:
    return 0


def triangles_in(
    lists: Lists, rows: RowIndex, planner: Planner, most: int, noting: Listing | None = None
) -> Iterator[NDArray[np.int64]]:
    """Arrays of up to `most` rows of v, u, w and any note. The lists' tags must be their v."""
    fields = list(ListedTriangle.fields)[: 4 if noting else 3]
    lengths = np.diff(lists.offsets)
    room = max(_LEAST_ROOM, int(lengths.max()))
    found = np.empty(most + room, ListedTriangle.dtype)
    length = np.zeros(1, np.int64)
    owners = pointer_to(lists.tags.astype(np.uint32).repeat(lengths))

    def handed_over() -> Iterator[NDArray[np.int64]]:
        for start, stop in spans(0, int(length[0]), most):
            table = np.empty((stop - start, len(fields)), np.int64)
            for column, name in enumerate(fields):
                table[:, column] = found[name][start:stop]
            yield table
        length[0] = 0

    for part in _parts(lists, room):
        plan = planner.plan_in_order(part, rows)
        own = owners + (part.offsets[0] - lists.offsets[0])
        (noting or _list_triangles)(
            plan, _Listing(own, plan.batch.entries, pointer_to(found), pointer_to(length))
        )
        if length[0] >= most:
            yield from handed_over()
    yield from handed_over()


def _parts(lists: Lists, room: int) -> Iterator[Lists]:
    """Each has at most `room` triangles. A list that could have more is taken in tails."""
    first = 0
    while first < len(lists.offsets) - 1:
        stop = _lists_within(lists.offsets, first, room)
        if stop > first:
            yield lists.part(first, stop)
        else:
            stop += 1
            one = lists.part(first, stop)
            pairs = room // len(one.entries)
            for start in range(0, len(one.entries) - 1, pairs):
                reach = np.array([min(pairs, len(one.entries) - 1 - start)], np.uint32)
                offsets = one.offsets + np.array([start, 0])
                yield Lists(offsets, one.entries[start:], one.tags, one.values[start:], reach, True)
        first = stop


@Kernel
def _lists_within(offsets: I64s, first: int, room: int) -> int:
    """Where the lists from `first` on stop, if each two entries of one may be a triangle."""
    for i in range(first, len(offsets) - 1):
        length = offsets[i + 1] - offsets[i]
        room -= length * (length - 1) >> 1
        if room < 0:
            return i
    return len(offsets) - 1
