"""The stores and partitions that release 1.1 wrote, in each mode for ranks."""

from mpi4py import MPI
from promises.stores_of_1_1 import FIXTURES, MODES_FOR_RANKS, check_mode

for name in FIXTURES:
    for mode in MODES_FOR_RANKS:
        check_mode(name, mode, MPI.COMM_WORLD)
if MPI.COMM_WORLD.rank == 0:
    print("all agree")
