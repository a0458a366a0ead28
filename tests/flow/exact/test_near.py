"""The first links, and the search for a station's latest arrival on which they rest."""

import numpy as np
import pytest

from rapidpod.flow.exact import near
from rapidpod.flow.exact.pricing import prepare_days
from rapidpod.flow.exact.waiting import both_sides
from rapidpod.model.costs import Rates
from rapidpod.model.schedule import Schedule
from rapidpod.model.travel import UNREACHABLE_S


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


@pytest.mark.parametrize("seed", range(20))
def test_every_link_can_be_driven_and_few_stations_leave_no_route_out(seed):
    """Nothing later checks a link. Some stations are cut off or see no route, and the day begins before midnight."""
    random, stations, count = np.random.default_rng(seed), [1, 2, 7, 30, 60][seed % 5], 1 + 3 * seed
    island = random.integers(0, 2, stations)
    travel = np.where(island[:, None] == island, random.integers(100, 200, (stations, stations)), UNREACHABLE_S)
    travel = (travel * ~np.eye(stations, dtype=bool)).astype(np.int32)
    origin, destination = random.integers(0, stations, (2, count), dtype=np.int32)
    due = random.integers(-300, 1000, count, dtype=np.int32)
    ready = due + random.integers(301, 400, count, dtype=np.int32)
    rates = Rates(9, 2, np.ones(stations, dtype=np.int64), 1)
    sides = both_sides(Schedule(origin, due, destination, ready, travel), rates)
    before, after = near.near_links(prepare_days(sides, rates.park))

    exists = ready[:, None] + travel[np.ix_(destination, origin)] <= due
    assert exists[before, after].all()
    if stations <= near._STATIONS:
        assert set(before) == set(np.flatnonzero(exists.any(axis=1)))
        assert set(after) == set(np.flatnonzero(exists.any(axis=0)))
