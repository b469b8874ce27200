"""The entry point: set up the process and its job, and run a command."""

import contextlib
import gc
import os
import sys
from typing import NoReturn

import click

from tripipe.cli import display, ending, options
from tripipe.cli.commands import tripipe
from tripipe.parallel import launcher
from tripipe.runtime import crashes, pipes, platform
from tripipe.runtime.machine import require_address_space
from tripipe.runtime.native import shortcuts

# What numpy and h5py map when they are imported, on x86-64 Linux.
_ADDRESSES_TO_START = 160 << 20


def main() -> NoReturn:
    # Imports make many objects and no garbage, and nothing here needs BLAS.
    gc.set_threshold(200_000)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    shortcuts.owns_the_process = True
    pipes.make_standard_streams_interruptible()
    ending.stop_on_signals()
    try:
        require_address_space(_ADDRESSES_TO_START, "starting")
        platform.spare_address_space()
        arguments = sys.argv[1:]
        launcher.join_job(arguments, options.rank_timeout_in(arguments), ending.fail_at_once)
        ending.note_a_kill()
        # After MPI has started, as some libraries set handlers of their own.
        crashes.explain_crashes(ending.report_crash)
        if launcher.launched_rank() == 0:
            display.show_notes_and_progress()
        _run(arguments)
        ending.succeed()
    except (Exception, ending.Stopped) as error:
        if os.environ.get("TRIPIPE_TRACEBACK") and not isinstance(error, click.ClickException):
            sys.excepthook(type(error), error, error.__traceback__)
        ending.fail(ending.Failure.of(error))


def _run(arguments: list[str]) -> None:
    # Not through click's own main, which would hide which signal came.
    with (
        contextlib.suppress(click.exceptions.Exit),
        tripipe.make_context("tripipe", list(arguments)) as context,
    ):
        tripipe.invoke(context)
