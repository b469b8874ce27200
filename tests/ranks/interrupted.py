"""The command, with small tasks. Rank 0 sends itself a signal once it has recorded some.

Usage: interrupted.py SIGNAL TASKS ARGUMENT...
"""

import os
import signal
import sys

from helpers import allow_hubs_on_small_graphs, interrupt_after

from tripipe.cli.main import main
from tripipe.count.tasks import checkpoint

number, tasks = signal.Signals[sys.argv.pop(1)], int(sys.argv.pop(1))
allow_hubs_on_small_graphs(setattr)
interrupt_after(setattr, tasks, lambda: os.kill(os.getpid(), number))
if number == signal.SIGKILL:
    checkpoint._SECONDS_BETWEEN_SAVES = checkpoint._LEAST_PAUSE = 0
main()
