"""Check that a problem's routes, stations and stops fit together.

A saved problem may have been edited like the rest, and compiled code must not index outside its arrays.
"""

import numpy as np
import pandas as pd

from rapidpod.compute.arrays import positions
from rapidpod.compute.device import host_frame
from rapidpod.compute.jit import Int64s
from rapidpod.model.rules import MAX_SPACES
from rapidpod.plan.record import arrays
from rapidpod.plan.verify.faults import forbid_rows, require
from rapidpod.problem import Problem

LATEST_S = 2**22  # 48 days: past any timetable, and short of a way that is unreachable


def check_tables(problem: Problem) -> Int64s:
    """Ids are distinct and meet, and numbers are in range. Returns the routes' first stations, and their last."""
    routes, stations = host_frame(problem.routes), host_frame(problem.stations)
    require(len(routes) > 0, "The problem has no routes.")
    _check_places("stations", stations)
    names = "start_stop", "end_stop"
    ends = np.stack([positions(stations["stop_id"], routes[end]) for end in names])
    for end, station in zip(names, ends, strict=True):
        forbid_rows("routes", station < 0, f"has as its {end} a stop that is not a station")
    start, end_time = arrays(routes, "start_time", "end_time")
    forbid_rows("routes", (start < 0) | (end_time <= start) | (end_time > LATEST_S), "has times that no route can have")
    for name in ("park_per_min", "kw"):
        amount = stations[name].to_numpy()
        forbid_rows("stations", (amount < 0) | np.isinf(amount), f"has {name} below zero or infinite")
    for name in ("spaces", "plugs"):
        count = stations[name].to_numpy()
        forbid_rows(
            "stations", (count < 0) | (count > MAX_SPACES) | (count > np.floor(count)), f"has no number of {name}"
        )
    timetable = [table is not None for table in (problem.runs, problem.visits, problem.stops)]
    require(all(timetable) or not any(timetable), "The problem has only a part of its runs, visits and stops.")
    if problem.stops is not None:
        _check_stops(host_frame(problem.stops), stations)
    return ends


def _check_places(name: str, places: pd.DataFrame) -> None:
    forbid_rows(name, places["stop_id"].duplicated(), "has the id of an earlier row")
    lat, lon = arrays(places, "stop_lat", "stop_lon")
    placed = (np.abs(lat) <= 90) & (lon >= -180) & (lon <= 360)
    forbid_rows(name, ~placed & (~np.isnan(lat) | ~np.isnan(lon) | (name == "stops")), "has no place on Earth")


def _check_stops(stops: pd.DataFrame, stations: pd.DataFrame) -> None:
    _check_places("stops", stops)
    station, place = positions(stations["stop_id"], stops["stop_id"]), ["stop_lat", "stop_lon"]
    apart = (stops[place].to_numpy() != stations[place].to_numpy()[station]).any(axis=1)
    forbid_rows("stops", (station >= 0) & apart, "is not where the station of the same id is")
