"""The truss number of each edge, by peeling. No triangle is ever stored.

An edge's support is the number of its triangles whose other edges are still there. For each level
from the lowest up, the edges whose support is no more than the level are queued and removed. That
lowers the support of others, which may then join the queue. An edge that goes at level k has the
truss number k + 2.

`regions` splits the graph, `build` fills a region's memory, and `order` says which edge goes first.
`phases` leads the threads through the levels, in which `queueing` groups the edges and `removal`
removes them.
"""
