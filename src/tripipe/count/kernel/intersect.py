"""Two ways to intersect sorted lists with vector instructions.

Vertex 0 is in no list and 2^32 - 1 is no vertex, so these two serve as padding.
"""

from tripipe.runtime.intrinsics import (
    BUCKETS,
    LANES,
    add_to_lanes,
    bucket_difference,
    count_bits,
    lanes_found,
    lesser_lanes,
    load_block,
    u32_at,
    zero_lanes,
)
from tripipe.runtime.jit import inlined

_MOST_LEVELS = 16
_LEVEL_BYTES = 4 * BUCKETS
_FILLS = (_MOST_LEVELS + 1) * BUCKETS


@inlined
def merge_blocks(first: int, first_stop: int, second: int, second_stop: int, credits: int) -> int:
    """Count what the lists between these addresses share, comparing whole blocks.

    Unless `credits` is 0, add one to the counter that many bytes after each shared entry of the
    first list.
    """
    shared = 0
    while first < first_stop and second < second_stop:
        ours, theirs = (
            min(LANES, (first_stop - first) >> 2),
            min(LANES, (second_stop - second) >> 2),
        )
        found = lanes_found(load_block(first, ours, 0), load_block(second, theirs, -1))
        shared += count_bits(found)
        if credits:
            add_to_lanes(first + credits, found)
        our_last, their_last = u32_at(first)[ours - 1], u32_at(second)[theirs - 1]
        first += 4 * LANES * (our_last <= their_last)
        second += 4 * LANES * (their_last <= our_last)
    return shared


@inlined
def fill_buckets(table: int, origin: int, start: int, stop: int) -> int:
    """Put each entry x of a short list in bucket x % BUCKETS, on the first free level.

    Give the number of levels, or 0 if merging is quicker.
    """
    if stop - start >= 8 * BUCKETS:
        return 0
    slots, entries, levels, cleared = u32_at(table), u32_at(origin), 1, 4
    for slot in range(4 * BUCKETS):
        slots[slot] = 0xFFFFFFFF
    for slot in range(BUCKETS):
        slots[_FILLS + slot] = 0
    for position in range(start, stop):
        bucket = entries[position] & (BUCKETS - 1)
        level = slots[_FILLS + bucket]
        if level == cleared:
            if cleared == _MOST_LEVELS:
                return 0
            for slot in range(4 * BUCKETS):
                slots[cleared * BUCKETS + slot] = 0xFFFFFFFF
            cleared += 4
        slots[level * BUCKETS + bucket] = entries[position]
        slots[_FILLS + bucket] = level + 1
        levels = max(levels, level + 1)
    return levels


@inlined
def probe_buckets(table: int, levels: int, address: int, stop: int) -> int:
    """Count the entries between these addresses that are in the table."""
    shared = 0
    while True:
        block = load_block(address, min(LANES, (stop - address) >> 2), 0)
        nearest = bucket_difference(block, table)
        # Most lists need up to four levels, and a fixed number has no branch to mispredict.
        for level in range(1, 4):
            nearest = lesser_lanes(nearest, bucket_difference(block, table + level * _LEVEL_BYTES))
        level = 4
        while level < levels:
            nearest = lesser_lanes(nearest, bucket_difference(block, table + level * _LEVEL_BYTES))
            level += 1
        shared += count_bits(zero_lanes(nearest))
        address += 4 * LANES
        if address >= stop:
            return shared
