"""What is made of the triangles. A measure knows no mode.

Each option of `choices.MEASURES` is a file of the same name here, which defines a MEASURE. That
of an extra has a name such as `extras.roles`.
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
        keyword = waiting.pop(0)
        found[keyword] = _measure_named(keyword)
        waiting += found[keyword].builds_on
    order = list(MEASURES)
    before_the_tables = order.index("per_vertex")
    order[before_the_tables:before_the_tables] = [name for name in found if name not in MEASURES]
    return {keyword: found[keyword] for keyword in order if keyword in found}


@functools.cache
def _measure_named(keyword: str) -> "Measure":
    return importlib.import_module(f"{__name__}.{keyword}").MEASURE
