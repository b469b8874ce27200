"""The command line, with one rank held in the middle of its stage for as long as `held` exists."""

import importlib
import os
import sys
import time
from pathlib import Path

from tripipe.cli.main import main
from tripipe.parallel.launcher import launched_rank

STEPS = {
    "ingest": ("store.sink", "FileSink", "append"),
    "partition": ("partition.costs", "Share", "runs"),
    "count": ("count.modes.work_queue", "WorkQueue", "count"),
    "table": ("tables.files", "TableFile", "write"),
}
module, name, method = STEPS[sys.argv.pop(1)]
held_rank = int(sys.argv.pop(1))
owner = getattr(importlib.import_module(f"tripipe.{module}"), name)
step = getattr(owner, method)


def held(*arguments, **keywords):
    setattr(owner, method, step)
    Path(f"{launched_rank()}.pid").write_text(str(os.getpid()))
    if launched_rank() == held_rank:
        Path("held").touch()
        while Path("held").exists():
            time.sleep(0.02)
    return step(*arguments, **keywords)


setattr(owner, method, held)
main()
