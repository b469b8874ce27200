"""What is made of the triangles. A measure knows no mode.

Each option of `choices.MEASURES` is a file of the same name here, which defines a MEASURE.
"""

import functools
import importlib
from collections.abc import Iterable
from typing import TYPE_CHECKING

from tripipe.choices import MEASURES

if TYPE_CHECKING:
    from tripipe.count.measures.measure import Measure


def measures_for(keywords: Iterable[str]) -> dict[str, "Measure"]:
    """Those that are asked for and those that they build on, in the order in which they run."""
    found: dict[str, Measure] = {}
    waiting = list(keywords)
    while waiting:
        keyword = waiting.pop()
        found[keyword] = _measure_named(keyword)
        waiting += found[keyword].builds_on
    return {keyword: found[keyword] for keyword in MEASURES if keyword in found}


@functools.cache
def _measure_named(keyword: str) -> "Measure":
    return importlib.import_module(f"{__name__}.{keyword}").MEASURE
