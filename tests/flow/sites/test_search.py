import dataclasses
import itertools

import numpy as np
import pandas as pd
import pytest

import rapidpod as rp
from rapidpod.compute import jit
from rapidpod.flow.sites import search
from tests.cases import problem_of, town
from tests.flow.sites.event_network import NO_WAY, cheapest, random_limits

CHEAP_PARKING = rp.Costs(park_per_min=0.01)


def sites(*rows):
    return pd.DataFrame(rows, columns=["stop_id", "depot", "spaces"])


@pytest.mark.parametrize("batch", [0, *(pytest.param(batch, marks=pytest.mark.slow) for batch in (1, 2, 3))])
def test_cost_and_driving_equal_a_linear_programme_on_the_whole_event_network(batch):
    seen = set()
    for seed in range(60 * batch, 60 * batch + 60):
        problem, costs = random_limits(seed)
        expected = cheapest(problem, costs)
        if expected is None:
            with pytest.raises(rp.InputError, match=r"the depots have \d+ space|No plan exists"):
                rp.solve(problem, costs)
            seen.add("impossible")
            continue
        plan = rp.solve(problem, costs)
        assert (plan.cost.total, plan.empty_drive_s) == (pytest.approx(expected[0], abs=1e-9), expected[1]), seed
        assert (plan.lower_bound, plan.stopped_early) == (plan.cost.total, False), seed
        rp.verify(plan)
        if prices := plan._site_prices:
            kinds = {
                "rent": len(prices.rents),
                "full depot": prices.depots["rent"].any(),
                "no depot": prices.depots.empty,
                "before midnight": plan.legs["start_time"].min() < 0,
                "cruising": plan.cruise_s,
            }
            seen |= {kind for kind, occurs in kinds.items() if occurs}
    assert len(seen) == 6, seen


def test_rates_too_fine_to_lean_on_are_still_solved_and_proven():
    for seed in range(40):
        problem, costs = random_limits(seed)
        fine = dataclasses.replace(costs, fleet_per_day=150_000.000_000_01)  # leaves a weight of about 25
        if (expected := cheapest(problem, dataclasses.replace(costs, fleet_per_day=150))) is not None:
            plan = rp.solve(problem, fine)
            assert plan.cost.move + plan.cost.park + 150 * plan.pods == pytest.approx(expected[0]), seed
            assert plan.gap == 0, seed
            rp.verify(plan)


def test_one_more_space_never_saves_more_than_its_rent():
    tight = 0
    for seed in range(40):
        problem, costs = random_limits(seed)
        if (before := cheapest(problem, costs)) is None or not problem._sites.limited:
            continue
        saving = rp.solve(problem, costs).by_station.set_index("stop_id")["space_saves_at_most"]
        for station in np.flatnonzero(problem._sites.spaces < 100):
            stations = problem.stations.copy()
            stations.loc[station, "spaces"] = problem._sites.spaces[station] + 1
            saved = before[0] - cheapest(dataclasses.replace(problem, stations=stations), costs)[0]
            promised = saving[stations["stop_id"][station]]
            assert saved <= promised + 1e-7, seed
            tight += saved > 0 and promised == pytest.approx(saved, abs=1e-4)
    assert tight >= 5


def test_a_first_space_is_worth_nothing_where_no_pod_would_use_it():
    travel = {("a", "b"): 60, ("a", "far"): 3000, ("b", "far"): 3000}
    problem = problem_of([("a", 0, "b", 100), ("b", 700, "a", 800)], travel, sites=sites(("far", 0, 0)), spaces=0)
    saving = rp.solve(problem, CHEAP_PARKING).by_station.set_index("stop_id")["space_saves_at_most"]
    assert saving["far"] == 0
    assert 600 / 60 * 0.02 - 1e-9 <= saving["b"] <= 700 / 60 * 0.02 + 1e-9  # a bound, so it may exceed the saving


def test_a_pod_drives_first_where_its_next_stop_has_a_space():
    routes = [("a", 0, "b", 100), ("a", 1000, "b", 1100)] * 2
    legs = rp.solve(problem_of(routes, {("a", "b"): 60}, spaces=1), CHEAP_PARKING).legs
    stays = legs[legs["kind"] == "park"][["from_stop", "start_time", "end_time"]]
    assert sorted(stays.itertuples(index=False, name=None)) == [("a", 160, 1000), ("b", 100, 940)]
    legs = rp.solve(problem_of(routes, {("a", "b"): 60}, spaces=2), CHEAP_PARKING).legs
    assert legs["from_stop"][legs["kind"] == "park"].tolist() == ["a", "a"]


def test_too_few_depot_spaces_are_refused_with_both_numbers():
    problem = problem_of([("a", 0, "b", 100)] * 5, {("a", "b"): 60}, sites=sites(("a", 1, 2), ("b", 1, 1)))
    with pytest.raises(rp.InputError, match=r"at least 5 pods, and the depots have 3 spaces.*--sites.*add 2 more"):
        rp.solve(problem)


def test_a_route_that_no_depot_reaches_is_named():
    travel = {("a", "b"): 60, ("a", "island"): NO_WAY, ("b", "island"): NO_WAY}
    problem = problem_of([("a", 0, "b", 100), ("island", 60, "island", 90)], travel, sites=sites(("a", 1, None)))
    with pytest.raises(rp.InputError, match=r"No plan exists.*from 'island' at 00:01:00"):
        rp.solve(problem)


def test_a_pod_may_come_home_to_another_depot():
    """Each route leads where no empty pod can go, so that sending every pod back where it began is impossible."""
    problem = problem_of(
        [("a", 0, "b", 100), ("b", 0, "a", 100)], {("a", "b"): NO_WAY}, sites=sites(("a", 1, 1), ("b", 1, 1))
    )
    plan = rp.solve(problem)
    assert (plan.pods, plan.empty_drive_s, plan.gap) == (2, 0, 0)


@pytest.mark.parametrize("method", ["integrated", "hierarchical", "capped", "milp"])
@pytest.mark.parametrize("limit", [{"spaces": 3}, {"sites": sites(("a", 1, None))}])
def test_the_papers_methods_refuse_limits(method, limit):
    with pytest.raises(rp.InputError, match=f"The {method} method .* no depots"):
        rp.solve(problem_of([("a", 0, "b", 100)], {("a", "b"): 60}, **limit), method=method)


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    problem = town(tmp_path_factory.mktemp("town"), lines=6)
    stations = problem.stations.assign(depot=problem.stations.index % 20 == 0)
    return dataclasses.replace(problem, stations=stations, _rules=dataclasses.replace(problem._rules, spaces=1))


def test_stopping_at_any_moment_leaves_a_valid_plan_and_a_true_bound(crowded, monkeypatch):
    best, costs = rp.solve(crowded, CHEAP_PARKING), []
    for looks in range(4):
        clock = itertools.chain([0] * looks, itertools.repeat(float("inf")))
        monkeypatch.setattr("rapidpod.flow.sites.simplex.monotonic", clock.__next__)
        plan = rp.solve(crowded, CHEAP_PARKING, time_limit_s=1000)
        rp.verify(plan)
        assert plan.lower_bound <= best.cost.total <= plan.cost.total
        costs.append(plan.cost.total)
    assert costs == sorted(costs, reverse=True)
    assert costs[0] > costs[-1]
    hurried = rp.solve(crowded, CHEAP_PARKING, time_limit_s=0)
    rp.verify(hurried)
    assert hurried.stopped_early
    assert 0.5 * best.cost.total < hurried.lower_bound < best.cost.total


@pytest.mark.parametrize("seed", [1003, 1014, 1015, 1018, 1031])
def test_more_time_never_ends_dearer_than_none(seed, monkeypatch):
    """Time runs out just after the optimum without limits is found. Its many pods suit the depots badly."""
    problem, costs = random_limits(seed)
    hurried = rp.solve(problem, costs, time_limit_s=0)
    monkeypatch.setattr("rapidpod.flow.sites.simplex.monotonic", lambda: float("inf"))
    plan = rp.solve(problem, costs, time_limit_s=1000)
    assert plan.cost.total <= hurried.cost.total
    rp.verify(plan)


@pytest.mark.parametrize("gap", [0.2, 0.01, 0.001, 0])
def test_a_gap_is_kept(crowded, gap):
    plan = rp.solve(crowded, CHEAP_PARKING, gap=gap)
    rp.verify(plan)
    assert plan.gap <= gap
    assert plan.gap > 0 or gap < 0.2


def test_the_plan_does_not_depend_on_the_threads(crowded, monkeypatch):
    plans = []
    for threads in (1, 3):
        monkeypatch.setattr(jit.numba.config, "NUMBA_NUM_THREADS", threads)
        plans.append(rp.solve(crowded, CHEAP_PARKING))
    pd.testing.assert_frame_equal(plans[0].legs, plans[1].legs)
    pd.testing.assert_frame_equal(plans[0]._site_prices.rents, plans[1]._site_prices.rents)


def test_the_search_ends_however_few_columns_it_keeps(crowded, monkeypatch):
    """With equal rates most rounds leave the cost as it was. Dropping columns in those once went round in a circle."""
    expected = rp.solve(crowded)
    monkeypatch.setattr(search, "_COLUMNS_KEPT_PER_ROUTE", 1)
    plan = rp.solve(crowded, time_limit_s=120)
    assert (plan.cost.total, plan.empty_drive_s, plan.stopped_early) == (
        expected.cost.total,
        expected.empty_drive_s,
        False,
    )
