"""The rows behind tests/fixtures/format-1.1, and the answers that they must give.

Release 1.1 wrote those files, and they are never made anew: they stand for the files that users
have. Each store is `tripipe ingest - FLAGS` of `table_of(NAME)`, as a pipe leaves no path in it.
"""

import statistics
from collections import defaultdict
from typing import NamedTuple

from expected_answers import ExpectedAnswers, count_and_check
from helpers import ROOT

FOLDER = ROOT / "tests" / "fixtures" / "format-1.1"
MODES_FOR_RANKS = ("surrogate", "dynamic", "plain", "direct", "overlap")
ROWS = [
    (i * i % 23, (i * i * i + i // 5) % 31, i * 7 % 11 / 4 - 1, 2000 + i % 9) for i in range(260)
]
FIRST_YEAR = 2002


class Fixture(NamedTuple):
    labels: str
    directed: bool
    weight: str | None = None
    repeats: str | None = None
    # It has --where, and a bad row that gave a note.
    is_sifted: bool = False

    def label(self, vertex):
        return f"é{vertex}" if self.labels == "text" else vertex**9 - 40

    @property
    def flags(self):
        return [
            *["--directed"] * self.directed,
            *["--weight", self.weight] * bool(self.weight),
            *["--repeats", self.repeats] * bool(self.repeats),
            *["--where", f"year >= {FIRST_YEAR}", "--skip-bad-rows"] * self.is_sifted,
        ]

    @property
    def rows(self):
        return [row[:3] for row in ROWS if row[3] >= FIRST_YEAR or not self.is_sifted]


FIXTURES = {
    "directed-integer": Fixture("integer", True),
    "weighted-text": Fixture("text", False, "count"),
    "both-integer": Fixture("integer", True, "trust", "max", is_sifted=True),
    "both-text": Fixture("text", True, "trust", "mean", is_sifted=True),
}


def table_of(name):
    fixture = FIXTURES[name]
    rows = [f"{fixture.label(u)},{fixture.label(v)},{w},{year}" for u, v, w, year in ROWS]
    return "\n".join(["source,target,trust,year", *rows, *["5,,1,2005"] * fixture.is_sifted, ""])


def files_of(name):
    """The store, and its partition for two ranks."""
    return FOLDER / f"{name}.tri.h5", FOLDER / f"{name}.2.part.h5"


def answers_of(name):
    fixture, repeated = FIXTURES[name], defaultdict(list)
    vertices = sorted({v for row in fixture.rows for v in row[:2]})
    rows = [(vertices.index(u), vertices.index(v), w) for u, v, w in fixture.rows if u != v]
    for u, v, weight in rows:
        repeated[frozenset((u, v))].append(weight)
    merge = {None: len, "max": max, "mean": statistics.fmean}[fixture.repeats]
    arcs = sorted({row[:2] for row in rows})
    weights = [merge(repeated[frozenset(arc)]) for arc in arcs] if fixture.weight else None
    labels = map(fixture.label, vertices)
    return ExpectedAnswers(labels, arcs, directed=fixture.directed, weights=weights)


def check_mode(name, mode, comm=None):
    (store, partition), expected = files_of(name), answers_of(name)
    keywords = {} if mode in ("direct", "overlap") else expected.keywords
    if mode == "threads":
        keywords["truss"] = True
    if comm and mode != "dynamic":
        keywords["partition"] = partition
    assert count_and_check(expected, store, comm, mode=mode, **keywords).mode == mode
