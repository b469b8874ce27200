"""Notes and progress. The library only reports; the command line decides what is shown."""

import contextlib
import logging
from collections.abc import Callable, Iterator
from typing import Protocol

log = logging.getLogger("tripipe")
log.addHandler(logging.NullHandler())

Advance = Callable[[int], None]


class Display(Protocol):
    def update(self, done: int) -> None: ...

    def close(self) -> None: ...


# Called with a task's title, total and unit. The command line sets it.
open_display: Callable[[str, int | None, str], Display] | None = None


@contextlib.contextmanager
def progress(title: str, total: int | None, unit: str) -> Iterator[Advance]:
    """Give a function to call with each amount of work done."""
    display = open_display(title, total, unit) if open_display else None
    done = 0

    def advance(amount: int) -> None:
        nonlocal done
        done += amount
        if display:
            display.update(done)

    try:
        yield advance
    finally:
        if display:
            display.close()
