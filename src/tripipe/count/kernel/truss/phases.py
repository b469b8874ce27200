"""Lead any number of threads through the peeling of one region.

    select --> lead ---> remove --+--> the next level, if the queue is empty
                 ^----------------+

A phase is cut into chunks, which threads claim one by one. Whoever ends the last chunk opens the
next phase. So a round costs no Python time, and a thread may leave between any two chunks.
"""

import time
from collections.abc import Callable

from tripipe.count.kernel.truss.order import KEYS_IN_A_BLOCK, MOST_EDGES
from tripipe.count.kernel.truss.queueing import choose_leaders, select
from tripipe.count.kernel.truss.records import PeelingScratch, PeelingState, Region
from tripipe.count.kernel.truss.removal import peeling_scratch, remove
from tripipe.runtime.atomics import fetch_add, observe, pause, publish
from tripipe.runtime.jit import Kernel, inlined
from tripipe.runtime.pool import WorkerPool

_SELECT, _LEAD, _REMOVE, _DONE = range(4)
# A chunk takes some microseconds: far longer than claiming it.
BLOCKS_IN_A_CHUNK = 1024
EDGES_IN_A_CHUNK = 256
PROBES_IN_A_CHUNK = 8192
# A call returns after some hundredths of a second of work, or a tenth of a millisecond with none.
PROBES_IN_A_CALL = 1 << 24
_PAUSES_IN_A_CALL = 1 << 12
_NAP_SECONDS = 1e-5


def peel(region: Region, pool: WorkerPool, advance: Callable[[int], None]) -> None:
    """`advance` is told of the edges that go, on the calling thread."""
    sizes = (BLOCKS_IN_A_CHUNK, EDGES_IN_A_CHUNK, PROBES_IN_A_CHUNK, pool.threads > 1)

    def take_part(report: Callable[[int], None]) -> None:
        scratch = peeling_scratch(region.vertex_count)
        reported = 0
        while reported < region.edge_count:
            if pool.dismissed.is_set():
                raise InterruptedError
            gone, is_idle = _work(region, scratch, *sizes, PROBES_IN_A_CALL)
            report(gone - reported)
            reported = gone
            if is_idle:
                time.sleep(_NAP_SECONDS)  # The thread that is waited for may need this core.

    _begin(region, BLOCKS_IN_A_CHUNK, pool.threads > 1)
    others = [pool.start(take_part, lambda _: None) for _ in range(pool.threads - 1)]
    take_part(advance)
    for other in others:
        other.result()


@inlined
def _open(state: PeelingState, phase: int, items: int, chunk_size: int, has_company: bool) -> int:
    """Give the number of chunks."""
    chunks = (items + chunk_size - 1) // chunk_size
    state.phase = phase
    state.items = items
    state.chunk_size = chunk_size
    state.chunks = chunks
    state.unfinished[0] = chunks
    state.is_shared = has_company and chunks > 1
    return chunks


@inlined
def _open_level(region: Region, level: int, blocks_in_a_chunk: int, has_company: bool) -> int:
    state = region.state[0]
    for ended in range(state.level, level):
        region.level_stops[ended] = state.queued[0]
    state.level = level
    state.least_support[0] = MOST_EDGES
    blocks = (region.edge_count + KEYS_IN_A_BLOCK - 1) // KEYS_IN_A_BLOCK
    return _open(state, _SELECT, blocks, blocks_in_a_chunk, has_company)


@inlined
def _open_next(region: Region, blocks: int, edges: int, probes: int, has_company: bool) -> int:
    state = region.state[0]
    phase = state.phase
    leaders = state.leaders[0]
    if phase == _LEAD and leaders:
        size = max(1, leaders * probes // state.probes[0])
        return _open(state, _REMOVE, leaders, size, has_company)
    gone = state.round_stop
    queued = state.queued[0]
    state.round_start[0] = gone
    if gone < queued:
        state.round_stop = queued
        state.leaders[0] = 0
        state.probes[0] = 0
        return _open(state, _LEAD, queued - gone, edges, has_company)
    if gone == region.edge_count:
        region.level_stops[state.level] = gone
        return _open(state, _DONE, 0, 1, has_company)
    if phase == _SELECT:
        return _open_level(region, state.least_support[0], blocks, has_company)
    return _open_level(region, state.level + 1, blocks, has_company)


@inlined
def _do_chunk(region: Region, scratch: PeelingScratch, chunk: int) -> int:
    """Give its work, in probes."""
    state = region.state[0]
    first = chunk * state.chunk_size
    stop = min(first + state.chunk_size, state.items)
    if state.phase == _SELECT:
        return select(region, first, stop, scratch.gathered)
    if state.phase == _LEAD:
        start = state.round_start[0]
        return choose_leaders(region, start + first, start + stop, scratch.gathered)
    return remove(region, first, stop, scratch)


@Kernel
def _begin(region: Region, blocks: int, has_company: bool) -> None:
    publish(region.state[0].unclaimed, _open_level(region, 1, blocks, has_company))


@Kernel
def _work(
    region: Region,
    scratch: PeelingScratch,
    blocks: int,
    edges: int,
    probes: int,
    has_company: bool,
    allowance: int,
) -> tuple[int, bool]:
    """Give the number of edges that have gone, and whether there was nothing to claim."""
    state = region.state[0]
    unclaimed = state.unclaimed
    pauses = 0
    while allowance > 0 and pauses < _PAUSES_IN_A_CALL:
        ticket = fetch_add(unclaimed, -1) if observe(unclaimed) > 0 else 0
        if ticket <= 0 and not has_company:
            break
        if ticket <= 0:
            pause()
            pauses += 1
            continue
        pauses = 0
        while ticket:
            allowance -= _do_chunk(region, scratch, state.chunks - ticket)
            ticket = 0
            if fetch_add(state.unfinished, -1) == 1:
                chunks = _open_next(region, blocks, edges, probes, has_company)
                if chunks == 1 and allowance > 0:
                    ticket = 1  # Its data is in this core's cache.
                else:
                    publish(unclaimed, chunks)
    return observe(state.round_start), pauses == _PAUSES_IN_A_CALL
