import argparse
import dataclasses
import sys
from pathlib import Path

import pandas as pd
import pytest

import rapidpod as rp
from rapidpod.cli import compare
from rapidpod.cli.main import _parse, main
from rapidpod.cli.plan import planned
from rapidpod.experiment.variations import VARIABLES
from rapidpod.support.display import money
from tests.experiment.stand_in import interrupt, solve_in_process, upset

ROUTES = "start_stop,start_time,end_stop,end_time,line\na,08:00:00,b,08:10:00,X\na,08:05:00,b,09:00:00,Y\n"
TABLE = ["compare", "routes.csv", "--stops", "stops.txt", "--out", "study"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("routes.csv").write_text(ROUTES)
    Path("stops.txt").write_text("stop_id,stop_lat,stop_lon\na,40.70,-74.0\nb,40.71,-74.0\n")


@pytest.fixture
def solved(monkeypatch):
    return solve_in_process(monkeypatch)


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr("rapidpod.experiment.store.save_plots", lambda *_: False)


def table():
    return pd.read_csv("study/comparison.csv")


def plots():
    return sorted(path.stem for path in Path("study").glob("*.png"))


def test_a_timetable_gives_a_table_and_plots(solved, capsys):
    rp.demo_town(".", lines=2, stops_per_line=4, headway_min=120)
    grid = ["--methods", "capped", "--steps", "60", "--capacities", "8,16", "--subset", "L1", "--subset", "all"]
    assert main(["compare", "gtfs.zip", "--loads", "loads.csv", *grid, "--scenarios", "s5", "--out", "study"]) == 0
    output, rows = capsys.readouterr().out, table()
    assert rows["network"].tolist() == ["L1"] * 4 + ["all"] * 4
    assert rows["pod_capacity"].tolist() == [8, 8, 16, 16] * 2
    problem = rp.Problem.from_runs(rp.read_gtfs("gtfs.zip"), loads="loads.csv")
    cost = rp.solve(problem, rp.Costs.scenario("S5"), method="capped", step_s=60).cost.total
    assert rows["cost"].iloc[-1] == cost
    assert money(cost) in output.splitlines()[8]
    assert "8 cases solved and verified. Wrote" in output
    assert plots() == ["cost", "gap", "pods", "time", "time_by_size"]


def test_tables_and_their_subsets_are_networks(solved, no_plots):
    Path("other.csv").write_text(ROUTES.replace("08:05", "08:30"))
    assert main([*TABLE[:2], "other.csv", *TABLE[2:], "--subset", "X", "--subset", "all", "--methods", "exact"]) == 0
    assert table()[["network", "pods"]].to_numpy().tolist() == [
        ["routes X", 1],
        ["routes", 2],
        ["other X", 1],
        ["other", 1],
    ]


@pytest.mark.parametrize("rate", ["20", "1234567.5"])
def test_changed_rates_show_in_the_scenarios_name(solved, no_plots, rate):
    assert main([*TABLE, "--methods", "exact", "--scenarios", "S2", "--fleet-cost", rate]) == 0
    assert table()[["scenario", "cost"]].to_numpy().tolist() == [[f"S2 fleet={rate}", 2 * float(rate)]]


def test_an_edited_input_is_solved_again(solved, no_plots, capsys):
    assert main(TABLE) == main(TABLE) == 0
    output = capsys.readouterr()
    assert "Reusing 4 of 4 cases" in output.err
    assert "Replaced" in output.out
    Path("routes.csv").write_text(ROUTES.replace("08:05", "08:30"))
    assert main(TABLE) == 0
    assert (len(solved), set(table()["pods"])) == (8, {1})


def test_ctrl_c_says_how_to_go_on(solved, monkeypatch, capsys):
    upset(monkeypatch, "capped", interrupt)
    assert main(TABLE) == 130
    assert "Run the same command again" in capsys.readouterr().err
    assert table()["cost"].count() == 3


def test_exit_status_with_failed_cases(solved, no_plots, monkeypatch, capsys):
    with monkeypatch.context() as patch:
        upset(patch, "capped", lambda plan: 1 / 0)
        assert main(TABLE) == 0
    assert "3 cases solved and verified; 1 failed" in capsys.readouterr().out
    with monkeypatch.context() as patch:
        upset(patch, "exact", lambda plan: 1 / 0)
        assert main([*TABLE, "--methods", "exact", "--scenarios", "S2"]) == 2
    assert "No case could be solved" in capsys.readouterr().err
    upset(monkeypatch, "capped", lambda plan: dataclasses.replace(plan, pods=9))
    assert main(TABLE) == 1
    assert table()["cost"].count() == 3


def test_without_matplotlib_the_table_is_written_and_no_old_plot_stays(solved, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    assert main(TABLE) == 0
    Path("study/gap.png").touch()
    assert main([*TABLE, "--methods", "exact"]) == 0
    assert "pip install '.[plot]'" in capsys.readouterr().err
    assert (len(table()), plots()) == (1, [])


@pytest.mark.slow
def test_workers(no_plots):
    assert main([*TABLE, "--methods", "capped", "--workers", "1"]) == 0
    assert table()["pods"].tolist() == [2, 2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--capacities", "8"], "applies to a GTFS zip"),
        (["--vary", "demand=1,2"], "--demand applies to a GTFS zip"),
        (["--vary", "percentile=50"], "--percentile applies to a GTFS zip"),
        (["--spaces", "1", "--methods", "capped"], "knows no depots"),
        (["--lines", "X", "--subset", "Y"], "both choose lines"),
        (["--subset", "Z"], "no line 'Z'"),
        (["--subset", ""], "is empty"),
        (["--out", "."], "not a comparison"),
    ],
)
def test_bad_usage(capsys, options, message):
    assert main([*TABLE, *options]) == 2
    assert message in capsys.readouterr().err
    assert not Path("study").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--gap", "5"], "The gap (--gap, gap=) must be a share from 0 to 1"),
        (["--methods", "capped", "--cap-nodes", "0"], "The cap in nodes"),
        (["--scenarios", ""], "by name"),
        (["--methods", "greedy"], "Unknown method"),
        (["--steps", "0"], "Each step"),
        (["--capacities", "8,0"], "The pod capacity"),
        (["--capacities", "8", "--capacity", "9"], "not both"),
        (["--vary", "step=30"], "Choose among percentile, "),
        (["--vary", "buffer"], "lists no values"),
        (["--vary", "buffer=1,1.5"], "takes whole numbers, not '1.5'"),
        (["--vary", "buffer=1,-1"], "The buffer (--buffer"),
        (["--vary", "drop-uncounted=maybe"], "yes or no"),
        (["--vary", "move-cost=1,-1"], "The move cost"),
        (["--vary", "move-cost=1,2", "--move-cost", "3"], "not both"),
        (["--vary", "min-pods=1,3", "--vary", "max-pods=2,4"], "at least 3 pods"),
    ],
)
def test_bad_options_are_refused_before_anything_is_read(capsys, monkeypatch, options, message):
    Path("gtfs").mkdir()
    Path("loads.csv").touch()
    monkeypatch.setattr(compare.inputs, "read_runs", None)
    assert main(["compare", "gtfs", "--loads", "loads.csv", "--out", "study", *options]) == 2
    assert message in capsys.readouterr().err
    assert not Path("study").exists()


def test_varied_rules_and_rates_are_columns(solved, no_plots, capsys):
    Path("routes.csv").write_text(ROUTES.replace("08:05", "08:30"))
    grid = ["--vary", "buffer=none,1800", "--vary", "fleet-cost=10", "--vary", "fleet_per_day=20.5"]
    assert main([*TABLE, *grid, "--methods", "exact", "--scenarios", "S2"]) == 0
    assert table()["cost"].tolist() == [10, 20.5, 20, 41]
    assert [line.split()[:7] for line in capsys.readouterr().out.splitlines()[:5:2]] == [
        ["network", "buffer_s", "fleet_per_day", "scenario", "method", "pods", "cost"],
        ["all", "none", "20.5", "S2", "exact", "1", "$20.50"],
        ["all", "1800", "20.5", "S2", "exact", "2", "$41.00"],
    ]


def test_an_option_left_out_is_printed_as_its_effect(solved, no_plots, capsys):
    rp.demo_town(".", lines=1, stops_per_line=4, headway_min=240)
    grid = ["--vary", "couple-at:max-pods:speed=none:none:none,ends:9:20", "--methods", "exact"]
    assert main(["compare", "gtfs.zip", "--loads", "loads.csv", *grid, "--out", "study"]) == 0
    rows = [line.split()[2:5] for line in capsys.readouterr().out.splitlines()[1:3]]
    assert rows == [["anywhere", "unlimited", "default"], ["ends", "9", "20"]]


def test_the_percentile_is_varied_with_the_loads_own_options(solved, no_plots):
    rp.demo_town(".", lines=1, stops_per_line=4, headway_min=240)
    loads = pd.read_csv("loads.csv").drop(columns="load")
    days = [loads.assign(date=f"2025-03-0{day}", Riders=riders) for day, riders in [(3, 10), (4, 20), (5, 60)]]
    pd.concat(days).to_csv("days.csv", index=False)
    options = ["--loads", "days.csv", "--load-column", "load=Riders", "--methods", "exact", "--out", "study"]
    assert main(["compare", "gtfs.zip", *options, "--vary", "percentile=0,50,none"]) == 0
    assert (table()["pod_routes"] / table()["runs"]).tolist() == [1, 2, 4]


def test_every_rule_and_rate_has_a_name_to_be_varied_by():
    parser = argparse.ArgumentParser()
    compare.add_arguments(parser)
    assert set(VARIABLES) <= {action.dest for action in parser._actions}


@pytest.mark.slow
def test_varying_anything_gives_what_its_flag_gives_plan(solved, no_plots):
    """One axis, on which each row sets one variable."""
    rp.demo_town(".", lines=2, stops_per_line=5, headway_min=120)
    loads = pd.read_csv("loads.csv")
    loads = loads[loads["trip_id"] != loads["trip_id"][loads["load"].idxmax()]]
    loads = loads.assign(load=loads["load"].where(loads["stop_sequence"] % 3 == 1, 1) * 2)
    pd.concat([loads.assign(date="2025-03-03"), loads.assign(date="2025-03-04", load=1)]).to_csv(
        "days.csv", index=False
    )
    stops = rp.Problem.from_runs(rp.read_gtfs("gtfs.zip")).stations["stop_id"]
    pd.DataFrame({"stop_id": stops, "cost_per_min": 0}).to_csv("parking.csv", index=False)
    pd.DataFrame({"from_id": stops[1:], "to_id": stops[0], "seconds": 1}).to_csv("times.csv", index=False)
    values = "fleet-cost=1 move-cost=1 park-cost=1 service-cost=1 seed=1 "  # the table has the rates of a problem first
    values += "capacity=5 min-pods=3 drop-uncounted fill-uncounted demand=2 couple-at=ends max-pods=1 keep-coupled=900 "
    values += "speed=5 layover=3000 buffer=3000 spaces=0 kwh-per-km=2 percentile=0 sites=sites.csv "
    values += "parking=parking.csv travel-times=times.csv"
    given = {name: value for name, _, value in (word.partition("=") for word in values.split())}
    rows = [":".join(given[name] or "yes" if name == own else "none" for name in given) for own in ["", *given]]
    common = ["gtfs.zip", "--loads", "days.csv", "--scenario", "S5", "--method", "exact"]
    assert main(["compare", *common, "--vary", f"{':'.join(given)}={','.join(rows)}", "--out", "study"]) == 0
    assert set(VARIABLES) - set(table()) == {"congestion", "battery_kwh"}  # one needs a map, and one has its own test
    plain, *found = table()[["cost", "kwh"]].to_numpy().tolist()
    for word, row in zip(values.split(), found, strict=True):
        plan = planned(_parse(["plan", *common, f"--{word}", "--out", "plan"]))
        assert row == pytest.approx([plan.cost.total, plan.legs["km"].sum() * plan.problem._rules.kwh_per_km]), word
        assert row != plain, word
