"""Large arrays are written a huge page at a time, by any number of ranks."""

import itertools
from functools import partial

import numpy as np
import pytest

from tripipe.runtime.files import write_at
from tripipe.runtime.platform import HUGE_PAGE, LEAST_FOR_HUGE_FILE_PAGES
from tripipe.store.array import Placement
from tripipe.store.writer import ArrayWriter

LARGE = LEAST_FOR_HUGE_FILE_PAGES // 4


@pytest.mark.parametrize("position", [4096, HUGE_PAGE])
@pytest.mark.parametrize("step", [100_003, HUGE_PAGE // 4, 2 * LARGE])
def test_each_part_writes_all_its_bytes_and_no_others(position, step):
    bounds = [0, LARGE, LARGE + 5, 2 * LARGE + 77]
    values = np.arange(1, bounds[-1] + 1, dtype="<u4")
    placement = Placement("<u4", len(values), position, 0)
    with open("array", "wb") as file:
        # From the last, so that a part which overran would damage the one after it.
        for first, stop in reversed(list(itertools.pairwise(bounds))):
            writer = ArrayWriter(partial(write_at, file.fileno()), placement, first, stop - first)
            for start in range(first, stop, step):
                writer.append(values[start : min(start + step, stop)])
    written = np.fromfile("array", "<u4")
    assert not written[: position // 4].any()
    assert np.array_equal(written[position // 4 :], values)
