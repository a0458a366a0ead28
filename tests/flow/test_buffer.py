"""A buffer before routes that start just after midnight makes times negative, in every method."""

import dataclasses

import numpy as np
import pytest

import rapidpod as rp
from tests import oracles
from tests.cases import problem_of, random_case


def buffered(seed, **sizes):
    """A random case that starts at midnight, and its twin in which the buffer is part of each route, hours later."""
    problem, costs = random_case(seed, **sizes)
    routes, buffer_s = problem.routes, [1, 7, 45, 500][seed % 4]
    shift = routes["start_time"].min()
    routes = routes.assign(start_time=routes["start_time"] - shift, end_time=routes["end_time"] - shift)
    early = dataclasses.replace(problem, routes=routes, _rules=dataclasses.replace(problem._rules, buffer_s=buffer_s))
    later = routes.assign(start_time=routes["start_time"] + 4200 - buffer_s, end_time=routes["end_time"] + 4200)
    rates = problem.stations.set_index("stop_id")["park_per_min"].fillna(costs.park_per_min)
    return early, dataclasses.replace(problem, routes=later), costs, rates[routes["start_stop"]].sum() * buffer_s / 60


@pytest.mark.parametrize("seed", range(40))
def test_exact_and_the_fewest_pods(seed):
    problem, twin, costs, buffers = buffered(seed, routes=30, span=900)
    plan, (cost, driving) = rp.solve(problem, costs), oracles.dense_assignment(twin, costs)
    assert plan.lower_bound == plan.cost.total == pytest.approx(cost + buffers, abs=1e-9)
    assert plan.empty_drive_s == driving
    assert plan.legs["start_time"].min() == -problem._rules.buffer_s
    rp.verify(plan)
    for matching in ("hopcroft-karp", "push-relabel"):
        fleet = rp.min_fleet(problem, matching=matching)
        assert (fleet.pods, fleet.links) == (oracles.fewest_pods(twin), oracles.links(twin).sum())


@pytest.mark.parametrize("seed", range(12))
def test_the_grid_methods(seed):
    problem, twin, costs, buffers = buffered(seed, routes=4, stations=3, span=120)
    best = pytest.approx(oracles.circulation(twin, costs, 30) + buffers, abs=1e-9)
    for options in ({"method": "integrated"}, {"method": "integrated", "solver": "scipy"}, {"method": "milp"}):
        plan = rp.solve(problem, costs, **options)
        assert plan.cost.total == best
        rp.verify(plan)
    for options in ({"method": "hierarchical"}, {"method": "capped", "cap_s": 60}):
        plan = rp.solve(problem, costs, **options)
        assert plan.cost.total == pytest.approx(rp.solve(twin, costs, **options).cost.total + buffers, abs=1e-9)
        rp.verify(plan)


def test_g_charges_the_buffers():
    problem, twin, costs, buffers = buffered(2)
    ours, theirs = (rp.time_space_network(each, costs).edges for each in (problem, twin))
    assert np.array_equal(ours[["source", "target"]], theirs[["source", "target"]])
    assert buffers > 0
    assert ours["cost"].sum() == pytest.approx(theirs["cost"].sum() + buffers)


def test_a_buffer_is_parking_that_joins_the_stay_before_it(tmp_path):
    routes = [("a", 10, "b", 100), ("a", 1000, "b", 1100)]
    plan = rp.solve(problem_of(routes, {("a", "b"): 60}, buffer_s=30, layover_s=5))
    assert plan.legs[["kind", "to_stop", "start_time", "end_time"]].to_numpy().tolist() == [
        ["park", "a", -20, 10],
        ["service", "b", 10, 100],
        ["park", "b", 100, 105],
        ["move", "a", 105, 165],
        ["park", "a", 165, 1000],
        ["service", "b", 1000, 1100],
        ["park", "b", 1100, 1105],
    ]
    rp.verify(plan.save(tmp_path / "plan"))
    assert "-00:00:20" in (tmp_path / "plan" / "legs.csv").read_text()
