import dataclasses
import itertools

import pandas as pd
import pytest

import rapidpod as rp
from tests.cases import papers_four_runs, problem_of, route_table
from tests.experiment.stand_in import interrupt, upset

ROUTES, TRAVEL = [("a", 3600, "b", 3700), ("a", 4000, "b", 4100)], {("a", "b"): 90}

pytestmark = pytest.mark.usefixtures("solved")


def test_each_row_is_what_solve_gives(town):
    runs, loads = town
    table = rp.compare(
        runs, loads=loads, layover_s=20, methods="capped", scenarios=["s1", "S5"], steps_s=[300, 600],
        pod_capacities=[8, 16], subsets=["L1", None],
    )  # fmt: skip
    ways = [("exact", None), ("capped", 300), ("capped", 600)]
    rows = table.itertuples()
    for network, capacity in itertools.product(["L1", "all"], [8, 16]):
        chosen = runs if network == "all" else runs.select(lines=network)
        problem = rp.Problem.from_runs(chosen, loads=loads, layover_s=20, pod_capacity=capacity)
        for scenario, (method, step) in itertools.product(["S1", "S5"], ways):
            row, costs = next(rows), rp.Costs.scenario(scenario)
            plan, best = rp.solve(problem, costs, method=method, step_s=step), rp.solve(problem, costs).cost.total
            assert row[1:5] == (network, capacity, scenario, method)
            costs = row.cost, row.fleet_cost, row.move_cost, row.park_cost, row.service_cost
            assert costs == dataclasses.astuple(plan.cost)
            assert (row.pods, row.empty_drive_s, row.cruise_s) == (plan.pods, plan.empty_drive_s, plan.cruise_s)
            assert (row.lower_bound, row.gap, row.error) == (best, pytest.approx(1 - best / plan.cost.total), "")
            assert (row.runs, row.pod_routes) == (len(chosen.trips), len(problem.routes))
            assert row.h_edges == len(rp.link_graph(problem).edges)
            if step:
                network_g = rp.time_space_network(problem, step_s=step)
                assert (row.step_s, row.g_vertices, row.g_edges) == (
                    step,
                    len(network_g.vertices),
                    len(network_g.edges),
                )
    assert next(rows, None) is None
    assert table["gap"].max() > 0


def test_the_papers_published_costs(data):
    problem = route_table(data, "paper/instance_3.csv")
    table = rp.compare(problem, methods="integrated", scenarios=["S1", "S2", "S3", "S4"]).query("method != 'exact'")
    assert table["cost"].tolist() == pytest.approx([437.89, 150.70, 287.19, 151.39], abs=0.0051)
    assert set(table["h_edges"]) == {17_303}


def test_no_case_is_solved_twice(solved):
    problem = papers_four_runs()
    table = rp.compare(
        {"one": problem, "same": problem}, methods=["capped", "hierarchical", "capped"], steps_s=[60, 60], cap_s=120
    )
    assert table["method"].tolist() == ["exact", "capped", "hierarchical"] * 2
    assert [(case["method"], case.get("cap_s")) for case in solved] == [
        ("exact", None),
        ("capped", 120),
        ("hierarchical", None),
    ]


def test_an_option_that_no_method_uses_is_announced(caplog):
    rp.compare(problem_of(ROUTES, TRAVEL), methods="exact", steps_s=60)
    assert "step_s, so that has no effect" in caplog.text


def test_warnings_about_the_input_name_their_network(caplog):
    clean = problem_of(ROUTES, TRAVEL)
    findings = (rp.Finding("odd", "Something is odd.", warning=True), rp.Finding("plain", "A note."))
    rp.compare({"clean": clean, "odd": dataclasses.replace(clean, findings=findings)}, methods="exact")
    assert [message for message in caplog.messages if "Compiling" not in message] == ["In 'odd': Something is odd."]


def test_free_plans_have_no_gap():
    free = rp.Costs(fleet_per_day=0, move_per_min=0, park_per_min=0)
    assert rp.compare(problem_of(ROUTES, TRAVEL), methods="capped", scenarios={"free": free})["gap"].tolist() == [0, 0]


def test_an_exact_plan_stopped_early_is_not_taken_for_the_optimum(town):
    problem, costs = rp.Problem.from_runs(town[0], loads=town[1]), rp.Costs.scenario("S5")
    row = rp.compare(problem, methods="exact", scenarios="S5", time_limit_s=0).iloc[0]
    assert row["lower_bound"] <= rp.solve(problem, costs).cost.total <= row["cost"]
    assert row["gap"] == rp.solve(problem, costs, time_limit_s=0).gap > 0


def test_an_interrupted_run_goes_on_where_it_stopped(solved, monkeypatch, tmp_path):
    problem = papers_four_runs()
    with monkeypatch.context() as patch:
        upset(patch, "hierarchical", interrupt)
        with pytest.raises(KeyboardInterrupt):
            rp.compare(problem, folder=tmp_path)
    so_far = pd.read_csv(tmp_path / "comparison.csv")
    assert so_far["error"].isna().tolist() == so_far["cost"].notna().tolist() == [True, True, False, False]
    solved.clear()
    table = rp.compare(problem, folder=tmp_path)
    assert [case["method"] for case in solved] == ["hierarchical", "capped"]
    assert table["solve_s"][:2].tolist() == so_far["solve_s"][:2].tolist()
    pd.testing.assert_frame_equal(table.drop(columns="solve_s"), rp.compare(problem).drop(columns="solve_s"))


@pytest.mark.parametrize(
    ("change", "again"),
    [
        ({}, 0),
        ({"scenarios": {"renamed": rp.Costs()}}, 0),
        ({"source": {"renamed": problem_of(ROUTES, TRAVEL)}}, 0),
        ({"source": problem_of([ROUTES[0], ("b", 4000, "b", 4100)], TRAVEL)}, 2),
        ({"source": problem_of([ROUTES[0], ("a", 4001, "b", 4100)], TRAVEL)}, 2),
        ({"source": problem_of([ROUTES[0], ("a", 4000, "a", 4100)], TRAVEL)}, 2),
        ({"source": problem_of([ROUTES[0], ("a", 4000, "b", 4101)], TRAVEL)}, 2),
        ({"source": problem_of([(a, start, "c", end) for a, start, _, end in ROUTES], {("a", "c"): 90})}, 2),
        ({"source": problem_of(ROUTES, TRAVEL | {("b", "a"): 91})}, 2),
        ({"source": problem_of(ROUTES, TRAVEL, {"a": 0.01})}, 2),
        ({"source": problem_of(ROUTES, TRAVEL, layover_s=10)}, 2),
        ({"scenarios": {"S1": rp.Costs(move_per_min=0.04)}}, 2),
        ({"scenarios": {"S1": rp.Costs(seed=1)}}, 2),
        ({"steps_s": 20}, 1),
        ({"cap_nodes": 10}, 1),
        ({"solver": "scipy"}, 1),
        ({"gap": 0.5}, 1),
    ],
)
def test_only_the_same_case_is_reused(solved, tmp_path, change, again):
    options = {"source": problem_of(ROUTES, TRAVEL), "methods": "capped", "folder": tmp_path}
    rp.compare(**options)
    solved.clear()
    rp.compare(**options | change)
    assert len(solved) == again


def test_another_versions_cases_are_not_reused(solved, tmp_path, monkeypatch):
    rp.compare(problem_of(ROUTES, TRAVEL), methods="exact", folder=tmp_path)
    monkeypatch.setattr("rapidpod.experiment.cases.__version__", "99")
    rp.compare(problem_of(ROUTES, TRAVEL), methods="exact", folder=tmp_path)
    assert len(solved) == 2


@pytest.mark.parametrize("content", ["", "[]", "{}", None])
def test_a_damaged_or_misnamed_case_is_solved_again(solved, tmp_path, caplog, content):
    first = rp.compare(problem_of(ROUTES, TRAVEL), methods="capped", folder=tmp_path)
    one, other = tmp_path.glob("*/*.json")
    one.write_text(other.read_text() if content is None else content)
    assert rp.compare(problem_of(ROUTES, TRAVEL), methods="capped", folder=tmp_path)["cost"].equals(first["cost"])
    assert len(solved) == 3
    assert "damaged" in caplog.text


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda plan: 1 / 0, "ZeroDivisionError"),
        (lambda plan: dataclasses.replace(plan, pods=9), "failed verification"),
    ],
)
def test_a_failed_case_is_recorded_and_tried_again(solved, monkeypatch, tmp_path, action, message):
    problem = papers_four_runs()
    with monkeypatch.context() as patch:
        upset(patch, "exact", action)
        table = rp.compare(problem, folder=tmp_path)
    assert message in table["error"][0]
    assert table["cost"].notna().tolist() == [False, True, True, True]
    assert table["gap"].isna().all()
    solved.clear()
    assert rp.compare(problem, folder=tmp_path)["gap"].notna().all()
    assert [case["method"] for case in solved] == ["exact"]


def test_a_grid_past_the_limit_fails_alone(monkeypatch):
    monkeypatch.setattr("rapidpod.model.schedule.MAX_GRID_NODES", 100)
    table = rp.compare(problem_of(ROUTES, TRAVEL), methods="capped", steps_s=[1, 60])
    assert ["past the limit" in error for error in table["error"]] == [False, True, False]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": ["greedy"]}, "Unknown method 'greedy'"),
        ({"methods": []}, "list of methods is empty"),
        ({"scenarios": "S9"}, "Unknown scenario"),
        ({"scenarios": [rp.Costs()]}, "scenarios by name"),
        ({"steps_s": [30, 0]}, "Each step"),
        ({"subsets": ["L1", ["L2", "L9"]]}, "no line 'L9'"),
        ({"pod_capacities": [8]}, "without loads"),
        ({"pod_capacity": 4, "pod_capacities": [8], "loads": pd.DataFrame({"trip_id": ["a"], "load": 1})}, "not both"),
        ({"subsets": ["L1"], "loads": pd.DataFrame({"trip_id": ["a"], "load": 1})}, "In the subset L1"),
        ({"gap": 5}, "The gap"),
        ({"vary": ["buffer_s"]}, "dict of lists"),
        ({"vary": {"buffer": [1]}}, "cannot vary 'buffer'. Choose among .*buffer_s"),
        ({"vary": {"buffer_s": []}}, "values of buffer_s is empty"),
        ({"vary": {"buffer_s": [0, -1]}}, "With -1 s buffer: The buffer"),
        ({"vary": {"fleet_per_day": [1, "x"]}}, "The fleet cost"),
        ({"vary": {"buffer_s": [0, 1]}, "buffer_s": 5}, "not both"),
        ({"vary": {"pod_capacity": [8]}, "pod_capacities": [8]}, "not both"),
        ({"vary": {"percentile": [50]}}, "without loads"),
        ({"vary": {"buffer_s": [0]}, "source": problem_of(ROUTES, TRAVEL)}, "finished Problem"),
        ({"vary": {"buffer_s": [0]}, "source": papers_four_runs}, "must take what is varied"),
        ({"source": lambda: 5}, "gave int, not a Problem"),
        ({"methods": "capped", "spaces": 1}, "knows no depots"),
        ({"method": "capped"}, "no option method=.*methods="),
        ({"source": "gtfs.zip"}, "needs the result of read_gtfs"),
        ({"source": problem_of(ROUTES, TRAVEL), "subsets": ["L1"]}, "no use for subsets="),
        ({"client": "a cluster"}, "distributed.Client"),
    ],
)
def test_bad_input_is_refused_before_solving(town, solved, options, message):
    with pytest.raises(rp.InputError, match=message):
        rp.compare(**{"source": town[0]} | options)
    assert not solved


@pytest.mark.parametrize("name", ["", "comparison.csv"])
def test_other_files_are_left_alone(tmp_path, name):
    (tmp_path / "comparison.csv").write_text("mine")
    with pytest.raises(rp.InputError, match="not a comparison"):
        rp.compare(problem_of(ROUTES, TRAVEL), folder=tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
