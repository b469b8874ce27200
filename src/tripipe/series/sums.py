"""What each group's vertices add up to, and the columns that follow from that.

All sums are integers, so that no figure depends on the memory or on the threads.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.runtime.jit import OutI64Table, inlined

# A vertex counts for both ends of an edge and all corners of a triangle. The last two sums are each
# in two parts, so that 2^32 vertices fit.
VERTICES, _ENDS, _CORNERS, _WEDGES, _LOW_WEDGES, _CLUSTERING, _LOW_CLUSTERING, SUMS = range(8)
_BITS = 31


@inlined
def add_vertex(sums: OutI64Table, group: int, degree: int, triangles: int, times: int) -> None:
    """`times` is 1, or -1 to take back what was added. It is not counted among the VERTICES."""
    wedges = (degree >> 1) * (degree - 1 | 1)
    sums[group, _ENDS] += times * degree
    sums[group, _WEDGES] += times * (wedges >> _BITS)
    sums[group, _LOW_WEDGES] += times * (wedges & (1 << _BITS) - 1)
    if triangles:
        scaled = triangles / wedges * (1 << _BITS)
        sums[group, _CORNERS] += times * triangles
        sums[group, _CLUSTERING] += times * int(scaled)
        sums[group, _LOW_CLUSTERING] += times * int((scaled - int(scaled)) * (1 << _BITS))


def columns_of(sums: NDArray[np.int64], declared: int) -> dict[str, NDArray[Any]]:
    """`declared` vertices are in every group, and not among its VERTICES."""
    vertices = sums[:, VERTICES] + declared
    wedges = sums[:, _WEDGES] * 2.0**_BITS + sums[:, _LOW_WEDGES]
    clustering = sums[:, _CLUSTERING] * 2.0**-_BITS + sums[:, _LOW_CLUSTERING] * 4.0**-_BITS
    return {
        "vertices": vertices,
        "edges": sums[:, _ENDS] // 2,
        "triangles": sums[:, _CORNERS] // 3,
        "transitivity": sums[:, _CORNERS] / np.maximum(wedges, 1),
        "average_clustering": clustering / np.maximum(vertices, 1),
    }
