"""End the process or the whole job, with one clear message if it failed."""

import contextlib
import gc
import io
import json
import os
import signal
import sys
import threading
import time
from typing import NamedTuple, NoReturn

import click

from tripipe import errors
from tripipe.cli import display, options
from tripipe.cli.kill_note import KillNote
from tripipe.cli.summaries import printable
from tripipe.parallel import launcher
from tripipe.runtime import pipes, platform
from tripipe.runtime.termination import remove_unfinished_files
from tripipe.wording import in_flags

# How long a failed rank leaves rank 0 to say why, before it does so itself.
_GRACE_SECONDS = 10
_KINDS = {
    errors.UsageError: "usage",
    errors.InputError: "input",
    errors.StoreError: "store",
    errors.OutputError: "output",
    errors.OutOfMemoryError: "memory",
    errors.LostRankError: "timeout",
    errors.InterruptionError: "interrupted",
}
_kill_note: KillNote | None = None
# Two threads may fail at once.
_first_to_speak = threading.Lock()


class Stopped(KeyboardInterrupt):
    """A signal, as an exception, so that a checkpoint is saved on the way out."""


class Failure(NamedTuple):
    kind: str
    message: str
    status: int = 1
    # For people, in place of the message.
    text: str | None = None

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        if isinstance(error, BrokenPipeError):
            return cls("output", "", text="")
        if isinstance(error, click.ClickException):
            return cls("usage", error.format_message(), error.exit_code, _with_usage(error))
        if isinstance(error, Stopped):
            return cls("interrupted", "interrupted.", 128 + error.args[0])
        own = errors.as_own_error(error)
        kind, message = _KINDS.get(type(own), "other"), in_flags(own.message)
        # Short of addresses, even an import fails, in any of several ways.
        may_be_memory = message.startswith(("out of memory.", "unexpected"))
        if may_be_memory and platform.address_space_left() is not None:
            message += " Memory is limited by ulimit -v or -d here: try a higher limit."
        return cls(kind, message, 2 if kind == "usage" else 1)


def stop_on_signals() -> None:
    def stop(number: int, _: object) -> None:
        remove_unfinished_files()
        signal.signal(number, signal.SIG_DFL)
        pipes.drop_what_nobody_reads()
        raise Stopped(number)

    for number in platform.STOP_SIGNALS:
        if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, stop)


def note_a_kill() -> None:
    global _kill_note
    if launcher.world_is_started() and launcher.is_first_on_its_node():
        _kill_note = KillNote(is_first=launcher.launched_rank() == 0)


def succeed() -> NoReturn:
    sys.stdout.flush()
    launcher.finish_world()
    _close_kill_note(is_explained=True)
    _exit(0)


def fail(failure: Failure) -> NoReturn:
    """Rank 0 hears of any rank's failure, says why and ends the job. The others wait for that."""
    in_a_job, rank = launcher.world_is_started(), launcher.launched_rank()
    with contextlib.suppress(KeyboardInterrupt, OSError):
        _close_kill_note(is_explained=failure.kind != "interrupted")
        if rank:
            time.sleep(_GRACE_SECONDS + min(rank, 20) if in_a_job else _GRACE_SECONDS / 5)
        # Without MPI no rank can tell another, so one on each node speaks.
        if in_a_job or launcher.is_first_on_its_node():
            _speak(failure)
    _abort(failure.status)
    _exit(failure.status)


def fail_at_once(error: errors.TripipeError) -> NoReturn:
    """From any thread, whatever the main one is waiting for."""
    try:
        remove_unfinished_files()
        pipes.drop_what_nobody_reads()
        _close_kill_note(is_explained=True)
        if not launcher.world_is_started() and not launcher.is_first_on_its_node():
            time.sleep(_GRACE_SECONDS / 5)
        _speak(Failure.of(error))
    finally:
        _abort(1)
        os._exit(1)


def report_crash(message: str) -> None:
    remove_unfinished_files()
    _close_kill_note(is_explained=True)
    _speak(Failure("other", message))


def _speak(failure: Failure) -> None:
    if not failure.message or not _first_to_speak.acquire(blocking=False):
        return
    display.say(*(failure.text.split("\n") if failure.text else [f"error: {failure.message}"]))
    is_the_only_speaker = launcher.world_is_started() or not launcher.launched_rank()
    if "--json" in sys.argv and is_the_only_speaker:
        click.echo(json.dumps(_as_json(failure)))


def _as_json(failure: Failure) -> dict[str, object]:
    if sys.argv[1] == "verify":
        return {"store": options.found_store, "ok": False, "error": failure.message}
    return {"error": {"kind": failure.kind, "message": failure.message}}


def _with_usage(error: click.ClickException) -> str:
    """Only click's own line ends stay."""
    if not isinstance(error, click.exceptions.NoArgsIsHelpError):
        error = click.UsageError(printable(error.format_message()), getattr(error, "ctx", None))
    error.show(text := io.StringIO())
    return text.getvalue().rstrip("\n")


def _close_kill_note(*, is_explained: bool) -> None:
    if _kill_note:
        _kill_note.close(is_explained=is_explained)


def _abort(status: int) -> None:
    if launcher.world_is_started():
        with contextlib.suppress(KeyboardInterrupt):
            time.sleep(0.2)  # For the launcher to pass the message on.
        launcher.abort_world(status)


def _exit(status: int) -> NoReturn:
    """Without the interpreter's clean-up, which takes longer than a small count."""
    if "mpi4py.MPI" not in sys.modules:
        os._exit(status)
    gc.freeze()
    sys.exit(status)  # MPI takes leave of its launcher in exit handlers.
