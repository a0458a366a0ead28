"""The search for a station's latest arrival, on which the first links rest."""

import numpy as np
import pytest

from rapidpod.flow.exact import near


class Counted(list):
    reads = 0

    def __getitem__(self, index):
        self.reads += 1
        return super().__getitem__(index)


@pytest.mark.parametrize("stations", [1, 3])
def test_the_latest_arrival_is_found_without_passing_all_that_came_since(stations):
    random, count = np.random.default_rng(stations), 3000
    station, time = random.integers(0, stations, count), np.sort(random.integers(0, count, count))
    time[0] = -(2**31)
    times = Counted(time.tolist())
    arrivals = near._Arrivals(station, times, *np.zeros((3, count), dtype=np.int32), np.zeros(stations, np.int32))
    for entry in range(1, count):
        near._arrive(arrivals, entry)
    for limit in range(-1, count, 7):
        times.reads, here = 0, limit % stations
        assert near._latest_by(arrivals, here, limit) == np.flatnonzero((station == here) & (time <= limit)).max(
            initial=0
        )
        assert times.reads <= 6 * count.bit_length()
