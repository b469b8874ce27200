"""A new file that all ranks write, and that appears whole or not at all."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from tripipe.errors import OutputError
from tripipe.parallel.job import Job
from tripipe.runtime.files import whole_file, writing
from tripipe.wording import option


@contextlib.contextmanager
def shared_file(path: Path, job: Job, *, replace: bool) -> Iterator[BinaryIO]:
    """Rank 0 makes it under a hidden name, and renames it once all ranks' bytes are on disk."""
    if job.rank == 0:
        with contextlib.ExitStack() as last, whole_file(path, replace=replace) as file:
            if job.size > 1:
                last.enter_context(_removed_on_a_kill(file.name))
            job.from_first(lambda: file.name)
            yield file
            job.barrier()
    else:
        with _open_made(job.from_first(str), path) as file:
            yield file
            with writing(path):
                os.fsync(file.fileno())
        job.barrier()
    job.barrier()


def _open_made(hidden: str, path: Path) -> BinaryIO:
    with writing(path):
        try:
            return open(hidden, "rb+", buffering=0)
        except FileNotFoundError:
            raise OutputError(
                f"the folder of {path} is not the one that rank 0 sees. All ranks write the one "
                "store, so name a path on a shared file system with " + option("output") + "."
            ) from None


@contextlib.contextmanager
def _removed_on_a_kill(name: str) -> Iterator[None]:
    """When any rank dies, the launcher kills the rest outright. So a shell waits for our end."""
    import subprocess

    with contextlib.ExitStack() as waiting:
        with contextlib.suppress(OSError):  # Then the next run in that folder removes the file.
            shell = subprocess.Popen(
                ["/bin/sh", "-c", 'read -r _; rm -f -- "$0"', name],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
            # A line ends its wait even if a forked child keeps the pipe open.
            waiting.callback(shell.communicate, b"\n")
        yield
