"""The command line, with one rank's kernel made to raise, die or crawl."""

import os
import signal
import sys
import time
from pathlib import Path

from tripipe.cli.main import main
from tripipe.count.measures.total import Total
from tripipe.parallel.launcher import launched_rank

fault, count = sys.argv.pop(1), Total.count


def faulty(work, lists, rows):
    if fault == "raise":
        raise RuntimeError("a cosmic ray")
    if fault == "die":
        os.kill(os.getpid(), signal.SIGKILL)
    Path("counting").touch()
    time.sleep(float(fault))
    return count(work, lists, rows)


if launched_rank() == 1:
    Total.count = faulty
main()
