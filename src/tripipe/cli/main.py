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
from tripipe.parallel.launcher import launched_rank, stop_world

# How long a failed rank leaves rank 0 to say why, before it does so itself.
_GRACE_SECONDS = 5


class _Stopped(KeyboardInterrupt):
    """A signal, as an exception, so that half-written files are removed on the way out."""


def main() -> NoReturn:
    # Importing numba makes many objects and no garbage, and nothing here needs BLAS.
    gc.set_threshold(200_000)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _stop)
    if launched_rank() == 0:
        display.show_notes_and_progress()
    try:
        _run()
        sys.stdout.flush()
    except BrokenPipeError:
        _exit(1)
    except click.ClickException as error:
        if launched_rank() == 0:
            error.show()
        _fail(None, error.exit_code)
    except _Stopped as stop:
        _fail("interrupted.", 128 + stop.args[0])
    except Exception as error:
        if os.environ.get("TRIPIPE_TRACEBACK"):
            sys.excepthook(type(error), error, error.__traceback__)
        _fail(str(as_own_error(error)), 2 if isinstance(error, UsageError) else 1)
    stop_world()
    _exit(0)


def _run() -> None:
    # Not through click's own main, which would hide which signal came.
    with (
        contextlib.suppress(click.exceptions.Exit),
        tripipe.make_context("tripipe", sys.argv[1:]) as context,
    ):
        tripipe.invoke(context)


def _stop(number: int, _: object) -> None:
    signal.signal(number, signal.SIG_DFL)
    raise _Stopped(number)


def _fail(message: str | None, status: int) -> NoReturn:
    """A launcher ends all ranks when one of them exits with a failure."""
    with contextlib.suppress(KeyboardInterrupt, OSError):
        if launched_rank():
            time.sleep(_GRACE_SECONDS)
        if message:
            display.say(f"error: {message}")
    _exit(status)


def _exit(status: int) -> NoReturn:
    """Without the interpreter's own clean-up, which takes longer than a small count."""
    with contextlib.suppress(OSError):
        sys.stderr.flush()
    os._exit(status)
