"""Random graphs as tables of many shapes. None is read wrongly in silence.

`pytest -s` prints the shares of those that are read rightly, refused, and wrong with a note.
"""

import gzip
import random
from collections import Counter
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from helpers import expected_sizes, simple, sizes

import tripipe

SYLLABLES = ["ka", "lo", "mi", "ne", "pu", "ra", "si", "to", "vu", "ze"]
END_NAMES = ["source target", "caller callee", "p q", "winner loser", "von nach", "кто кому"]


def connected_edges(rng):
    size, seed = rng.choice([12, 30, 80, 300]), rng.randrange(1 << 30)
    graph = rng.choice(
        [
            lambda: nx.gnm_random_graph(size, 3 * size, seed),
            lambda: nx.powerlaw_cluster_graph(size, 3, 0.5, seed),
            lambda: nx.watts_strogatz_graph(size, 6, 0.2, seed),
        ]
    )()
    return list(graph.edges)


def loose_edges(rng):
    """Their two columns share few labels."""
    size, seed = rng.choice([4, 12, 30, 200]), rng.randrange(1 << 30)
    graph = rng.choice(
        [
            lambda: nx.star_graph(size),
            lambda: nx.balanced_tree(rng.choice([2, 3, 5]), 3),
            lambda: nx.barabasi_albert_graph(size, 1, seed),
            lambda: nx.bipartite.gnmk_random_graph(size, 2 * size, 4 * size, seed),
        ]
    )()
    return [edge[::-1] for edge in graph.edges] if rng.random() < 0.3 else list(graph.edges)


def labelled(edges, rng):
    if rng.random() < 0.5:
        edges = rng.sample(edges, len(edges))
    label = rng.choice(
        [
            int,
            lambda v: v + 1,
            lambda v: 1000 + v * 7919 % 9001,
            "n{}".format,
            lambda v: "".join(SYLLABLES[int(digit)] for digit in f"{v:03}").title(),
        ]
    )
    return [(label(u), label(v)) for u, v in edges]


def extra_columns(rows, rng):
    def some(choose):
        return [choose() for _ in range(rows)]

    return {
        "when": sorted(some(lambda: 1_600_000_000 + 20 * rng.randrange(rows))),
        "day": sorted(some(lambda: f"2021-03-{rng.randint(1, 28):02}")),
        "step": [20 * (row // 3) + 500 for row in range(rows)],
        "stratum": some(lambda: rng.randint(1, 3)),
        "sheet": sorted(some(lambda: rng.randint(1, 4))),
        "kind": some(lambda: rng.choice(["friend", "kin", "work"])),
        "strength": some(lambda: round(rng.random(), 3)),
        "stars": some(lambda: rng.randint(1, 5)),
        "calls": some(lambda: int(rng.paretovariate(1.2))),
        "serial": list(range(rows)),
    }


def as_input(columns, has_header, rng):
    frame = pd.DataFrame(columns)
    if not has_header:
        frame.columns = range(len(columns))
    form = rng.choice([",", "\t", " ", ";", "gzip", "frame", "parquet"])
    if form == "frame":
        return frame
    if form == "parquet":
        frame.rename(columns=str).to_parquet("table")
        return "table"
    text = frame.to_csv(sep="," if form == "gzip" else form, index=False, header=has_header)
    Path("table").write_bytes((gzip.compress if form == "gzip" else bytes)(text.encode()))
    return "table"


def outcome(table, edges):
    try:
        count = tripipe.count_triangles(table, threads=1)
    except tripipe.InputError as error:
        return "refused", [str(error)]
    if sizes(count) == expected_sizes(simple(edges)):
        return "right", count.notes
    return "noted" if count.notes else "wrong", count.notes


def any_table(seed):
    rng = random.Random(seed)
    edges = labelled(connected_edges(rng), rng)
    if rng.random() < 0.3:
        edges = [edge[:: rng.choice([1, -1])] for edge in edges + rng.choices(edges, k=len(edges))]
    extras = rng.sample(sorted(extra_columns(len(edges), rng).items()), rng.randint(0, 3))
    ends = zip(rng.choice(END_NAMES).split(), zip(*edges, strict=True), strict=True)
    columns = rng.sample([*ends, *extras], 2 + len(extras))
    return as_input(dict(columns), rng.random() < 0.5, rng), edges


def ordinary_table(seed):
    rng = random.Random(seed)
    edges = labelled(rng.choice([connected_edges, loose_edges])(rng), rng)
    extras = rng.sample(sorted(extra_columns(len(edges), rng).items()), rng.choice([0, 1, 1, 2]))
    ends = zip(("p", "q"), zip(*edges, strict=True), strict=True)
    has_header = isinstance(edges[0][0], int) and rng.random() < 0.3
    return as_input(dict([*ends, *extras]), has_header, rng), edges


def test_no_table_is_wrong_in_silence():
    outcomes = {seed: outcome(*any_table(seed))[0] for seed in range(400)}
    shares = Counter(outcomes.values())
    print({name: f"{count / len(outcomes):.1%}" for name, count in shares.items()})
    assert [seed for seed, name in outcomes.items() if name == "wrong"] == []
    assert shares["right"] > 0.9 * len(outcomes)


@pytest.mark.parametrize("first", [0, 150])
def test_ends_that_come_first_stand_with_no_note(first):
    outcomes = {seed: outcome(*ordinary_table(seed)) for seed in range(first, first + 150)}
    assert {seed: how for seed, how in outcomes.items() if how[0] != "right" or how[1]} == {}
