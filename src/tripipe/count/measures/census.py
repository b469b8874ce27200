"""The triad census: all sets of three vertices, by the 16 ways in which arcs can join them.

Only the triangles are counted. The triads with two edges are the wedges that no triangle closes,
those with one edge are what is left of each edge's n - 2 triads, and the rest are empty. A name's
digits are its mutual, one-way and absent edges.
"""

import math
from collections import Counter

import numpy as np

from tripipe.count.measures.arcs import Arcs, tally_arcs
from tripipe.count.measures.measure import Answers, Measure, Summary
from tripipe.count.measures.outputs import Outputs
from tripipe.count.measures.patterns import Pattern, count_patterns
from tripipe.count.result import Count
from tripipe.count.work import Counting, Values
from tripipe.store.graph import DOWN, UP

_NAMES = "003 012 102 021D 021U 021C 111D 111U 030T 030C 201 120D 120U 120C 210 300"
# How an edge looks from one of its ends.
_FROM_THE_LOWER = {UP: "out", DOWN: "in", UP | DOWN: "mutual"}
_FROM_THE_HIGHER = {UP: "in", DOWN: "out", UP | DOWN: "mutual"}
# A wedge, by how its two edges look from its middle.
_WEDGES = {
    ("out", "out"): "021D",
    ("in", "in"): "021U",
    ("in", "out"): "021C",
    ("in", "mutual"): "111D",
    ("mutual", "out"): "111U",
    ("mutual", "mutual"): "201",
}
_STEP = 1 << 18
# Below this degree, the wedges of one step sum to less than 2^63.
_SAFE_DEGREE = 1 << 22


def _run(counting: Counting, outputs: Outputs) -> Answers:
    assert counting.graph.directions is not None
    n = counting.graph.vertices
    triangles = count_patterns(counting, "census", Values(counting.graph.directions))
    census, mutual = _count_wedges(counting)
    for pattern, count in triangles.items():
        census[name_of(pattern)] += count
        for corner in _corners(pattern):
            census[corner] -= count
    for name, digit, edges in (("102", 0, mutual), ("012", 1, counting.graph.edges - mutual)):
        census[name] = edges * (n - 2) - sum(int(k[digit]) * census[k] for k in census)
    census["003"] = math.comb(n, 3) - sum(census.values())
    return {"census": {name: census[name] for name in _NAMES.split()}}


def _summary(count: Count) -> Summary:
    return [(f"triads {name}", f"{found:,}") for name, found in (count.census or {}).items()]


MEASURE = Measure(
    _run,
    fields=("census",),
    summary=_summary,
    is_a_sum=True,
    needs="directions",
    counter_bytes=lambda size: 16 * size.vertices,
    value_bytes=lambda size: size.edges,
    effort=lambda _: 2.5,
)


def _corners(pattern: Pattern) -> list[str]:
    """The three wedges of a triangle."""
    vu, vw, uw = pattern
    looks = (
        (_FROM_THE_LOWER[vu], _FROM_THE_LOWER[vw]),
        (_FROM_THE_HIGHER[vu], _FROM_THE_LOWER[uw]),
        (_FROM_THE_HIGHER[vw], _FROM_THE_HIGHER[uw]),
    )
    return [_WEDGES[min(look), max(look)] for look in looks]


def name_of(triangle: Pattern) -> str:
    corners = _corners(triangle)
    one_way = [corner for corner in corners if corner.startswith("021")]
    if len(one_way) == 3:
        return "030T" if "021D" in one_way else "030C"
    if one_way:
        return "120" + one_way[0][-1]
    return "300" if corners.count("201") == 3 else "210"


def _count_wedges(counting: Counting) -> tuple[Counter[str], int]:
    """Of each kind, open or not, and the number of mutual edges."""
    wedges = Counter[str]()
    mutual_ends = 0
    for first, tallied in tally_arcs(counting).own_parts(_STEP):
        degrees = counting.graph.degrees.read(first, first + len(tallied))
        kind = np.int64 if degrees[-1] < _SAFE_DEGREE else object
        arcs = (column.astype(kind) for column in Arcs.of(degrees, tallied))
        edges = dict(zip(("out", "in", "mutual"), arcs, strict=True))
        for (one, other), name in _WEDGES.items():
            ordered = int(edges[one].dot(edges[other]))
            wedges[name] += (ordered - int(edges[one].sum())) // 2 if one == other else ordered
        mutual_ends += int(edges["mutual"].sum())
    everyone = counting.job.allgather((wedges, mutual_ends))
    return sum((theirs for theirs, _ in everyone), Counter()), sum(m for _, m in everyone) // 2
