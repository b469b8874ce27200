"""Notes and progress on standard error: a bar on a terminal, occasional lines in a log."""

import logging
import os
import sys
import time

from tripipe.cli.summaries import notes_in_flags, printable
from tripipe.runtime import progress
from tripipe.runtime.machine import format_size

_CLEAR_LINE = "\r\x1b[K"
_BAR_WIDTH = 20
# The wait before the first report, and between reports, in seconds.
_ON_A_TERMINAL, _IN_A_LOG = (0.3, 0.1), (5.0, 30.0)


def say(*lines: str) -> None:
    text = "\n".join(map(printable, lines))
    sys.stderr.write(f"{_CLEAR_LINE * _is_terminal()}{text}\n")
    sys.stderr.flush()


def show_notes_and_progress() -> None:
    progress.log.addHandler(_Notes())
    progress.log.setLevel(logging.INFO)
    progress.open_display = _Progress
    if _is_terminal():
        progress.show_status = _show_until_the_next


def _show_until_the_next(line: str) -> None:
    width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
    sys.stderr.write(_CLEAR_LINE + printable(line)[: width - 1])
    sys.stderr.flush()


def _is_terminal() -> bool:
    return sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def _working_clock() -> float:
    """Stands still for compiling, which says nothing of the time left."""
    from tripipe.runtime.jit import loading_seconds

    return time.perf_counter() - loading_seconds()[0]


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        arguments = tuple(map(notes_in_flags, record.args or ()))
        say(f"note: {record.msg % arguments if arguments else record.msg}")


class _Progress:
    def __init__(self, title: str, total: int | None, unit: str) -> None:
        self._title, self._total, self._unit = title, total, unit
        self._is_bar, self._is_shown = _is_terminal(), False
        wait, self._interval = _ON_A_TERMINAL if self._is_bar else _IN_A_LOG
        self._start = _working_clock()
        self._due = self._start + wait

    def update(self, done: int) -> None:
        if (now := _working_clock()) < self._due or not done:
            return
        self._due, self._is_shown = now + self._interval, True
        rate, total = done / max(now - self._start, 1e-6), max(self._total or 0, done)
        title, figures = self._title, f"{self._amount(done)}, {self._amount(rate)}/s"
        if self._total:
            filled, left = _BAR_WIDTH * done // total, round((total - done) / rate)
            title += f" [{'#' * filled:-<{_BAR_WIDTH}}]" * self._is_bar + f" {100 * done // total}%"
            figures += f", {left // 60}:{left % 60:02} left"
        if self._is_bar:
            _show_until_the_next(f"{title} {figures}")
        else:
            say(f"{title}: {figures}")

    def close(self) -> None:
        if self._is_bar and self._is_shown:
            _show_until_the_next("")

    def _amount(self, amount: float) -> str:
        if self._unit == "bytes":
            return format_size(amount)
        if amount >= 1e5:
            return f"{amount / 1e6:,.1f}M {self._unit}"
        return f"{amount:,.0f} {self._unit}" if amount >= 10 else f"{amount:.2g} {self._unit}"
