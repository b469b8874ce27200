"""Ordinary threads for kernels that free the GIL, with a bound on the results in waiting."""

import queue
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Self, TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_FINISHED = object()


class Crew:
    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._pool = ThreadPoolExecutor(threads, "tripipe")
        self._dismissed = threading.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._dismissed.set()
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
        results = dict(self.share(lambda i: [(i, work(items[i]))], range(len(items))))
        return [results[i] for i in range(len(items))]

    def share(
        self, work: Callable[[_Item], Iterable[_Result]], items: Sequence[_Item]
    ) -> Iterator[_Result]:
        """All that `work` yields for all items, in any order. The caller is one of the threads."""
        unclaimed = deque(items)
        results: queue.Queue[Any] = queue.Queue(4 * self.threads)

        def claim_and_work() -> Iterator[_Result]:
            while not self._dismissed.is_set():
                try:
                    item = unclaimed.popleft()
                except IndexError:
                    return
                yield from work(item)

        def help_out() -> None:
            try:
                for result in claim_and_work():
                    self._put(results, result)
            finally:
                self._put(results, _FINISHED)

        helpers = [self._pool.submit(help_out) for _ in range(min(self.threads, len(items)) - 1)]
        working = len(helpers)

        def collect(to_the_end: bool) -> Iterator[_Result]:
            nonlocal working
            while working and (to_the_end or not results.empty()):
                result = results.get()
                if result is _FINISHED:
                    working -= 1
                else:
                    yield result

        for own in claim_and_work():
            yield own
            yield from collect(to_the_end=False)
        yield from collect(to_the_end=True)
        for helper in helpers:
            helper.result()

    def _put(self, results: queue.Queue[Any], result: object) -> None:
        while not self._dismissed.is_set():
            try:
                return results.put(result, timeout=0.1)
            except queue.Full:
                continue


def spans(start: int, stop: int, step: int) -> list[tuple[int, int]]:
    return [(first, min(first + step, stop)) for first in range(start, stop, step)]
