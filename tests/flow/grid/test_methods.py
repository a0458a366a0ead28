import numpy as np
import pytest

import rapidpod as rp
from rapidpod.flow.grid import integrated
from tests import oracles
from tests.cases import papers_four_runs, problem_of, random_case, town

STEPS = [3, 7, 10, 30]


@pytest.mark.parametrize("seed", range(80))
def test_integrated_equals_networkx_on_the_literal_network(seed):
    (problem, costs), step = random_case(seed, span=120), STEPS[seed % 4]
    plan = rp.solve(problem, costs, method="integrated", step_s=step)
    assert plan.cost.total == oracles.circulation(problem, costs, step)
    rp.verify(plan)


@pytest.mark.parametrize("seed", range(60))
def test_integrated_equals_the_scipy_solver(seed, monkeypatch):
    monkeypatch.setattr(integrated, "_ARCS_PER_CALL", 100)  # so that a pass takes many calls
    (problem, costs), step = random_case(seed, routes=50, stations=10, span=400), STEPS[1 + seed % 3]
    if seed % 2:
        costs = rp.Costs(fleet_per_day=costs.fleet_per_day, move_per_min=0, park_per_min=0.03)
    ours, literal = (rp.solve(problem, costs, method="integrated", step_s=step, solver=s) for s in (None, "scipy"))
    assert ours.cost.total == literal.cost.total
    rp.verify(ours)
    rp.verify(literal)


@pytest.mark.parametrize("seed", range(30))
def test_milp_equals_integrated(seed):
    problem, costs = random_case(seed, routes=5, stations=3, span=100)
    plan = rp.solve(problem, costs, method="milp", step_s=10)
    assert plan.cost.total == rp.solve(problem, costs, method="integrated", step_s=10).cost.total
    rp.verify(plan)


@pytest.mark.parametrize("seed", range(60))
def test_the_methods_rank_as_promised(seed):
    (problem, costs), step = random_case(seed, routes=20, stations=8, span=300), STEPS[seed % 4]
    whole = rp.solve(problem, costs, method="hierarchical", step_s=step)
    literal = rp.solve(problem, costs, method="hierarchical", step_s=step, solver="scipy")
    capped = rp.solve(problem, costs, method="capped", step_s=step, cap_nodes=1 + seed)
    assert whole.pods == capped.pods == oracles.fewest_pods(problem)
    assert rp.solve(problem, costs).cost.total <= whole.cost.total == literal.cost.total <= capped.cost.total
    assert rp.solve(problem, costs).cost.total <= rp.solve(problem, costs, method="integrated", step_s=step).cost.total
    for plan in (whole, literal, capped):
        rp.verify(plan)


@pytest.mark.parametrize("seed", range(8))
def test_capped_with_scipy_is_valid_and_a_cap_beyond_the_day_changes_nothing(seed):
    problem, costs = random_case(seed)
    rp.verify(rp.solve(problem, costs, method="capped", step_s=10, cap_s=30, solver="scipy"))
    uncut = rp.solve(problem, costs, method="capped", step_s=10, cap_s=10**12)
    assert uncut.legs.equals(rp.solve(problem, costs, method="hierarchical", step_s=10).legs)


def test_a_drive_longer_than_a_piece_strands_no_pod():
    problem = problem_of([("a", 0, "a", 60), ("b", 4000, "b", 4060)], {("a", "b"): 3000}, {"a": 0.0})
    plan = rp.solve(problem, method="capped", cap_s=60)
    assert (plan.pods, plan.empty_drive_s) == (1, 3000)
    rp.verify(plan)


def test_short_pieces_hide_a_far_and_cheap_parking_site():
    problem = problem_of([("a", 0, "a", 60), ("a", 6000, "a", 6060)], {("a", "yard"): 300}, {"yard": 0.0})
    whole, capped = rp.solve(problem, method="hierarchical"), rp.solve(problem, method="capped", cap_s=120)
    assert (whole.cost.total, capped.cost.total) == (13.7 + 0.3, pytest.approx(13.7 + 2.97))


@pytest.mark.parametrize(("rates", "waits_at"), [({"a": 0.01}, "a"), ({"b": 0.01}, "b")])
def test_a_link_that_the_grid_cannot_hold_is_driven_to_the_second(rates, waits_at):
    problem = problem_of([("a", 0, "a", 61), ("b", 110, "b", 180)], {("a", "b"): 40}, rates)
    plan = rp.solve(problem, method="hierarchical")
    idle = plan.legs.set_index("kind")
    assert (plan.pods, plan.empty_drive_s, idle.loc["park", "from_stop"]) == (1, 40, waits_at)
    assert rp.solve(problem, method="integrated").pods == 2
    rp.verify(plan)


def test_cruising_on_the_grid_must_fit_whole_moves():
    problem = problem_of([("a", 0, "a", 30), ("a", 180, "a", 210)], {("a", "b"): 30}, {"b": 0.03})
    plan = rp.solve(problem, rp.Costs.scenario("S4"), method="integrated")
    assert (plan.empty_drive_s, plan.cost.park) == (120, 0.015)  # five steps: two round trips, and one parked


def test_stations_with_no_way_between_them_do_not_make_a_pass_keep_the_whole_day():
    problem = problem_of(
        [("a", 0, "b", 60), ("c", 80_000, "c", 80_060)], {("a", "b"): 5, ("a", "c"): None, ("b", "c"): None}
    )
    schedule = problem._schedule
    assert len(integrated._new_pass(schedule, schedule.travel).label) == 8
    plan = rp.solve(problem, rp.Costs.scenario("S4"), method="integrated", step_s=2000)
    assert plan.cost.total == oracles.circulation(problem, plan.costs, 2000)


def test_all_methods_agree_on_the_papers_example():
    options = {"exact": None, "integrated": 60, "hierarchical": 60, "capped": 60, "milp": 60}
    plans = [rp.solve(papers_four_runs(), method=method, step_s=step) for method, step in options.items()]
    assert len({(plan.pods, plan.cost.total) for plan in plans}) == 1


@pytest.mark.parametrize(("method", "solver"), [("milp", None), ("integrated", "scipy"), ("hierarchical", "scipy")])
def test_no_solver_drives_where_parking_costs_the_same(method, solver):
    problem = problem_of([("a", 0, "b", 60), ("a", 0, "b", 60), ("b", 900, "a", 960)], {("a", "b"): 60})
    assert rp.solve(problem, method=method, solver=solver).empty_drive_s == 0


def test_a_large_binary_programme_is_refused_with_the_way_out(tmp_path):
    with pytest.raises(rp.InputError, match=r"variables, past the limit .* integrated method"):
        rp.solve(town(tmp_path), method="milp")


@pytest.mark.parametrize("method", ["integrated", "hierarchical"])
def test_a_literal_network_that_cannot_fit_is_refused(tmp_path, method):
    with pytest.raises(rp.InputError, match=r"arcs, needs about .* GB .* default solver"):
        rp.solve(town(tmp_path, lines=100, stops_per_line=40, headway_min=60), method=method, step_s=2, solver="scipy")


def test_the_table_of_intervals():
    routes = [("a", 0, "a", 3600), ("a", 7200, "a", 14400), ("a", 1800, "b", 10800)]
    plan = rp.solve(problem_of(routes, {("a", "b"): 60}))
    table = plan.interval_stats()
    assert table["count"].tolist() == [2, 1, 2]
    assert np.array_equal(table[["mean", "min", "max"]], [[0.25, 0, 0.5], [1, 1, 1], [0.5, 0, 1]])
