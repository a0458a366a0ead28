import re
import signal
import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numba
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment

import rapidpod as rp
from rapidpod.flow.electric import rounds, search
from rapidpod.flow.electric.assignment import assign
from rapidpod.flow.electric.fleet import Fleet
from tests.cases import random_case, town
from tests.flow.electric.programme import KW, electric_problem, least_cost, tiny_case

COSTS = rp.Costs(fleet_per_day=100, move_per_min=60, park_per_min=0)


def solved(problem, costs=COSTS, **options):
    plan = rp.solve(problem, costs, **options)
    rp.verify(plan)
    return plan


def charges(plan):
    return plan.legs[plan.legs["kind"] == "charge"]


@pytest.mark.slow
def test_tiny_problems_against_an_integer_programme():
    """Of these 30 problems, 26 have a plan. The search finds one for all, and the optimum for 24 (92%)."""
    ratios = []
    for seed in range(30):
        problem, costs = tiny_case(seed)
        if (least := least_cost(problem, costs)) is None:
            with pytest.raises(rp.InputError):
                rp.solve(problem, costs)
        else:
            plan = solved(problem, costs)
            assert plan.lower_bound - 1e-6 <= least <= plan.cost.total + 1e-6, seed
            ratios.append(plan.cost.total / least)
    assert len(ratios) == 26
    assert np.isclose(ratios, 1).sum() >= 22  # a change to the search may be a little less lucky
    assert max(ratios) <= 1.1


@pytest.mark.parametrize("seed", range(12))
def test_a_battery_too_large_to_matter_gives_the_exact_cost(seed):
    problem, costs = random_case(seed) if seed % 2 else tiny_case(seed)
    without, large = (with_battery(problem, kwh) for kwh in (None, 1e6))
    plan = solved(large, costs)
    assert plan.method == "electric"
    assert plan.cost.total == plan.lower_bound == rp.solve(without, costs).cost.total
    assert "optimal" in str(plan)


def with_battery(problem, kwh):
    return replace(problem, _rules=replace(problem._rules, battery_kwh=kwh))


def test_a_battery_that_is_just_large_enough_lasts():
    routes, travel = [("a", 0, "a", 10, 4), ("b", 20, "b", 30, 3)], {("a", "b"): 3}
    plan = solved(electric_problem(routes, travel, battery_kwh=10))
    assert (plan.pods, plan.legs["kwh_left"].iloc[-1]) == (1, 0)
    plan = solved(electric_problem(routes, travel, battery_kwh=9.999))
    assert plan.pods == 2
    assert "optimal" not in str(plan)
    assert "a gap of" in str(plan)


@pytest.mark.parametrize(("plugs", "seconds", "pods"), [(2, 5, 2), (1, 10, 2), (1, 9, 3), (0, 10, 4)])
def test_pods_take_turns_at_a_plug(plugs, seconds, pods):
    routes = [("a", 0, "a", 10, 10)] * 2 + [("a", 10 + seconds, "a", 40, 5)] * 2
    plan = solved(electric_problem(routes, {("a", "b"): 50}, {"a": {"kw": KW, "plugs": plugs}}, battery_kwh=10))
    assert plan.pods == pods


@pytest.mark.parametrize(("rests", "pods"), [({}, 1), ({"layover_s": 3}, 1), ({"layover_s": 3, "buffer_s": 3}, 2)])
def test_a_pod_does_not_charge_in_the_bay(rests, pods):
    routes = [("a", 10, "a", 20, 10), ("a", 30, "a", 40, 7)]
    assert solved(electric_problem(routes, {("a", "b"): 50}, {"a": {"kw": KW}}, battery_kwh=10, **rests)).pods == pods


def test_batteries_are_topped_up_where_a_plug_is_free():
    routes = [("a", 0, "a", 10, 9), ("a", 60, "a", 70, 2)]
    plan = solved(electric_problem(routes, {("a", "b"): 50}, {"a": {"kw": KW}}, battery_kwh=10))
    assert charges(plan)[["start_time", "end_time", "kwh_left"]].to_numpy().tolist() == [[10, 19, 10]]
    assert plan.by_pod[["park_s", "charge_s"]].to_numpy().tolist() == [[41, 9]]
    assert plan.gap == 0


def test_a_pod_cruises_as_far_as_its_battery_allows():
    problem = electric_problem([("a", 0, "a", 10, 2), ("a", 60, "a", 70, 2)], {("a", "b"): 50}, battery_kwh=24)
    plan = solved(problem, rp.Costs(fleet_per_day=1000, move_per_min=0, park_per_min=60))
    assert (plan.cruise_s, plan.cost.park) == (20, 30)


@pytest.fixture(scope="module")
def small_town(tmp_path_factory):
    """Enough pods for several groups, which compete for spaces and plugs."""
    folder, shape = tmp_path_factory.mktemp("town"), {"lines": 4, "stops_per_line": 12, "headway_min": 30}
    problem = town(folder, **shape)
    sites = pd.DataFrame({"stop_id": problem.stations["stop_id"].iloc[::9], "depot": 1, "kw": 60, "plugs": 2})
    routes = problem.routes[problem.routes["start_time"].between(7 * 3600, 10 * 3600)]
    return rp.Problem.from_routes(routes, stops=problem.stations, sites=sites, spaces=1, battery_kwh=9)


@pytest.fixture
def short_search(monkeypatch):
    monkeypatch.setattr("rapidpod.flow.electric.search._budget", lambda routes: 300_000)
    monkeypatch.setattr("rapidpod.flow.electric.fleet._GROUP_FROM_PODS", (4, 8))


@pytest.mark.usefixtures("short_search")
def test_the_plan_is_the_same_on_any_number_of_threads(small_town, monkeypatch, tmp_path):
    plans = []
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        plans.append(solved(small_town, rp.Costs(park_per_min=0.01)))
    pd.testing.assert_frame_equal(plans[0].legs, plans[1].legs)
    assert len(charges(plans[0]))
    assert plans[0].gap > 0  # or the search might have ended before its first round
    assert not plans[0].stopped_early
    assert any("No battery runs out" in line for line in rp.verify(plans[0].save(tmp_path / "plan")))
    pd.testing.assert_series_equal(rp.Plan.load(tmp_path / "plan").legs["kwh_left"], plans[0].legs["kwh_left"])


@pytest.mark.parametrize("limit", [{"time_limit_s": 0}, {"gap": 0.9}])
def test_a_limit_gives_the_first_valid_plan(small_town, limit):
    plan = solved(small_town, rp.Costs(park_per_min=0.01), **limit)
    assert plan.stopped_early
    assert "stopped early" in str(plan)
    assert 0 < plan.gap <= limit.get("gap", 1)


@pytest.mark.parametrize("limit", [3, 10])
def test_a_time_limit_is_kept_and_used(small_town, monkeypatch, limit):
    """On a clock that only rounds move. The penalty must rise all the way, or the search ends far from valid plans."""
    penalties, play, began, tick = [], Fleet.play, time.monotonic(), 1e6

    def one_tick(fleet, terms, effort, random):
        cooling = terms.focus < 0.5 and terms.unused_cost
        penalties.append(terms.penalty * fleet.city.per_second if cooling else 0)
        play(fleet, terms, min(effort, 20_000), random)

    costs = rp.Costs(park_per_min=0.01)
    monkeypatch.setattr(Fleet, "play", one_tick)
    first = solved(small_town, costs, time_limit_s=0)
    penalties.clear()
    monkeypatch.setattr(search, "time", SimpleNamespace(monotonic=lambda: began + tick * (len(penalties) + 0.5)))
    plan = solved(small_town, costs, time_limit_s=tick * limit)
    assert plan.stopped_early
    assert len(penalties) <= limit
    assert plan.cost.total < first.cost.total
    assert not any(penalties) or max(penalties) > search._HEAVY / 2


def test_ctrl_c_ends_the_search_within_a_round(small_town, monkeypatch):
    efforts = []

    def interrupted(city, work, terms, pods, effort, seed):
        if terms.focus < 0.5 and effort:  # the first round that only lowers the cost
            efforts.append(effort)
            signal.raise_signal(signal.SIGINT)
        rounds.play_round(city, work, terms, pods, min(effort, 20_000), seed)

    monkeypatch.setattr("rapidpod.flow.electric.fleet.play_round", interrupted)
    monkeypatch.setattr(search, "_budget", lambda routes: 10**10)
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            rp.solve(small_town, rp.Costs(park_per_min=0.01))
    finally:
        signal.signal(signal.SIGINT, inherited)
    assert len(efforts) == 1
    assert efforts[0] < 2 * search._MOST_EFFORT


def test_many_pods_that_lack_a_little_make_a_long_detour_before_pods_are_added():
    routes = [("a", 0, "a", 10, 50), ("a", 100, "a", 110, 51)] * 30
    problem = electric_problem(routes, {("a", "b"): 20}, {"b": {"kw": 2 * KW}}, battery_kwh=100)
    assert solved(problem, time_limit_s=0).pods == 30


def test_the_kernel_is_cached_by_every_file_that_it_is_compiled_from():
    seen, waiting = set(), ["rounds"]
    while waiting:
        source = Path(rounds.__file__).with_name(f"{waiting.pop()}.py").read_text()
        found = set(re.findall(r"from rapidpod\.flow\.electric\.(\w+) import", source)) - seen
        seen, waiting = seen | found, [*waiting, *found]
    assert seen == set(rounds._COMPILED_IN.split())


def crowded_case(seed):
    """A whole day, so that slots last many seconds, with routes shorter than a slot and few spaces and plugs."""
    random = np.random.default_rng(seed)
    names, starts = list("abcde"), random.choice([0, 300, 900, 90_000], 60) + random.integers(0, 200, 60)
    routes = [
        (random.choice(names), start, random.choice(names), start + random.choice([1, 5, 60]), random.integers(20, 90))
        for start in starts
    ]
    travel = {(a, b): random.integers(1, 30) for a in names for b in names if a != b}
    sites = {name: {"cost_per_min": random.choice([0, 30, 90]), "spaces": random.integers(0, 3)} for name in names}
    sites["a"] |= {"depot": seed % 2, "spaces": 60}
    sites["b"] |= {"depot": seed % 2, "spaces": random.integers(1, 9), "kw": KW / 2, "plugs": 1}
    sites["c"] |= {"kw": KW * 1.7, "plugs": random.integers(1, 3)}
    return electric_problem(routes, travel, sites, battery_kwh=200.5, layover_s=seed % 3, buffer_s=seed % 4)


@pytest.mark.usefixtures("short_search")
@pytest.mark.parametrize("seed", range(4))
def test_crowded_days_keep_every_limit(seed):
    assert solved(crowded_case(seed)).gap > 0


TWO = [("a", 100, "a", 110, 6), ("a", 120, "a", 130, 6)]


@pytest.mark.parametrize(
    ("routes", "sites", "message"),
    [
        ([*TWO, ("a", 200, "b", 210, 11)], None, r"route from 'a' at 00:03:20 to 'b' .* takes 11 kWh, .* holds 10\."),
        (TWO, {"b": {"depot": 1}}, r"No depot or charger is within reach .* at least 12 kWh.* 1 more route"),
        (TWO, {"a": {"depot": 1, "spaces": 1}}, r"have 1 space, but with no charger .* at least 2 pods"),
        (TWO, {"a": {"depot": 1, "spaces": 1, "kw": 1}}, r"found no plan .* one may exist.* 1 space leave no room"),
        (TWO, {"b": {"depot": 1}, "c": {"kw": 1}}, r"found no plan .* one may exist.* More pods did not help"),
    ],
)
def test_an_impossible_case_is_named(routes, sites, message):
    with pytest.raises(rp.InputError, match=message):
        rp.solve(electric_problem(routes, {("a", "b"): 3, ("a", "c"): 1, ("b", "c"): 3}, sites, battery_kwh=10))


def test_a_battery_that_is_barely_too_small_is_not_rounded_up_to_what_it_takes():
    with pytest.raises(rp.InputError, match=r"takes 10\.001 kWh, and the battery holds 10\.0004\."):
        rp.solve(electric_problem([("a", 0, "a", 10, 10.0006)], {("a", "b"): 3}, battery_kwh=10.0004))


def test_a_route_beyond_the_reach_of_empty_driving_may_be_reached_in_service():
    routes = [("a", 100, "b", 110, 2), ("b", 110, "b", 120, 5), ("b", 120, "a", 130, 2)]
    assert solved(electric_problem(routes, {("a", "b"): 8}, {"a": {"depot": 1}}, battery_kwh=10)).pods == 1


@pytest.mark.parametrize("method", ["integrated", "hierarchical", "capped", "milp"])
def test_the_papers_methods_refuse_a_battery(method):
    with pytest.raises(rp.InputError, match=f"The {method} method knows no batteries"):
        rp.solve(electric_problem(TWO, {("a", "b"): 3}, battery_kwh=10), method=method)


def test_electric_needs_a_battery():
    with pytest.raises(rp.InputError, match="needs a battery"):
        rp.solve(electric_problem(TWO, {("a", "b"): 3}), method="electric")


def test_the_assignment_agrees_with_scipy():
    random = np.random.default_rng(0)
    for size in range(1, 16):
        costs = np.where(random.random((size, size)) < 0.4, np.inf, random.integers(0, 9, (size, size)))
        np.fill_diagonal(costs, 9)
        matches = np.empty((3, size + 1), np.int32)
        assign(costs, size, np.empty((3, size + 1)), matches)
        assert sorted(matches[0, :size]) == list(range(size))
        assert costs[matches[0, :size], range(size)].sum() == costs[linear_sum_assignment(costs)].sum()
