"""Exports are read back by plain CSV and JSON readers and by gtfs_kit, and checked against the plan's legs."""

import csv
import dataclasses
import io
import json
import zipfile
from collections import defaultdict

import pandas as pd
import pytest

import rapidpod as rp
from rapidpod.cli.main import main
from tests.cases import ROUTE_COLUMNS, problem_of, random_case
from tests.needs import need

KEYS = {"routes": ["route_id"], "stops": ["stop_id"], "trips": ["trip_id"], "stop_times": ["trip_id", "stop_sequence"]}
REQUIRED = {
    "agency": ["agency_name", "agency_url", "agency_timezone"],
    "calendar_dates": ["service_id", "date", "exception_type"],
    "routes": ["route_id", "route_short_name", "route_type"],
    "stops": ["stop_id", "stop_name", "stop_lat", "stop_lon"],
    "trips": ["route_id", "service_id", "trip_id", "block_id"],
    "stop_times": ["trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence"],
}
REFERENCES = [
    ("trips", "route_id", "routes"),
    ("trips", "service_id", "calendar_dates"),
    ("routes", "agency_id", "agency"),
    ("stop_times", "trip_id", "trips"),
    ("trips", "trip_id", "stop_times"),
    ("stop_times", "stop_id", "stops"),
    ("stops", "stop_id", "stop_times"),
]


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """A plan whose buses dwell at stops, with a run on which a second pod is needed at one stop only."""
    gtfs, loads = rp.demo_town(tmp_path_factory.mktemp("town"), lines=2, stops_per_line=6, headway_min=60)
    runs = rp.read_gtfs(gtfs)
    runs = dataclasses.replace(runs, visits=runs.visits.assign(departure_time=runs.visits["arrival_time"] + 7))
    counts = pd.read_csv(loads, dtype={"trip_id": str})
    pods = counts.assign(pods=counts["load"] // 16 + 1).drop(columns="load")
    pods.loc[2, "pods"] = 9
    problem = rp.Problem.from_runs(runs, loads=pods)
    assert (problem.routes["first_visit"] == problem.routes["last_visit"]).any()
    return rp.solve(problem, rp.Costs.scenario("S5"))


def plan_of(routes, stops, columns=ROUTE_COLUMNS, **options):
    stops = pd.DataFrame(stops, columns=["stop_id", "stop_name", "stop_lat", "stop_lon"])
    return rp.solve(rp.Problem.from_routes(pd.DataFrame(routes, columns=columns), stops=stops, **options))


def read_zip(path):
    with zipfile.ZipFile(path) as archive:
        texts = {name.removesuffix(".txt"): archive.read(name).decode() for name in archive.namelist()}
    return {name: list(csv.DictReader(io.StringIO(text))) for name, text in texts.items()}


def supplemented(feed):
    return {name: feed[name] + feed.get(f"{name}_supplement", []) for name in REQUIRED}


def seconds(text):
    hours, minutes, rest = map(int, text.split(":"))
    return 3600 * hours + 60 * minutes + rest


def calls_by_trip(feed):
    trips = defaultdict(list)
    for row in sorted(feed["stop_times"], key=lambda row: int(row["stop_sequence"])):
        trips[row["trip_id"]].append((row["stop_id"], seconds(row["arrival_time"]), seconds(row["departure_time"])))
    return trips


def checked_trips(feed):
    """Assert what the GTFS reference demands, and return each trip as a leg."""
    for name, columns in REQUIRED.items():
        assert all(row[column] for row in feed[name] for column in columns)
        assert not any(set(value) & set("\t\r\n") for row in feed[name] for value in row.values())
    for name, columns in KEYS.items():
        assert len({tuple(row[column] for column in columns) for row in feed[name]}) == len(feed[name])
    for name, column, home in REFERENCES:
        assert {row[column] for row in feed[name]} <= {row[column] for row in feed[home]}
    assert all(abs(float(stop["stop_lon"])) <= 180 for stop in feed["stops"])
    legs, calls = [], calls_by_trip(feed)
    for trip in feed["trips"]:
        first, *_, last = own = calls[trip["trip_id"]]
        times = [time for call in own for time in call[1:]]
        assert times == sorted(times)
        legs.append((int(trip["block_id"]), first[1], last[2], first[0], last[0]))
    return sorted(legs)


def legs_of(plan, *kinds):
    legs = plan.legs[plan.legs["kind"].isin(kinds)]
    return list(legs[["pod", "start_time", "end_time", "from_stop", "to_stop"]].itertuples(index=False, name=None))


def check_feeds(plan, folder):
    gtfs, tods = (read_zip(rp.export(plan, folder / f"{kind}.zip", format=kind)) for kind in ("gtfs", "tods"))
    assert checked_trips(gtfs) == legs_of(plan, "service")
    assert {name: tods[name] for name in gtfs} == gtfs
    assert checked_trips(supplemented(tods)) == legs_of(plan, "service", "move")
    assert all(tods.values())
    cruising = plan.legs.loc[plan.legs["kind"] == "move", "cruise_s"] > 0
    kinds = [trip["TODS_trip_type"] for trip in tods.get("trips_supplement", [])]
    assert kinds == ["cruise" if cruises else "deadhead" for cruises in cruising]
    pods = [str(pod) for pod in range(1, plan.pods + 1)]
    assert [row["vehicle_id"] for row in tods["vehicles"]] == pods
    assert [(row["block_id"], row["vehicle_id"]) for row in tods["vehicle_assignments"]] == [(pod, pod) for pod in pods]
    return tods


def features(plan, folder):
    collection = json.loads(rp.export(plan, folder / "map.geojson").read_bytes(), parse_constant=pytest.fail)
    assert collection["type"] == "FeatureCollection"
    return collection["features"]


@pytest.mark.parametrize("seed", range(16))
def test_trips_are_the_legs_of_any_plan(seed, tmp_path):
    check_feeds(rp.solve(*random_case(seed)), tmp_path)


def test_trips_call_at_the_stops_between(town, tmp_path):
    calls = calls_by_trip(check_feeds(town, tmp_path))
    visits = list(town.problem.visits[["stop_id", "arrival_time", "departure_time"]].itertuples(index=False, name=None))
    for route in town.problem.routes.itertuples():
        assert calls[f"{route.trip_id}-r{route.Index}"][1:-1] == visits[route.first_visit + 1 : route.last_visit]


def check_with_gtfs_kit(plan, path):
    need("peers")
    import gtfs_kit

    feed = gtfs_kit.read_feed(rp.export(plan, path), dist_units="km")
    assert feed.get_dates() == [f"{plan.problem.date:%Y%m%d}"]
    trips = feed.get_trips(feed.get_dates()[0])
    blocks = zip(trips["block_id"].astype(int), trips["trip_id"].str.rpartition("-r")[2].astype(int), strict=True)
    served = plan.legs[plan.legs["kind"] == "service"]
    assert sorted(blocks) == sorted(zip(served["pod"], served["route"], strict=True))
    assert trips["block_id"].nunique() == plan.pods


def test_gtfs_kit_finds_the_pods_as_blocks(town, tmp_path):
    check_with_gtfs_kit(town, tmp_path / "pods.zip")


def test_gtfs_kit_reads_a_real_plan(data, tmp_path):
    plan = rp.solve(rp.Problem.from_runs(rp.read_gtfs(data / "feeds/minsk.zip", date="2024-12-16")))
    check_with_gtfs_kit(plan, tmp_path / "pods.zip")


def test_an_export_read_back_is_the_same_problem(town, tmp_path):
    runs = rp.read_gtfs(rp.export(town, tmp_path / "pods.zip", format="tods"))
    again = rp.solve(rp.Problem.from_runs(runs), town.costs)
    assert (runs.date, runs.timezone) == (town.problem.date, town.problem.timezone)
    assert (again.pods, again.cost.total) == (town.pods, town.cost.total)


@pytest.mark.parametrize("name", ["pods.zip", "pods.geojson"])
def test_a_saved_plan_gives_the_same_bytes(town, tmp_path, name):
    folder = town.save(tmp_path / "plan")
    assert rp.export(folder, tmp_path / "a" / name).read_bytes() == rp.export(town, tmp_path / "b" / name).read_bytes()


def test_stand_ins_for_date_and_zone_are_announced(tmp_path, caplog):
    plan = rp.solve(*random_case(1))
    rp.export(plan, tmp_path / "bare.zip")
    assert "--date" in caplog.text
    assert "--timezone" in caplog.text
    caplog.clear()
    feed = read_zip(rp.export(plan, tmp_path / "full.zip", date="2025-03-04", timezone="Europe/Vilnius"))
    assert (feed["calendar_dates"][0]["date"], feed["agency"][0]["agency_timezone"]) == ("20250304", "Europe/Vilnius")
    assert not caplog.text


def test_a_feeds_invalid_zone_is_not_passed_on(town, tmp_path, caplog):
    plan = dataclasses.replace(town, problem=dataclasses.replace(town.problem, timezone="Eastern"))
    assert read_zip(rp.export(plan, tmp_path / "pods.zip"))["agency"][0]["agency_timezone"] == "Etc/UTC"
    assert "no valid time zone" in caplog.text


def test_awkward_ids_and_names_survive(tmp_path, caplog):
    stops = [("007", 'The "Old", Mill\nGate', 40.0, 286.0), ("=NA", "Šeškinė <b>", 40.01, 286.0)]
    routes = [("007", 0, "=NA", 60, "pod1-move1", "Empty"), ("007", 90_000, "=NA", 90_000, "pod1-move1", "Empty_")]
    depot = pd.DataFrame([{"stop_id": "depot", "cost_per_min": 0, "stop_lat": 40.02, "stop_lon": -74.0}])
    feed = check_feeds(plan_of(routes, stops, [*ROUTE_COLUMNS, "trip_id", "line"], parking=depot), tmp_path)
    assert [(stop["stop_id"], stop["stop_name"]) for stop in feed["stops"]] == [
        ("007", 'The "Old", Mill Gate'),
        ("=NA", "Šeškinė <b>"),
    ]
    assert [(stop["stop_id"], stop["TODS_location_type"]) for stop in feed["stops_supplement"]] == [
        ("depot", "parking")
    ]
    assert "became spaces" in caplog.text


def test_a_stop_id_that_gtfs_forbids_is_refused(tmp_path):
    with pytest.raises(rp.InputError, match="no tab or line break in a stop id"):
        rp.export(plan_of([("a\tb", 0, "a\tb", 60)], [("a\tb", "", 40.0, -74.0)]), tmp_path / "pods.zip")


def test_geojson_has_every_leg_and_station(town, tmp_path):
    place = {stop.stop_id: [stop.stop_lon, stop.stop_lat] for stop in town.problem.stops.itertuples()}
    found, count, routes = features(town, tmp_path), len(town.problem.stations), town.problem.routes
    for feature, leg in zip(found[count:], town.legs.itertuples(), strict=True):
        facts, stops = feature["properties"], [leg.from_stop, leg.to_stop]
        assert (facts["pod"], facts["kind"], facts["cost"], facts["end_s"]) == (
            leg.pod,
            leg.kind,
            leg.cost,
            leg.end_time,
        )
        assert seconds(facts["start_time"]) == facts["start_s"] == leg.start_time
        if leg.kind == "service":
            stops = town.problem.visits["stop_id"].loc[
                routes["first_visit"][leg.route] : routes["last_visit"][leg.route]
            ]
        way = [place[stop] for stop in stops]
        kind, coordinates = ("LineString", way) if len(set(stops)) > 1 else ("Point", way[0])
        assert feature["geometry"] == {"type": kind, "coordinates": coordinates}
    for feature in found[:count]:
        stop = feature["properties"]["stop_id"]
        stays = [(start, end) for _, start, end, at, _ in legs_of(town, "park") if at == stop]
        peak = max((sum(start <= time < end for start, end in stays) for time, _ in stays), default=0)
        assert (feature["geometry"]["coordinates"], feature["properties"]["peak_parked"]) == (place[stop], peak)


@pytest.mark.parametrize("east", [-179.97, 180.03])
def test_geojson_is_cut_at_the_antimeridian(tmp_path, east):
    plan = plan_of([("a", 0, "b", 600)], [("a", "", -16.0, 179.99), ("b", "", -16.04, east)])
    assert features(plan, tmp_path)[-1]["geometry"] == {
        "type": "MultiLineString",
        "coordinates": [[[179.99, -16.0], [180, -16.01]], [[-180, -16.01], [-179.97, -16.04]]],
    }


def test_stops_without_coordinates(tmp_path, caplog):
    routes, travel = [("a", 0, "b", 60)], {("a", "b"): 30}
    nowhere = rp.solve(problem_of(routes, travel))
    partly = rp.solve(problem_of(routes, travel, stops=pd.DataFrame([{"stop_id": "a", "stop_lat": 1, "stop_lon": 2}])))
    for plan, name in [(nowhere, "pods.zip"), (partly, "pods.zip"), (nowhere, "pods.geojson")]:
        with pytest.raises(rp.InputError, match=r"coordinates.*--stops"):
            rp.export(plan, tmp_path / name)
    assert not list(tmp_path.iterdir())
    point = {"type": "Point", "coordinates": [2, 1]}
    assert [feature["geometry"] for feature in features(partly, tmp_path)] == [point, None, None]
    assert "1 stop ('b')" in caplog.text


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("mine.zip", {}, "exists"),
        ("mine.zip", {"overwrite": True, "timezone": "Mars"}, "Unknown time zone"),
        ("pods.zip", {"timezone": "localtime"}, "Unknown time zone"),
        ("mine.zip/pods.zip", {}, "Cannot write"),
        ("", {"overwrite": True}, "is a folder"),
        ("pods.csv", {}, "must end in"),
        ("pods.zip", {"format": "geojson"}, "must end in"),
        ("pods.zip", {"format": "netex"}, "Unknown format"),
        ("pods.zip", {"date": "04/03/2025"}, "not a date"),
        ("pods.geojson", {"date": "2025-03-04"}, "no use for a date"),
    ],
)
def test_a_refusal_changes_nothing(town, tmp_path, name, options, message):
    (tmp_path / "mine.zip").write_text("mine")
    with pytest.raises(rp.InputError, match=message):
        rp.export(town, tmp_path / name, **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_problem_is_no_plan(town, tmp_path):
    with pytest.raises(rp.InputError, match="Call solve first"):
        rp.export(town.problem, tmp_path / "pods.zip")


def test_the_command(town, tmp_path, capsys):
    folder, file = town.save(tmp_path / "plan"), tmp_path / "pods.zip"
    command = ["export", str(folder), "--out", str(file)]
    assert main(command) == 0
    assert f"{len(town.problem.routes)} trips in {town.pods} blocks" in capsys.readouterr().out
    assert main([*command, "--format", "tods"]) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert "vehicles" not in read_zip(file)
    assert main([*command, "--format", "tods", "--overwrite"]) == 0
    assert capsys.readouterr().out.startswith("Replaced")
    assert "vehicles" in read_zip(file)


def test_the_command_refuses_a_plan_that_does_not_hold(town, tmp_path):
    legs = town.save(tmp_path / "plan") / "legs.csv"
    header, _, *rest = legs.read_text().splitlines()
    legs.write_text("\n".join([header, *rest]))
    assert main(["export", str(legs.parent), "--out", str(tmp_path / "pods.zip")]) == 1
    assert not (tmp_path / "pods.zip").exists()
