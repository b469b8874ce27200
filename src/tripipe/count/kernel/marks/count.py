"""Count the hits of a group, and nothing else.

As no hit needs its pair, AVX-512 can first pass all probing lists through a filter of the marked
list. Only the few entries that pass are looked up in the marks.

    probes | 9 | 11 | 19 |  | 4 | 9 | 35 |  ──▶  passed | 9 | 19 | 9 | 35 |  ──▶  3 hits
"""

from tripipe.count.kernel.marks.table import BLOCK, WAITING_HITS, fold_hits
from tripipe.count.kernel.marks.visit import read_pair
from tripipe.count.kernel.records import MarkedGroup
from tripipe.runtime.bit_filter import FILTERED_AT_ONCE, HAS_BIT_FILTER, copy_passing, filter_of
from tripipe.runtime.intrinsics import count_bits, opaque
from tripipe.runtime.jit import inlined
from tripipe.runtime.pointers import U32, Pointer

# A longer list lets most entries pass, and fewer pairs do not repay the making of a filter.
# On an AMD Zen 5, it saves about a fifth of the probes' time on R-MAT and PA graphs.
_LONGEST_FILTERED, _LEAST_PAIRS = 512, 3


@inlined
def _add_hits(_: None, count: int, place: int, block: Pointer[U32], hits: int) -> int:
    return count + count_bits(hits)


@inlined
def _count_plainly(group: MarkedGroup) -> int:
    hits = 0
    for number in range(group.first_probe, group.stop_probe):
        pair = read_pair(group, number, BLOCK)
        hits = fold_hits(group, pair.probing, pair.length, _add_hits, None, hits)
    return hits


@inlined
def _count_filtered(group: MarkedGroup) -> int:
    pairs = group.stop_probe - group.first_probe
    if not group.is_in_table or group.length > _LONGEST_FILTERED or pairs < _LEAST_PAIRS:
        return _count_plainly(group)
    bits = filter_of(group.marked, group.length)
    passed = group.plan.table.hits
    hits = 0
    waiting = 0
    for number in range(group.first_probe, group.stop_probe):
        pair = read_pair(group, number, FILTERED_AT_ONCE)
        done = 0
        while True:
            count = min(FILTERED_AT_ONCE, pair.length - done)
            waiting += copy_passing(passed + waiting, pair.probing + done, count, bits)
            done = opaque(done + FILTERED_AT_ONCE)
            if done >= pair.length:
                break
        if waiting > WAITING_HITS:
            hits = fold_hits(group, passed, waiting, _add_hits, None, hits)
            waiting = 0
    return fold_hits(group, passed, waiting, _add_hits, None, hits)


count_hits = _count_filtered if HAS_BIT_FILTER else _count_plainly
