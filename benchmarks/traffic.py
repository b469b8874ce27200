"""What surrogate mode would send on more ranks than there are, from the real partitions.

The lists of a sample of the ranks are routed and packed by the real code, and the messages are
counted instead of sent. The second hop carries the bytes of a single hop, in its own boxes.
"""

import math

import numpy as np

import tripipe
from benchmarks.measure import print_table
from tripipe.choices import COUNT_MEMORY
from tripipe.count.modes.copies import MOST_COPIED, add_traffic, best_copy, copy_sizes
from tripipe.count.modes.messages import NARROW_VERTICES, ListFormat, Outbox, box_bytes
from tripipe.count.modes.routes import Router, two_hops
from tripipe.count.modes.rows import Loader, hold_rows
from tripipe.count.modes.surrogate import COPIED_SHARE
from tripipe.count.work import Budget
from tripipe.parallel.job import Job
from tripipe.parallel.node_memory import NodeMemory
from tripipe.runtime.machine import parse_size
from tripipe.runtime.pool import WorkerPool
from tripipe.store.graph import open_graph
from tripipe.store.partition_file import read_pieces

_SAMPLED_RANKS = 10
_RANKS_ON_A_NODE = 50
_ROOM_FOR_THE_COPY = int(COPIED_SHARE * parse_size(COUNT_MEMORY))
_BUDGET = Budget(parse_size(COUNT_MEMORY) - _ROOM_FOR_THE_COPY, 1)


def _sent(slices, pieces, list_format, first_copied, receivers_of):
    """The mean bytes and messages of a rank."""
    sizes = []
    for rank, rows in slices.items():
        router = Router(pieces, receivers_of(rank), rank, first_copied)
        outbox = Outbox(
            list_format, router, _BUDGET.boxes, lambda _, sent: sizes.append(sent.nbytes)
        )
        for _, _, lists in rows.ranges:
            outbox.add(lists)
        outbox.flush()
    return sum(sizes) / len(slices), len(sizes) / len(slices)


def _first_copied(whole, pieces, list_format, nodes):
    traffic = np.zeros(len(pieces.owners), np.int64)
    router = Router(pieces, pieces.owners, 0)
    ((_, stop, lists),) = whole.ranges
    add_traffic(lists.batch, stop // 20_000 + 1, router.routes, list_format, traffic)
    sizes = copy_sizes(pieces, 0)
    return best_copy(traffic, sizes, nodes, min(_ROOM_FOR_THE_COPY, MOST_COPIED * sizes[0]))


def _rows(graph, ranks):
    path = tripipe.partition_store(graph.store, ranks, output=graph.folder / "any.part.h5").path
    with open_graph(graph.store) as store, WorkerPool(1) as pool:
        n, m = store.vertices, store.edges
        pieces = read_pieces(path, store)
        holding = Loader(pool, Job(), mapped=True), NodeMemory(Job(), pool)
        whole = hold_rows(store, [(0, n)], *holding)
        slices = {
            rank: hold_rows(store, pieces.ranges_of(rank), *holding)
            for rank in range(0, ranks, ranks // _SAMPLED_RANKS)
        }
        plain = _sent(slices, pieces, ListFormat.of(n, None, None), n, lambda _: pieces.owners)
        list_format = ListFormat.of(max(0, n - NARROW_VERTICES), None, None)
        piece = _first_copied(whole, pieces, list_format, ranks // _RANKS_ON_A_NODE)
        first = int(pieces.vertex_bounds[piece])
        direct = _sent(slices, pieces, list_format, first, lambda _: pieces.owners)
        across = _sent(slices, pieces, list_format, first, lambda rank: two_hops(pieces, rank)[0])
    near = ranks // math.isqrt(ranks) - 1
    within = near * math.ceil(direct[0] / near / box_bytes(_BUDGET.boxes, near))
    ways = {
        "plain": plain,
        "one hop": direct,
        "two hops": (across[0] + direct[0], across[1] + within),
    }
    for name, (size, messages) in ways.items():
        yield (
            graph.name,
            ranks,
            name,
            round(size * ranks / m),
            round(size / 1e6, 1),
            round(messages),
        )


def measure(graphs, settings):
    header = ["", "ranks", "", "bytes an edge", "MB a rank", "messages a rank"]
    rows = (row for graph in graphs for ranks in (200, 2000) for row in _rows(graph, ranks))
    print_table(f"Simulated traffic, with {_RANKS_ON_A_NODE} ranks on a node", header, rows)
