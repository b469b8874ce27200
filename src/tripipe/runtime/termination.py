"""A last step for a program that SIGTERM would end at once. The command raises instead."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def before_termination(last_step: Callable[[], None]) -> Iterator[None]:
    """Only on the main thread, and only if the program has no handler of its own."""

    def step_and_end(number: int, _: object) -> None:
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
