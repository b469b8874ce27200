"""What a measure declares."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from tripipe.count.measures.outputs import Outputs
from tripipe.count.request import Request
from tripipe.count.result import Count
from tripipe.count.work import Counting
from tripipe.store.size import GraphSize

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
    # On a plain graph that has hubs, it keeps their bit rows, and groups no pairs by row.
    uses_hubs: bool = False
    # An array of the store, without which its option is refused.
    needs: Literal["directions", "weights", "directions or weights"] | None = None
    # Other measures, which then run as if they were asked for.
    builds_on: tuple[str, ...] = ()
    # Beside the lists and the budget: its counters, which the ranks share out, the values that go
    # with the lists, and what one process holds whole, given its threads and perhaps the triangles.
    counter_bytes: Callable[[GraphSize], int] = lambda _: 0
    value_bytes: Callable[[GraphSize], int] = lambda _: 0
    bytes_in_one_process: Callable[[GraphSize, Request, int, int | None], int] = lambda *_: 0
    # About how many times as long it takes as the total does without hubs, before any table.
    effort: Callable[[GraphSize], float] = lambda _: 2
