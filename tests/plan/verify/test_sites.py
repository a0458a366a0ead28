import dataclasses
import math
import weakref

import numba
import numpy as np
import pandas as pd
import pytest

import rapidpod as rp
from rapidpod.model.costs import integer_rates
from rapidpod.model.sites import UNLIMITED, SitePrices
from rapidpod.plan.record import CostBreakdown, leg_km
from rapidpod.plan.verify import bound
from rapidpod.plan.verify.bound import proven_bound
from rapidpod.plan.verify.day import day_of
from rapidpod.plan.verify.tables import check_tables
from tests.cases import RATES, problem_of

COSTS = rp.Costs(fleet_per_day=100, move_per_min=120, park_per_min=60)
TRAVEL = {("a", "d"): 30, ("a", "e"): 30, ("d", "e"): 20}
ROUTES = [("a", 10, "a", 100), ("a", 10, "a", 100), ("a", 300, "a", 400), ("a", 300, "a", 400)]
# Each step is what a pod does next, where that ends, and when. The day opens at -20, and a has one space.
PARKS = "move a 10, 0 a 100, park a 300, 2 a 400, park a 410, move d 440"
CRUISES = "move a 10, 1 a 100, park a 110, move a 300, 3 a 400, park a 410, move d 440"


def by_hand(*days, homes="dd", spaces=(1, 2, 2), **rules):
    sites = pd.DataFrame({"stop_id": ["a", "d", "e"], "spaces": spaces, "depot": [0, 1, 1]})
    problem, rows = problem_of(ROUTES, TRAVEL, sites=sites, layover_s=10, **rules), []
    for pod, (place, day) in enumerate(zip(homes, days, strict=True), 1):
        time = -20 - rules.get("buffer_s", 0)
        for what, target, end in map(str.split, day.split(",")):
            kind, route, seconds = *(("service", int(what)) if what.isdigit() else (what, -1)), int(end) - time
            cruise = max(seconds - TRAVEL.get(tuple(sorted((place, target))), 0), 0) * (kind == "move")
            cost = seconds * {"service": 0.0, "park": 1.0, "move": 2.0}[kind]
            rows.append((pod, kind, place, target, time, int(end), "", cost, "", route, cruise))
            place, time = target, int(end)
    names = "pod kind from_stop to_stop start_time end_time trip_id cost line route cruise_s"
    legs = pd.DataFrame(rows, columns=names.split())
    legs["km"] = leg_km(legs, problem.routes, 24.14)
    move, park = (legs["cost"][legs["kind"] == kind].sum() for kind in ("move", "park"))
    return rp.Plan(
        problem=problem,
        costs=COSTS,
        method="exact",
        step_s=None,
        device="cpu",
        legs=legs,
        pods=2,
        cost=CostBreakdown(200 + move + park, 200, move, park),
        empty_drive_s=int(move / 2),
        cruise_s=int(legs["cruise_s"].sum()),
        lower_bound=0.0,
        stopped_early=True,
        _proof=pd.DataFrame({"price": [0] * 4}),
    )


def prices_of(scale=1, rents=(), depots=((1, 0, 0), (2, 0, 0))):
    return SitePrices(
        scale,
        pd.DataFrame(list(rents), columns=["station", "start_time", "end_time", "rent"]).astype(np.int64),
        pd.DataFrame(list(depots), columns=["station", "balance", "rent"]).astype(np.int64),
    )


@pytest.mark.parametrize(
    ("days", "homes"),
    [
        ((PARKS, CRUISES), "dd"),
        ((PARKS.replace("d 440", "e 440"), CRUISES), "de"),
        # One pod takes the space in the second in which the other leaves it, and gives it back.
        (
            (
                PARKS.replace("park a 300", "park a 150, move a 200, park a 300"),
                CRUISES.replace("move a 300", "move a 150, park a 200, move a 300"),
            ),
            "dd",
        ),
        ((PARKS, CRUISES.replace("move a 300", "move e 150, park e 160, move e 170, park e 200, move a 300")), "dd"),
    ],
)
def test_plans_that_keep_the_limits_pass(days, homes):
    said = " ".join(rp.verify(by_hand(*days, homes=homes)))
    assert "from -00:00:20 to 00:07:20" in said
    assert "than it has spaces: 3 with a limit" in said
    assert f"{len(set(homes))} of 2 depots in use" in said


@pytest.mark.parametrize(
    ("second", "options", "message"),
    [
        (CRUISES.replace("park a 110", "park a 111"), {}, "Pod 2's park .* no space at 00:01:50: .* has 1 space"),
        (CRUISES.replace("move a 300", "move a 299, park a 300"), {}, "no space at 00:04:59"),
        (CRUISES, {"spaces": (0, 2, 2)}, "Pod 1's park .* has 0 spaces"),
        (CRUISES, {"spaces": (1, 1, 2)}, "Depot d sends out 2 pods, but has 1 space"),
        (CRUISES, {"homes": "de"}, "Depot d sends out 1 pod, but gets back 2"),
        (CRUISES, {"homes": "da"}, "does not start at a depot"),
        (CRUISES.replace("d 440", "a 440"), {}, "does not end at a depot"),
        (CRUISES.replace("move a 300", "move d 150, park d 160, move e 190, park e 200, move a 300"), {}, "second sta"),
        (CRUISES.replace("110, move a", "120, move e 150, park e 200, move a"), {"spaces": (2, 2, 2)}, "second sta"),
        (CRUISES.replace("move d 440", "park a 430"), {}, "the day ends at 00:07:20"),
    ],
)
def test_plans_that_break_them_are_rejected(second, options, message):
    with pytest.raises(rp.VerificationError, match=message):
        rp.verify(by_hand(PARKS, second, **options))


@pytest.mark.parametrize(
    ("route", "day", "when"),
    [
        (0, "move a 10, 0 a 100, park a 110, move e 140, park e 150, move d 440", "after its last"),
        (2, "move e 0, park e 100, move a 300, 2 a 400, park a 410, move d 440", "before its first"),
    ],
)
def test_a_pod_waits_at_its_own_depot_at_both_ends_of_the_day(route, day, when):
    others = ["move a 300, 2 a 400, park a 410, move d 440", "move a 10, 0 a 100, park a 110, move d 440"][route // 2]
    plan = by_hand(day, CRUISES, others, homes="ddd", spaces=(1, 3, 3))
    with pytest.raises(rp.VerificationError, match=f"away from the pod's depot {when}"):
        rp.verify(dataclasses.replace(plan, pods=3))


def test_a_buffer_is_kept_and_holds_no_space():
    first, second = (day.replace("move a 10,", "move a 5, park a 10,") for day in (PARKS, CRUISES))
    waiting = second.replace("move a 300", "move a 295, park a 300")
    assert "from -00:00:25" in rp.verify(by_hand(first, waiting, buffer_s=5))[1]
    for day, message in (
        (second, "lacks its buffer of 5 s"),
        (waiting.replace("a 295", "a 296"), "lacks its buffer"),
        (waiting.replace("a 5,", "a 6,"), "lacks its buffer"),
        (waiting.replace("a 295", "a 294"), "no space at 00:04:54"),
    ):
        with pytest.raises(rp.VerificationError, match=message):
            rp.verify(by_hand(first, day, buffer_s=5))


def test_a_proof_by_hand_holds_only_with_its_rent():
    plan = by_hand(PARKS, CRUISES.replace("move a 300", "move d 140, park d 270, move a 300"))
    proof = {"_proof": pd.DataFrame({"price": [4 * 90] * 2 + [4 * 60] * 2}), "lower_bound": plan.cost.total}
    plan = dataclasses.replace(plan, **proof, stopped_early=False)
    rents = [(0, 110, 140, 4), (0, 270, 300, 4)]
    assert "Optimal" in rp.verify(dataclasses.replace(plan, _site_prices=prices_of(4, rents)))[-1]
    for doctored in (prices_of(4), prices_of(4, rents[:1]), prices_of(4, rents, [(1, 4, 0), (2, 0, 0)])):
        with pytest.raises(rp.VerificationError, match="its proof gives only"):
            rp.verify(dataclasses.replace(plan, _site_prices=doctored))


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        (prices_of(scale=0), "scale is out of range"),
        (prices_of(scale=2**55), "scale is out of range"),
        (prices_of(rents=[(0, 0, 10, -1)]), "rent below zero"),
        (prices_of(rents=[(0, 0, 10, 2**63 - 1)]), "out of range"),
        (prices_of(rents=[(2, 0, 10, 1)]), "spaces are unlimited"),
        (prices_of(rents=[(3, 0, 10, 1)]), "for stations and times of the day"),
        (prices_of(rents=[(-1, 0, 10, 1)]), "for stations and times of the day"),
        (prices_of(rents=[(0, -21, 10, 1)]), "for stations and times of the day"),
        (prices_of(rents=[(0, 0, 441, 1)]), "for stations and times of the day"),
        (prices_of(rents=[(0, 10, 0, 1)]), "in order"),
        (prices_of(rents=[(0, 0, 10, 1), (0, 9, 20, 1)]), "without overlap"),
        (prices_of(rents=[(1, 0, 10, 1), (0, 20, 30, 1)]), "in order"),
        (prices_of(depots=[(1, 0, -1), (2, 0, 0)]), "rent below zero"),
        (prices_of(depots=[(1, 0, 0), (2, 0, 1)]), "spaces are unlimited"),
        (prices_of(depots=[(1, -(2**63), 0), (2, 0, 0)]), "balance out of range"),
        (prices_of(depots=[(1, 0, 0), (1, 0, 0)]), "not those of the problem"),
        (prices_of()._replace(rents=pd.DataFrame({"rent": [1]})), "must have the columns"),
        (prices_of()._replace(depots=prices_of().depots / 2), "whole numbers"),
    ],
)
def test_prices_that_could_prove_too_much_are_rejected(prices, message):
    with pytest.raises(rp.VerificationError, match=message):
        rp.verify(dataclasses.replace(by_hand(PARKS, CRUISES, spaces=(1, 2, None)), _site_prices=prices))


def test_a_pod_that_serves_nothing_is_rejected():
    plan = by_hand(PARKS, CRUISES, "park e 440", homes="dde")
    with pytest.raises(rp.VerificationError, match="the pod serves no route"):
        rp.verify(dataclasses.replace(plan, pods=3))


def test_a_layover_and_a_buffer_do_not_overlap():
    problem = problem_of([("a", 50, "a", 100), ("a", 115, "a", 200)], {("a", "b"): 9}, layover_s=10, buffer_s=5)
    plan = rp.solve(problem)
    routes = problem.routes.assign(start_time=[50, 114])
    legs = plan.legs.replace({"start_time": {115: 114}, "end_time": {115: 114}})
    with pytest.raises(rp.VerificationError, match="lacks its buffer"):
        rp.verify(dataclasses.replace(plan, legs=legs, problem=dataclasses.replace(problem, routes=routes)))


def test_spaces_hold_without_depots_and_only_for_methods_that_keep_them():
    problem = problem_of(ROUTES, TRAVEL)
    limited = dataclasses.replace(problem, _rules=dataclasses.replace(problem._rules, spaces=1))
    for method, message in (("exact", "finds no space"), ("hierarchical", "cannot keep to depots and spaces")):
        with pytest.raises(rp.VerificationError, match=message):
            rp.verify(dataclasses.replace(rp.solve(problem, COSTS, method=method), problem=limited))


@pytest.fixture(scope="module")
def solved():
    """The near depot has too few spaces, the kerb has none to spare, and the day opens before midnight."""
    sites = pd.DataFrame({"stop_id": ["d", "e"], "spaces": [1, None], "depot": 1, "cost_per_min": [0, 30]})
    travel = TRAVEL | {("a", "e"): 45}
    return rp.solve(problem_of(ROUTES + ROUTES[:1], travel, sites=sites, spaces=1, buffer_s=5), COSTS)


def test_the_solvers_proof_holds_when_saved_and_fails_when_doctored(solved, tmp_path):
    assert "Optimal" in rp.verify(solved.save(tmp_path))[-1]
    scale, rents, depots = prices = solved._site_prices
    for doctored in (
        {"_proof": solved._proof + np.array([[0], [0], [0], [0], [10**4 * scale]])},
        {"_site_prices": None},
        {"_site_prices": prices._replace(scale=3 * scale)},
        {"_site_prices": prices._replace(rents=rents.assign(rent=0))},
        {"_site_prices": prices._replace(rents=rents.assign(rent=rents["rent"] + 100 * scale))},
        {"_site_prices": prices._replace(depots=depots.assign(rent=depots["rent"] + [10**4 * scale, 0]))},
        {"_site_prices": prices._replace(depots=depots.assign(balance=depots["balance"] + [10**4 * scale, 0]))},
    ):
        with pytest.raises(rp.VerificationError, match="its proof gives only"):
            rp.verify(dataclasses.replace(solved, **doctored))


def test_the_scale_of_the_prices_is_saved(tmp_path):
    plan = dataclasses.replace(by_hand(PARKS, CRUISES), _site_prices=prices_of(4))
    assert rp.Plan.load(plan.save(tmp_path))._site_prices.scale == 4


def bound_by_definition(problem, rates, prices, site_prices):
    """The formula, pair by pair and second by second, in Python's integers."""
    (origin, due, destination, ready, travel), sites = (part.tolist() for part in problem._schedule), problem._sites
    scale, places = site_prices.scale, range(len(travel))
    move, rent = scale * rates.move, {}
    for place, start, end, amount in site_prices.rents.to_numpy().tolist():
        rent |= {(place, time): amount for time in range(start, end)}
    homes = {place: rest for place, *rest in site_prices.depots.to_numpy().tolist()} or dict.fromkeys(places, (0, 0))

    def gap(place, since, drive_in, drive_out, until):
        times = range(since + drive_in, until - drive_out)
        waiting = sum(min(move, scale * int(rates.park[place]) + rent.get((place, time), 0)) for time in times)
        return move * (drive_in + drive_out) + waiting if times.start <= times.stop else math.inf

    total = -sum(int(sites.spaces[place]) * amount for (place, _), amount in rent.items())
    total -= sum(int(sites.spaces[place]) * night for place, (_, night) in homes.items())
    for j, price in enumerate(prices):
        last = [gap(d, ready[j], travel[destination[j]][d], 0, sites.closes) - homes[d][0] for d in homes]
        first = [
            scale * rates.fleet + sum(homes[d]) + gap(d, sites.opens, 0, travel[d][origin[j]], due[j]) for d in homes
        ]
        links = [
            gap(p, ready[i], travel[destination[i]][p], travel[p][origin[j]], due[j]) - prices[i]
            for i in range(len(prices))
            for p in places
        ]
        total += min(price, *last) + min(first + links)
    rests = problem.layover_s * rates.park[destination].sum() + problem._rules.buffer_s * rates.park[origin].sum()
    return -(-total // scale) + int(rests)


@pytest.mark.parametrize("seed", range(30))
def test_the_bound_is_its_definition_whatever_the_prices(seed):
    random, names = np.random.default_rng(seed), list("abcd")
    routes = [(random.choice(names), t, random.choice(names), t + 5) for t in random.integers(0, 80, 6)]
    travel = {(a, b): random.integers(1, 20) for a in names for b in names if a != b}
    depot = (random.random(4) < 0.5) & (seed % 3 > 0)
    if seed % 2 and not depot[3] and depot.any():  # no way leads from d to anywhere
        travel |= {("d", b): 10**9 for b in "abc"}
    table = {"spaces": random.choice([0, 1, 2, np.nan], 4), "cost_per_min": random.choice(RATES, 4), "depot": depot}
    rules = {"layover_s": seed % 4, "buffer_s": seed % 5, "spaces": [None, 1][seed % 7 % 2]}
    problem = problem_of(routes, travel, sites=pd.DataFrame({"stop_id": names} | table), **rules)
    day, sites, scale = day_of(problem, check_tables(problem)), problem._sites, int(random.choice([1, 7, 2**35]))
    assert (day.opens, day.closes) == (sites.opens, sites.closes)
    assert np.array_equal(day.spaces.clip(max=UNLIMITED), sites.spaces)
    rates = integer_rates(rp.Costs(fleet_per_day=0.05, move_per_min=0.05), problem.stations, 1000)
    rents = [
        (place, *times, random.integers(0, 6 * scale))
        for place in np.flatnonzero(sites.spaces < UNLIMITED)
        for times in np.sort(random.integers(day.opens, day.closes + 1, 6)).reshape(3, 2)
    ]
    depots = [
        (place, random.integers(-99, 99) * scale, random.integers(99 * scale) * (sites.spaces[place] < UNLIMITED))
        for place in sites.depots
    ]
    prices, site_prices = random.integers(-300 * scale, 300 * scale, 6), prices_of(scale, rents, depots)
    expected = bound_by_definition(problem, rates, prices.tolist(), site_prices)
    assert proven_bound(day, rates, prices, site_prices) == expected


@pytest.mark.parametrize("ready", [19, 20, 21])
def test_a_dearer_pod_counts_until_the_very_second_that_a_cheaper_one_is_there(ready, monkeypatch):
    monkeypatch.setattr(bound, "_BATCH", 1)
    problem = problem_of([("a", 0, "a", 10), ("b", 0, "b", ready), ("b", ready, "b", 30)], {("a", "b"): 10})
    rates, prices = integer_rates(rp.Costs(), problem.stations, 1000), np.array([0, -100, -100])
    expected = bound_by_definition(problem, rates, prices.tolist(), prices_of(1, [], []))
    assert proven_bound(day_of(problem, check_tables(problem)), rates, prices) == expected


def test_the_bound_holds_few_parts_at_a_time_however_many_there_are(monkeypatch):
    problem = by_hand(PARKS, CRUISES).problem
    day, rates = day_of(problem, check_tables(problem)), integer_rates(COSTS, problem.stations, 1000)
    expected, search, parts, held = proven_bound(day, rates, np.arange(4)), bound._cheapest_ways, [], []

    def watched(*arguments):
        held.append(sum(part() is not None for part in parts))
        parts.append(weakref.ref(part := search(*arguments)))
        return part

    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    monkeypatch.setattr(bound, "_PAIRS_AT_ONCE", 1)
    monkeypatch.setattr(bound, "_cheapest_ways", watched)
    assert proven_bound(day, rates, np.arange(4)) == expected
    assert held == [0] * 3


@pytest.mark.parametrize("seed", range(48))
def test_the_bound_skips_no_way_that_is_cheaper_by_even_one_unit(seed, monkeypatch):
    """Rates lie a unit apart, and prices fall with time at about one of them, so that most skips are close calls."""
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)  # so that 70 stations pass the columns fetched at once
    monkeypatch.setattr(bound, "_BATCH", 1 + seed % 3)  # so that a dozen routes make several
    has_depots, has_rents, is_varied = (bool(seed & bit) for bit in (1, 2, 4))
    random, count = np.random.default_rng(seed), 70 if seed >= 44 else 5
    names = [f"s{n:02}" for n in range(count)]
    served = random.choice(names, 3, replace=False)
    routes = [(random.choice(served), t, random.choice(served), t + 2) for t in random.integers(0, 60, 12)]
    travel = {(a, b): random.integers(1, 3 + count) for a in names for b in names if a != b}
    table = {
        "spaces": np.where(has_rents & (random.random(count) < 0.6), 1, np.nan),
        "cost_per_min": 60 * (random.integers(0, 6, count) if is_varied else np.full(count, 2)),
        "depot": has_depots & (random.permutation(count) < 2),
    }
    problem = problem_of(routes, travel, sites=pd.DataFrame({"stop_id": names} | table))
    day, sites = day_of(problem, check_tables(problem)), problem._sites
    rates = integer_rates(rp.Costs(fleet_per_day=40, move_per_min=240), problem.stations, 1000)
    rents = [
        (place, *times, random.integers(0, 4))
        for place in np.flatnonzero(sites.spaces < UNLIMITED)
        for times in np.sort(random.integers(day.opens, day.closes + 1, 4)).reshape(2, 2)
    ]
    site_prices = prices_of(1, rents, [(place, random.integers(-20, 20), 0) for place in sites.depots])
    for slope, level in ((0, 0), (1, 99), (2, 99), (3, 199), (4, 299), (2, 2**60), (2, -(2**60))):
        prices = level - slope * day.schedule.ready.astype(np.int64) + random.integers(-2, 3, len(routes))
        expected = bound_by_definition(problem, rates, prices.tolist(), site_prices)
        assert proven_bound(day, rates, prices, site_prices) == expected
