"""Lead any number of threads through the peeling of one region.

    select --> group --> remove --+--> the next level, if the queue is empty
                 ^----------------+

A phase is cut into chunks, which threads claim from the board. Whoever ends the last chunk opens
the next phase. So a round costs no Python time, and a thread may leave between any two chunks.
"""

import time
from collections.abc import Callable

from tripipe.count.kernel.truss import layout
from tripipe.count.kernel.truss.layout import MOST_EDGES, Region, read, write
from tripipe.count.kernel.truss.queueing import group, select
from tripipe.count.kernel.truss.removal import Desk, make_desk, remove
from tripipe.runtime.atomics import fetch_add, observe, pause, publish
from tripipe.runtime.crew import Crew
from tripipe.runtime.jit import Kernel, inlined

_SELECT, _GROUP, _REMOVE, _DONE = range(4)
# A chunk takes some microseconds: far longer than claiming it.
BLOCKS_IN_A_CHUNK = 1024
EDGES_IN_A_CHUNK = 256
PROBES_IN_A_CHUNK = 8192
# A call returns after some hundredths of a second of work, or a tenth of a millisecond with none.
PROBES_IN_A_CALL = 1 << 24
_PAUSES_IN_A_CALL = 1 << 12
_NAP_SECONDS = 1e-5


def peel(region: Region, crew: Crew, advance: Callable[[int], None]) -> None:
    """`advance` is told of the edges that go, on the calling thread."""
    sizes = (BLOCKS_IN_A_CHUNK, EDGES_IN_A_CHUNK, PROBES_IN_A_CHUNK, crew.threads > 1)

    def take_part(report: Callable[[int], None]) -> None:
        desk, _memory = make_desk(region.vertices)
        reported = 0
        while reported < region.edges:
            if crew.dismissed.is_set():
                raise InterruptedError
            gone, is_idle = _work(region, desk, *sizes, PROBES_IN_A_CALL)
            report(gone - reported)
            reported = gone
            if is_idle:
                time.sleep(_NAP_SECONDS)  # The thread that is waited for may need this core.

    _begin(region, BLOCKS_IN_A_CHUNK, crew.threads > 1)
    others = [crew.start(take_part, lambda _: None) for _ in range(crew.threads - 1)]
    take_part(advance)
    for other in others:
        other.result()


@inlined
def _open(region: Region, phase: int, items: int, chunk_size: int, has_company: bool) -> int:
    """Give the number of chunks."""
    chunks = (items + chunk_size - 1) // chunk_size
    write(region, layout.PHASE, phase)
    write(region, layout.ITEMS, items)
    write(region, layout.CHUNK_SIZE, chunk_size)
    write(region, layout.CHUNKS, chunks)
    write(region, layout.UNFINISHED, chunks)
    write(region, layout.IS_SHARED, has_company and chunks > 1)
    return chunks


@inlined
def _open_level(region: Region, level: int, blocks_in_a_chunk: int, has_company: bool) -> int:
    write(region, layout.LEVEL, level)
    write(region, layout.LEAST_SUPPORT, MOST_EDGES)
    blocks = (region.edges + layout.CELLS_IN_A_BLOCK - 1) // layout.CELLS_IN_A_BLOCK
    return _open(region, _SELECT, blocks, blocks_in_a_chunk, has_company)


@inlined
def _open_next(region: Region, blocks: int, edges: int, probes: int, has_company: bool) -> int:
    phase = read(region, layout.PHASE)
    leaders = read(region, layout.LEADERS)
    if phase == _GROUP and leaders:
        size = max(1, leaders * probes // read(region, layout.PROBES))
        return _open(region, _REMOVE, leaders, size, has_company)
    gone = read(region, layout.ROUND_STOP)
    queued = read(region, layout.QUEUED)
    write(region, layout.ROUND_START, gone)
    if gone < queued:
        write(region, layout.ROUND_STOP, queued)
        write(region, layout.LEADERS, 0)
        write(region, layout.PROBES, 0)
        return _open(region, _GROUP, queued - gone, edges, has_company)
    if gone == region.edges:
        return _open(region, _DONE, 0, 1, has_company)
    if phase == _SELECT:
        return _open_level(region, read(region, layout.LEAST_SUPPORT), blocks, has_company)
    return _open_level(region, read(region, layout.LEVEL) + 1, blocks, has_company)


@inlined
def _do_chunk(region: Region, desk: Desk, chunk: int) -> int:
    """Give its work, in probes."""
    first = chunk * read(region, layout.CHUNK_SIZE)
    stop = min(first + read(region, layout.CHUNK_SIZE), read(region, layout.ITEMS))
    if read(region, layout.PHASE) == _SELECT:
        return select(region, first, stop, desk.gathered)
    if read(region, layout.PHASE) == _GROUP:
        start = read(region, layout.ROUND_START)
        return group(region, start + first, start + stop, desk.gathered)
    return remove(region, first, stop, desk)


@Kernel
def _begin(region: Region, blocks: int, has_company: bool) -> None:
    publish(region.board + layout.UNCLAIMED, _open_level(region, 1, blocks, has_company))


@Kernel
def _work(
    region: Region,
    desk: Desk,
    blocks: int,
    edges: int,
    probes: int,
    has_company: bool,
    allowance: int,
) -> tuple[int, bool]:
    """Give the number of edges that have gone, and whether there was nothing to claim."""
    unclaimed = region.board + layout.UNCLAIMED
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
            allowance -= _do_chunk(region, desk, read(region, layout.CHUNKS) - ticket)
            ticket = 0
            if fetch_add(region.board + layout.UNFINISHED, -1) == 1:
                chunks = _open_next(region, blocks, edges, probes, has_company)
                if chunks == 1 and allowance > 0:
                    ticket = 1  # Its data is in this core's cache.
                else:
                    publish(unclaimed, chunks)
    return observe(region.board + layout.ROUND_START), pauses == _PAUSES_IN_A_CALL
