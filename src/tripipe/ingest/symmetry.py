"""Whether every row has its opposite, from a sum of hashes in which the two cancel."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.runtime.texts import GOLDEN


def imbalance(u: NDArray[Any], v: NDArray[Any], weights: NDArray[np.float64] | None = None) -> int:
    """The ends are numbers, or hashes of labels."""
    u, v = u.astype(np.uint64), v.astype(np.uint64)
    prints = mixed(mixed(np.minimum(u, v)) ^ np.maximum(u, v))
    if weights is not None:
        prints = mixed(prints ^ (weights + 0.0).view(np.uint64))  # The sum makes -0.0 into 0.0.
    return int(prints[u < v].sum()) - int(prints[u > v].sum())


def is_balanced(total: int) -> bool:
    """But for a chance of 2^-64."""
    return total % 2**64 == 0


def mixed(keys: NDArray[Any]) -> NDArray[np.uint64]:
    keys = (keys ^ keys >> np.uint64(31)) * GOLDEN + GOLDEN
    keys = (keys ^ keys >> np.uint64(29)) * GOLDEN
    return keys ^ keys >> np.uint64(32)
