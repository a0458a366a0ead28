"""The timetable as evidence: the speed assumed of empty pods, beside that of its own buses.

Both are measured in the default rule's metres, so that the buses' speed can be given back as ``--speed``.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from rapidpod.compute.arrays import group_ends, positions
from rapidpod.compute.device import Frame, device_of, host_frame
from rapidpod.compute.jit import Floats, Int64s
from rapidpod.ingest.build.stations import Ground
from rapidpod.ingest.stops import METRES_PER_DEGREE, degrees_between
from rapidpod.model.parts import Parts
from rapidpod.model.rules import DEFAULT_CONGESTION
from rapidpod.model.travel import UNREACHABLE_S, StreetGrid
from rapidpod.support.findings import Finding

# An empty pod makes no stops, and so is rightly somewhat faster than a bus, but has no reason to be slower.
_FASTER, _SLOWER = 1.6, 0.75
_LIKELY_A_SLIP = 3  # times as fast or as slow
_FEWEST_RUNS, _SAMPLE = 10, 1000
_APART_M = 500  # the ends of a loop say nothing of a speed


def with_pace(parts: Parts, ground: Ground) -> Parts:
    """Add a finding if the two speeds are far apart."""
    stations, timetabled = host_frame(parts.stations).set_index("stop_id"), parts.runs is not None
    trips = _sample(parts.runs if timetabled else parts.routes)[0]
    start, end = (positions(stations.index, trips[side]) for side in ("start_stop", "end_stop"))
    metres = np.where((start < 0) | (end < 0), np.nan, _grid_metres(stations, start, end))
    seconds, apart = (trips["end_time"] - trips["start_time"]).to_numpy(), metres >= _APART_M
    if (len(trips) if timetabled else apart.sum()) < _FEWEST_RUNS:
        return parts
    if timetabled:
        bus_kph = speed_of_buses(parts.runs, parts.visits, parts.stops)
    else:  # detours are unknown, so go by the most direct routes
        bus_kph = 3.6 * np.quantile((metres / seconds)[apart], 0.75)
    if isinstance(travel := parts._travel, StreetGrid):
        pod_kph = travel.speed_kph
    elif (usable := apart & (travel[start, end] < UNREACHABLE_S)).sum() >= _FEWEST_RUNS:
        pod_kph = 3.6 * metres[usable].sum() / travel[start, end][usable].sum()
    else:
        return parts
    if not bus_kph >= 1 or _SLOWER <= pod_kph / bus_kph <= _FASTER:
        return parts
    return replace(parts, findings=(*parts.findings, _finding(float(pod_kph), float(bus_kph), ground, timetabled)))


def _grid_metres(places: pd.DataFrame, start: Int64s, end: Int64s) -> Floats:
    lat, lon = places["stop_lat"].to_numpy(), places["stop_lon"].to_numpy()
    north, east = degrees_between(lat[start], lon[start], lat[end], lon[end])
    return np.asarray(METRES_PER_DEGREE * (np.abs(north) + np.abs(east)))


def _sample(trips: Frame) -> tuple[pd.DataFrame, int]:
    """Evenly spaced rows, and their spacing."""
    every = -(-len(trips) // _SAMPLE)
    return host_frame(trips.take(device_of(trips).xp.arange(0, len(trips), every))), every


def speed_of_buses(runs: Frame, visits: Frame, stops: Frame) -> float:
    """In km/h from stop to stop, so that a winding line does not seem a slow one."""
    (trips, every), stops = _sample(runs), host_frame(stops)
    rows = device_of(visits).xp.flatnonzero(visits["run"].values % every == 0)
    sample = host_frame(visits[["run", "stop_id"]].take(rows))
    stop = positions(stops["stop_id"], sample["stop_id"])
    first, last = group_ends(sample["run"].to_numpy())
    metres = np.nansum(_grid_metres(stops, stop[~last], stop[~first]))
    return float(3.6 * metres / max((trips["end_time"] - trips["start_time"]).sum(), 1))


def _finding(pod_kph: float, bus_kph: float, ground: Ground, timetabled: bool) -> Finding:
    ratio = pod_kph / bus_kph
    if ground.travel_times is not None:
        cure = "Check the travel times."
    elif ground.streets is not None:
        congestion = np.clip((ground.rules.congestion or DEFAULT_CONGESTION) * ratio, 1, 10)
        cure = f"To plan nearer their pace, give --congestion {congestion:.1f}."
    else:
        cure = f"To plan at their pace, give --speed {bus_kph:.1f}."
    buses = "the timetable's buses" if timetabled else "the most direct pod routes"
    message = (
        f"Empty pods are assumed {ratio:.1f} times as fast as {buses}, at {pod_kph:.1f} km/h against {bus_kph:.1f}, "
        f"so the fleet may be {'too small' if ratio > 1 else 'larger than it need be'}. {cure}"
    )
    return Finding("pace", message, warning=timetabled and max(ratio, 1 / ratio) > _LIKELY_A_SLIP)
