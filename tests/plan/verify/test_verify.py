import dataclasses
import json

import numpy as np
import pandas as pd
import pytest

import rapidpod as rp
from rapidpod.cli.main import main
from rapidpod.graph.cover import Matching
from rapidpod.model.costs import integer_rates
from rapidpod.plan.verify.bound import proven_bound
from rapidpod.plan.verify.day import day_of
from rapidpod.plan.verify.tables import check_tables
from tests import oracles
from tests.cases import problem_of, random_case


@pytest.fixture(scope="module")
def plan():
    """Pod 1: service, park, move, service, park. Pod 2: park, service, park."""
    routes = [("a", 0, "b", 100), ("a", 400, "b", 500), ("c", 50, "c", 450)]
    travel = {("a", "b"): 60, ("b", "c"): 500, ("a", "c"): 500}
    return rp.solve(problem_of(routes, travel, {"b": 0.02}, layover_s=10))


def edited(plan, *changes):
    legs = plan.legs.copy()
    for row, column, value in changes:
        legs.loc[row, column] = value
    return dataclasses.replace(plan, legs=legs)


def test_a_sound_plan_passes_every_check(plan):
    assert plan.legs["kind"].tolist() == ["service", "park", "move", "service", "park", "park", "service", "park"]
    assert [line.split()[0] for line in rp.verify(plan)] == ["Every", "Every", "No", "Every", "The", "The"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ([(1, "kind", "fly")], "is not service, move, park or charge"),
        ([(1, "to_stop", "x")], "not a station"),
        ([(1, "end_time", 100)], "does not end after it starts"),
        ([(3, "route", 0)], "serves a route that another leg serves"),
        ([(3, "route", 7)], "names no route"),
        ([(1, "route", 0)], "names a route but serves none"),
        ([(1, "line", "7")], "names a route but serves none"),
        ([(6, "from_stop", "a")], "differs from its route in from_stop"),
        ([(6, "to_stop", "a")], "differs from its route in to_stop"),
        ([(1, "end_time", 109), (2, "start_time", 109)], "lacks its layover"),
        ([(6, "kind", "park"), (6, "route", -1)], "No pod serves route 2, from c at 00:00:50"),
        ([(3, "start_time", 410), (2, "end_time", 410)], "differs from its route in start_time"),
        ([(3, "trip_id", "other")], "differs from its route in trip_id"),
        ([(1, "end_time", 330)], r"move leg from b at 00:05:40 \(line 4 of legs.csv\) does not start when"),
        ([(1, "end_time", 350)], "does not start when"),
        ([(5, "from_stop", "a"), (5, "to_stop", "a")], "does not start where"),
        ([(5, "start_time", 5)], "the day starts at 00:00:00"),
        ([(7, "end_time", 505)], "the day ends at 00:08:30"),
        ([(3, "pod", 2)], "Pod"),
        ([(row, "pod", 20) for row in (5, 6, 7)], "pod number outside 1 to 2"),
        ([(1, "end_time", 105), (2, "start_time", 105)], "lacks its layover"),
        ([(1, "end_time", 341), (2, "start_time", 341)], "faster than the travel time"),
        ([(2, "kind", "park")], "changes place while parked"),
        ([(2, "cruise_s", 5)], "misstates its cruising"),
        ([(1, "cost", 0.0)], "misstates its cost"),
        ([(1, "cost", np.nan)], "misstates its cost"),
    ],
)
def test_tampered_legs_are_rejected(plan, changes, message):
    with pytest.raises(rp.VerificationError, match=message):
        rp.verify(edited(plan, *changes))


@pytest.mark.parametrize("name", ["route", "pod", "start_time", "end_time", "cruise_s"])
def test_legs_with_floats_for_integers_are_rejected(plan, name):
    with pytest.raises(rp.VerificationError, match=f"column {name} has the type float64. It must hold integers"):
        rp.verify(dataclasses.replace(plan, legs=plan.legs.astype({name: float})))


def test_legs_are_rejected_if_any_column_is_absent_or_has_a_gap(plan):
    for name, column in plan.legs.items():
        holed = plan.legs.assign(**{name: column.astype(object).mask(column.index == 1, pd.NA)})
        for legs in (plan.legs.drop(columns=name), holed):
            with pytest.raises(rp.VerificationError, match=f"column {name}"):
                rp.verify(dataclasses.replace(plan, legs=legs))


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ({"pods": 1}, "claims 1 pods"),
        ({"empty_drive_s": 0}, "0 s of empty driving"),
        ({"cruise_s": 9}, "9 s of cruising"),
        ({"costs": rp.Costs(fleet_per_day=14)}, "fleet cost"),
        ({"lower_bound": 1000.0}, "its proof gives only"),
        ({"lower_bound": float("nan")}, "its proof gives only"),
        ({"lower_bound": None}, "its proof gives only"),
        ({"_proof": None}, "missing or incomplete"),
        ({"_proof": pd.DataFrame({"price": [0, 0]})}, "missing or incomplete"),
        ({"_proof": pd.DataFrame({"price": [10**6] * 3})}, "its proof gives only"),
        ({"_proof": pd.DataFrame({"price": [-(2**63)] * 3})}, "out of range"),
        ({"lower_bound": -np.inf}, "its proof gives only"),
        ({"method": "integrated"}, "integrated method has a grid"),
        ({"method": "integrated", "step_s": 1}, "which integrated does not give"),
        ({"step_s": 30}, "exact method has no grid"),
        ({"step_s": 0}, "exact method has no grid"),
        ({"method": "integrated", "step_s": 2**40}, "with a step from 1 to 86,400 s"),
        ({"method": "integrated", "step_s": 1, "lower_bound": None}, "carries a proof, which integrated does not give"),
        ({"method": "capped", "step_s": 1, "stopped_early": True}, "cannot be stopped early"),
        ({"lower_bound": 1.0}, "but not that it was stopped early"),
        ({"costs": rp.Costs(fleet_per_day=1e308)}, "cannot have been solved exactly"),
        ({"device": "abacus"}, "'abacus', which does not exist"),
    ],
)
def test_false_claims_are_rejected(plan, claim, message):
    with pytest.raises(rp.VerificationError, match=message):
        rp.verify(dataclasses.replace(plan, **claim))


@pytest.mark.parametrize("part", ["total", "fleet", "move", "park"])
def test_each_part_of_the_cost_is_recomputed(plan, part):
    cost = dataclasses.replace(plan.cost, **{part: getattr(plan.cost, part) - 0.001})
    with pytest.raises(rp.VerificationError, match=f"{part} cost"):
        rp.verify(dataclasses.replace(plan, cost=cost))


def test_a_move_is_timed_in_its_own_direction(plan):
    travel = plan.problem._travel.copy()
    travel[1, 0] += 1
    with pytest.raises(rp.VerificationError, match="faster than the travel time"):
        rp.verify(dataclasses.replace(plan, problem=dataclasses.replace(plan.problem, _travel=travel)))


def test_a_cost_below_the_bound_is_rejected_however_little_below(plan):
    cost = dataclasses.replace(plan.cost, total=np.nextafter(plan.cost.total, 0))
    with pytest.raises(rp.VerificationError, match="which is less"):
        rp.verify(dataclasses.replace(plan, cost=cost, stopped_early=True))


def test_a_valid_but_dearer_plan_cannot_pass_as_optimal():
    problem, costs = random_case(5, routes=60, stations=12, span=1000)
    dearer, best = rp.solve(problem, costs, time_limit_s=0), rp.solve(problem, costs)
    assert dearer.cost.total > best.cost.total
    for proof in (dearer._proof, best._proof):
        with pytest.raises(rp.VerificationError, match="its proof gives only"):
            rp.verify(dataclasses.replace(dearer, lower_bound=dearer.cost.total, _proof=proof))


def test_a_fleet_that_is_not_the_smallest_is_rejected(plan, monkeypatch):
    unlinked = Matching(np.full(3, -1, np.int32), np.zeros(3, bool), np.zeros(3, bool))
    monkeypatch.setattr("rapidpod.graph.fleet.maximum_matching", lambda *_: unlinked)
    with pytest.raises(rp.VerificationError, match="escapes its cover"):
        rp.verify(rp.solve(plan.problem, method="hierarchical"))


@pytest.mark.parametrize("seed", range(30))
def test_no_prices_prove_more_than_the_optimum(seed):
    problem, costs = random_case(seed)
    rates, best = integer_rates(costs, problem.stations, 10_000), rp.solve(problem, costs)
    for noise in np.random.default_rng(seed).integers(-50, 50, (10, len(problem.routes))):
        bound = proven_bound(day_of(problem, check_tables(problem)), rates, best._proof["price"].to_numpy() + noise)
        assert bound / rates.scale <= oracles.dense_assignment(problem, costs)[0]


def replace_in(name, old, new):
    def change(folder):
        text = (folder / name).read_text()
        assert old in text
        (folder / name).write_text(text.replace(old, new, 1))

    return change


def set_summary(**values):
    return lambda folder: (folder / "summary.json").write_text(
        json.dumps(json.loads((folder / "summary.json").read_text()) | values)
    )


def add_to_travel(seconds):
    def change(folder):
        with np.load(folder / "data/travel.npz") as arrays:
            travel = arrays["seconds"].astype(np.int64)
        np.savez(folder / "data/travel.npz", seconds=travel + seconds)

    return change


def set_column(name, column, value):
    return lambda folder: pd.read_parquet(folder / name).assign(**{column: value}).to_parquet(folder / name)


@pytest.mark.parametrize(
    ("tamper", "message"),
    [
        (replace_in("legs.csv", "00:05:40,00:06:40", "00:05:50,00:06:40"), "does not start when"),
        (replace_in("legs.csv", "00:05:40", "soon"), "'soon' is not a time"),
        (replace_in("legs.csv", "kind", "sort"), "lacks 'kind'"),
        (lambda folder: (folder / "legs.csv").write_text((folder / "legs.csv").read_text().split("\n")[0]), "No pod"),
        (replace_in("pods.csv", "1,2,200", "1,2,100"), "pods.csv does not agree"),
        (replace_in("pods.csv", "move_s", "moves"), "in its column move_s"),
        (set_summary(pods=3), "claims 3 pods"),
        (set_summary(pods="2"), "whole number"),
        (set_summary(pod_routes=4), "gives pod_routes as 4"),
        (set_summary(layover_s=0), "gives layover_s as 0, but the rest of the plan as 10"),
        (set_summary(pod_capacity=9), "gives pod_capacity as 9"),
        (set_summary(stopped_early="no"), "'no' stands where true or false belongs"),
        (set_summary(timezone=5), "5 stands where text belongs"),
        (set_summary(format_version=0), "no format version 0"),
        (set_summary(tables=["routes", "stations", "../routes"]), "has no table '../routes'"),
        (set_summary(method="mine", lower_bound=None), "'mine', which does not exist"),
        (set_summary(tables=[]), "summary.json cannot be read"),
        (set_summary(rates={"fleet_per_day": -1}), "summary.json cannot be read"),
        (set_summary(rates={"move_per_min": 0.03 + 1e-15}), "cannot have been solved exactly"),
        (set_column("data/routes.parquet", "line", None), "line is not all text"),
        (set_column("data/stations.parquet", "park_per_min", "low"), "right kind of number"),
        (
            set_column("data/routes.parquet", "start_stop", "x"),
            "Row 0 of the problem's routes (data/routes.parquet) has as its start_stop",
        ),
        (lambda folder: pd.DataFrame({"a": [1]}).to_parquet(folder / "data/routes.parquet"), "lacks"),
        (set_column("data/stations.parquet", "park_per_min", 0.01), "misstates its cost"),
        (set_column("data/routes.parquet", "run", 0), "lack the runs that the routes were cut from"),
        (add_to_travel(0.5), "not all whole seconds"),
        (add_to_travel(2**32), "not all whole seconds"),
        (lambda folder: (folder / "data/proof.parquet").unlink(), "proof.parquet cannot be read"),
        (lambda folder: (folder / "data/travel.npz").write_bytes(b"PK"), "travel.npz cannot be read"),
    ],
)
def test_a_tampered_folder_exits_1_with_one_message(plan, tmp_path, capsys, tamper, message):
    folder = plan.save(tmp_path / "plan")
    assert main(["verify", str(folder)]) == 0
    capsys.readouterr()
    tamper(folder)
    assert main(["verify", str(folder)]) == 1
    output = capsys.readouterr()
    assert message in output.err
    assert (output.out, output.err.count("\n")) == ("", 1)


def test_a_folder_that_is_no_plan_exits_2(tmp_path, capsys):
    assert main(["verify", str(tmp_path)]) == 2
    assert "is not a plan: it has no summary.json" in capsys.readouterr().err


def test_a_problem_is_no_plan(plan):
    with pytest.raises(rp.InputError, match="not Problem"):
        rp.verify(plan.problem)
