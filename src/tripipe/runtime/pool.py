"""Ordinary threads for kernels that free the GIL, with a bound on the results in waiting.

No thread starts until there are two things to do at once.
"""

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Self, TypeVar

from tripipe.errors import TripipeError
from tripipe.runtime.machine import require_address_space
from tripipe.runtime.waiting import InterruptibleFuture, give_up_waits_when
from tripipe.wording import option

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
# Python waits for ever for a thread that gets its stack, and then no memory for its first frame.
_ADDRESSES_TO_START = 24 << 20


class Flag:
    """An event that nobody waits for, and that is far quicker to make."""

    _is_set = False

    def set(self) -> None:
        self._is_set = True

    def is_set(self) -> bool:
        return self._is_set


class WorkerPool:
    def __init__(self, threads: int) -> None:
        self.threads = threads
        self.dismissed = Flag()
        self._executor: Executor | None = None
        self._submitted = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.dismissed.set()
        if self._executor:
            self._executor.shutdown(cancel_futures=True)

    def in_order(
        self, work: Callable[[_Item], _Result], items: Iterable[_Item], at_once: int | None = None
    ) -> Iterator[_Result]:
        """Like map, a few items ahead of the caller, who also produces the items.

        `at_once` bounds those that are under way, with the one that the caller has.
        """
        most = min(self.threads + 2, at_once or self.threads + 2) if self.threads > 1 else 1
        rest = iter(items)
        first = deque(itertools.islice(rest, 2 if most > 1 else 0))
        if len(first) < 2:
            yield from map(work, first or rest)
            return
        ahead: deque[Future[_Result]] = deque()
        for item in itertools.chain((first.popleft() for _ in range(2)), rest):
            ahead.append(self.start(work, item))
            if len(ahead) == most:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()

    def each(self, work: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
        """Like map, to the end."""
        if self.threads == 1 or len(items) < 2:
            return list(map(work, items))
        return [future.result() for future in [self.start(work, item) for item in items]]

    def start(self, work: Callable[..., _Result], *arguments: object) -> Future[_Result]:
        """On another thread, if there is more than one."""
        if self.threads == 1:
            done: Future[_Result] = Future()
            done.set_result(work(*arguments))
            return done
        if self._executor is None:
            self._executor = ThreadPoolExecutor(
                self.threads, "tripipe", give_up_waits_when, (self.dismissed.is_set,)
            )
        self._submitted += 1
        if self._submitted <= self.threads:
            require_address_space(
                _ADDRESSES_TO_START, "a thread", ", or lower " + option("threads")
            )
        future: InterruptibleFuture[_Result] = InterruptibleFuture()
        try:
            self._executor.submit(future.fulfil, work, *arguments)
        except RuntimeError as error:
            raise TripipeError(
                f"{error}. Lower " + option("threads") + ", or raise the limits."
            ) from error
        return future


def spans(start: int, stop: int, step: int) -> list[tuple[int, int]]:
    if 0 < stop - start <= step:
        return [(start, stop)]
    return [(first, min(first + step, stop)) for first in range(start, stop, step)]
