"""The earlier PATRIC scheme: a rank also loads every N_u that its slice refers to.

It then counts alone, as in threads mode, and sends nothing. On skewed graphs the overlap is most
of the graph, which is what the paper set out to avoid.
"""

import numpy as np

from tripipe.count.kernel.lists import Lists
from tripipe.count.rows import Rows
from tripipe.count.threads import count
from tripipe.store.graph import Graph, gather_rows

__all__ = ["count", "load_overlap"]


def load_overlap(graph: Graph, rows: Rows) -> None:
    referred = np.zeros(graph.vertices, np.bool_)
    for lists in rows.chunks(None, 1 << 20, 1):
        referred[lists.entries] = True
    for first, stop, _ in rows.ranges:
        referred[first:stop] = False
    vertices = np.flatnonzero(referred)
    rows.borrow(vertices, Lists(*gather_rows(graph.offsets, graph.neighbours, vertices)))
