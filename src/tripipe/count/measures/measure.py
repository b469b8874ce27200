"""What a measure declares."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from tripipe.count.measures.outputs import Outputs
from tripipe.count.request import Request
from tripipe.count.result import Count
from tripipe.count.work import Counting
from tripipe.parallel.job import Job
from tripipe.store.graph import Graph

# Values for fields of the result.
Answers = dict[str, Any]
# Lines of the command's summary: a name, and its value as text.
Summary = list[tuple[str, str]]


class Measure(NamedTuple):
    run: Callable[[Counting, Outputs], Answers]
    # Those of the result that `run` may fill in.
    fields: tuple[str, ...] = ()
    summary: Callable[[Count], Summary] = lambda _: []
    # Its pass only adds up a few numbers, so that a checkpoint can hold it.
    is_a_sum: bool = False
    # An array of the store, without which its option is refused.
    needs: Literal["directions", "weights"] | None = None
    # Other measures, which then run as if they were asked for.
    builds_on: tuple[str, ...] = ()
    # Raises, before any work, if it cannot be done.
    check: Callable[[Job, Graph, Request], None] = lambda *_: None
    # What it holds in threads mode, beside the lists and the budget.
    bytes_for: Callable[[Graph], int] = lambda _: 0
