import itertools
from functools import partial

import numpy as np
import pandas as pd
import pytest

import rapidpod as rp
from tests.cases import problem_of

PAPERS = ["integrated", "hierarchical", "capped"]
TWO_ROUTES = partial(problem_of, [("a", 3600, "b", 3700), ("a", 4000, "b", 4100)], {("a", "b"): 90})

pytestmark = pytest.mark.usefixtures("solved")


def test_each_row_is_what_solve_gives_under_its_rules_and_rates(town, caplog):
    runs, loads = town
    vary = {"move_per_min": [0.03, 0.5], "max_pods": [None, 1], "buffer_s": np.array([0, 3600, 0])}
    table = rp.compare(runs, loads=loads, methods="exact", scenarios="S5", pod_capacities=4, vary=vary)
    assert list(table)[:6] == ["network", "pod_capacity", "max_pods", "buffer_s", "move_per_min", "scenario"]
    grid = itertools.product([None, 1], [0, 3600], [0.03, 0.5])
    for row, (most, buffer, move) in zip(table.to_dict("records"), grid, strict=True):
        problem = rp.Problem.from_runs(runs, loads=loads, pod_capacity=4, max_pods=most, buffer_s=buffer)
        plan = rp.solve(problem, rp.Costs(move_per_min=move, park_per_min=rp.Costs.scenario("S5").park_per_min))
        assert (row["max_pods"], row["buffer_s"], row["move_per_min"]) == (most, buffer, move)
        assert (row["pods"], row["cost"], row["lower_bound"]) == (plan.pods, plan.cost.total, plan.lower_bound)
        assert row["riders_over"] == problem.overflow["riders_over"].sum()
    assert table["cost"].is_unique
    assert table["riders_over"].any()
    assert caplog.text.count("With trains of at most 1: ") == 1


def test_capacities_are_a_variation_like_any_other(town, solved, tmp_path):
    options = {"loads": town[1], "methods": "exact", "folder": tmp_path}
    table = rp.compare(town[0], pod_capacities=[8, 16], **options)
    pd.testing.assert_frame_equal(rp.compare(town[0], vary={"pod_capacity": [8, 16]}, **options), table)
    assert len(solved) == 2


def test_values_that_are_no_numbers_have_names(town):
    stops = rp.Problem.from_runs(town[0]).stops
    first, second = stops["stop_id"][:2]
    vary = {"couple_at": [None, "ends", [first, second], stops[["stop_id"]]], "drop_uncounted": True}
    table = rp.compare(town[0], loads=town[1], methods="exact", vary=vary)
    assert table["couple_at"].fillna("").tolist() == ["", "ends", f"{first}+{second}", "table 4"]
    assert table["drop_uncounted"].dtype == "boolean"


def test_the_percentile_needs_the_days_apart(town):
    counts = pd.read_csv(town[1])
    days = pd.concat([counts.assign(date="2025-03-03", load=10), counts.assign(date="2025-03-04", load=40)])
    table = rp.compare(town[0], loads=days, methods="exact", vary={"percentile": [0, 50, 100]})
    assert (table["pod_routes"] / table["runs"]).tolist() == [1, 2, 3]
    with pytest.raises(rp.InputError, match="already combined"):
        rp.compare(town[0], loads=rp.read_loads(days), vary={"percentile": [0, 50]})


def test_a_finished_problem_can_have_its_rates_varied_and_a_function_its_rules():
    options = {"methods": "exact", "scenarios": "S2"}
    assert rp.compare(TWO_ROUTES(), vary={"fleet_per_day": [1, 2]}, **options)["cost"].tolist() == [1, 2]
    assert rp.compare(TWO_ROUTES, vary={"layover_s": [210, 211]}, **options)["pods"].tolist() == [1, 2]


def test_the_papers_methods_are_left_out_where_they_cannot_keep_the_rules(caplog):
    table = rp.compare(TWO_ROUTES, vary={"spaces": [None, 1]})
    assert table["method"].tolist() == ["exact", *PAPERS, "exact"]
    assert "left out" not in caplog.text
    limited = TWO_ROUTES(sites=pd.DataFrame({"stop_id": ["a"], "spaces": 1}))
    named = rp.compare({"free": TWO_ROUTES(), "limited": limited}, methods="capped")
    assert named["method"].tolist() == ["exact", "capped", "exact"]
    assert "capped is left out for 1 of the 2 problems" in caplog.text
    assert {*table["error"], *named["error"]} == {""}


@pytest.mark.parametrize("methods", [{}, {"methods": "exact"}])
def test_depots_and_batteries_get_the_method_that_keeps_them(town, methods, caplog):
    runs, loads = town
    stop = rp.Problem.from_runs(runs).stations["stop_id"][0]
    options = {"loads": loads, "sites": pd.DataFrame({"stop_id": [stop], "depot": 1, "kw": 50}), "spaces": 1}
    table = rp.compare(runs, vary={"battery_kwh": [None, 10]}, **options, **methods)
    plans = [rp.solve(rp.Problem.from_runs(runs, battery_kwh=kwh, **options)) for kwh in (None, 10)]
    assert table[["method", "error"]].to_numpy().tolist() == [["exact", ""], ["electric", ""]]
    assert table["cost"].tolist() == [plan.cost.total for plan in plans]
    assert table["lower_bound"].tolist() == [plans[0].cost.total] * 2
    assert "left out" not in caplog.text


def test_values_that_go_together_are_not_crossed(town, caplog):
    runs, loads = town
    sizes = [(4, 5.0, 0.3), (16, 13.7, 0.6), (4, 7.0, 0.3), (4, 5.0, 0.3)]
    vary = {("pod_capacity", "fleet_per_day", "kwh_per_km"): sizes, "move_per_min": [0.03, 0.5]}
    table = rp.compare(runs, loads=loads, methods="exact", vary=vary)
    cases = table[["pod_capacity", "fleet_per_day", "kwh_per_km", "move_per_min"]].itertuples(index=False)
    expected = {
        (riders, price, kwh, move): rp.solve(
            rp.Problem.from_runs(runs, loads=loads, pod_capacity=riders),
            rp.Costs(fleet_per_day=price, move_per_min=move),
        ).cost.total
        for riders, price, kwh in sizes
        for move in (0.03, 0.5)
    }
    assert (len(table), dict(zip(cases, table["cost"], strict=True))) == (6, expected)
    assert "favours the largest" not in caplog.text
    rp.compare(runs, loads=loads, methods="exact", pod_capacities=[4, 16])
    assert "favours the largest" in caplog.text


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({("buffer_s", "layover_s"): [1, 2]}, "in tuples of 2"),
        ({("buffer_s", "layover_s"): [(1, 2)], "buffer_s": [3]}, "buffer_s is varied twice"),
        ({("buffer_s", "step_s"): [(1, 2)]}, "cannot vary 'step_s'"),
    ],
)
def test_values_that_cannot_go_together(vary, message):
    with pytest.raises(rp.InputError, match=message):
        rp.compare(TWO_ROUTES, vary=vary)
