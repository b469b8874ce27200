"""Who counts which task next. This is the paper's coordinator, with no messages.

A task is a run of lists, against the rows of one block. The ranks that share memory hold one block
together. They stay on it until its tasks are all given out, and then go to a block that nobody
holds, or else to the one with most work left for each rank.

With one block, this is the paper's dynamic load balancing.
"""

import bisect
import math
from collections import Counter, deque
from collections.abc import Sequence
from typing import NamedTuple

from tripipe.count.tasks.remainder import Remainder, Span

# Parts of a rank's share. Tasks stop shrinking at the first, as smaller ones save less than asking
# costs. They reach the second however small it is.
_SMALLEST_TASK, _LARGEST_LAST_TASK = 1 / 128, 1 / 16
_FIXED_TASKS_PER_RANK = 4
# An entry that is read for a higher block is more likely to make a pair there. On R-MAT and PA
# graphs, this part of its time is fixed, and the rest grows with the square of the block's place.
_READING_PACE = 0.15
# Loading an entry of a block, in the time that a task of the last block takes for an entry.
_LOADING_COST = 0.25
# A rank's next timed task is at most so many times its last limit.
_FASTEST_GROWTH = 4


class Task(NamedTuple):
    block: int
    # Within the block.
    rows: Span
    # With none, the rank only helps the others of its node to load the block.
    lists: Span


class RunningCost(NamedTuple):
    """The sum of f(v) before some ascending vertices, which rises evenly between them."""

    vertices: Sequence[float]
    costs: Sequence[float]

    def before(self, vertex: int) -> float:
        return _interpolate(vertex, self.vertices, self.costs)

    def of(self, span: Span) -> float:
        return self.before(span[1]) - self.before(span[0])

    def vertex_at(self, cost: float) -> int:
        return round(_interpolate(cost, self.costs, self.vertices))


def _interpolate(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    """As `np.interp`, whose calls would take a twentieth of a tiny count."""
    above = bisect.bisect_right(xs, x)
    if not 0 < above < len(xs):
        return ys[-1 if above else 0]
    slope = (ys[above] - ys[above - 1]) / (xs[above] - xs[above - 1])
    return ys[above - 1] + slope * (x - xs[above - 1])


class Timing(NamedTuple):
    """For tasks that a checkpoint can record often."""

    seconds: float
    # The cost of a rank's first task at most.
    first_limit: float


class _Block:
    def __init__(self, rows: Span, cost: RunningCost) -> None:
        self.rows = rows
        place = cost.before(rows[1]) / max(cost.costs[-1], 1)
        # The time for a cost, over that in the last block.
        self.pace = _READING_PACE + (1 - _READING_PACE) * place**2
        self.loading_time = _LOADING_COST * cost.of(rows)
        # Bands of rows, each with a run of lists, that are not given out.
        self.runs: deque[tuple[Span, Span]] = deque()
        self.cost = 0.0
        self.cost_left = 0.0
        self.ranks = 0

    @property
    def time_left(self) -> float:
        return self.pace * self.cost_left


class Schedule:
    """`nodes` has, for each rank, a number that is the same for those that hold one block."""

    def __init__(
        self,
        remainder: Remainder,
        blocks: Sequence[Span],
        nodes: Sequence[int],
        cost: RunningCost,
        *,
        smallest: float = 0,
        is_shrinking: bool = True,
        timing: Timing | None = None,
    ) -> None:
        self._cost = cost
        self._nodes = nodes
        self._node_ranks = Counter(nodes)
        self._is_shrinking = is_shrinking
        self._timing = timing
        self._blocks = [_Block(rows, cost) for rows in blocks]
        number = 0
        for band in remainder.bands:
            while blocks[number][1] < band[1]:
                number += 1
            block = self._blocks[number]
            runs = remainder.runs(band)
            block.runs += [(band, run) for run in runs]
            block.cost = block.cost_left = block.cost + sum(map(cost.of, runs))
        share = sum(block.cost for block in self._blocks) / len(nodes)
        self._smallest = min(max(smallest, _SMALLEST_TASK * share), _LARGEST_LAST_TASK * share)
        # Ranks that hold different blocks end together only by moving, so they commit to less.
        self._divisor = 4 if len(blocks) > 1 and len(self._node_ranks) > 1 else 2
        # The blocks that each node holds in turn, and at the end None.
        self._routes: dict[int, list[int | None]] = {}
        for node in self._node_ranks:
            self._routes[node] = [self._join(node, range(len(blocks)))]
        # For each rank: its place in its node's route, and the cost of its next task at most.
        self._places = [0] * len(nodes)
        self._limits = [timing.first_limit if timing else math.inf] * len(nodes)

    def first_tasks(self) -> list[Task]:
        """Equation 1: half of the work, in equal parts."""
        tasks = []
        for rank, node in enumerate(self._nodes):
            number = self._routes[node][0]
            assert number is not None
            block = self._blocks[number]
            tasks.append(self._cut(rank, number, block.cost / (self._divisor * block.ranks)))
        return tasks

    def took(self, rank: int, lists: Span, seconds: float) -> None:
        """Learn from a task that the rank has finished."""
        if self._timing and (cost := self._cost.of(lists)):
            in_time = cost * self._timing.seconds / max(seconds, 1e-6)
            self._limits[rank] = min(in_time, _FASTEST_GROWTH * self._limits[rank])

    def next_task(self, rank: int) -> Task | None:
        node = self._nodes[rank]
        route = self._routes[node]
        number = route[self._places[rank]]
        if number is not None and not self._blocks[number].runs:
            self._places[rank] += 1
            if self._places[rank] == len(route):
                self._blocks[number].ranks -= self._node_ranks[node]
                route.append(self._join(node, self._worth_joining(node)))
            number = route[self._places[rank]]
        if number is None:
            return None
        block = self._blocks[number]
        ranks = max(block.ranks, 1)  # The rest of its node may have left already.
        if not self._is_shrinking:
            return self._cut(rank, number, block.cost / (2 * _FIXED_TASKS_PER_RANK * ranks))
        # Equation 2, halved: with a full share of what remains, a task that takes longer than its
        # cost says is the last to end.
        size = max(block.cost_left / (self._divisor * ranks), self._smallest)
        return self._cut(rank, number, size)

    def _worth_joining(self, node: int) -> list[int]:
        """Not a block that its ranks will have finished by the time it is loaded."""
        ranks = self._node_ranks[node]
        return [
            number
            for number, block in enumerate(self._blocks)
            if block.runs and block.time_left * ranks >= block.loading_time * block.ranks
        ]

    def _join(self, node: int, numbers: Sequence[int]) -> int | None:
        def need(number: int) -> tuple[bool, bool, float]:
            block = self._blocks[number]
            return bool(block.runs), not block.ranks, block.time_left / max(block.ranks, 1)

        number = max(numbers, key=need, default=None)
        if number is not None:
            self._blocks[number].ranks += self._node_ranks[node]
        return number

    def _cut(self, rank: int, number: int, size: float) -> Task:
        block = self._blocks[number]
        if not block.runs:
            return Task(number, block.rows, (0, 0))
        # A process that is alone has nobody to end together with.
        size = min(self._limits[rank], size if len(self._nodes) > 1 else math.inf)
        rows, (first, stop) = block.runs.popleft()
        start = self._cost.before(first)
        # No crumb is left over.
        if self._cost.before(stop) - start > 1.25 * size:
            end = min(max(self._cost.vertex_at(start + size), first + 1), stop)
            block.runs.extendleft([(rows, (end, stop))] * (end < stop))
            stop = end
        block.cost_left = max(0.0, block.cost_left - (self._cost.before(stop) - start))
        return Task(number, rows, (first, stop))
