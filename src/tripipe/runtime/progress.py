"""Notes and progress. The library only reports; the command line decides what is shown."""

import contextlib
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Protocol

from tripipe.wording import Phrase, as_note

log = logging.getLogger("tripipe")
log.addHandler(logging.NullHandler())


def give_note(phrase: Phrase) -> str:
    """Log it, and return it as the `notes` of a result hold it."""
    note = as_note(phrase)
    log.warning("%s", note)
    return note


Advance = Callable[[int], None]


class Display(Protocol):
    def update(self, done: int) -> None: ...

    def close(self) -> None: ...


# Called with a task's title, total and unit. The command line sets it.
open_display: Callable[[str, int | None, str], Display] | None = None
# Likewise, to show a line until the next, or to clear it with "".
show_status: Callable[[str], None] = lambda _: None  # noqa: E731

_UNSEEN: AbstractContextManager[Advance] = contextlib.nullcontext(lambda _: None)
_this_thread = threading.local()


def progress(title: str, total: int | None, unit: str) -> AbstractContextManager[Advance]:
    """Give a function to call with each amount of work done."""
    if not open_display or getattr(_this_thread, "is_unseen", False):
        return _UNSEEN
    return _shown(open_display(title, total, unit))


@contextlib.contextmanager
def status(text: str) -> Iterator[None]:
    """For a wait that has no measure of progress."""
    show_status(text)
    try:
        yield
    finally:
        show_status("")


@contextlib.contextmanager
def unseen_progress() -> Iterator[None]:
    """On this thread, for a small step of something whose progress is shown."""
    _this_thread.is_unseen = True
    try:
        yield
    finally:
        _this_thread.is_unseen = False


@contextlib.contextmanager
def _shown(display: Display) -> Iterator[Advance]:
    done = 0

    def advance(amount: int) -> None:
        nonlocal done
        done += amount
        display.update(done)

    with contextlib.closing(display):
        yield advance
