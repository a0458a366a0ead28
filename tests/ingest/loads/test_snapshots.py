import gzip
import json
import subprocess
import sys
import tempfile

import pandas as pd
import pytest
from google.protobuf import json_format
from google.transit import gtfs_realtime_pb2

import rapidpod as rp
from rapidpod.ingest.loads import piles, reader
from tests.ingest.loads import world
from tests.ingest.loads.world import position


@pytest.fixture(params=["protobuf", "json", "json as in the .proto"])
def snapshot(request, tmp_path):
    """Write vehicles without the MTA's extension, by the official bindings."""

    def write(*vehicles):
        content = world.protobuf(vehicles)
        if request.param != "protobuf":
            raw = request.param != "json"
            feed = gtfs_realtime_pb2.FeedMessage.FromString(content)
            content = json_format.MessageToJson(
                feed, preserving_proto_field_name=raw, use_integers_for_enums=raw
            ).encode()
        (tmp_path / "snapshot").write_bytes(content)
        return tmp_path / "snapshot"

    return write


def test_status_decides_the_stretch_but_only_with_a_sequence(runs, snapshot):
    path = snapshot(
        position("007", current_stop_sequence=20, occupancy_percentage=10),
        position("007", current_stop_sequence=20, current_status="STOPPED_AT", occupancy_percentage=120),
        position("007", stop_id="D", current_status="STOPPED_AT", occupancy_percentage=30),
        position("1e5", current_stop_sequence=10, current_status="INCOMING_AT", occupancy_percentage=0),
    )
    loads, _ = world.by_trip(runs, path, vehicle_capacity=50)
    assert loads == {"007": [5, 60, 15, None]}


def test_unset_occupancy_and_statuses_6_to_8_are_not_loads(snapshot):
    vehicles = [position(str(status), occupancy_status=status) for status in range(9)]
    path = snapshot(*vehicles, position("unset"), position("", occupancy_status=1))
    loads = rp.read_loads(path, vehicle_capacity=40)
    assert loads.table["load"].tolist() == [0, 10, 20, 30, 36, 40]
    counts = {finding.kind: finding.count for finding in loads.findings}
    assert (counts["reports_without_load"], counts["reports_without_trip"]) == (4, 1)
    with pytest.raises(rp.InputError, match="--vehicle-capacity"):
        rp.read_loads(path)


def test_a_position_alone_finds_the_nearest_stretch(runs, snapshot):
    def at(lat, lon, percentage):
        return position("007", position={"latitude": lat, "longitude": lon}, occupancy_percentage=percentage)

    path = snapshot(at(40.704, -73.995, 10), at(40.726, -73.993, 30), at(41.5, -74, 99))
    loads, findings = world.by_trip(runs, path, vehicle_capacity=100)
    assert loads == {"007": [10, None, 30, None]}
    assert findings["loads_off_route"].count == 1


def test_the_start_time_names_a_run(tmp_path, snapshot):
    feed = world.write_feed(tmp_path / "feed", {"f": "AB"}, [("f", "08:00:00", "09:00:00")])
    runs = rp.read_gtfs(feed, date=world.DATE)
    path = snapshot(position("f", start="08:20:00", stop_id="B", occupancy_percentage=7))
    assert world.by_trip(runs, path, vehicle_capacity=100)[0] == {"f@08:20:00": [7, None]}
    path.write_bytes(
        world.siri([world.journey("f", "B", 7) | {"OriginAimedDepartureTime": "2025-03-03T08:40:00-05:00"}])
    )
    assert world.by_trip(runs, path)[0] == {"f@08:40:00": [7, None]}


def test_the_mta_extension_gives_the_count_or_else_the_capacity(tmp_path):
    vehicles = [position("a", riders=0, occupancy_percentage=90), position("b", capacity=80, occupancy_percentage=50)]
    (tmp_path / "a.pb").write_bytes(world.protobuf(vehicles))
    vehicle = {"trip": {"trip_id": 3}, "[transit_realtime.crowding_descriptor]": {"estimated_count": 6}}
    (tmp_path / "b.json").write_text(json.dumps({"entity": [{"vehicle": vehicle}]}), encoding="utf-16")
    table = rp.read_loads(tmp_path, vehicle_capacity=10).table
    assert table[["trip_id", "load"]].to_numpy().tolist() == [["a", 0], ["b", 40], ["3", 6]]


def test_unreadable_snapshots_are_reported_and_skipped(runs, tmp_path):
    good = world.protobuf([position("007", stop_id="B", riders=9)])
    (tmp_path / "2025/03/03").mkdir(parents=True)
    (tmp_path / "2025/03/03/good.pb.gz").write_bytes(gzip.compress(good))
    (tmp_path / "2025/up").symlink_to(tmp_path)
    (tmp_path / ".half.partial").write_bytes(good[:20])
    error = {"Siri": {"ServiceDelivery": {"VehicleMonitoringDelivery": [{"ErrorCondition": {"Description": "No."}}]}}}
    bad = {
        "a.pb": good[:-3],
        "b.pb": b"",
        "c.json": world.siri([world.journey("007", "B", 50)])[:-9],
        "d.json": b"<html>502 Bad Gateway</html>",
        "e.pb.gz": gzip.compress(good)[:-9],
        "f.json": json.dumps(error).encode(),
    }
    for name, content in bad.items():
        (tmp_path / name).write_bytes(content)
    for source in tmp_path, [*(tmp_path / name for name in bad), tmp_path / "2025/03"]:
        loads, findings = world.by_trip(runs, source)
        assert loads == {"007": [9, None, None, None]}
        assert findings["unreadable_load_files"].count == len(bad)
        assert "a.pb: the protobuf is cut short" in findings["unreadable_load_files"].message
    with pytest.raises(rp.InputError, match=r"c\.json: the JSON is cut short"):
        rp.read_loads(tmp_path / "c.json")


def test_going_through_disk_changes_nothing_and_leaves_nothing(tmp_path, monkeypatch):
    folder = world.mta_protobuf(tmp_path / "snapshots", world.random_days(seed=3))
    in_memory = rp.read_loads(folder, percentile=70).table.sort_values("trip_id", kind="stable", ignore_index=True)
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.setattr(piles, "BATCH_ROWS", 20)
    monkeypatch.setattr(reader, "_REPORTS_AT_ONCE", 10)
    pd.testing.assert_frame_equal(rp.read_loads(folder, percentile=70).table, in_memory)
    assert not list(scratch.iterdir())
    scratch.rmdir()
    with pytest.raises(rp.SetupError, match="TMPDIR"):
        rp.read_loads(folder)


PEAKS = """
import resource, sys
from rapidpod.ingest.loads import piles, read, reader
piles.BATCH_ROWS, reader._REPORTS_AT_ONCE = 15_000, 5_000
for days in 60, 300:
    assert len(read.read_loads(sys.argv[1:][:days], percentile=85).dates) == days
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory as Linux reports it")
@pytest.mark.slow
def test_memory_is_flat_in_the_number_of_snapshots(tmp_path):
    """The hardest case: a percentile, and a new day in each snapshot. The extra rows would take over 70 MiB."""
    content = world.protobuf([position(f"{n:040d}", stop_id="B", riders=n % 90) for n in range(1000)])
    paths = [tmp_path / f"{day:%Y%m%d}" for day in pd.date_range(world.DATE, periods=300)]
    for path in paths:
        path.write_bytes(content.replace(b"20250303", path.name.encode()))
    few, many = map(int, subprocess.check_output([sys.executable, "-c", PEAKS, *paths]).split())
    assert many - few < 40
