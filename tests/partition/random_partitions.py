"""Seeded graphs and valid partition files of every shape, none of them written by tripipe."""

import random

import numpy as np
from expected_answers import ExpectedAnswers, count_and_check
from foreign_files import write_partition, write_store
from helpers import skewed_edges

SHAPES = (
    "one piece",
    "a range for each rank",
    "scattered ranges",
    "adjacent ranges with one owner",
    "ranks with none",
    "one-vertex pieces",
)
# Vertices and rows. The last has enough edges for threads.
SIZES = [(12, 40), (60, 600), (300, 2500), (20_000, 40_000)]
ANSWERS = ("total", "per_vertex", "per_edge", "triangle_list", "census", "signs", "truss")


def random_graph(seed, vertices, rows):
    """The arguments of `write_store` and `ExpectedAnswers`. Some vertices have no edge."""
    arcs = np.unique(skewed_edges(seed, vertices - 2, rows), axis=0)
    arcs = arcs[arcs[:, 0] != arcs[:, 1]]
    weights = (arcs.sum(axis=1) * 7 + arcs.prod(axis=1)) % 11 / 2 - 1
    labels = [f"é{v}" if seed % 2 else 5 * v - 20 for v in range(vertices)]
    return {"labels": labels, "arcs": arcs, "directed": True, "weights": weights}


def random_pieces(chance, shape, vertices, ranks):
    """The bounds and the owners."""
    pieces = {
        "one piece": 1,
        "a range for each rank": ranks,
        "one-vertex pieces": min(vertices, 300),
    }.get(shape, chance.randint(2, min(vertices, 40)))
    # Most triangles lie among the top vertices, so the single ones are there.
    lowest = vertices - pieces + 1 if shape == "one-vertex pieces" else 1
    bounds = [0, *sorted(chance.sample(range(lowest, vertices), pieces - 1)), vertices]
    if shape == "a range for each rank":
        return bounds, chance.sample(range(ranks), ranks)
    takers = chance.sample(
        range(ranks), max(1, ranks // 2) if shape == "ranks with none" else ranks
    )
    owners = chance.choices(takers, k=pieces)
    return bounds, sorted(owners) if shape == "adjacent ranges with one owner" else owners


class Case:
    """All ranks make the same one, and rank 0 writes its files."""

    def __init__(self, seed, comm=None):
        self._comm, self._chance = comm, random.Random(seed)
        self.shape = SHAPES[seed % len(SHAPES)]
        self.size = SIZES[-1] if seed % 7 == 2 else self._chance.choice(SIZES[:-1])
        self.store, self.partition = f"{seed}.tri.h5", f"{seed}.part.h5"
        ranks, self._expected = comm.size if comm else 1, None
        bounds, owners = random_pieces(self._chance, self.shape, self.size[0], ranks)
        cost = self._chance.choice(["paper", "unit", "metis 5.1", "?"])
        costs = self._chance.choices([0, 1, 10**12], k=len(owners))
        if not comm or comm.rank == 0:
            graph = random_graph(seed, *self.size)
            self._expected = ExpectedAnswers(**graph)
            write_store(self.store, **graph)
            write_partition(self.partition, self.store, bounds, owners, ranks, cost, costs)
        if comm:
            comm.Barrier()

    def check(self, answer):
        """In each mode that takes a partition and gives this answer."""
        is_total = answer == "total"
        for mode in ("surrogate", "plain", *["direct", "overlap"] * is_total):
            keywords = {} if is_total else {answer: True}
            keywords |= {"mode": mode, "partition": self.partition}
            keywords["threads"] = self._chance.choice([1, 2])
            keywords["mmap"] = self._chance.choice([True, False])
            keywords["kernel"] = self._chance.choice(["auto", "auto", "merge"])
            if answer != "truss" and self.size != SIZES[-1]:
                keywords["memory"] = self._chance.choice(["300K", "256M"])
            try:
                count_and_check(self._expected, self.store, self._comm, **keywords)
            except Exception as error:
                error.add_note(f"{self.shape}, {self.size}: {keywords}")
                raise
