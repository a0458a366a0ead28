"""The length of each pod route, to the metre."""

import numpy as np
import pandas as pd

from rapidpod.compute.arrays import group_ends, positions
from rapidpod.compute.device import Array, Frame, device_of, host_frame
from rapidpod.compute.jit import Floats, Int32s, Int64s
from rapidpod.ingest.runs import Runs
from rapidpod.ingest.stops import metres_between
from rapidpod.model.travel import EARTH_RADIUS_M, StreetGrid
from rapidpod.support.findings import Finding
from rapidpod.support.wording import counted, examples


def straight_hops(run: Int64s, stop: Int64s, places: Floats) -> Floats:
    """The metres to each visit from the one before it on its run. ``stop`` is a row of latitude and longitude."""
    # Many runs make the same hops.
    pair, pairs = pd.factorize(stop * len(places) + np.roll(stop, 1), size_hint=2 * len(places))
    here, before = (places[side] for side in np.divmod(pairs, len(places)))
    hops = metres_between(*here.T, *before.T)[pair]
    hops[group_ends(run)[0]] = 0
    return hops


def km_along(run: Int64s, hops: Floats) -> Floats:
    """How far each visit's run has come."""
    metres, first = np.cumsum(np.rint(hops)), np.flatnonzero(group_ends(run)[0])
    metres -= np.repeat(metres[first], np.diff(first, append=len(run)))
    return np.asarray(metres / 1000)


def straight_km(visits: pd.DataFrame, stops: pd.DataFrame) -> Floats:
    """`km_along` in straight lines from stop to stop."""
    run, (stop, ids) = visits["run"].to_numpy(), pd.factorize(visits["stop_id"])
    places = stops.set_index("stop_id")[["stop_lat", "stop_lon"]].reindex(ids).to_numpy()
    return km_along(run, straight_hops(run, stop, places))


def km_of(runs: Runs) -> Array:
    """The ``km`` of the visits. Runs that a program made itself may have none."""
    if "km" in runs.visits.columns:
        return runs.visits["km"].values
    return device_of(runs.visits).xp.asarray(straight_km(host_frame(runs.visits), host_frame(runs.stops)))


def km_between(km: Array, first: Array, last: Array) -> Array:
    """The lengths of the stretches between visits."""
    return device_of(km).xp.rint((km[last] - km[first]) * 1000) / 1000


def default_km(routes: pd.DataFrame, stations: pd.DataFrame, travel: StreetGrid | Int32s, speed_kph: float) -> Floats:
    """The default rule's distance from each route's start to its end; with no places, the travel time at the speed."""
    start, end = (positions(stations["stop_id"], routes[at]) for at in ("start_stop", "end_stop"))
    lat, lon = (np.radians(stations[column].to_numpy()) for column in ("stop_lat", "stop_lon"))
    ends = pd.Series(lat[np.append(start, end)])
    across = np.abs((lon[start] - lon[end] + np.pi) % (2 * np.pi) - np.pi)
    km = EARTH_RADIUS_M / 1000 * (np.abs(lat[start] - lat[end]) + across * np.cos((ends.min() + ends.max()) / 2))
    if not isinstance(travel, StreetGrid):
        km = np.where(np.isnan(km), travel[start, end] * speed_kph / 3600, km)
    return np.asarray(km.round(3))


def default_km_findings(routes: pd.DataFrame) -> list[Finding]:
    """What `default_km` assumes of the routes whose ``km`` is missing."""
    if not len(blank := routes[routes["km"].isna()]):
        return []
    which = "pod routes" if len(blank) == len(routes) else f"{len(blank):,} of {len(routes):,} pod routes"
    message = f"With no km given, {which} are taken to be as long as an empty move between their ends"
    if loops := int((blank["start_stop"] == blank["end_stop"]).sum()):
        message += f", which is 0 km for {counted(loops, 'loop')}"
    return [Finding("distances", f"{message}.", len(blank))]


def distances_finding(trips: Frame) -> Finding:
    """Where the runs' distances come from."""
    shaped = host_frame(trips).reindex(columns=["shape_id", "on_shape"]).dropna()
    runs, followed = len(trips), int(shaped["on_shape"].sum())
    message = "Distances in service are straight lines between stops, as no run has a usable shape."
    if followed:
        rest = f" for {followed:,} of {runs:,} runs, and else straight lines between stops" if followed < runs else ""
        message = f"Distances in service follow the feed's shapes{rest}."
    if len(unsound := shaped["shape_id"][(shaped["shape_id"] != "") & ~shaped["on_shape"].astype(bool)]):
        message += f" On {counted(len(unsound), 'run')}, the shape does not pass the stops: {examples(unsound)}."
    return Finding("distances", message, runs - followed)
