"""Print the most that any sender ever had unsent while rank 0 dawdled."""

import time

import numpy as np
from mpi4py import MPI

from tripipe.parallel.channel import Channel
from tripipe.parallel.job import start_job

with start_job(MPI.COMM_WORLD) as job:
    handled, sent = [], []

    def dawdle(source, message):
        time.sleep(0.002)
        handled.append((source, time.monotonic()))

    channel = Channel(job, dawdle, in_every_wait=False)
    for _ in range(100 if job.rank else 0):
        channel.make_room(4 * 80)
        channel.send(0, np.zeros(10, np.int64))
        sent.append(time.monotonic())
    channel.close()
    everyone = job.allgather(sent)
if job.rank == 0:
    leads = [
        number + 1 - sum(source == rank and at <= when for source, at in handled)
        for rank, times in enumerate(everyone)
        for number, when in enumerate(times)
    ]
    print(len(handled), max(leads))
