"""Counts as agencies publish them, with their faults."""

import shutil

import pandas as pd
import pytest

import rapidpod as rp
from tests.ingest.feeds import finding
from tests.ingest.loads import world
from tests.ingest.loads.world import DATE, position, table

TRIPS = {
    "out": ("r1", 0, "ABC", 480),
    "next": ("r1", 0, "ABC", 484),
    "back": ("r1", 1, "CBA", 480),
    "late": ("r1", 0, "ABC", 24 * 60 + 10),
    "other": ("r2", 0, "ABC", 480),
}


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return world.timetable(tmp_path_factory.mktemp("feed"), TRIPS)


@pytest.mark.parametrize(
    ("columns", "rows", "trip"),
    [
        ("route_id direction_id trip_start_time", [("r1", 0, "08:00:00")], "out"),
        ("route_id direction_id start_time", [("1", 1, "8:00 AM")], "back"),
        ("route direction start_time", [("r1", 0, "08:03")], "next"),
        ("line start_time", [("2", "07:56")], "other"),
        ("line start_time", [("1", "00:10")], "late"),
        ("trip_id route_id start_time", [("", "r2", "08:00")], "other"),
        ("trip_id route_id start_time", [("next", "r2", "08:00")], "next"),
        ("line direction start_time stop_id", [("1", "South", "08:00", "C"), ("1", "South", "08:00", "B")], "back"),
        ("line start_time stop_id stop_sequence", [("1", "08:00", "A", 10), ("1", "08:00", "B", 20)], "out"),
    ],
)
def test_line_direction_and_start_name_a_run(city, columns, rows, trip):
    assert list(world.by_trip(city, table(columns, *rows).assign(load=9))[0]) == [trip]


def test_other_formats_may_name_runs_by_line_too(city, tmp_path):
    bus = position("", start="08:00:00", stop_id="B", riders=9)
    bus.trip.route_id, bus.trip.direction_id = "r1", 1
    (tmp_path / "a.pb").write_bytes(world.protobuf([bus]))
    trip = {"route_id": "r1", "direction_id": 1, "schedule_trip_start": f"{DATE}T08:00:00", "service_date": DATE}
    visits = table("service_date trip_id_performed stop_id departure_load", (DATE, "p", "C", 9))
    doors = table("stop_sequence boardings alightings", (10, 9, 0)).assign(**trip)
    for source in tmp_path, doors, [visits, pd.DataFrame([trip | {"trip_id_performed": "p"}])]:
        assert world.by_trip(city, source)[0] == {"back": [9, None, None]}


def test_starts_that_fit_no_run_or_several_are_left_out_and_shown(city):
    rows = ("r2", "08:02", 1), ("r2", "08:06", 2), ("r1", "08:00", 3), ("r02", "08:00", 4)
    loads, findings = world.by_trip(city, table("route_id start_time load", *rows))
    assert loads == {"other": [1, 1, 1]}
    assert "minutes off: 'r2 at 08:02:00'" in findings["loads_by_line"].message
    assert "'r2 at 08:06:00'" in findings["loads_of_unknown_starts"].message
    assert "'r1 at 08:00:00'" in findings["loads_of_ambiguous_starts"].message
    assert "leading zeros" in findings["loads_of_unplanned_lines"].message
    for row in rows[1:]:
        with pytest.raises(rp.InputError, match="None of the loads fits"):
            world.by_trip(city, table("route_id start_time load", row))


def test_directions_1_and_2_are_not_taken_for_gtfs_s(city):
    rows = [("r1", way, "08:00", 10, stop, way) for way, stop in [(1, "A"), (2, "C")]]
    loads, _ = world.by_trip(city, table("route_id direction start_time stop_sequence stop_id load", *rows))
    assert loads == {"out": [1, None, None], "back": [2, None, None]}


@pytest.mark.parametrize("folder", ["service_date=2025-03-0{}", "year=2025/month=3/day={}"])
@pytest.mark.parametrize("zipped", [False, True])
def test_parquet_in_parts_takes_columns_from_its_folders(runs, tmp_path, folder, zipped):
    root = tmp_path / "export"
    for day, riders in (3, 10), (4, 60), (5, 12):
        visits = table("scheduled_stop_sequence boarding_1 alighting_1", (10, riders, 0), (20, 0, 5))
        performed = table("trip_id_scheduled", ("007",))
        for name, frame in ("stop_visits", visits), ("trips_performed", performed):
            (parts := root / name / folder.format(day) / "trip_id_performed=p%201").mkdir(parents=True)
            (root / name / "_SUCCESS").touch()
            for row in range(len(frame)):
                frame[row : row + 1].to_parquet(parts / f"part-{row}.parquet", index=False)
    source = shutil.make_archive(root, "zip", root) if zipped else root / "stop_visits"
    loads, findings = world.by_trip(runs, source, percentile=50)
    assert loads == {"007": [12, 7, None, None]}
    assert not [finding for finding in findings.values() if finding.warning]


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("trip_id,stop_sequence,load", "10,4", "10,many"),
        ("trip_id,stop_sequence,load", "10,4", "10,-3"),
        ("trip_id,stop_sequence,load", "10,4", "10,4,5"),
        ("trip_id,date,stop_sequence,load", f"{DATE},10,4", "2025-13-45,10,4"),
        ("trip_id,stop_sequence,load_count,load_type", "10,4,1", "first,4,1"),
        ("trip_id_performed,service_date,scheduled_stop_sequence,departure_load", f"{DATE},10,4", f"{DATE},10,?"),
    ],
)
def test_a_bad_row_matters_only_if_its_trip_is_planned(runs, tmp_path, header, good, bad):
    path = tmp_path / "counts.csv"
    for trip in "weekend", "unknown":
        path.write_text(f"{header}\n007,{good}\n{trip},{bad}\n")
        loads, findings = world.by_trip(runs, path)
        assert loads == {"007": [4, None, None, None]}
        assert "1 bad row of counts.csv" in findings["bad_rows_unused"].message
        assert "bad_load_rows" not in findings
    path.write_text(f"{header}\n007,{good}\nMTA_ring,{bad}\n")
    assert "bad_load_rows" in {finding.kind for finding in rp.read_loads(path).findings}
    with pytest.raises(rp.InputError, match=r"counts\.csv, line 3"):
        world.by_trip(runs, path)


@pytest.mark.parametrize(
    ("line", "start", "fatal"),
    [("r9", "08:00", False), ("r1", "12:00", False), ("r1", "08:04", True), ("r1", "soon", True)],
)
def test_a_bad_row_by_line_and_start(city, line, start, fatal):
    counts = table("route_id start_time load", ("r2", "08:00", 1), (line, start, "many"))
    if fatal:
        with pytest.raises(rp.InputError, match="row 1"):
            world.by_trip(city, counts)
    else:
        assert list(world.by_trip(city, counts)[0]) == ["other"]


def test_ids_that_fail_to_meet_are_explained_with_the_file_to_mend(tmp_path):
    stops = dict(zip(["01", "02", "03"], world.STOPS.values(), strict=False))
    runs = rp.read_gtfs(world.write_feed(tmp_path / "feed", {"007": list(stops), "12": list(stops)}, stops=stops))
    path = tmp_path / "counts.csv"
    path.write_text("trip_id,load\n7,1\n")
    with pytest.raises(rp.InputError, match=r"leading zeros\. Restore the ids in counts\.csv"):
        world.by_trip(runs, path)
    path.write_text("trip_id,stop_sequence,stop_id,load\n12.0,10,01,1\n007,10,1,1\n007,,2,1\n")
    findings = world.by_trip(runs, path)[1]
    assert "a final .0. Restore the ids in counts.csv" in findings["loads_of_unknown_trips"].message
    for kind in "loads_of_unknown_stops", "loads_with_other_sequence":
        assert "in stops.txt differ only by leading zeros" in findings[kind].message
    visits = table("service_date trip_id_performed stop_id departure_load", (DATE, "5", "01", 1))
    performed = table("service_date trip_id_performed trip_id_scheduled", (DATE, "05", "007"))
    with pytest.raises(rp.InputError, match="'05' in trips_performed differ only by leading zeros"):
        rp.read_loads([visits, performed])


def test_capacities_whose_ids_fail_to_meet_are_pointed_out(runs):
    counts = table("trip_id stop_sequence current_load", ("007", 20, 50))
    findings = world.by_trip(runs, [counts, table("trip_id seated_capacity", ("7", 120))], vehicle_capacity=60)[1]
    assert "leading zeros. Restore the ids in trip_capacity.txt" in findings["capacities_unmatched"].message


def in_parts(folder, *rows):
    folder.mkdir(parents=True)
    for number, row in enumerate(rows):
        (folder / f"part-{number}.csv").write_text(f"trip_id,stop_sequence,load_type,load_count\n{row}\n")
    return folder


def test_a_broken_line_in_one_part_is_a_bad_row(runs, tmp_path):
    folder = in_parts(tmp_path / "planned", "007,10,1,4", "007,20,1,1,200")
    with pytest.raises(rp.InputError, match=r"planned, row 2: part-1.csv, line 2: 5 values under 4 column names"):
        world.by_trip(runs, folder)
    loads, findings = world.by_trip(runs, in_parts(tmp_path / "idle", "007,10,1,4", "weekend,20,1,1,200"))
    assert (loads, findings["bad_rows_unused"].count) == ({"007": [4, None, None, None]}, 1)


def test_undated_tables_in_parts_are_a_day_each(runs, tmp_path):
    for riders in 2, 4, 9:
        in_parts(tmp_path / str(riders) / "board_alight", f"007,10,1,{riders}", "007,20,1,1")
    assert world.by_trip(runs, tmp_path, percentile=50)[0] == {"007": [4, 1, None, None]}


def test_what_was_guessed_of_a_companion_is_told_once(tmp_path):
    main, companion = tmp_path / "board_alight.txt", tmp_path / "trip_capacity.txt"
    main.write_text("trip_id,stop_sequence,current_load\n007,20,50\n")
    companion.write_text("trip_id,seated_capacity,standing_capacity\n007,30\n")
    for source in main, [main, companion], tmp_path:
        assert finding(rp.read_loads(source), "short_rows").message.endswith("(first on line 2).")
