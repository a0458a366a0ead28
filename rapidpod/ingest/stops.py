"""Stops, and the distances between places."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from rapidpod.compute.jit import Floats
from rapidpod.ingest.tables.table import Table
from rapidpod.model.travel import EARTH_RADIUS_M
from rapidpod.support.findings import Finding
from rapidpod.support.wording import counted, examples, file_name

STOP_COLUMNS = ("stop_id", "stop_name", "stop_lat", "stop_lon")
NO_PLACE = "blank, 0,0, out of range, or given twice and far apart"
# Two tables that put a stop this close together mean the same stop.
SAME_PLACE_M = 50
METRES_PER_DEGREE = round(math.radians(EARTH_RADIUS_M))  # of latitude


def read_stops(table: Table, findings: list[Finding]) -> pd.DataFrame:
    """One row per stop, indexed by id: ``stop_name, stop_lat, stop_lon``. A place that is unusable is NaN."""
    lat = table.numbers("stop_lat", missing=True, low=-90, high=90)
    lon = table.numbers("stop_lon", missing=True, low=-180, high=360)
    ids, names = table.ids("stop_id"), table.text("stop_name")
    unusable = np.isnan(lat) | np.isnan(lon) | ((lat == 0) & (lon == 0))
    lat, lon = (np.where(unusable, np.nan, degrees) for degrees in (lat, lon))
    stops = pd.DataFrame({"stop_id": ids, "stop_name": names, "stop_lat": lat, "stop_lon": lon})
    if not stops["stop_id"].is_unique:
        first = stops.groupby("stop_id")[["stop_lat", "stop_lon"]].transform("first")
        apart = metres_between(lat, lon, first["stop_lat"], first["stop_lon"])
        torn = stops["stop_id"].isin(ids[apart > SAME_PLACE_M])
        stops[["stop_lat", "stop_lon"]] = first.mask(torn, axis=0)
        if len(close := pd.unique(ids[(apart > 0) & ~torn])):
            message = (
                f"{file_name(table.name)} gives {counted(len(close), 'stop')} twice, within {SAME_PLACE_M} m, "
                f"and the first place holds: {examples(close)}."
            )
            findings.append(Finding("stops_twice", message, len(close)))
        stops = stops.drop_duplicates("stop_id")
    return stops.set_index("stop_id").drop(index="", errors="ignore")


def flat_map(stops: pd.DataFrame) -> NDArray[np.complex64]:
    """Places as metres east + metres north * 1j, for rough distances between millions of pairs."""
    lat, lon = stops["stop_lat"].to_numpy(), stops["stop_lon"].to_numpy()
    middle = np.argsort(lat)[np.count_nonzero(~np.isnan(lat)) // 2]  # a stop far astray must not bend the map
    north, east = degrees_between(lat[middle], lon[middle], lat, lon)
    return np.asarray(METRES_PER_DEGREE * (east + 1j * north), dtype=np.complex64)


def metres_between(lat: ArrayLike, lon: ArrayLike, other_lat: ArrayLike, other_lon: ArrayLike) -> Floats:
    """Straight-line distances, close enough for places within one region."""
    north, east = degrees_between(lat, lon, other_lat, other_lon)
    return np.asarray(EARTH_RADIUS_M * np.radians(np.sqrt(north * north + east * east)))


def degrees_between(
    lat: ArrayLike, lon: ArrayLike, other_lat: ArrayLike, other_lon: ArrayLike
) -> tuple[Floats, Floats]:
    """How far north and east the other places lie, the short way round, both in degrees of latitude."""
    east = np.subtract(other_lon, lon)
    return np.subtract(other_lat, lat), (east - 360 * np.rint(east / 360)) * np.cos(np.radians(lat))
