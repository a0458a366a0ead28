import dataclasses
import itertools
import math

import numba
import numpy as np
import pandas as pd
import pytest

import rapidpod as rp
from rapidpod.flow.exact import auction, bidding, master, near
from rapidpod.flow.exact import search as exact
from rapidpod.model.costs import MAX_DAY_UNITS
from rapidpod.model.schedule import mirrored
from tests import oracles
from tests.cases import RATES, papers_four_runs, problem_of, random_case, town


@pytest.fixture(scope="module")
def small_town(tmp_path_factory):
    return town(tmp_path_factory.mktemp("town"), lines=8)


@pytest.fixture
def no_near_links(monkeypatch):
    monkeypatch.setattr(near, "_near_releasers", lambda day: (day.by_due[:0], day.by_due[:0]))


@pytest.fixture
def every_epsilon(monkeypatch):
    """As on a large day. A small one has a single round of bidding."""
    monkeypatch.setattr(bidding, "_LAST_EPSILON", 0)


@pytest.mark.parametrize("seed", range(150))
def test_cost_and_driving_equal_a_dense_assignment(seed, request):
    if seed % 3 == 0:
        request.getfixturevalue("every_epsilon")
    problem, costs = random_case(seed, routes=60, stations=12, span=1000) if seed % 2 else random_case(seed)
    plan = rp.solve(problem, costs)
    assert (plan.cost.total, plan.empty_drive_s) == oracles.dense_assignment(problem, costs)
    assert plan.lower_bound == plan.cost.total
    rp.verify(plan)


@pytest.mark.parametrize("seed", range(24))
def test_drives_too_long_for_sixteen_bits_and_no_way_at_all(seed, no_near_links, every_epsilon):
    """Towns lie about 65,535 s apart, but for one that may be cut off. Routes leave just about that long between."""
    random, count = np.random.default_rng(seed), 260 if seed >= 20 else 20
    names, place = np.array([f"s{n:03}" for n in range(count)]), random.integers(0, 3, count)
    apart = random.choice([65_533, 65_534, 65_535, 65_536, 65_560, 131_072]) + random.integers(0, 3, (count, count))
    travel = np.where(place[:, None] == place, random.integers(1, 30, (count, count)), apart)
    if seed % 3 == 0:
        travel[(place[:, None] == 2) != (place == 2)] = 10**9
    if seed % 2:
        travel = np.minimum(travel, travel.T)
    a, b = np.nonzero(~np.eye(count, dtype=bool))
    start = apart.min() * random.integers(0, 2, 50) + random.integers(0, 60, 50)
    origin, destination = random.choice(names, (2, 50))
    problem = rp.Problem.from_routes(
        pd.DataFrame({"start_stop": origin, "start_time": start, "end_stop": destination, "end_time": start + 5}),
        travel_times=pd.DataFrame({"from_id": names[a], "to_id": names[b], "seconds": travel[a, b]}),
        parking=pd.DataFrame({"stop_id": names, "cost_per_min": random.choice(RATES[: 1 + seed % 4], count)}),
    )
    costs = rp.Costs(fleet_per_day=100, move_per_min=0.05)
    plan = rp.solve(problem, costs)
    assert (plan.cost.total, plan.empty_drive_s) == oracles.dense_assignment(problem, costs)
    assert rp.min_fleet(problem).pods == oracles.fewest_pods(problem)
    rp.verify(plan)


@pytest.mark.parametrize("pair", [(0, 1), (3, 299), (299, 3), (255, 256), (298, 299)])
def test_one_pair_anywhere_makes_travel_times_differ_by_direction(pair):
    schedule = papers_four_runs()._schedule._replace(travel=2 - 2 * np.eye(300, dtype=np.int32))
    assert mirrored(schedule).travel is schedule.travel
    schedule.travel[pair] = 3
    assert np.array_equal(mirrored(schedule).travel, schedule.travel.T)


@pytest.mark.parametrize("seed", range(25))
def test_cost_equals_a_flow_on_the_network_of_every_second(seed):
    problem, costs = random_case(seed, routes=8, stations=4, span=40)
    assert rp.solve(problem, costs).cost.total == oracles.circulation(problem, costs, 1, free_cruising=True)


@pytest.mark.parametrize("seed", range(20))
def test_pricing_alone_finds_the_optimum_from_a_starved_pool(seed, monkeypatch, no_near_links):
    monkeypatch.setattr(exact, "_NEW_LINKS", 1)
    monkeypatch.setattr(master, "_LINKS_KEPT_PER_ROUTE", 1)
    monkeypatch.setattr(master, "_LINKS_ALLOWED_PER_ROUTE", 1)
    problem, costs = random_case(seed, routes=120, stations=40, span=2000)
    plan = rp.solve(problem, costs)
    assert (plan.cost.total, plan.empty_drive_s) == oracles.dense_assignment(problem, costs)


@pytest.mark.parametrize("seed", range(20))
def test_true_rates_undo_a_tie_break_that_outweighed_them(seed, monkeypatch):
    leaning = exact.leaning_against_driving

    def without_weight(rates, length_s):
        with monkeypatch.context() as patch:
            patch.setattr(exact, "MAX_DAY_UNITS", 1)
            return leaning(rates, length_s)

    monkeypatch.setattr(exact, "leaning_against_driving", without_weight)
    problem, costs = random_case(seed, routes=40, stations=10, span=1000)
    plan = rp.solve(problem, costs)
    assert plan.cost.total == plan.lower_bound == oracles.dense_assignment(problem, costs)[0]


def test_a_saving_too_small_to_outweigh_the_tie_break_is_still_taken():
    routes = [("a", 80_000, "a", 80_060), ("a", 84_061, "a", 84_100)]
    plan = rp.solve(problem_of(routes, {("a", "b"): 2000}, {"b": 0.02999999}))
    assert (plan.gap, plan.empty_drive_s) == (0, 4000)


@pytest.mark.parametrize("seed", range(30))
def test_rounded_duals_are_taken_as_the_proof_only_when_they_are_one(seed, monkeypatch):
    """The weights lie on both sides of the least that hides nothing."""
    problem, costs = random_case(seed, routes=40, stations=10, span=1000)
    leaning = exact.leaning_against_driving

    def with_small_weight(rates, length_s):
        with monkeypatch.context() as patch:
            patch.setattr(exact, "MAX_DAY_UNITS", int(1.4**seed) * (rates.fleet + (rates.move + 1) * length_s))
            return leaning(rates, length_s)

    monkeypatch.setattr(exact, "leaning_against_driving", with_small_weight)
    plan = rp.solve(problem, costs)
    assert plan.cost.total == plan.lower_bound == oracles.dense_assignment(problem, costs)[0]
    rp.verify(plan)


def test_the_papers_four_runs_need_six_pods():
    assert rp.solve(papers_four_runs()).pods == oracles.fewest_pods(papers_four_runs()) == 6


def test_a_single_route_has_one_leg():
    plan = rp.solve(problem_of([("a", 60, "b", 120)], {("a", "b"): 30}))
    assert plan.legs[["pod", "kind", "start_time", "end_time"]].to_numpy().tolist() == [[1, "service", 60, 120]]
    assert dataclasses.astuple(plan.cost) == (13.7, 13.7, 0, 0, 0)


def test_a_pod_drives_to_a_cheap_site_only_when_the_wait_pays_for_it():
    routes = [("a", 0, "a", 60), ("a", 160, "a", 200), ("a", 2000, "a", 2060)]
    plan = rp.solve(problem_of(routes, {("a", "yard"): 60}, {"yard": 0.0}), rp.Costs(move_per_min=0.06))
    idle = plan.legs[plan.legs["kind"] != "service"]
    assert idle[["kind", "to_stop", "end_time"]].to_numpy().tolist() == [
        ["park", "a", 160],
        ["move", "yard", 260],
        ["park", "yard", 1940],
        ["move", "a", 2000],
    ]


def test_a_pod_cruises_where_parking_is_dearer_than_driving():
    plan = rp.solve(problem_of([("a", 0, "b", 60), ("a", 600, "b", 660)], {("a", "b"): 40}), rp.Costs.scenario("S4"))
    assert (plan.cost.total, plan.empty_drive_s, plan.cruise_s) == (13.7, 540, 500)
    assert "500 s is cruising" in str(plan)


def test_more_pods_are_bought_when_they_are_cheaper_than_driving():
    problem = problem_of([("a", 0, "a", 60), ("b", 700, "b", 760)], {("a", "b"): 600})
    assert rp.min_fleet(problem).pods == 1
    assert rp.solve(problem, rp.Costs(fleet_per_day=1, move_per_min=1, park_per_min=0)).pods == 2


@pytest.mark.parametrize("rate", [2 / 60, 0.03333333, 1234.56789, 1e-8])
def test_awkward_rates_are_solved_without_loss(small_town, rate):
    plan = rp.solve(small_town, rp.Costs(move_per_min=rate, park_per_min=rate))
    usual = rp.solve(small_town)
    assert (plan.pods, plan.empty_drive_s, plan.gap) == (usual.pods, usual.empty_drive_s, 0)
    rp.verify(plan)


@pytest.mark.parametrize("scenario", ["S1", "S5"])
def test_the_plan_is_the_same_on_any_number_of_threads(small_town, scenario, monkeypatch):
    plans = []
    for threads in (1, 2, 7):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        plans.append(rp.solve(small_town, rp.Costs.scenario(scenario)))
    assert len(small_town.routes) > 1000  # enough to be shared out
    assert all(plan.legs.equals(plans[0].legs) and plan._proof.equals(plans[0]._proof) for plan in plans)


@pytest.mark.parametrize("seed", range(30))
def test_stopping_at_any_moment_gives_a_valid_plan_and_a_true_bound(seed, monkeypatch, every_epsilon):
    problem, costs = random_case(seed, routes=80, stations=12, span=1000)
    looks = itertools.count()
    monkeypatch.setattr(master, "_BLOCKS_PER_CALL", 10)
    monkeypatch.setattr(auction, "_BIDS_PER_CALL", 200)
    for module in (auction, master, exact):
        monkeypatch.setattr(module, "monotonic", lambda: math.inf if next(looks) >= 2 * seed else 0)
    plan = rp.solve(problem, costs, time_limit_s=1000)
    assert 0 <= plan.lower_bound <= oracles.dense_assignment(problem, costs)[0] <= plan.cost.total
    rp.verify(plan)


def test_no_time_at_all_still_gives_the_fewest_pods_and_says_how_far_off_it_may_be(small_town):
    plan = rp.solve(small_town, rp.Costs.scenario("S5"), time_limit_s=0)
    assert plan.pods == rp.min_fleet(small_town).pods
    assert 0 < plan.gap < 0.5
    assert "stopped early" in str(plan)


def test_with_one_parking_rate_the_first_plan_is_already_proven_cheapest(small_town):
    hasty, full = rp.solve(small_town, time_limit_s=0), rp.solve(small_town)
    assert (hasty.cost.total, hasty.gap) == (full.cost.total, 0)
    assert hasty.empty_drive_s > full.empty_drive_s
    assert ("may drive less" in str(hasty), "stopped" in str(full)) == (True, False)


@pytest.mark.parametrize("gap", [0, 0.001, 0.05, 0.5])
def test_the_gap_is_met(small_town, gap):
    costs = rp.Costs.scenario("S5")
    plan, best = rp.solve(small_town, costs, gap=gap), rp.solve(small_town, costs).cost.total
    assert plan.lower_bound <= best <= plan.cost.total
    assert plan.gap <= gap
    assert gap < 0.05 or plan.gap > 0
    rp.verify(plan)


@pytest.mark.parametrize("seed", range(24))
def test_rates_at_the_limit_are_proven_on_the_shortest_and_longest_days(seed, every_epsilon):
    """The fleet or the driving takes nearly all the units allowed. A buffer puts the first routes before midnight."""
    random = np.random.default_rng(seed)
    span, buffer = [(20, 0), (20, 86_400), (3000, 70), (600_000, 0)][seed % 4]
    names, count = [f"s{n}" for n in range(random.integers(2, 9))], random.integers(1, 150)
    start = random.integers(0, span, count)
    end = start + random.integers(1, 2 + span // 200, count)
    routes = list(zip(random.choice(names, count), start, random.choice(names, count), end, strict=True))
    drives = [1, 2 + span // 50, 1 + span // 4, 10**9]
    travel = {pair: random.choice(drives) for pair in itertools.permutations(names, 2)}
    share = [0, 1e-9, 0.5, 1][seed // 4 % 4]
    move = int((1 - share) * MAX_DAY_UNITS) // (int(end.max()) + buffer + 1)
    parking = {name: 60 * int(move * random.choice([0, 0.3, 0.999, 1])) for name in names}
    costs = rp.Costs(fleet_per_day=int(share * MAX_DAY_UNITS), move_per_min=60 * move, park_per_min=0)
    plan = rp.solve(problem_of(routes, travel, parking, buffer_s=buffer), costs)
    assert plan.gap == 0
    rp.verify(plan)
