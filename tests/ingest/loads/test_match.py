import dataclasses

import numpy as np
import pandas as pd
import pytest

import rapidpod as rp
from rapidpod.ingest.loads.visits import Visits
from tests.ingest.loads import world
from tests.ingest.loads.world import table


def test_ids_that_match_nothing_are_counted_and_shown(runs):
    rows = ("007", 10, 1), ("007", 15, 2), ("7", 10, 3), ("weekend", 10, 4)
    loads, findings = world.by_trip(runs, table("trip_id stop_sequence load", *rows))
    assert loads == {"007": [1, None, None, None]}
    assert "1 trip that the timetable does not have: '7'" in findings["loads_of_unknown_trips"].message
    assert "trip '007' sequence 15" in findings["loads_of_unknown_stops"].message
    assert not findings["loads_of_unplanned_trips"].warning


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("x", "A", 1), r"No trip id of the loads \('x'\) is in the timetable"),
        (("weekend", "A", 1), "none that is planned on 2025-03-03"),
        (("007", "F", 1), "None of the loads fits a stop.*trip '007' stop 'F'"),
    ],
)
def test_nothing_matching_is_an_error(runs, row, message):
    with pytest.raises(rp.InputError, match=message):
        world.by_trip(runs, table("trip_id stop_id load", row))


def test_the_stop_id_wins_over_a_sequence_that_disagrees(runs):
    rows = ("007", 10, "C", 5), ("007", 20, "code 99", 6), ("007", 40, "D", 0)
    loads, findings = world.by_trip(runs, table("trip_id stop_sequence stop_id load", *rows))
    assert loads == {"007": [None, 6, 5, 0]}
    assert findings["loads_with_other_sequence"].count == 2


def test_a_neighbour_tells_the_visit_even_if_the_other_was_missed(runs):
    loads, findings = world.by_trip(runs, table("trip_id stop_id load", ("spur", "D", 1), ("spur", "B", 2)))
    assert loads == {"spur": [None, None, None, 1, None, None, 2, None]}
    assert not findings
    loads, _ = world.by_trip(runs, table("trip_id stop_id load", ("spur", "C", 1), ("spur", "D", 2)))
    assert loads == {"spur": [None, None, 1, 2, None, None, None, None]}


def test_a_lone_count_on_a_loop_holds_for_each_visit(runs):
    loads, findings = world.by_trip(runs, table("trip_id stop_id load", ("spur", "B", 2)))
    assert loads == {"spur": [None, 2, None, None, None, None, 2, None]}
    assert findings["loads_on_loops"].count == 1


@pytest.mark.parametrize("order", [["stop_id", "load"], ["backwards"]])
def test_rows_out_of_travel_order_never_give_a_loop_too_little(runs, order):
    truth = [1, 20, 3, 4, 5, 60, 7, 0]
    rows = table("trip_id stop_id load", *zip(["spur"] * 8, world.TRIPS["spur"], truth, strict=True))
    loads, findings = world.by_trip(runs, rows.assign(backwards=-rows.index).sort_values(order))
    assert loads == {"spur": [1, 20, 60, 4, 5, 60, 20, 0]}
    assert findings["loads_on_loops"].warning


def test_a_prefix_of_the_timetables_own_is_not_stripped(tmp_path):
    runs = rp.read_gtfs(world.write_feed(tmp_path, {"1": "AB", "2": "AB", "A_9": "AB"}), date=world.DATE)
    loads, findings = world.by_trip(runs, table("trip_id load", ("A_1", 5), ("MTA_2", 6)))
    assert loads == {"2": [6, 6]}
    assert "'A_1'" in findings["loads_of_unknown_trips"].message
    assert "'MTA_'" in findings["trip_id_prefixes"].message


def test_runs_of_a_frequency_based_trip(tmp_path):
    frequencies = [("f", "23:40:00", "24:40:00"), ("g", "08:00:00", "08:40:00")]
    feed = world.write_feed(tmp_path, {"f": "AB", "g": "AB", "fixed": "AB"}, frequencies)
    runs = rp.read_gtfs(feed, date=world.DATE)
    rows = [("f", "23:43:00", 1), ("f", "00:19:00", 2), ("f", "12:00:00", 9), ("f@24:00:00", "", 3)]
    rows += [("g", "", 4), ("fixed", "01:00:00", 5)]
    loads, findings = world.by_trip(runs, table("trip_id start_time load", *rows))
    expected = {"f@23:40:00": 1, "f@24:00:00": 3, "f@24:20:00": 2, "g@08:00:00": 4, "g@08:20:00": 4, "fixed": 5}
    assert {trip: values[0] for trip, values in loads.items()} == expected
    assert findings["loads_for_every_run"].count == findings["loads_of_unknown_runs"].count == 1


def test_several_feeds_that_share_ids(tmp_path):
    elsewhere = {stop: (lat + 1, lon) for stop, (lat, lon) in world.STOPS.items()}
    north = world.write_feed(tmp_path / "north", {"1": "AB", "2": "AB", "3": "AB", "n": "AB"}, stops=elsewhere)
    south = world.write_feed(tmp_path / "south", {"1": "AB", "2": "CD", "3": "AB"})
    runs = rp.read_gtfs([north, south], date=world.DATE)
    rows = ("north:1", "A", 1), ("2", "C", 2), ("3", "A", 3), ("n", "A", 4)
    loads, findings = world.by_trip(runs, table("trip_id stop_id load", *rows))
    assert loads == {"north:1": [1, None], "south:2": [2, None], "n": [4, None]}
    assert "'3'" in findings["loads_of_ambiguous_trips"].message
    assert "loads_of_unknown_stops" not in findings


def seen_at(folder, stops, calls, lat, lon):
    """The loads of a trip whose bus is seen at one place."""
    runs = rp.read_gtfs(world.write_feed(folder / "feed", {"t": calls}, stops=stops), date=world.DATE)
    bus = world.position("t", position={"latitude": lat, "longitude": lon}, riders=9)
    (folder / "a.pb").write_bytes(world.protobuf([bus]))
    return world.by_trip(runs, folder / "a.pb")[0]["t"]


def test_a_long_stretch_may_stray_far_from_its_straight_line(tmp_path):
    assert seen_at(tmp_path, {"A": (40, -74), "B": (40.1, -74)}, "AB", 40.05, -74.03) == [9, None]


def test_degrees_of_longitude_are_short_in_the_north(tmp_path):
    """At 70 degrees, 0.006 of longitude is 230 m and 0.004 of latitude 440 m."""
    stops = {"A": (70, 20), "B": (70, 20.1), "C": (70.1, 20.1)}
    assert seen_at(tmp_path, stops, "ABC", 70.004, 20.094) == [None, 9, None]


def test_longitudes_wrap_round(tmp_path):
    assert seen_at(tmp_path, {"A": (40, 285.99), "B": (40, 286.01)}, "AB", 40, -74) == [9, None]


def test_a_stretch_ends_at_its_stops(tmp_path):
    stops = {"A": (40, -74), "B": (40.01, -74), "C": (40.05, -73.998)}
    assert seen_at(tmp_path, stops, "ABC", 40.04, -74) == [None, 9, None]


def test_a_count_that_fits_in_one_feed_is_not_lost_for_the_other(tmp_path):
    north, south = world.write_feed(tmp_path / "n", {"1": "AB"}), world.write_feed(tmp_path / "s", {"1": "CDE"})
    runs = rp.read_gtfs([north, south], date=world.DATE)
    loads, findings = world.by_trip(runs, table("trip_id stop_sequence stop_id load", ("1", 10, "C", 2)))
    assert (loads, list(findings)) == ({"s:1": [2, None, None]}, [])


def test_each_feed_offers_its_own_nearest_run(tmp_path):
    north = world.write_feed(tmp_path / "n", {"f": "AB"}, [("f", "08:00:00", "08:10:00")])
    south = world.write_feed(tmp_path / "s", {"f": "CD"}, [("f", "08:05:00", "08:10:00")])
    runs = rp.read_gtfs([north, south], date=world.DATE)
    assert list(world.by_trip(runs, table("trip_id start_time stop_id load", ("f", "08:00", "C", 2)))[0]) == [
        "s:f@08:05:00"
    ]


def test_a_start_may_be_half_an_hour_from_its_run(tmp_path):
    runs = rp.read_gtfs(world.write_feed(tmp_path, {"f": "AB"}, [("f", "08:00:00", "08:10:00")]), date=world.DATE)
    counts = table("trip_id start_time load", ("f", "08:30:00", 1), ("f", "08:30:01", 2))
    assert world.by_trip(runs, counts)[0] == {"f@08:00:00": [1, 1]}


def test_one_stop_out_of_order_does_not_blur_a_loop(runs):
    rows = zip(["spur"] * 8, "ABCEDCBF", [1, 20, 3, 5, 4, 60, 7, 0], strict=True)
    assert world.by_trip(runs, table("trip_id stop_id load", *rows))[0] == {"spur": [1, 20, 3, 4, 5, 60, 7, 0]}


def test_a_direction_is_no_obstacle_where_the_timetable_has_none(runs):
    counts = table("route_id direction_id start_time load", ("1", 1, "06:00", 9))
    assert list(world.by_trip(runs, counts)[0]) == ["007"]


def test_riders_before_a_first_stop_are_not_weighed_against_another_run(runs):
    counts = table("trip_id stop_sequence load_count", ("007", 10, 7), ("ring", 20, 50))
    assert world.by_trip(runs, counts)[0]["007"] == [7, None, None, None]


def test_a_trip_seen_on_days_with_no_date_begins_afresh_each_day(runs):
    """The last stop of one day is not the stop before the first of the next."""
    seen = [("B", 0, 5), ("C", 60, 6), ("D", 120, 7), ("B", 86_400, 50), ("C", 86_460, 6)]
    counts = table("stop_id timestamp estimated_count", *((stop, 1741003200 + at, n) for stop, at, n in seen))
    assert world.by_trip(runs, counts.assign(trip_id="spur"))[0] == {"spur": [50, 6, 7, *[None] * 5]}


@pytest.mark.parametrize("seed", range(10))
def test_a_sequence_is_found_on_its_own_run_or_not_at_all(runs, seed):
    random, run = np.random.default_rng(seed), runs.visits["run"].to_numpy()
    known = pd.Series(random.choice([1, 1, 1, 3], len(run))).groupby(run).cumsum().to_numpy()
    visits = Visits(dataclasses.replace(runs, visits=runs.visits.assign(stop_sequence=known)))
    asked = random.choice(run, 200), random.choice([np.nan, 2.0**53, *range(known.max() + 3)], 200)
    rows = {pair: row for row, pair in enumerate(zip(run, known, strict=True))}
    assert visits.at_sequence(*asked).tolist() == [rows.get(pair, -1) for pair in zip(*asked, strict=True)]


def test_a_change_to_one_blank_column_of_the_loads_reaches_no_other():
    loads = rp.read_loads(pd.DataFrame({"trip_id": ["a", "a"], "stop_sequence": [1, 2], "load": [3, 4]})).table
    loads.loc[0, "lat"], loads.loc[0, "previous_stop"] = 1.0, "x"
    assert loads.loc[0, ["lat", "previous_stop"]].tolist() == [1.0, "x"]
    assert loads["lon"].isna().all()
    assert loads["stop_id"].tolist() == ["", ""]
