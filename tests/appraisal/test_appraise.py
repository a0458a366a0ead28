import dataclasses
import io
import json

import numpy as np
import pandas as pd
import pytest

import rapidpod as rp
from rapidpod.cli.main import main
from tests.cases import papers_four_runs
from tests.ingest.feeds import FREQUENCIES, STOP_TIMES, finding, warnings_of, write_feed

POD = rp.Costs(service_per_min=0.1, move_per_min=0.08)
BUS_RATES = {"bus_fleet_per_day": 90, "bus_service_per_min": 0.9, "bus_move_per_min": 0.7, "bus_park_per_min": 0.02}
BUS = rp.Costs(fleet_per_day=90, service_per_min=0.9, move_per_min=0.7, park_per_min=0.02)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """Two lines of the demo town."""
    gtfs, loads = rp.demo_town(tmp_path_factory.mktemp("town"))
    runs = rp.read_gtfs(gtfs)
    return runs.select(lines=sorted(set(runs.trips["line"]))[:2]), rp.read_loads(loads)


def planned(town, costs=POD, **rules):
    return rp.solve(rp.Problem.from_runs(town[0], loads=town[1], **rules), costs)


def fleets(found):
    return found.by_fleet.set_index("fleet")


def assert_is_the_plan(row, plan):
    legs = plan.legs.assign(hours=(plan.legs["end_time"] - plan.legs["start_time"]) / 3600)
    service, empty = (legs[legs["kind"] == kind] for kind in ("service", "move"))
    wanted = [plan.pods, plan.cost.total, *(part[name].sum() for name in ("hours", "km") for part in (service, empty))]
    found = row[["vehicles", "cost", "service_h", "empty_h", "service_km", "empty_km"]]
    assert found.tolist() == pytest.approx(wanted)


RULES = [{}, {"layover_s": 120, "buffer_s": 30, "keep_coupled_s": 600, "max_pods": 2, "demand": 1.2}]


@pytest.mark.parametrize("rules", RULES)
@pytest.mark.parametrize("start", [None, "ends", "listed"])
@pytest.mark.slow
def test_each_column_is_the_plan_that_the_same_files_give_under_its_rule(town, rules, start):
    listed = town[0].visits["stop_id"].unique()[::3].tolist()
    plan = planned(town, couple_at=listed if start == "listed" else start, **rules)
    table = fleets(rp.appraise(plan, bus_capacity=40, **BUS_RATES))
    assert_is_the_plan(table.loc["pods_anywhere"], planned(town, **rules))
    assert_is_the_plan(table.loc["pods_at_ends"], planned(town, couple_at="ends", **rules))
    assert_is_the_plan(table.loc["buses"], planned(town, BUS, **rules | {"pod_capacity": 40, "max_pods": 1}))
    assert ("pods_at_listed_stops" in table.index) == (start == "listed")


def test_a_plan_with_one_bus_sized_pod_a_run_equals_the_bus_column(town):
    buses = {"bus_capacity": 30, "bus_kwh_per_km": 1.4, **BUS_RATES}
    large = planned(town, BUS, pod_capacity=30, max_pods=1, kwh_per_km=1.4)
    as_pods = fleets(rp.appraise(large, **buses)).loc["pods_anywhere"]
    column = fleets(rp.appraise(planned(town), **buses)).loc["buses"]
    assert column["riders_over"] == large.problem.overflow.groupby("trip_id")["riders_over"].max().sum() > 0
    assert as_pods[:"cost"].tolist() == pytest.approx(column[:"cost"].tolist())
    assert as_pods[["break_even_per_day", "break_even_share"]].tolist() == pytest.approx([90, 1])


def test_at_the_break_even_cost_the_same_plan_costs_what_buses_do(town):
    plan = planned(town)
    table = fleets(rp.appraise(plan, **BUS_RATES))
    price = table["break_even_per_day"]["pods_anywhere"]
    assert plan.legs["cost"].sum() + plan.pods * price == pytest.approx(table["cost"]["buses"])


def test_each_line_is_what_planning_it_alone_gives(town):
    times = rp.Problem.from_runs(town[0], loads=town[1]).travel_times()
    lines = rp.appraise(planned(town, travel_times=times, layover_s=60), **BUS_RATES).by_line
    assert lines["saving"].is_monotonic_decreasing
    for row in lines.itertuples():
        alone, rules = (town[0].select(lines=row.line), town[1]), {"travel_times": times, "layover_s": 60}
        pods, buses = planned(alone, **rules), planned(alone, BUS, pod_capacity=70, max_pods=1, **rules)
        assert (row.pods, row.buses) == (pods.pods, buses.pods)
        assert row.saving == pytest.approx(buses.cost.total - pods.cost.total)


def small(tmp_path, loads=None, costs=None, feed=None, **rules):
    runs = rp.read_gtfs(write_feed(tmp_path / "feed", **feed or {}))
    table = loads and pd.DataFrame(loads, columns=["trip_id", "stop_sequence", "load"])
    return rp.solve(rp.Problem.from_runs(runs, loads=table, **rules), costs)


def test_riders_and_places_by_hand(tmp_path):
    """A to B is one part in four of the way to C. The way back has no count."""
    found = rp.appraise(small(tmp_path, [("out", 1, 40), ("out", 2, 8)], pod_capacity=10), bus_capacity=30)
    table = fleets(found)
    assert table["riders_over"].tolist() == [10, 0, 0]
    assert table["crowded_runs"].tolist() == [1, 0, 0]
    assert table["load_factor"].tolist() == pytest.approx([54 / 120, 64 / 160, 64 / 70], rel=1e-3)
    assert found.by_line["line"].tolist() == ["1", "2"]
    assert found.by_line["empty_place_km_saved"].tolist() == pytest.approx([60 * 1.112, np.nan], rel=1e-3, nan_ok=True)
    assert warnings_of(found) == {"runs_without_counts"}


def test_a_line_without_loads_does_not_lead_the_ranking(tmp_path):
    lines = rp.appraise(small(tmp_path, [("out", 1, 60)], POD), **BUS_RATES).by_line
    assert lines["line"].tolist() == ["1", "2"]
    assert lines["saving"][0] < lines["saving"][1]


@pytest.mark.parametrize(
    ("counted", "end"),
    [((), ", but riders were not counted"), (("out",), " on only 1 of the 2 runs"), (("out", "back"), "of 1 bus")],
)
def test_the_headline_says_when_it_rests_on_few_counts(tmp_path, counted, end):
    plan = small(tmp_path, [(trip, 1, 5) for trip in counted] or None)
    assert repr(rp.appraise(plan)).partition("\n")[0].endswith(end)


@pytest.mark.slow
def test_a_rival_that_was_stopped_far_from_its_best_is_warned_of(town, tmp_path, caplog):
    stops = town[0].stops.head(2).assign(stop_id=["east", "west"], depot=1)
    plan = planned(town, dataclasses.replace(POD, move_per_min=1, park_per_min=0), sites=stops, spaces=1)
    assert "not_proven" not in {note.kind for note in rp.appraise(plan).findings}
    assert "--time-limit" in finding(rp.appraise(plan, time_limit_s=1e-9), "not_proven").message
    page = rp.write_report(plan, tmp_path / "page.html", time_limit_s=1e-9, delays={"days": 1}).read_text("utf-8")
    warnings = page[page.index('id="warnings"') : page.index("</header>")]
    assert "tilts the comparison" in warnings
    assert "--time-limit" not in warnings
    assert "--time-limit" in caplog.text


def test_no_rate_is_invented_for_buses(tmp_path):
    plan = small(tmp_path)
    found = rp.appraise(plan)
    assert fleets(found).loc["buses", ["cost", "kwh", "load_factor"]].isna().all()
    assert found.by_fleet["break_even_per_day"].isna().all()
    assert "$" not in repr(found)
    assert "taken to have 70 places" in finding(found, "same_runs").message
    assert warnings_of(found) == {"no_loads"}
    assert "service_unpriced" in warnings_of(rp.appraise(plan, **BUS_RATES))
    for name in BUS_RATES:
        with pytest.raises(rp.InputError, match="give both"):
            rp.appraise(plan, **{name: 1})


def test_buses_skip_the_runs_that_pods_skip(tmp_path):
    found = rp.appraise(small(tmp_path, [("out", 1, 0), ("out", 2, 8), ("back", 1, 0)], min_pods=0))
    assert fleets(found)["service_h"]["buses"] == pytest.approx(1 / 3)
    assert "skip 1 run" in finding(found, "same_runs").message


def test_a_fleet_too_large_for_the_depots_is_planned_and_flagged(tmp_path):
    times = STOP_TIMES + "".join(
        f"{trip},{time},{time},{stop},{number}\n"
        for trip, stops in (("out", "ABC"), ("back", "BAC"))
        for number, (stop, time) in enumerate(zip(stops, ("06:00:00", "06:30:00", "09:00:00"), strict=True), 1)
    ).replace("back,06:30:00,06:30:00", "back,08:00:00,08:00:00")
    loads = [("out", 1, 30), ("out", 2, 1), ("back", 1, 1), ("back", 2, 30)]
    sites = pd.DataFrame({"stop_id": ["A"], "depot": 1, "spaces": 3})
    found = rp.appraise(small(tmp_path, loads, feed={"stop_times": times}, sites=sites))
    assert fleets(found)["vehicles"].tolist() == [2, 4, 3]
    assert "need at least 4 spaces, and the depots have 3" in finding(found, "depots_too_small").message
    assert "favours buses" in finding(found, "spaces").message


@pytest.mark.slow
def test_batteries_bind_pods_and_not_buses(tmp_path):
    found = rp.appraise(small(tmp_path, battery_kwh=4))
    assert fleets(found)["vehicles"].tolist() == [1, 2, 2]
    assert "without refuelling" in finding(found, "batteries").message


def test_a_fleet_that_needs_travel_times_the_plan_lacks_is_left_out_with_the_reason(tmp_path):
    times = pd.DataFrame({"from_id": ["A", "C"], "to_id": ["C", "A"], "seconds": 600})
    found = rp.appraise(small(tmp_path, [("out", 1, 40), ("out", 2, 8)], couple_at="ends", travel_times=times))
    assert fleets(found).index.tolist() == ["buses", "pods_at_ends"]
    assert "Plan without --couple-at" in finding(found, "fleet_unplanned").message


def test_a_table_of_routes_has_no_buses():
    with pytest.raises(rp.InputError, match="no bus runs"):
        rp.appraise(rp.solve(papers_four_runs()))


def with_blocks(blocks, starts):
    """Runs of half an hour from A to C, starting on those hours."""
    trips = "".join(f"r1,week,t{n},{block}\n" for n, block in enumerate(blocks))
    times = "".join(f"t{n},{h}:00:00,{h}:00:00,A,1\nt{n},{h}:30:00,{h}:30:00,C,2\n" for n, h in enumerate(starts))
    return {"trips": f"route_id,service_id,trip_id,block_id\n{trips}", "stop_times": STOP_TIMES + times}


@pytest.mark.parametrize(
    ("blocks", "starts", "vehicles", "words"),
    [
        ("xxy", (6, 7, 8), 2, "At most 1 of them"),
        (["x", "x", "", ""], (6, 7, 8, 8), 3, "2 more"),
        (["", ""], (6, 7), None, "no record"),
        (["x", "", ""], (6, 7, 8), None, "only 1 of its 3 runs"),
        ("xx", (6, 6), None, "a block is not a bus"),
        ("wxyz", (6, 7, 8, 9), None, "not a bus's day"),
    ],
)
def test_todays_fleet_is_shown_only_where_blocks_tell_it(tmp_path, blocks, starts, vehicles, words):
    found = rp.appraise(small(tmp_path, feed=with_blocks(blocks, starts)).save(tmp_path / "plan"))
    assert fleets(found)["vehicles"].get("today") == vehicles
    assert words in finding(found, "today" if vehicles else "today_unknown").message


def test_todays_buses_drive_back_between_their_runs(tmp_path):
    today = fleets(rp.appraise(small(tmp_path, feed=with_blocks("xxy", (6, 7, 8))))).loc["today"]
    assert today["empty_km"] == pytest.approx(4.45, abs=0.01)
    assert pd.isna(today["cost"])


def test_a_block_is_not_shared_by_the_runs_of_a_headway_or_by_two_feeds(tmp_path):
    feed = with_blocks("xx", (6, 9)) | {"frequencies": FREQUENCIES + "t0,06:00:00,06:20:00,600\n"}
    one, two = (write_feed(tmp_path / name, **feed) for name in ("one", "two"))
    assert rp.read_gtfs(one).trips["block_id"].tolist() == ["", "", "x"]
    assert set(rp.read_gtfs([one, two]).trips["block_id"]) == {"", "one:x", "two:x"}


def test_a_plan_of_format_1_is_appraised_without_todays_fleet(request):
    found = rp.appraise(request.config.rootpath / "tests/plan/saved/v1_synthetic_town")
    assert fleets(found).index.tolist() == ["buses", "pods_at_ends", "pods_anywhere"]


def test_a_plan_that_does_not_hold_is_refused(tmp_path):
    with pytest.raises(rp.VerificationError):
        rp.appraise(dataclasses.replace(small(tmp_path), pods=5))


def test_the_command_takes_a_timetable_or_a_plan(tmp_path, capsys):
    feed = write_feed(tmp_path / "feed", routes="route_id,route_short_name,route_type\nr1,=<b>,3\nr2,2,3\n")
    rates = ["--bus-fleet-cost", "$90", "--bus-service-cost", "1"]
    assert main(["appraise", str(feed), "--layover", "60", *rates, "--out", f"{tmp_path}/plan"]) == 0
    assert capsys.readouterr().out.startswith("1 pod in place of 1 bus, for $14.93 a day against $131.23, but ")
    assert main(["appraise", f"{tmp_path}/plan", *rates, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["by_fleet"][0]["cost"] == pytest.approx(131.23)
    assert main(["appraise", f"{tmp_path}/plan", "--csv", "lines"]) == 0
    assert set(pd.read_csv(io.StringIO(capsys.readouterr().out))["line"]) == {"'=<b>", "2"}
    for flag, value in [("--layover", "60"), ("--scenario", "S1"), ("--method", "exact")]:
        assert main(["appraise", f"{tmp_path}/plan", flag, value]) == 2
        assert f"Leave out {flag}" in capsys.readouterr().err
    assert "<b>" not in rp.appraise(tmp_path / "plan")._repr_html_()
    assert main(["appraise", str(feed), "--out", f"{tmp_path}/plan", "--json"]) == 0
    output = capsys.readouterr()
    assert "in place of the plan that was there" in output.err
    assert json.loads(output.out)["date"] == str(rp.read_gtfs(feed).date)


def test_the_day_the_rules_and_the_inputs_warnings_are_shown(tmp_path):
    plan = small(tmp_path, buffer_s=45, demand=2)
    warning = finding(plan.problem, "rules_without_loads")
    found = rp.appraise(plan, **BUS_RATES)
    assert warning in found.findings
    assert all(words in repr(found) for words in (str(plan.problem.date), "45 s before each route", "$0.03 parked"))
    page = rp.write_report(plan, tmp_path / "page.html", delays={"days": 1}).read_text()
    assert page.count("nothing is changed by") == 1


def test_a_method_without_a_bound_is_said_to_prove_nothing(tmp_path):
    plan = small(tmp_path)
    assert "proves none" in finding(rp.appraise(rp.solve(plan.problem, method="capped")), "not_proven").message
    assert "not_proven" not in {note.kind for note in rp.appraise(plan).findings}


@pytest.mark.parametrize(("city", "vehicles"), [("manhattan", [543, 1423, 1024]), ("salvador", [748, 487, 1150, 885])])
def test_the_known_fleets_of_real_cities(data, city, vehicles):
    runs = rp.read_gtfs(data / city / "gtfs.zip", date={"manhattan": "2016-01-05", "salvador": "2024-03-03"}[city])
    plan = rp.solve(rp.Problem.from_runs(runs, loads=data / city / "loads.csv.gz"))
    assert rp.appraise(plan).by_fleet["vehicles"].tolist()[-len(vehicles) :] == vehicles
