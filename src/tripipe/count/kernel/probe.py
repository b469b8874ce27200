"""Visit each triangle of a batch, by the places of its three edges.

Every pair is in one group, and every hit is one triangle v < u < w. A measure passes a function,
which is compiled into the loop:

    on_triangle(state, vu, vw, uw, row_values)      N_v | . | u | . | w |     positions in the batch
                                                    N_u     | . | w | . |     uw counts from here
"""

from collections.abc import Callable
from typing import Any

from tripipe.count.kernel import plan
from tripipe.count.kernel.directory import Held, find_values
from tripipe.count.kernel.marks import (
    Round,
    first_round,
    hits_at,
    last_hits,
    mark,
    read_probe,
    unmark,
)
from tripipe.count.kernel.plan import PROBE_BYTES, Space, plan_by_list
from tripipe.count.kernel.twins import Batch
from tripipe.runtime.intrinsics import count_bits, i64_at, lowest_bit, u32_at
from tripipe.runtime.jit import Address, inlined, signed

OnTriangle = Callable[[Any, int, int, int, Address], None]


@inlined
def find_hits(marked: Round, start: Address, length: int) -> int:
    """A bit for each of 1 to 64 entries."""
    hits = 0
    done = 0
    while length - done > 8:
        hits |= hits_at(marked, start + 4 * done) << done
        done += 8
    block, last = last_hits(marked, start + 4 * done, length - done)
    return hits | last >> ((start + 4 * done - block) >> 2) << done


@inlined
def _visit_hits(
    marked: Round, batch: Batch, held: Held, on_triangle: OnTriangle, state: Any
) -> int:
    by_row = i64_at(marked.group)[plan.COPIES] == plan.BY_ROW
    first_marked = (i64_at(marked.group)[plan.MARKED] - batch.entries) >> 2
    places = u32_at(marked.places)
    triangles = 0
    probe = marked.first_probe
    while probe < marked.stop_probe:
        start, length = read_probe(probe)
        vu = signed(u32_at(probe)[plan.PAIR])
        values = find_values(held, u32_at(batch.entries)[vu]) if held.value_bytes else 0
        done = 0
        while done < length:
            hits = find_hits(marked, start + 4 * done, min(64, length - done))
            triangles += count_bits(hits)
            while hits:
                probing = done + lowest_bit(hits)
                place = signed(places[u32_at(start)[probing] & marked.mask])
                vw = vu + 1 + probing if by_row else first_marked + place
                on_triangle(state, vu, vw, place if by_row else probing, values)
                hits &= hits - 1
            done += 64
        probe += PROBE_BYTES
    return triangles


@inlined
def each_triangle(
    batch: Batch, held: Held, space: Space, on_triangle: OnTriangle, state: Any
) -> int:
    """Visit the triangles of a batch that has no twins, and give their number."""
    triangles = 0
    groups = space.planned
    next_list = 0
    while groups or next_list < batch.lists:
        for number in range(groups):
            marked, waiting = first_round(space, number)
            while waiting:
                clashes = mark(space, marked, waiting, True)
                triangles += _visit_hits(marked, batch, held, on_triangle, state)
                waiting = unmark(space, marked, waiting if clashes else 0)
        groups, next_list = plan_by_list(batch, held, space, next_list)
    return triangles
