"""Runs with no count, with and without filling. All but the last test are on synthetic timetables."""

import numpy as np
import pandas as pd
import pytest

import rapidpod as rp
from rapidpod.cli.main import main
from rapidpod.support.clock import clock
from tests.ingest.feeds import finding
from tests.ingest.loads import world


def feed(folder, trips, directions=None):
    """``trips`` maps an id, whose first letter is its line, to its stops, its starting minute and minutes a stretch."""
    world.write_feed(folder)
    rows = [{"route_id": t[0], "service_id": 0, "trip_id": t, "direction_id": (directions or {}).get(t)} for t in trips]
    world.write_table(folder / "trips.txt", rows)
    world.write_table(folder / "routes.txt", [{"route_id": line, "route_type": 3} for line in {t[0] for t in trips}])
    times = [
        {"trip_id": trip, "stop_id": stop, "stop_sequence": i, "arrival_time": at, "departure_time": at}
        for trip, (stops, minute, *pace) in trips.items()
        for i, stop in enumerate(stops)
        for at in [clock(60 * (minute + i * (pace[0] if pace else 5)))]
    ]
    world.write_table(folder / "stop_times.txt", times)
    return rp.read_gtfs(folder)


def counts(column="load", **trips):
    rows = [(trip, i, load) for trip, loads in trips.items() for i, load in enumerate(loads)]
    return pd.DataFrame(rows, columns=["trip_id", "stop_sequence", column])


def filled(runs, loads, column="load", **options):
    problem = rp.Problem.from_runs(runs, loads=loads, fill_uncounted=True, **options)
    values = problem.visits.groupby("run")[column].agg(lambda values: values.fillna(-1).tolist())
    return dict(zip(problem.runs["trip_id"], values, strict=True)), problem


@pytest.mark.parametrize("directions", [None, {"a1": 0, "a2": 0, "a3": 0, "a4": 0, "a5": 1, "a6": 1}])
def test_a_run_copies_the_nearest_of_its_line_and_direction(tmp_path, directions):
    trips = {"a1": ("ABC", 480), "a2": ("ABC", 500), "a3": ("ABC", 800), "a4": ("ABC", 1000)}
    trips |= {"a5": ("CBA", 501), "a6": ("CBA", 1000), "b1": ("ABC", 500), "c1": ("ABC", 500)}
    loads = counts(a1=[40, 20], a4=[3, 4], a5=[7, 8], b1=[99, 99])
    result, problem = filled(feed(tmp_path, trips, directions), loads)
    assert [result[trip] for trip in ("a2", "a3", "a6", "c1")] == [[40, 20, 0], [3, 4, 0], [7, 8, 0], [-1] * 3]
    assert set(problem.runs["trip_id"][problem.runs["counted"]]) == {"a1", "a4", "a5", "b1"}
    assert finding(problem, "stops_with_counts").message.startswith("4 of 8 runs")
    assert finding(problem, "runs_filled").count == 3
    assert "for 2 is over an hour away" in finding(problem, "runs_filled").message
    assert "line ('c') goes their way. Each keeps 1 pod" in finding(problem, "runs_without_counts").message


def test_other_patterns_lend_the_stops_that_they_share(tmp_path):
    trips = {"a1": ("BCDE", 480), "a2": ("ABCDEF", 490), "a3": ("CD", 490), "a4": ("EDCB", 490)}
    trips |= {"b1": ("ABCA", 480), "b2": ("ACBA", 480)}
    result, _ = filled(feed(tmp_path, trips), counts(a1=[10, 30, 20, 0], b1=[1, 2, 3]))
    assert [result[trip] for trip in ("a2", "a3")] == [[10, 10, 30, 20, 20, 0], [30, 0]]
    assert result["a4"] == result["b2"] == [-1] * 4


def test_the_same_stops_win_within_the_hour_and_a_stated_direction_always(tmp_path):
    trips = {"a1": ("ABCD", 440), "a2": ("ABC", 480), "a3": ("ABCD", 481), "a4": ("ABCD", 510), "a5": ("ABC", 480)}
    runs = feed(tmp_path, trips, dict.fromkeys(trips, 0) | {"a5": 1})
    result, _ = filled(runs, counts(a1=[1, 1, 1], a2=[2, 2]))
    assert [result[trip][0] for trip in ("a3", "a4", "a5")] == [1, 2, -1]


def test_pods_are_copied_and_only_what_stays_unfilled_is_dropped(tmp_path):
    runs = feed(tmp_path, {"a1": ("ABC", 480), "a2": ("ABC", 500), "b1": ("ABC", 500)})
    result, problem = filled(runs, counts("pods", a1=[1, 3, 3]), "pods", drop_uncounted=True)
    assert result == {"a1": [1, 3, 3], "a2": [1, 3, 3]}
    assert problem.runs["counted"].tolist() == [True, False]


def test_a_peak_that_other_lines_show_is_kept(tmp_path):
    minutes = range(360, 720, 10)
    runs = feed(tmp_path, {f"{line}{minute}": ("AB", minute) for line in "abcdef" for minute in minutes})
    truth = {trip: [20 + 20 * np.exp(-(((int(trip[1:]) - 540) / 60) ** 2))] for trip in runs.trips["trip_id"]}
    seen = {trip: load for trip, load in truth.items() if trip[0] != "a" or abs(int(trip[1:]) - 540) > 80}
    result, _ = filled(runs, counts(**seen))
    assert max(load[0] for trip, load in seen.items() if trip[0] == "a") < 23
    assert result["a540"][0] == pytest.approx(40, rel=0.08)
    assert all(result[trip][0] == load[0] for trip, load in seen.items())


@pytest.mark.parametrize("power", [0, 1])
def test_running_time_counts_only_as_far_as_the_counts_show(tmp_path, power):
    pace = np.random.default_rng(0).integers(5, 10, 300).tolist()
    runs = feed(tmp_path, {f"a{n}": ("AB", 300 + 2 * n, pace[n]) for n in range(300)})
    truth = {f"a{n}": [4 * pace[n] ** power] for n in range(300)}
    result, _ = filled(runs, counts(**dict(list(truth.items())[::2])))
    assert [result[trip][0] for trip in truth] == pytest.approx([load for (load,) in truth.values()], rel=0.1)


@pytest.mark.parametrize(
    ("lacking", "options", "warns"), [(1, {}, False), (2, {}, True), (9, {"drop_uncounted": True}, False)]
)
def test_a_large_uncounted_share_is_a_warning_with_the_cure(tmp_path, lacking, options, warns):
    runs = feed(tmp_path, {f"a{n}": ("AB", 480 + n) for n in range(20)})
    problem = rp.Problem.from_runs(runs, loads=counts(**{f"a{n}": [5] for n in range(lacking, 20)}), **options)
    found = finding(problem, "runs_without_counts")
    assert (found.count, found.warning, "--fill-uncounted" in found.message) == (lacking, warns, warns)


def test_a_filled_plan_is_saved_and_verified(tmp_path, capsys):
    feed(tmp_path / "feed", {"a1": ("ABC", 480), "a2": ("ABC", 481)})
    counts(a1=[40, 40]).to_csv(tmp_path / "loads.csv", index=False)
    words = ["plan", str(tmp_path / "feed"), "--fill-uncounted", "--out", str(tmp_path / "plan")]
    assert main(words) == 2
    assert "has no effect without --loads" in capsys.readouterr().err
    assert main([*words, "--loads", str(tmp_path / "loads.csv")]) == main(["verify", str(tmp_path / "plan")]) == 0
    assert rp.Plan.load(tmp_path / "plan").pods == 6


@pytest.mark.parametrize(("city", "date", "pods"), [("salvador", "2024-03-03", 885), ("manhattan", "2016-01-05", 1024)])
def test_a_city_with_two_fifths_of_its_runs_stripped(data, city, date, pods):
    runs, loads = rp.read_gtfs(data / city / "gtfs.zip", date=date), pd.read_csv(data / city / "loads.csv.gz")
    for seed in range(3):
        kept = runs.trips["trip_id"][np.random.default_rng(seed).random(len(runs.trips)) >= 0.4]
        problem = rp.Problem.from_runs(runs, loads=loads[loads["trip_id"].isin(kept)], fill_uncounted=True)
        assert problem.runs["counted"].sum() == len(kept)
        assert rp.min_fleet(problem).pods == pytest.approx(pods, rel=0.03)
