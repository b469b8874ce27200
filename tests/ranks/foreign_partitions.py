"""Count with random partition files: the first seed, the last, and the answers to check.

It runs apart from pytest even as one process, as a misread partition can crash a kernel.
"""

import faulthandler
import sys

from mpi4py import MPI
from partition.random_partitions import Case

faulthandler.enable()
comm = MPI.COMM_WORLD if MPI.COMM_WORLD.size > 1 else None
first, last, *answers = sys.argv[1:]
for seed in range(int(first), int(last) + 1):
    case = Case(seed, comm)
    for answer in answers:
        if MPI.COMM_WORLD.rank == 0:
            print(f"seed {seed}, {case.shape}: {answer}", flush=True)
        case.check(answer)
if MPI.COMM_WORLD.rank == 0:
    print("all agree")
