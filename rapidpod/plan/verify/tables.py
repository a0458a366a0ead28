"""Check that a problem's routes, stations and stops fit together.

A saved problem may have been edited like the rest, and compiled code must not index outside its arrays.
"""

import numpy as np
import pandas as pd

from rapidpod.compute.arrays import positions
from rapidpod.compute.device import host_frame
from rapidpod.model.rules import MAX_SPACES
from rapidpod.plan.verify.faults import forbid_rows, require
from rapidpod.problem import Problem

LATEST_S = 2**22  # 48 days: past any timetable, and short of a way that is unreachable


def check_tables(problem: Problem) -> None:
    """Ids are distinct and meet, and numbers are within their ranges."""
    routes, stations = host_frame(problem.routes), host_frame(problem.stations)
    require(len(routes) > 0, "The problem has no routes.")
    _check_places("stations", stations)
    for end in ("start_stop", "end_stop"):
        station = positions(stations["stop_id"], routes[end])
        forbid_rows("routes", station < 0, f"has as its {end} a stop that is not a station")
    start, end_time = routes["start_time"], routes["end_time"]
    forbid_rows("routes", (start < 0) | (end_time <= start) | (end_time > LATEST_S), "has times that no route can have")
    for name in ("park_per_min", "kw"):
        forbid_rows("stations", (stations[name] < 0) | np.isinf(stations[name]), f"has {name} below zero or infinite")
    for name in ("spaces", "plugs"):
        count = stations[name].fillna(0)
        forbid_rows("stations", ~count.between(0, MAX_SPACES) | (count != count.round()), f"has no number of {name}")
    timetable = [table is not None for table in (problem.runs, problem.visits, problem.stops)]
    require(all(timetable) or not any(timetable), "The problem has only a part of its runs, visits and stops.")
    if problem.stops is not None:
        _check_stops(host_frame(problem.stops), stations)


def _check_places(name: str, places: pd.DataFrame) -> None:
    forbid_rows(name, places["stop_id"].duplicated(), "has the id of an earlier row")
    lat, lon = places["stop_lat"], places["stop_lon"]
    placed = lat.between(-90, 90) & lon.between(-180, 360)
    forbid_rows(name, ~placed & (lat.notna() | lon.notna() | (name == "stops")), "has no place on Earth")


def _check_stops(stops: pd.DataFrame, stations: pd.DataFrame) -> None:
    _check_places("stops", stops)
    station, place = positions(stations["stop_id"], stops["stop_id"]), ["stop_lat", "stop_lon"]
    apart = (stops[place].to_numpy() != stations[place].to_numpy()[station]).any(axis=1)
    forbid_rows("stops", (station >= 0) & apart, "is not where the station of the same id is")
