import numpy as np
import pytest

from rapidpod.flow.exact import near
from rapidpod.flow.exact.links import distinct_links
from rapidpod.flow.exact.search import ColumnGeneration
from rapidpod.model.costs import integer_rates
from tests.cases import random_case


@pytest.mark.parametrize("seed", range(20))
def test_links_come_back_once_each_and_in_order(seed):
    rng = np.random.default_rng(seed)
    parts = [tuple(rng.integers(0, 1 + seed, (2, size))) for size in (0, seed, seed**2)]
    expected = sorted({pair for part in parts for pair in zip(*part, strict=True)})
    assert list(zip(*distinct_links(parts), strict=True)) == expected


@pytest.mark.parametrize("seed", range(20))
def test_the_first_links_can_be_driven_and_hold_each_routes_closest(seed):
    problem, costs = random_case(seed, routes=80, stations=12, span=1000)
    origin, due, destination, ready, travel = schedule = problem._schedule
    days = ColumnGeneration(schedule, integer_rates(costs, problem.stations, 2000))._days
    chosen = np.zeros((len(due), len(due)), dtype=bool)
    chosen[near.near_links(days)] = True
    drive = travel[np.ix_(destination, origin)]
    wait = due - ready[:, None] - drive
    score = np.where(wait >= 0, near._DRIVING_WEIGHT * drive + wait, np.inf)
    assert (wait[chosen] >= 0).all()
    for axis in (0, 1):
        assert np.array_equal(np.where(chosen, score, np.inf).min(axis), score.min(axis))
