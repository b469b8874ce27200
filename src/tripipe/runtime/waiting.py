"""Waits that a signal can end.

Python runs a signal's handler on the main thread, between two of its steps. A signal that comes
just before a blocking call, or lands on another thread, does not interrupt that call. So no call
here blocks for long. The threads of a pool, which the main thread waits for on its way out, give up
their own waits once the pool is dismissed.
"""

import contextlib
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import TypeVar

_Result = TypeVar("_Result")
LONGEST_BLOCK_SECONDS = 0.05
_this_thread = threading.local()


def give_up_waits_when(is_dismissed: Callable[[], bool]) -> None:
    """For the calling thread."""
    _this_thread.is_dismissed = is_dismissed


def wait_until(has_happened: Callable[[], object]) -> None:
    """`has_happened` may itself block, for up to LONGEST_BLOCK_SECONDS."""
    while not has_happened():
        if getattr(_this_thread, "is_dismissed", bool)():
            raise CancelledError


def retry_until(succeeds: Callable[[], bool]) -> None:
    """For an attempt that cannot block."""
    began = time.monotonic()

    def succeeds_or_sleeps() -> bool:
        if not (has_succeeded := succeeds()):
            time.sleep(min((time.monotonic() - began) / 8, LONGEST_BLOCK_SECONDS))
        return has_succeeded

    wait_until(succeeds_or_sleeps)


class InterruptibleLock:
    """A thread that holds it may take it again."""

    def __init__(self) -> None:
        lock = threading.RLock()
        self.acquire, self.release = lock.acquire, lock.release

    def __enter__(self) -> None:
        wait_until(lambda: self.acquire(timeout=LONGEST_BLOCK_SECONDS))

    def __exit__(self, *_: object) -> None:
        self.release()


class InterruptibleFuture(Future[_Result]):
    def fulfil(self, work: Callable[..., _Result], *arguments: object) -> None:
        try:
            self.set_result(work(*arguments))
        except BaseException as error:
            self.set_exception(error)

    def is_done_within(self, seconds: float) -> bool:
        with contextlib.suppress(TimeoutError):
            self.exception(seconds)
        return self.done()

    def result(self, timeout: float | None = None) -> _Result:
        if timeout is None:
            wait_until(lambda: self.is_done_within(LONGEST_BLOCK_SECONDS))
        return super().result(timeout)
