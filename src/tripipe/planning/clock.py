"""The clock of the samples. It stands still while a kernel is compiled."""

import time

from tripipe.runtime.jit import is_loading, loading_seconds


def working_clock() -> float:
    return time.perf_counter() - loading_seconds()[0]


def is_past(deadline: float) -> bool:
    return not is_loading() and working_clock() > deadline
