"""Signed triangles and structural balance. A triangle with a weight of zero is of no kind."""

import numpy as np
from numpy.typing import NDArray

from tripipe.count.measures.measure import Answers, Measure, Summary
from tripipe.count.measures.outputs import Outputs
from tripipe.count.measures.patterns import count_patterns
from tripipe.count.result import Count
from tripipe.count.work import Counting, Values

# By the number of negative edges.
_KINDS = ("+++", "++-", "+--", "---")
_ZERO, _POSITIVE, _NEGATIVE = range(3)


def _run(counting: Counting, outputs: Outputs) -> Answers:
    assert counting.graph.weights is not None
    signs = dict.fromkeys(_KINDS, 0)
    codes = Values(counting.graph.weights, _codes)
    for pattern, count in count_patterns(counting, "signs", codes).items():
        if _ZERO not in pattern:
            signs[_KINDS[pattern.count(_NEGATIVE)]] += count
    signed = sum(signs.values())
    if unsigned := (counting.triangles or 0) - signed:
        counting.note(
            f"{unsigned:,} triangles have a weight of zero, and are of no kind of sign."
            if unsigned > 1
            else "1 triangle has a weight of zero, and is of no kind of sign."
        )
    return {"signs": signs, "balance": (signs["+++"] + signs["+--"]) / max(signed, 1)}


def _codes(weights: NDArray[np.float64]) -> NDArray[np.uint8]:
    return (weights != 0).view(np.uint8) + (weights < 0).view(np.uint8)


def _summary(count: Count) -> Summary:
    kinds = ", ".join(f"{kind} {found:,}" for kind, found in (count.signs or {}).items())
    return [("signs", kinds), ("balance", f"{count.balance:.6g}")]


MEASURE = Measure(
    _run,
    fields=("signs", "balance"),
    summary=_summary,
    is_a_sum=True,
    needs="weights",
    # The weights and their codes.
    value_bytes=lambda size: 9 * size.edges,
)
