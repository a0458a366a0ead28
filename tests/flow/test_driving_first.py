import itertools

import numpy as np
import pytest

import rapidpod as rp
from rapidpod.flow import engines
from rapidpod.model.costs import park_rates
from rapidpod.model.itinerary import Itinerary, stays_of
from rapidpod.plan.stations import standing
from tests.cases import problem_of, random_case
from tests.flow.electric.programme import KW, electric_problem
from tests.flow.sites.event_network import random_limits

METHODS = [
    {},
    {"method": "integrated", "step_s": 7},
    {"method": "integrated", "step_s": 30, "solver": "scipy"},
    {"method": "hierarchical", "step_s": 10},
    {"method": "capped", "step_s": 5, "cap_s": 20},
]


@pytest.mark.parametrize("seed", range(75))
def test_no_pod_waits_where_it_could_wait_later_and_no_total_changes(seed, monkeypatch):
    (problem, costs), options = random_case(seed, routes=20, span=600), METHODS[seed % 5]
    plan = rp.solve(problem, costs, **options)
    rp.verify(plan)
    monkeypatch.setattr(engines, "driving_first", lambda found, *_: found)
    plain = rp.solve(problem, costs, **options)
    assert (plan.cost, plan.empty_drive_s, plan.cruise_s) == (plain.cost, plain.empty_drive_s, plain.cruise_s)

    rate, legs = dict(zip(problem.stations["stop_id"], park_rates(costs, problem.stations), strict=True)), plan.legs
    before = legs.shift(1)
    waited = before["end_time"] - before["start_time"] - problem.layover_s
    late = (legs["kind"] == "move") & (before["kind"] == "park") & (before["pod"] == legs["pod"])
    late &= (waited >= options.get("step_s", 1)) & (legs["pod"].shift(-1) == legs["pod"])
    assert not np.any(late & (legs["from_stop"].map(rate) == legs["to_stop"].map(rate)))


@pytest.mark.parametrize("method", ["exact", "integrated", "hierarchical"])
@pytest.mark.parametrize(
    ("rates", "waits_at", "since"), [({}, "c", 180), ({"a": 0.01, "b": 0.01}, "b", 120), ({"a": 0.01}, "a", 60)]
)
def test_a_pod_waits_as_near_its_next_route_as_the_rates_allow(method, rates, waits_at, since):
    travel = {("a", "b"): 60, ("b", "c"): 60, ("a", "c"): 120}
    problem = problem_of([("a", 0, "a", 60), ("c", 900, "c", 960)], travel, {"b": 0.03} | rates)
    legs = rp.solve(problem, method=method).legs
    assert legs[legs["kind"] == "park"][["from_stop", "start_time"]].to_numpy().tolist() == [[waits_at, since]]
    assert (legs["kind"] == "move").sum() == 1 + (waits_at == "b")


def could_drive_first(plan):
    """How many waits could be spent at the next route's stop for no more money or driving."""
    problem, legs, found = plan.problem, plan.legs, 0
    (origin, due, destination, ready, travel), sites = problem._schedule, problem._sites
    ids, park = problem.stations["stop_id"], park_rates(plan.costs, problem.stations)
    saving, stays = dict(zip(ids, plan.costs.move_per_min - park, strict=True)), standing(plan)
    for pod, routes in legs.query("kind == 'service'").groupby("pod")["route"]:
        for before, after in itertools.pairwise(routes):
            own = stays[(stays["pod"] == pod) & stays["start_time"].between(ready[before], due[after])]
            there, parked = ids[origin[after]], (own["end_time"] - own["start_time"]).sum()
            if own.empty or (own["kind"] == "charge").any() or (here := own["to_stop"].iloc[0]) == there:
                continue
            wait = range(ready[before] + travel[destination[before], origin[after]], due[after])
            others = stays[stays["to_stop"] == there]
            times = [wait[0], *(time for time in others["start_time"] if time in wait)]
            most = max(((others["start_time"] <= time) & (time < others["end_time"])).sum() for time in times)
            found += most < sites.spaces[origin[after]] and saving[there] * len(wait) >= saving[here] * parked - 1e-12
    return found


def test_pods_drive_first_within_spaces(monkeypatch):
    mended = 0
    for seed in range(16):
        problem, costs = random_limits(seed)
        try:
            plan = rp.solve(problem, costs)
        except rp.InputError:  # the case has no plan
            continue
        rp.verify(plan)
        assert not could_drive_first(plan), seed
        with monkeypatch.context() as patch:
            patch.setattr(engines, "driving_first_within_spaces", lambda found, *_: found)
            mended += could_drive_first(rp.solve(problem, costs))
    assert mended


@pytest.mark.parametrize(("spaces", "waits"), [(1, ["a", "a"]), (3, ["b", "a"])])
def test_an_electric_pod_drives_first_unless_it_charges_or_another_charges_in_the_only_space(
    spaces, waits, monkeypatch
):
    routes = [("a", 0, "a", 10, 1)] * 2 + [("b", 0, "b", 10, 1)] + [("b", 100, "b", 110, 1)] * 3
    sites = {"a": {"kw": KW}, "b": {"kw": KW, "spaces": spaces}}
    stays, charges = stays_of([0, 1], 0, [10, 20], 90), stays_of([1, 2], [0, 1], 10, [20, 100])
    found = Itinerary(np.array([3, 4, 5, -1, -1, -1], dtype=np.int32), stays, charges=charges)
    monkeypatch.setattr("rapidpod.flow.electric.solve.solve_electric", lambda *_: found)
    legs = rp.solve(electric_problem(routes, {("a", "b"): 10}, sites, battery_kwh=50)).legs
    assert legs["to_stop"][legs["kind"] == "park"].tolist() == waits
    assert legs["to_stop"][legs["kind"] == "charge"].tolist() == ["a", "b"]
