"""Sum the weights of a batch's triangles. The lists carry the cube roots of their weights.

Each entry x of N_v has three sums over the triangles found with both v and x, where y is the third
vertex:

    TRIANGLES  1        FAR  weight(x, y)        ROOTS  root(x, y) * root(v, y)

This is the loop of `each_triangle`, with u's sums in registers and the weights fetched ahead. That
takes a quarter less time on social and R-MAT graphs.
"""

from tripipe.count.kernel import plan
from tripipe.count.kernel.directory import Held, find_values
from tripipe.count.kernel.marks import Round, first_round, mark, read_probe, unmark
from tripipe.count.kernel.plan import PROBE_BYTES, Space, plan_by_list
from tripipe.count.kernel.probe import find_hits
from tripipe.count.kernel.twins import Batch
from tripipe.runtime.intrinsics import (
    count_bits,
    f64_at,
    i64_at,
    lowest_bit,
    opaque,
    prefetch,
    u32_at,
)
from tripipe.runtime.jit import Address, Kernel, inlined, signed

TRIANGLES, FAR, ROOTS = range(3)
SUMS = 3
# Tried on ego-Twitter and R-MAT 17, on an AMD Zen 3.
_PROBES_AHEAD = 2
_MOST_FETCHED_BYTES = 512


@inlined
def _fetch(start: Address, size: int) -> None:
    done = 0
    while done < min(size, _MOST_FETCHED_BYTES):
        prefetch(start + done)
        done = opaque(done + 64)


@inlined
def _add_hits(marked: Round, batch: Batch, held: Held, sums: Address, by_row: bool) -> int:
    """`by_row` must be a constant."""
    entries = u32_at(batch.entries)
    own = f64_at(batch.values)
    first_marked = (i64_at(marked.group)[plan.MARKED] - batch.entries) >> 2
    row = f64_at(find_values(held, entries[u32_at(marked.first_probe)[plan.PAIR]]))
    triangles = 0
    probe = marked.first_probe
    while probe < marked.stop_probe:
        start, length = read_probe(probe)
        vu = signed(u32_at(probe)[plan.PAIR])
        coming = u32_at(min(probe + _PROBES_AHEAD * PROBE_BYTES, marked.stop_probe - PROBE_BYTES))
        coming_pair = signed(coming[plan.PAIR])
        coming_bytes = 8 * signed(coming[plan.PROBE_LENGTH])
        if by_row:
            _fetch(batch.values + 8 * coming_pair, coming_bytes)
            _fetch(sums + 8 * SUMS * coming_pair, SUMS * coming_bytes)
        else:
            _fetch(find_values(held, entries[coming_pair]), coming_bytes)
            row = f64_at(find_values(held, entries[vu]))
        root_of_vu = own[vu]
        found = 0
        far_of_u = 0.0
        roots_of_u = 0.0
        done = 0
        while done < length:
            hits = find_hits(marked, start + 4 * done, min(64, length - done))
            found += count_bits(hits)
            while hits:
                probing = done + lowest_bit(hits)
                place = signed(u32_at(marked.places)[u32_at(start)[probing] & marked.mask])
                vw = vu + 1 + probing if by_row else first_marked + place
                root = row[place if by_row else probing]
                far = root * root * root
                far_of_u += far
                roots_of_u += root * own[vw]
                _add(sums, vw, 1, far, root * root_of_vu)
                hits &= hits - 1
            done += 64
        _add(sums, vu, found, far_of_u, roots_of_u)
        triangles += found
        probe += PROBE_BYTES
    return triangles


@inlined
def _add(sums: Address, position: int, triangles: int, far: float, roots: float) -> None:
    of_x = f64_at(sums + 8 * SUMS * position)
    of_x[TRIANGLES] += triangles
    of_x[FAR] += far
    of_x[ROOTS] += roots


@inlined
def _add_groups(
    batch: Batch, held: Held, space: Space, groups: int, sums: Address, by_row: bool
) -> int:
    triangles = 0
    for number in range(groups):
        marked, waiting = first_round(space, number)
        while waiting:
            clashes = mark(space, marked, waiting, True)
            triangles += _add_hits(marked, batch, held, sums, by_row)
            waiting = unmark(space, marked, waiting if clashes else 0)
    return triangles


@Kernel
def add_up(batch: Batch, held: Held, space: Space, sums: Address) -> int:
    triangles = _add_groups(batch, held, space, space.planned, sums, True)
    next_list = 0
    while next_list < batch.lists:
        groups, next_list = plan_by_list(batch, held, space, next_list)
        triangles += _add_groups(batch, held, space, groups, sums, False)
    return triangles
