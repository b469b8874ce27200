"""Last steps for a program that SIGTERM would end at once, and for one that is killed outright."""

import contextlib
import os
import signal
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

# Slurm sends its signals to every process of a step, and so to the shell too.
_AWAIT_THE_END = "trap '' HUP INT TERM; read -r last_word; "
_unfinished_files: set[Path] = set()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_unfinished_files.clear)


@contextlib.contextmanager
def before_termination(last_step: Callable[[], None]) -> Iterator[None]:
    """Only on the main thread, and only if the program has no handler of its own."""

    def step_and_end(number: int, _: object) -> None:
        remove_unfinished_files()
        signal.signal(number, signal.SIG_DFL)
        last_step()
        signal.raise_signal(number)

    is_main = threading.current_thread() is threading.main_thread()
    catches = is_main and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    if catches:
        signal.signal(signal.SIGTERM, step_and_end)
    try:
        yield
    finally:
        if catches:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextlib.contextmanager
def removed_at_the_end(path: Path, *, also_on_a_kill: bool) -> Iterator[None]:
    """Ranks need `also_on_a_kill`: when one of them ends, the launcher kills the rest."""
    _unfinished_files.add(path)
    shell = ShellAtExit('[ "$last_word" ] || rm -f -- "$0"', path) if also_on_a_kill else None
    try:
        with before_termination(lambda: None):
            try:
                yield
            finally:
                with contextlib.suppress(OSError):
                    path.unlink()
    finally:
        _unfinished_files.discard(path)
        if shell:
            shell.run_now("removed")


def remove_unfinished_files() -> None:
    """First thing after a signal, as a second one may leave no time to unwind."""
    for path in list(_unfinished_files):
        with contextlib.suppress(OSError):
            path.unlink()


class ShellAtExit:
    """A script that runs when this process has ended in any way, if the system has a shell.

    It keeps standard error, so a launcher waits for it.
    """

    def __init__(self, script: str, *arguments: str | Path) -> None:
        import subprocess

        self._shell = None
        with contextlib.suppress(OSError):
            self._shell = subprocess.Popen(
                ["/bin/sh", "-c", _AWAIT_THE_END + script, *arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                start_new_session=True,
            )

    def run_now(self, last_word: str) -> None:
        """The script finds it in $last_word, which is empty after a kill."""
        shell, self._shell = self._shell, None
        if shell:
            shell.communicate(f"{last_word}\n".encode())
