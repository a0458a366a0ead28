"""Timestamps become service days and starts, and days are combined stretch by stretch."""

import datetime

import pandas as pd
import pytest

import rapidpod as rp
from rapidpod.ingest.loads import piles
from rapidpod.ingest.loads.read import read_days
from tests.ingest.loads import world
from tests.ingest.loads.world import position, table

TRIPS = {"f": ("r1", 0, "AB", 0), "evening": ("r1", 0, "ABC", 19 * 60 - 3), "night": ("r1", 0, "ABC", 24 * 60 - 3)}
HEADWAYS = [("f", "00:00:00", "26:00:00")]


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return world.timetable(tmp_path_factory.mktemp("feed"), TRIPS, frequencies=HEADWAYS)


def in_every_format(folder, date, start):
    yield table("trip_id date start_time load", ("f", date, start, 9))
    yield table("trip_id start_date start_time stop_id estimated_count", ("f", date, start, "B", 9))
    yield table("route_id date trip_start_time load", ("r1", date, start, 9))
    columns = "DataFrameRef DatedVehicleJourneyRef OriginAimedDepartureTime StopPointRef EstimatedPassengerCount"
    yield table(columns, (date, "f", start, "B", 9))
    yield [
        table("service_date trip_id_performed stop_id departure_load", (date, "p", "A", 9)),
        table("service_date trip_id_performed trip_id_scheduled schedule_trip_start", (date, "p", "f", start)),
    ]
    (folder / "a.json").write_bytes(
        world.siri([world.journey("f", "B", 9, date) | {"OriginAimedDepartureTime": str(start)}])
    )
    yield folder / "a.json"


@pytest.mark.parametrize(
    ("date", "start", "run"),
    [
        ("2025-03-05", "2025-03-05T13:00:00+00:00", "08:00:00"),
        ("2025-07-05", pd.Timestamp("2025-07-05 14:00", tz="Europe/Berlin"), "08:00:00"),
        ("2025-03-09", "2025-03-09T01:00:00-05:00", "02:00:00"),
        ("2025-03-05", "2025-03-06T05:20:00Z", "24:20:00"),
        ("2025-03-05", "/Date(1741179600000-0500)/", "08:00:00"),
        ("2025-03-05", "2025-03-05 07:00:00 -6:00", "08:00:00"),
        ("2025-03-06", 1741238400, "00:20:00"),
    ],
)
def test_a_start_names_the_same_run_in_every_format(city, tmp_path, date, start, run):
    for source in in_every_format(tmp_path, date, start):
        assert list(world.by_trip(city, source)[0]) == [f"f@{run}"]


def test_a_start_with_no_date_east_of_greenwich(tmp_path):
    runs = world.timetable(tmp_path, TRIPS, "Australia/Sydney", HEADWAYS)
    counts = table("trip_id start_time load", ("f", "2025-03-04T13:20:00Z", 9))
    assert list(world.by_trip(runs, counts)[0]) == ["f@00:20:00"]


def test_with_no_time_zone_a_local_clock_serves_and_utc_is_pointed_out(tmp_path):
    runs = world.timetable(tmp_path, TRIPS, "", [("f", "08:00:00", "09:00:00")])
    for start, count in ("2025-03-05T08:20:00-05:00", 1), ("2025-03-05T13:20:00Z", 3):
        loads, findings = world.by_trip(runs, table("trip_id start_time load", ("f", start, 9)))
        assert (len(loads), "loads_without_time_zone" in findings) == (count, count > 1)


@pytest.mark.parametrize(("trip", "midnight"), [("evening", "2025-03-04T00:00Z"), ("night", "2025-03-04T00:00-05:00")])
def test_a_trip_seen_across_a_midnight_is_of_one_day(city, tmp_path, trip, midnight):
    first = datetime.datetime.fromisoformat(midnight)
    seen = [
        (first + datetime.timedelta(day, seconds), riders)
        for day, peak in enumerate([10, 40, 50])
        for seconds, riders in [(-60, peak), (60, 0)]
    ]
    for number, (time, riders) in enumerate(seen):
        bus = position(trip, date="", stop_id="B", riders=riders)
        (tmp_path / f"{number}.pb").write_bytes(world.protobuf([bus], int(time.timestamp())))
    reports = table("trip_id stop_id timestamp estimated_count", *((trip, "B", *pair) for pair in seen))
    plain = table("trip_id stop_sequence date load", *((trip, 10, *pair) for pair in seen))
    for source in tmp_path, reports, plain:
        loads, findings = world.by_trip(city, source, percentile=50)
        assert (loads[trip][0], findings["days_combined"].count) == (40, 3)
        days = read_days(source, timezone=city.timezone)
        assert [day.dates for day in days] == [("2025-03-03",), ("2025-03-04",), ("2025-03-05",)]


def test_a_date_kept_as_a_midnight_is_that_date():
    for zone in None, "UTC", "Asia/Tokyo":
        assert rp.read_loads(table("trip_id date load", ("a", pd.Timestamp("2025-03-03", tz=zone), 1))).dates == (
            "2025-03-03",
        )


def test_dates_with_times_are_still_read_like_the_rest_of_their_column():
    counts = table("trip_id date load", ("a", "03/04/2025 08:00", 1), ("a", "13/04/2025 08:00", 1))
    assert rp.read_loads(counts).dates == ("2025-04-03", "2025-04-13")


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("trip", ["evening", "f"])
def test_starts_seconds_apart_are_one_run(city, trip, dated):
    starts, loads = ["19:00:10", "19:01:05", "19:00:42"], [10, 60, 12]
    counts = pd.DataFrame({"trip_id": trip, "start_time": starts, "stop_sequence": 10, "load": loads})
    counts = counts.assign(date=pd.date_range(world.DATE, periods=3)) if dated else counts
    loads, findings = world.by_trip(city, counts, percentile=50)
    assert [values[0] for values in loads.values()] == [12]
    assert "percentile_of_one_day" not in findings


def test_every_name_of_a_stretch_has_one_percentile(city, monkeypatch):
    sources = [
        table("trip_id date stop_sequence load", ("evening", "2025-03-03", 10, 10), ("night", "2025-03-03", 10, 3)),
        table("trip_id date stop_id load", ("MTA_evening", "2025-03-04", "A", 60)),
        table("trip_id service_date stop_sequence load_count", ("evening", "2025-03-05", 20, 12)),
    ]
    for size in piles.BATCH_ROWS, 1:
        monkeypatch.setattr(piles, "BATCH_ROWS", size)
        assert world.by_trip(city, sources, percentile=50)[0] == {"evening": [12, None, None], "night": [3, None, None]}


def test_batches_with_and_without_timestamps_mix(city, monkeypatch):
    monkeypatch.setattr(piles, "BATCH_ROWS", 1)
    counts = table("trip_id start_time load", ("night", "", 1), ("f", "2025-03-05T13:00Z", 2), ("evening", "", 3))
    loads, _ = world.by_trip(city, [counts[:1], counts[1:2], counts[2:]])
    assert {trip: values[0] for trip, values in loads.items()} == {"night": 1, "f@08:00:00": 2, "evening": 3}


def test_a_timestamp_tells_the_days_of_a_table_with_no_dates(city):
    seen = ["04T00:00", "05T00:00", "04T23:59", "05T00:01", "06T00:00"]
    rows = [("evening", f"2025-03-{at}Z", load) for at, load in zip(seen, (10, 60, 60, 60, 10), strict=True)]
    loads, findings = world.by_trip(city, table("trip_id timestamp load", *rows), percentile=50)
    assert (loads["evening"][0], findings["days_combined"].count) == (10, 3)


def test_a_cancelled_trip_is_no_empty_day(runs):
    days = [("2025-03-03", 40, "Scheduled"), ("2025-03-04", 0, "Canceled"), ("2025-03-05", 0, "Canceled")]
    visits = table("service_date trip_id_performed stop_id departure_load", *((day, "p", "A", n) for day, n, _ in days))
    columns = "service_date trip_id_performed trip_id_scheduled schedule_relationship"
    performed = table(columns, *((day, "p", "007", how) for day, _, how in days))
    loads, findings = world.by_trip(runs, [visits, performed], percentile=50)
    assert (loads["007"][0], findings["cancelled_visits"].count) == (40, 2)


@pytest.mark.parametrize("start", ["2025-03-05 08:00:00 CST", "03/05/2025 13:00 UTC"])
def test_a_start_that_has_several_meanings_is_refused(start):
    with pytest.raises(rp.InputError, match="Write it like 2025-01-31T"):
        rp.read_loads(table("trip_id start_time load", ("f", start, 9)))


def test_undated_frames_are_a_day_each_as_files_are(runs):
    frames = [world.table("trip_id stop_sequence load", ("007", 10, riders)) for riders in (2, 4, 9)]
    assert world.by_trip(runs, frames, percentile=50)[0] == {"007": [4, None, None, None]}
    assert [day.table["load"].tolist() for day in read_days(frames)] == [[2], [4], [9]]
    with pytest.raises(rp.InputError, match=r"The loads\[1\] frame has no column load"):
        rp.read_loads([frames[0], frames[1].drop(columns="load")])
