"""The schedule and the remainder, with no graph: every point is given out exactly once."""

import itertools
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tripipe.count.tasks.remainder import Finished, Remainder
from tripipe.count.tasks.schedule import RunningCost, Schedule, Timing


def even_cost(vertices):
    return RunningCost((0, vertices), (0, vertices))


def tasks_of(schedule, ranks, draw):
    """With the rank of each. The ranks ask in a random order."""
    asking = list(range(ranks))
    yield from enumerate(schedule.first_tasks())
    while asking:
        rank = draw.choice(asking)
        if task := schedule.next_task(rank):
            yield rank, task
        else:
            asking.remove(rank)


def random_blocks(vertices, draw):
    cuts = draw.sample(range(1, vertices), min(vertices - 1, draw.choice([0, 1, 5])))
    bounds = [0, *sorted(cuts), vertices]
    return list(itertools.pairwise(bounds))


@settings(max_examples=150)
@given(st.integers(0, 9999), st.sampled_from([1, 2, 9, 60]))
def test_runs_that_are_cut_short_count_each_point_once(seed, vertices):
    draw = random.Random(seed)
    counted = np.zeros((vertices, vertices), int)
    left = Remainder.of_all(vertices, 1)
    for finishing in (0.3, 0.5, 0.5, 1):
        blocks = random_blocks(vertices, draw)
        nodes = [draw.randrange(3) for _ in range(draw.choice([1, 2, 7]))]
        left = left.cut_for(blocks)
        timing = draw.choice([None, Timing(1, 3)])
        shrinks = draw.random() < 0.7
        schedule = Schedule(
            left, blocks, nodes, even_cost(vertices), is_shrinking=shrinks, timing=timing
        )
        routes = [[] for _ in nodes]
        for rank, task in tasks_of(schedule, len(nodes), draw):
            routes[rank] += [task.block] * (routes[rank][-1:] != [task.block])
            assert blocks[task.block][0] <= task.rows[0] < task.rows[1] <= blocks[task.block][1]
            if task.lists[0] < task.lists[1] and draw.random() < finishing:
                counted[slice(*task.lists), slice(*task.rows)] += 1
                left = left.without(Finished(task.rows, task.lists, 0, [1]))
        # Ranks that share memory load each block together.
        assert all(route == routes[nodes.index(nodes[rank])] for rank, route in enumerate(routes))
    assert np.all(counted[np.triu_indices(vertices, 1)] == 1)
    assert not any(left.bands.values())


def sizes_of_tasks(ranks, **options):
    vertices = 10**9
    whole = Remainder.of_all(vertices, 1)
    schedule = Schedule(whole, [(0, vertices)], [0] * ranks, even_cost(vertices), **options)
    tasks = tasks_of(schedule, ranks, random.Random(1))
    return np.array([task.lists[1] - task.lists[0] for _, task in tasks]) / vertices


@pytest.mark.parametrize("ranks", [2, 200])
def test_tasks_start_with_half_and_then_shrink(ranks):
    tasks = sizes_of_tasks(ranks)
    assert np.allclose(tasks[:ranks], 0.5 / ranks)
    assert np.all(np.diff(tasks[ranks - 1 : -1]) < 1e-8)
    assert tasks[-2] < 0.01 / ranks
    assert tasks.sum() == pytest.approx(1)


@pytest.mark.parametrize("ranks", [2, 200])
def test_fixed_tasks_are_four_for_each_rank(ranks):
    tasks = sizes_of_tasks(ranks, is_shrinking=False)
    assert np.allclose(tasks, [0.5 / ranks] * ranks + [0.125 / ranks] * 4 * ranks, atol=1e-6)


def test_timed_tasks_follow_the_rank():
    vertices = 10**6
    whole = Remainder.of_all(vertices, 1)
    schedule = Schedule(whole, [(0, vertices)], [0], even_cost(vertices), timing=Timing(1, 100))
    (task,) = schedule.first_tasks()
    sizes = []
    for for_a_second in (1000, 1000, 1000, 50, 50):
        sizes.append(task.lists[1] - task.lists[0])
        schedule.took(0, task.lists, sizes[-1] / for_a_second)
        task = schedule.next_task(0)
    assert sizes == [100, 400, 1000, 1000, 50]


def test_nodes_begin_on_every_block_and_most_of_them_on_the_last():
    blocks = [(0, 250), (250, 500), (500, 750), (750, 1000)]
    whole = Remainder.of_all(1000, 1).cut_for(blocks)
    tasks = Schedule(whole, blocks, range(16), even_cost(1000)).first_tasks()
    ranks = np.bincount([task.block for task in tasks])
    assert 0 < ranks[0] <= ranks[1] < ranks[2] < ranks[3]
