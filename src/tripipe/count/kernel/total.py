"""The number of triangles alone: probing for rows that are lists, and bit rows for hubs.

The two halves of a hub's row share no vertex, so no triangle is counted by both.
"""

from tripipe.count.kernel import buckets, plan
from tripipe.count.kernel.directory import Directory, Held
from tripipe.count.kernel.hubs import NO_HUBS, Hubs
from tripipe.count.kernel.lists import Lists, first_at_least
from tripipe.count.kernel.marks import (
    first_round,
    hits_at,
    last_hits,
    mark,
    probes_of,
    read_probe,
    unmark,
)
from tripipe.count.kernel.plan import GROUP_BYTES, PROBE_BYTES, Space, plan_by_list
from tripipe.count.kernel.scratch import Scratch
from tripipe.count.kernel.twins import Batch
from tripipe.runtime.intrinsics import count_bits, i64_at, stack_space, u32_at
from tripipe.runtime.jit import Address, Kernel, inlined


def count_lists(lists: Lists, rows: Directory, hubs: Hubs | None, scratch: Scratch) -> int:
    if not hubs:
        batch, space = scratch.prepare(lists, rows, twins=True)
        return _count(batch, rows.held, space, NO_HUBS, NO_HUBS, buckets.LONGEST_LIST)
    batch, space = scratch.prepare(lists, hubs.lists, twins=True, by_row="never")
    in_lists = _count(
        batch, hubs.lists.held, space, hubs.first, hubs.first_column, buckets.LONGEST_LIST
    )
    return in_lists + hubs.count(batch, space)


@inlined
def _leave_out_columns(group: Address, first_hub: int, first_column: int) -> None:
    """If all rows of a group by list are hubs', none of them has an entry in the columns."""
    fields = i64_at(group)
    if first_hub < NO_HUBS and u32_at(fields[plan.MARKED])[-1] >= first_hub:
        fields[plan.LENGTH] = first_at_least(
            fields[plan.MARKED], 0, fields[plan.LENGTH], first_column
        )


@inlined
def _count_in_buckets(space: Space, number: int, table: Address, levels: int) -> int:
    triangles = 0
    probe, stop = probes_of(space, number)
    while probe < stop:
        start, length = read_probe(probe)
        triangles += buckets.probe_buckets(table, levels, start, length)
        probe += PROBE_BYTES
    return triangles


@inlined
def _count_in_marks(space: Space, number: int) -> int:
    triangles = 0
    marked, waiting = first_round(space, number)
    while waiting:
        clashes = mark(space, marked, waiting, False)
        probe = marked.first_probe
        while probe < marked.stop_probe:
            start, length = read_probe(probe)
            while length > 8:
                triangles += count_bits(hits_at(marked, start))
                start += 32
                length -= 8
            triangles += count_bits(last_hits(marked, start, length)[1])
            probe += PROBE_BYTES
        waiting = unmark(space, marked, waiting if clashes else 0)
    return triangles


@Kernel
def _count(
    batch: Batch, held: Held, space: Space, first_hub: int, first_column: int, bucket_list: int
) -> int:
    table = stack_space()
    triangles = 0
    groups = space.planned
    next_list = 0
    while groups or next_list < batch.lists:
        for number in range(groups):
            group = i64_at(space.groups + GROUP_BYTES * number)
            _leave_out_columns(space.groups + GROUP_BYTES * number, first_hub, first_column)
            levels = 0
            if 0 < group[plan.LENGTH] <= bucket_list:
                levels = buckets.fill_buckets(table, group[plan.MARKED], group[plan.LENGTH])
            if levels:
                found = _count_in_buckets(space, number, table, levels)
            else:
                found = _count_in_marks(space, number)
            triangles += found * max(1, group[plan.COPIES])
        groups, next_list = plan_by_list(batch, held, space, next_list)
    return triangles
