"""Lists against rows that are lists: N_v goes into a small table, and each N_u probes it."""

from tripipe.count.kernel.intersect import fill_buckets, merge_blocks, probe_buckets
from tripipe.count.kernel.pairs import PAIR, first_at_least, pick_pairs
from tripipe.runtime.intrinsics import i64_at, prefetch, stack_space, u32_at
from tripipe.runtime.jit import I64s, I64Table, Kernel, inlined

# In pairs. Measured on R-MAT, PA and geometric graphs on an AMD EPYC.
_PLACE_AHEAD, _ROW_AHEAD = 12, 6
_LONG_ROW_BYTES, _MOST_FETCHED_BYTES = 320, 1024


@inlined
def _probe(
    offsets: I64s,
    origin: int,
    heads_only: bool,
    index: int,
    table: I64Table,
    first_hub: int,
    first_column: int,
    credits: int,
) -> int:
    buckets, batch = stack_space(), stack_space()
    entries, pairs = u32_at(origin), i64_at(batch)
    triangles = done = v = stop = levels = 0
    same_table_until = offsets[0]
    while done >= 0:
        count, done = pick_pairs(offsets, origin, heads_only, index, table, done, batch)
        for pair in range(0, PAIR * count, PAIR):
            prefetch(pairs[pair + PAIR * _PLACE_AHEAD + 1])
            _fetch_row(batch, pair + PAIR * _ROW_AHEAD)

            position = pairs[pair]
            if position >= same_table_until:
                while offsets[v + 1] <= position:
                    v += 1
                same_table_until = stop = offsets[v + 1]
                if entries[position] >= first_hub:
                    # The columns of a hub's bit row are not counted here.
                    stop = first_at_least(origin, position + 1, stop, first_column)
                elif entries[stop - 1] >= first_hub:
                    same_table_until = first_at_least(origin, position + 1, stop, first_hub)
                levels = fill_buckets(buckets, origin, position + 1, stop)

            start, end = _row_of(batch, pair)
            tail, tail_end = origin + 4 * (position + 1), origin + 4 * stop
            shared = probe_buckets(buckets, levels, start, end) if levels else 0
            if not levels or (credits and shared):
                shared = merge_blocks(tail, tail_end, start, end, credits)
                if credits:
                    u32_at(origin + credits)[position] += shared
            triangles += shared
    return triangles


@inlined
def _row_of(batch: int, pair: int) -> tuple[int, int]:
    place, origin = i64_at(i64_at(batch)[pair + 1]), i64_at(batch)[pair + 2]
    return origin + 4 * place[0], origin + 4 * place[1]


@inlined
def _fetch_row(batch: int, pair: int) -> None:
    """Three lines cover a short row without a loop, whose end would be mispredicted."""
    start, end = _row_of(batch, pair)
    prefetch(start)
    prefetch((start + end) >> 1)
    prefetch(end - 4)
    if end - start > _LONG_ROW_BYTES:
        for line in range(start + 64, min(end, start + _MOST_FETCHED_BYTES), 64):
            prefetch(line)


@Kernel
def probe(
    offsets: I64s,
    origin: int,
    heads_only: bool,
    index: int,
    table: I64Table,
    first_hub: int,
    first_column: int,
) -> int:
    return _probe(offsets, origin, heads_only, index, table, first_hub, first_column, 0)


@Kernel
def probe_and_credit(
    offsets: I64s, origin: int, credits: int, index: int, table: I64Table, hub: int, column: int
) -> int:
    return _probe(offsets, origin, False, index, table, hub, column, credits)
