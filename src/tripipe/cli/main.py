"""The entry point: run a command, and end the process or the whole job with one clear message."""

import contextlib
import gc
import os
import signal
import sys
import time
from typing import NoReturn

import click

from tripipe.cli import display
from tripipe.cli.commands import tripipe
from tripipe.errors import UsageError, as_own_error
from tripipe.parallel import launcher
from tripipe.runtime import crashes, pipes, platform
from tripipe.runtime.machine import require_address_space
from tripipe.wording import in_flags

# How long a failed rank leaves rank 0 to say why, before it does so itself.
_GRACE_SECONDS = 10
# What numpy and h5py map when they are imported, on x86-64 Linux.
_ADDRESSES_TO_START = 160 << 20


class _Stopped(KeyboardInterrupt):
    """A signal, as an exception, so that half-written files are removed on the way out."""


def main() -> NoReturn:
    # Imports make many objects and no garbage, and nothing here needs BLAS.
    gc.set_threshold(200_000)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    pipes.make_standard_streams_interruptible()
    for number in platform.STOP_SIGNALS:
        if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _stop)
    try:
        require_address_space(_ADDRESSES_TO_START, "starting")
        platform.spare_address_space()
        launcher.join_job(sys.argv[1:])
        # After MPI has started, as some libraries set handlers of their own.
        crashes.explain_crashes(lambda message: display.say(f"error: {message}"))
        if launcher.launched_rank() == 0:
            display.show_notes_and_progress()
        _run()
        sys.stdout.flush()
    except BrokenPipeError:
        _fail(None, 1)
    except click.ClickException as error:
        if launcher.launched_rank() == 0:
            error.show()
        _fail(None, error.exit_code)
    except _Stopped as stop:
        _fail("interrupted.", 128 + stop.args[0])
    except Exception as error:
        if os.environ.get("TRIPIPE_TRACEBACK"):
            sys.excepthook(type(error), error, error.__traceback__)
        _fail(_explain(error), 2 if isinstance(error, UsageError) else 1)
    _end(0)


def _end(status: int) -> NoReturn:
    """Without the interpreter's clean-up, which takes longer than a small count."""
    if "mpi4py.MPI" not in sys.modules:
        os._exit(status)
    gc.freeze()
    sys.exit(status)  # MPI takes leave of its launcher in exit handlers.


def _run() -> None:
    # Not through click's own main, which would hide which signal came.
    with (
        contextlib.suppress(click.exceptions.Exit),
        tripipe.make_context("tripipe", sys.argv[1:]) as context,
    ):
        tripipe.invoke(context)


def _explain(error: Exception) -> str:
    message = in_flags(as_own_error(error).message)
    # Short of addresses, even an import fails, in any of several ways.
    may_be_memory = message.startswith(("out of memory.", "unexpected"))
    if may_be_memory and platform.address_space_left() is not None:
        return f"{message} Memory is limited by ulimit -v or -d here: try a higher limit."
    return message


def _stop(number: int, _: object) -> None:
    signal.signal(number, signal.SIG_DFL)
    pipes.drop_what_nobody_reads()
    raise _Stopped(number)


def _fail(message: str | None, status: int) -> NoReturn:
    """Rank 0 hears of any rank's failure, says why and ends the job. The others wait for that."""
    in_a_job = launcher.world_is_started()
    with contextlib.suppress(KeyboardInterrupt, OSError):
        if launcher.launched_rank():
            time.sleep(
                _GRACE_SECONDS + min(launcher.launched_rank(), 20)
                if in_a_job
                else _GRACE_SECONDS / 5
            )
        # Without MPI no rank can tell another, so one on each node speaks.
        if message and (in_a_job or launcher.is_first_on_its_node()):
            display.say(f"error: {message}")
        if in_a_job:
            time.sleep(0.2)  # For the launcher to pass the message on.
    if in_a_job:
        launcher.abort_world(status)
    _end(status)
