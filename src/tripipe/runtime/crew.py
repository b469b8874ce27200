"""Ordinary threads for kernels that free the GIL, with a bound on the results in waiting."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self, TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class Crew:
    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._pool = ThreadPoolExecutor(threads, "tripipe")
        self.dismissed = threading.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.dismissed.set()
        self._pool.shutdown(cancel_futures=True)

    def in_order(
        self, work: Callable[[_Item], _Result], items: Iterable[_Item]
    ) -> Iterator[_Result]:
        """Like map, a few items ahead of the caller, who also produces the items."""
        if self.threads == 1:
            yield from map(work, items)
            return
        ahead: deque[Future[_Result]] = deque()
        for item in items:
            ahead.append(self._pool.submit(work, item))
            if len(ahead) > self.threads + 1:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()

    def each(self, work: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
        """Like map, to the end."""
        alone = self.threads == 1 or len(items) < 2
        return list((map if alone else self._pool.map)(work, items))

    def start(self, work: Callable[..., _Result], *arguments: object) -> Future[_Result]:
        """On another thread, if there is more than one."""
        if self.threads > 1:
            return self._pool.submit(work, *arguments)
        done = Future[_Result]()
        done.set_result(work(*arguments))
        return done


def spans(start: int, stop: int, step: int) -> list[tuple[int, int]]:
    return [(first, min(first + step, stop)) for first in range(start, stop, step)]
