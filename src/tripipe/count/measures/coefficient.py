"""A column of the table of vertices that is worked out from tallies."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.parallel.tally import Tally

Floats = NDArray[np.float64]


class Coefficient(NamedTuple):
    name: str
    tallies: list[Tally]
    # From the degrees and the tallies' values.
    formula: Callable[..., Floats]


def ratio(numerators: Floats, denominators: Floats | float) -> Floats:
    """0 where either is 0."""
    is_defined = (denominators != 0) & (numerators != 0)
    return np.divide(numerators, denominators, np.zeros(len(numerators)), where=is_defined)
