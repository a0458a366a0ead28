"""From vehicle reports, in snapshots or saved as a table, to rows of loads."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from rapidpod.compute.jit import Flags, Floats
from rapidpod.ingest.loads import fields, tables
from rapidpod.ingest.loads.loose_json import plain
from rapidpod.ingest.loads.notes import Notes
from rapidpod.ingest.loads.report import Report
from rapidpod.ingest.loads.rows import make_rows
from rapidpod.ingest.loads.shares import SHARE_COLUMNS, Amounts, read_amounts, riders
from rapidpod.ingest.loads.snapshot import STOPPED_AT
from rapidpod.ingest.tables.cells import column_key
from rapidpod.ingest.tables.table import Table

_SIRI_TRIP, _SIRI_STOP, _MTA_COUNT = "DatedVehicleJourneyRef", "StopPointRef", "EstimatedPassengerCount"
_SIRI_LOADS = (_MTA_COUNT, "OccupancyPercentage", "Occupancy")
_POSITION_LOADS = ("estimated_count", "occupancy_percentage", "occupancy_status")
_POSITION_MARKS = ("current_stop_sequence", "current_status")
HEADER_NAMES = (_SIRI_TRIP, _SIRI_STOP, *_SIRI_LOADS, *_POSITION_LOADS, *_POSITION_MARKS)

# What flattening a message puts before the names of its fields, as in vehicle.trip.trip_id.
_PARENTS = ("", "trip", "position", "vehicle", "crowdingdescriptor")
_PATHS = tuple(root + parent for root in ("", "vehicle", "entityvehicle", "vehicleposition") for parent in _PARENTS)
_RELATIVE = ("percentage", "level", "capacity")
# Positions are kept to about 100 m, so that the places of a trip are as few as its length allows.
_DEGREE_DIGITS = 3


def report_rows(reports: Sequence[Report], notes: Notes) -> pd.DataFrame:
    return _sightings(pd.DataFrame(reports, columns=list(Report._fields)), notes)


def is_siri(table: Table) -> bool:
    return _SIRI_TRIP in table and _SIRI_STOP in table and any(name in table for name in _SIRI_LOADS)


def siri_table_rows(table: Table, notes: Notes) -> pd.DataFrame:
    """SIRI saved as one row per vehicle and request, in the order of time, as the paper's authors publish it."""
    rows = pd.DataFrame(fields.days(table, "DataFrameRef", _find(table, "RecordedAtTime", "ResponseTimestamp")))
    reached = _among(table, "VehicleAtStop", ("true", "1"))
    for column in "ActualArrivalTime", "ActualDepartureTime":
        reached |= ~_among(table, column, ("", "na", "nan", "nat", "none", "null"))
    stop = fields.texts(table, _SIRI_STOP)
    # As in `siri._stretch`: only the MTA's dialect names the next stop.
    ahead = bool(_find(table, _MTA_COUNT, "DistanceFromCall", "NumberOfStopsAway")) | stop.str.startswith("MTA_")
    rows = rows.assign(
        trip_id=fields.texts(table, _SIRI_TRIP),
        vehicle=fields.texts(table, "VehicleRef"),
        **fields.starts(table, "OriginAimedDepartureTime", rows),
        stop_id=stop,
        arriving=ahead.to_numpy(dtype=bool) & ~reached,
        capacity=table.numbers("EstimatedPassengerCapacity", missing=True),
    )
    return _table_sightings(rows, table, _SIRI_LOADS, notes)


def is_positions(table: Table, columns: Mapping[str, str]) -> bool:
    """Whether a table has GTFS-realtime's own names. A plain one's ``stop_sequence`` counts only beside a status."""
    plain_stops = "stop_sequence" in table and not _find(table, "current_status")
    if columns.keys() - {"load"} or plain_stops or not _find(table, "trip_id", "route_id"):
        return False
    load = tables.find_column(table, "load", columns)
    if load in table and load not in SHARE_COLUMNS:
        return bool(_find(table, *_POSITION_MARKS))
    marks = (*_POSITION_MARKS, "start_date", "timestamp", "latitude", "lat")
    return bool(_find(table, *_POSITION_LOADS) and _find(table, *marks))


def position_table_rows(table: Table, columns: Mapping[str, str], notes: Notes) -> pd.DataFrame:
    """GTFS-realtime vehicle positions saved as one row per vehicle and snapshot."""

    def texts(name: str) -> "pd.Series[str]":
        return fields.texts(table, _find(table, name) or name)

    def numbers(*names: str) -> Floats:
        return table.numbers(_find(table, *names) or names[0], missing=True)

    table.require(*columns.values())
    seen = _find(table, "timestamp", "feed_timestamp", "header_timestamp")
    rows = pd.DataFrame(fields.days(table, _find(table, "start_date", "service_date") or "start_date", seen))
    if "date" in table and (rows["day"] == "").all():  # often the day of collection, which need not be the service's
        rows = pd.DataFrame(fields.days(table, "date"))
    sequence = fields.sequences(table, _find(table, "current_stop_sequence") or "stop_sequence")
    rows = rows.assign(
        trip_id=texts("trip_id"),
        route_id=texts("route_id"),
        direction=texts("direction_id"),
        vehicle=texts("vehicle_id"),
        **fields.starts(table, _find(table, "start_time") or "start_time", rows),
        stop_sequence=sequence,
        stop_id=texts("stop_id"),
        arriving=np.isnan(sequence) | ~_among(table, _find(table, "current_status") or "current_status", STOPPED_AT),
        lat=numbers("latitude", "lat"),
        lon=numbers("longitude", "lon"),
        capacity=numbers("estimated_capacity", "vehicle_capacity"),
    )
    loads = [tables.find_column(table, "load", columns), *(_find(table, name) for name in _POSITION_LOADS)]
    return _table_sightings(rows, table, list(dict.fromkeys(filter(None, loads))), notes)


def _find(table: Table, *names: str) -> str:
    """The first of these columns that the table has, under any path; empty if none."""
    keys = {column_key(name): name for name in table.header}
    return next((keys[key] for name in names for path in _PATHS if (key := path + column_key(name)) in keys), "")


def _among(table: Table, column: str, words: Sequence[str]) -> Flags:
    codes, values = table.coded(column)
    return np.array([plain(value.removesuffix(".0")) in words for value in values], dtype=bool)[codes]


def _table_sightings(rows: pd.DataFrame, table: Table, loads: Sequence[str], notes: Notes) -> pd.DataFrame:
    """A bad value costs its own report, and stops no plan: see `bad_rows.py`."""
    count, percentage, level = read_amounts(table, loads, notes)
    if (fault := table.first_fault(table.bad, brief=True)) is not None:
        notes.add("bad_reports", int(table.bad.sum()), file=table.name, about=f"{table.name}, {fault}")
    rows = rows.assign(load=count, percentage=percentage, level=level)[~table.bad]
    return _sightings(make_rows(rows).assign(**{name: rows[name].to_numpy() for name in _RELATIVE}), notes)


def _sightings(rows: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    # Feeds say -1 for "unknown".
    given = rows[["load", *_RELATIVE]].to_numpy(dtype=np.float64).T
    *said, capacity = np.where(np.isfinite(given) & (given >= 0), given, np.nan)
    load = riders(Amounts(*said), capacity, notes)
    notes.add("reports_without_load", np.isnan(said).all(axis=0).sum())
    rows = rows.assign(load=load)[~np.isnan(load)]
    named = rows["trip_id"] != ""
    on_trip = named | ((rows["route_id"] != "") & (rows["start_time"].notna() | rows["start_at"].notna()))
    at_stop = rows["stop_sequence"].notna() | (rows["stop_id"] != "")
    # Vehicles with no fix report 0, 0.
    by_position = (
        ~at_stop & (rows["lat"].abs() <= 90) & (rows["lon"].abs() <= 180) & (rows[["lat", "lon"]] != 0).any(axis=1)
    )
    notes.add("reports_without_trip", (~on_trip).sum())
    notes.add("reports_without_place", (on_trip & ~at_stop & ~by_position).sum())
    rows = rows.assign(
        **{name: rows[name].where(by_position).round(_DEGREE_DIGITS) for name in ("lat", "lon")},
        **{name: rows[name].mask(named, "") for name in ("route_id", "direction")},
        vehicle=fields.vehicles(rows["vehicle"].astype("string[pyarrow]"), "realtime"),
        arriving=rows["arriving"] & at_stop,
        sighting=True,
    )
    return make_rows(rows[on_trip])
