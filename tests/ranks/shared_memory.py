"""Count a skewed graph in each mode, and print what the ranks took of their nodes' memory.

Usage: shared_memory.py ROOM, where ROOM is real, none, or lost: there, but its pages are not.
"""

import collections
import json
import sys

from mpi4py import MPI

import tripipe
from tripipe.parallel.node_memory import NodeMemory
from tripipe.runtime import shared_pages

comm = MPI.COMM_WORLD
if sys.argv[1] == "none":
    shared_pages.free_shared_memory = lambda: 0
if sys.argv[1] == "lost" and comm.rank == 1:
    shared_pages.claim_pages = lambda pages: False
take, taken = NodeMemory.take, collections.defaultdict(list)


def take_and_tell(memory, size):
    allotment = take(memory, size)
    taken[allotment.sharers.size].append(size)
    return allotment


NodeMemory.take = take_and_tell
WAYS = {
    "dynamic": {"mode": "dynamic"},
    "read": {"mode": "dynamic", "mmap": False, "threads": 2},
    "stream": {"mode": "stream", "memory": "1500K"},
    "surrogate": {"mode": "surrogate", "kernel": "merge"},
    "surrogate with hubs": {"mode": "surrogate"},
}
found = {}
for name, way in WAYS.items():
    taken.clear()
    count = tripipe.count_triangles("skewed.tri.h5", comm=comm, **way)
    own = {"triangles": count.triangles, "notes": count.notes, "per_rank": count.per_rank}
    found[name] = own | {"taken_by_sharers": dict(taken)}
if comm.rank == 0:
    print(json.dumps(found))
