"""Read pod routes from a table: our own layout, or that of the paper's benchmark instances."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from rapidpod.compute.arrays import group_ends, order_by, positions
from rapidpod.compute.device import choose_device
from rapidpod.compute.jit import Flags
from rapidpod.ingest import limits
from rapidpod.ingest.build.distances import default_km, default_km_findings
from rapidpod.ingest.build.pace import with_pace
from rapidpod.ingest.build.route_times import route_times
from rapidpod.ingest.build.stations import Ground
from rapidpod.ingest.lines import choose_lines, lines_finding
from rapidpod.ingest.stops import STOP_COLUMNS, metres_between, read_stops
from rapidpod.ingest.suspects import odd_durations, repeated_departures
from rapidpod.ingest.tables.bad_rows import settle
from rapidpod.ingest.tables.read import TableArg, read_table
from rapidpod.ingest.tables.table import Table
from rapidpod.model.parts import Parts
from rapidpod.model.rules import MAX_PODS_PER_STOP
from rapidpod.support.clock import clock
from rapidpod.support.errors import InputError
from rapidpod.support.findings import Finding

_ROUTE_COLUMNS = ("start_stop", "start_time", "end_stop", "end_time")
_INSTANCE_COLUMNS = ("Node_id", "label", "stop_id", "arrival_time")
_MOST_KM = 100_000


def parts_from_routes(
    source: TableArg, stops: "TableArg | None", ground: Ground, *, lines: str | Iterable[str] | None, device: str
) -> Parts:
    """See `Problem.from_routes`."""
    target = choose_device(device)
    expect = _ROUTE_COLUMNS + _INSTANCE_COLUMNS
    table = read_table(source, expect=expect, encoding=ground.encoding, what="routes", tolerant=True)
    findings = list(table.findings)
    used = np.ones(len(table), dtype=np.bool_) if lines is None else _of_lines(table, lines)
    findings += settle(table, used)
    routes = _read_routes(table.take(used).strict(), findings)
    if lines is not None:
        findings.append(lines_finding(routes["line"]))
    if stops is None:
        stations, travel = ground.lay_out(routes, None, "a table of stops", findings, table.name)
    else:
        stop_table = read_table(stops, expect=STOP_COLUMNS, encoding=ground.encoding, what="stops", tolerant=True)
        stop_table.require("stop_id", *(["stop_lat", "stop_lon"] if ground.travel_times is None else []))
        findings += stop_table.findings
        known, ids = read_stops(stop_table, findings), pd.Index(stop_table.text("stop_id"))
        if stop_table.bad.any():  # before a route's stop is found to have no place
            settle(stop_table, ids.isin(routes["start_stop"]) | ids.isin(routes["end_stop"]))
        stations, travel = ground.lay_out(routes, known, stop_table.name, findings, table.name)
        findings += settle(stop_table, positions(stations["stop_id"], ids) >= 0)
    explained = any(found.kind in ("times_as_seconds", "stations_far_away") for found in findings)
    findings += _suspects(routes, stations.set_index("stop_id"), explained=explained)
    findings += default_km_findings(routes)
    routes["km"] = routes["km"].fillna(pd.Series(default_km(routes, stations, travel, ground.rules.speed_kph)))
    parts = Parts(
        routes=target.frame(routes),
        stations=target.frame(stations),
        findings=tuple(findings),
        _rules=ground.rules,
        _travel=travel,
    )
    return with_pace(parts, ground)


def _of_lines(table: Table, lines: str | Iterable[str]) -> Flags:
    """Mark the rows of the wanted lines, and broken rows whose line cannot be told."""
    names = table.text("line" if "line" in table else "route_id")
    if (names == "").all():
        raise InputError(f"{table.name} has no column line, so lines cannot be chosen from it.")
    used = choose_lines(lines, names, where=table.name)
    if table.bad.any():
        used |= ~pd.Index(names).isin(names[~table.bad])
    if "start_stop" not in table:  # a benchmark instance has two rows for a route
        used = np.isin(node := table.coded("Node_id").codes, node[used])
    return used


def _read_routes(table: Table, findings: list[Finding]) -> pd.DataFrame:
    if "stop_sequence" in table and not any(column in table for column in ("start_stop", "Node_id", "label")):
        raise InputError(f"{table.name} is one table of a GTFS feed, or of loads. Give the feed's zip or folder.")
    if "start_stop" not in table and ("Node_id" in table or "label" in table):
        starts, ends = _pair_rows(table)
        start_stop, start_time, end_stop, end_time = "stop_id", "arrival_time", "stop_id", "arrival_time"
    else:
        table.require(*_ROUTE_COLUMNS)
        starts = ends = _one_row_per_pod(table)
        start_stop, start_time, end_stop, end_time = _ROUTE_COLUMNS
    if not len(starts):
        raise InputError(f"{table.name} has no pod routes. Add a row for each.")
    limits.check_limit(len(starts), limits.MAX_ROUTES, f"{table.name} has {{}} pod routes", "Plan fewer lines.")
    start, end = route_times((starts, start_time), (ends, end_time), findings)
    return pd.DataFrame(
        {
            "trip_id": starts.series("trip_id"),
            "line": starts.series("line" if "line" in table else "route_id"),
            "start_stop": starts.series(start_stop, blanks=False),
            "start_time": start.astype(np.int64),
            "end_stop": ends.series(end_stop, blanks=False),
            "end_time": np.maximum(end, start + 1).astype(np.int64),
            "km": starts.numbers("km", missing=True, low=0, high=_MOST_KM),
        },
        copy=False,
    )


def _one_row_per_pod(table: Table) -> Table:
    """A column ``pods`` says how many coupled pods a row stands for."""
    pods = table.integers("pods", default=1, low=1, high=MAX_PODS_PER_STOP)
    limits.check_limit(int(pods.sum()), limits.MAX_ROUTES, f"{table.name} has {{}} pod routes", "Plan fewer lines.")
    return table if (pods == 1).all() else table.take(np.repeat(np.arange(len(table)), pods))


def _pair_rows(table: Table) -> tuple[Table, Table]:
    """The rows at which the routes of a benchmark instance start (``requester``) and end (``releaser``)."""
    table.require(*_INSTANCE_COLUMNS)
    node, labels = table.coded_ids("Node_id").codes, np.array([label.casefold() for label in table.ids("label")])
    starts, ends = labels == "requester", labels == "releaser"
    table.refuse(~(starts | ends), "label", "is neither requester nor releaser. Correct it.")
    for side in (starts, ends):
        unpaired = np.bincount(node[side], minlength=len(table))[node] != 1
        table.refuse(unpaired, "Node_id", "needs exactly one requester row and one releaser row. Correct its rows.")
    start_rows, end_rows = (np.flatnonzero(side)[np.argsort(node[side])] for side in (starts, ends))
    return table.take(start_rows), table.take(end_rows)


def _suspects(routes: pd.DataFrame, places: pd.DataFrame, *, explained: bool) -> list[Finding]:
    """Twins, and odd durations unless another warning has ``explained`` them."""
    trips = _whole_trips(routes)
    findings = repeated_departures(trips.assign(next_stop=trips["end_stop"]), places)
    if explained:
        return findings
    start, end = (positions(places.index, routes[side]) for side in ("start_stop", "end_stop"))
    lat, lon = places["stop_lat"].to_numpy(), places["stop_lon"].to_numpy()
    seconds = (routes["end_time"] - routes["start_time"]).to_numpy()
    metres = metres_between(lat[start], lon[start], lat[end], lon[end])

    def names(marks: Flags) -> list[str]:
        rows = routes.loc[marks, ["trip_id", "start_stop", "start_time"]].to_numpy()
        return [trip or f"{stop} at {clock(time)}" for trip, stop, time in rows]

    return findings + odd_durations(names, seconds, metres, "pod route", whole_way=False)


def _whole_trips(routes: pd.DataFrame) -> pd.DataFrame:
    """The first departure and last stop of each trip that the routes name."""
    named = np.flatnonzero(routes["trip_id"] != "")
    trip = pd.factorize(routes["trip_id"])[0][named]
    start, end = (routes[name].to_numpy()[named] for name in ("start_time", "end_time"))
    by_start = order_by(trip, start)
    opening, closing = group_ends(trip[by_start])
    first, last = named[by_start[opening]], named[order_by(trip, end)[closing]]
    order = order_by(routes["start_time"].to_numpy()[first], first)
    trips = routes[["trip_id", "line", "start_stop", "start_time"]].take(first[order])
    return trips.assign(end_stop=routes["end_stop"].array.take(last[order]))
