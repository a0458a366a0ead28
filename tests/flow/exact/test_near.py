"""The search for a station's latest arrival, on which the first links rest."""

import numpy as np
import pytest

from rapidpod.flow.exact import near


class Counted(list):
    reads = 0

    def __getitem__(self, index):
        self.reads += 1
        return super().__getitem__(index)


@pytest.mark.parametrize("counts", [[3000], [1, 0, 2000, 500]])
def test_the_latest_arrival_is_found_without_passing_all_that_came_since(counts):
    random = np.random.default_rng(len(counts))
    each = [np.append(near._EARLIEST, np.sort(random.integers(0, 3000, count))) for count in counts]
    bounds, times = np.cumsum([0, *map(len, each)]), Counted(np.concatenate(each).tolist())
    arrivals = near._Arrivals(None, times, bounds[:-1], bounds[1:] - 1)
    for limit in range(-1, 3000, 7):
        times.reads, here = 0, limit % len(counts)
        assert near._latest_by(arrivals, here, limit) == bounds[here] + np.flatnonzero(each[here] <= limit).max()
        assert times.reads <= 150
