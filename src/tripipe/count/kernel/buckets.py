"""A table of a short list that is probed without loads, a block of entries at a time.

Entry x goes to bucket x % BUCKETS, on the first free level. One permutation fetches a level's
bucket for every lane, so an entry of the other list is found at most once. Vertex 0 is in no list
and 2^32 - 1 is no vertex, so these two serve as padding.

    level 0 | 32 |  1 | -1 | 35 | ...
    level 1 | -1 | 33 | -1 | -1 | ...      then, for each bucket, how many levels it fills
"""

from tripipe.runtime.intrinsics import count_bits, u32_at
from tripipe.runtime.jit import Address, inlined
from tripipe.runtime.vectors import (
    BUCKETS,
    LANES,
    bucket_difference,
    lesser_lanes,
    load_block,
    zero_lanes,
)

# The 32 buckets of AVX-512 beat the marks. The 8 of AVX2 need too many levels.
LONGEST_LIST = 8 * BUCKETS - 1 if BUCKETS > 8 else 0
_MOST_LEVELS = 16
# Most lists need no more, and a fixed number has no branch to mispredict.
_USUAL_LEVELS = 4
_LEVEL_BYTES = 4 * BUCKETS
_FILLS = (_MOST_LEVELS + 1) * BUCKETS


@inlined
def fill_buckets(table: Address, start: Address, length: int) -> int:
    """The number of levels, or 0 if the list does not fit."""
    slots = u32_at(table)
    entries = u32_at(start)
    levels = 1
    cleared = _USUAL_LEVELS
    for slot in range(_USUAL_LEVELS * BUCKETS):
        slots[slot] = 0xFFFFFFFF
    for slot in range(BUCKETS):
        slots[_FILLS + slot] = 0
    for position in range(length):
        bucket = entries[position] & (BUCKETS - 1)
        level = slots[_FILLS + bucket]
        if level == cleared:
            if cleared == _MOST_LEVELS:
                return 0
            for slot in range(_USUAL_LEVELS * BUCKETS):
                slots[cleared * BUCKETS + slot] = 0xFFFFFFFF
            cleared += _USUAL_LEVELS
        slots[level * BUCKETS + bucket] = entries[position]
        slots[_FILLS + bucket] = level + 1
        levels = max(levels, level + 1)
    return levels


@inlined
def probe_buckets(table: Address, levels: int, start: Address, length: int) -> int:
    """Count the entries of a list that are in the table."""
    shared = 0
    while True:
        block = load_block(start, min(LANES, length), 0)
        nearest = bucket_difference(block, table)
        for level in range(1, _USUAL_LEVELS):
            nearest = lesser_lanes(nearest, bucket_difference(block, table + level * _LEVEL_BYTES))
        level = _USUAL_LEVELS
        while level < levels:
            nearest = lesser_lanes(nearest, bucket_difference(block, table + level * _LEVEL_BYTES))
            level += 1
        shared += count_bits(zero_lanes(nearest))
        start += 4 * LANES
        length -= LANES
        if length <= 0:
            return shared
