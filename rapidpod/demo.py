"""A synthetic town of any size: a GTFS feed, its loads and its depots, made from a seed."""

import io
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.random import Generator

from rapidpod.compute.jit import Floats, Int64s
from rapidpod.ingest import limits
from rapidpod.ingest.gtfs.calendar import WEEKDAYS
from rapidpod.ingest.stops import METRES_PER_DEGREE
from rapidpod.support.clock import clocks
from rapidpod.support.errors import InputError
from rapidpod.support.files import PathArg, destination, replacing
from rapidpod.support.options import whole_option

SITES_FILE = "sites.csv"

_FIRST_DEPARTURE_S, _LAST_DEPARTURE_S = 6 * 3600, 22 * 3600
_BLOCK_M = 400
_BUS_M_PER_S = 5.0
_CENTRE_LAT, _CENTRE_LON = 40.1, -88.6
_TREES = ("Alder", "Birch", "Cedar", "Elm", "Fir", "Hazel", "Juniper", "Larch", "Maple", "Oak", "Pine", "Rowan")
_ROADS = ("St", "Rd", "Way", "Lane", "Drive", "Row")


def demo_town(
    folder: PathArg,
    *,
    lines: int = 6,
    stops_per_line: int = 16,
    headway_min: int = 15,
    peak_load: int = 40,
    seed: int = 0,
) -> tuple[Path, Path]:
    """Write a synthetic town's timetable and loads, and return the paths of its ``gtfs.zip`` and ``loads.csv``.

    Lines cross on a warped street grid, share the stops where they meet, and run both ways from 06:00 to 22:00 on the
    weekdays of 2025. Loads peak in the morning one way and in the evening the other. Beside the two files goes
    ``sites.csv``, with two depots that have chargers. The same options give the same town.

    Args:
        folder: Where to write. It is made if need be. Only the unchanged files of an earlier town are replaced.
        lines: The number of bus lines.
        stops_per_line: The number of stops along each.
        headway_min: Minutes between departures at the peaks; up to half as much again at other times.
        peak_load: About the most riders aboard a bus of an average line.
        seed: Chooses among the towns of that size.

    Raises:
        InputError: An option is out of range, or the folder holds other files of those names.
    """
    lines = whole_option(lines, "The number of lines", 1, 2_000)
    stops_per_line = whole_option(stops_per_line, "The number of stops per line", 2, 500)
    headway_min = whole_option(headway_min, "The headway in minutes", 1, 600)
    peak_load = whole_option(peak_load, "The peak load", 0, 1_000)
    random = np.random.default_rng(whole_option(seed, "The seed", 0, 2**32 - 1))
    departures = _departures(headway_min)
    size = 2 * lines * len(departures) * stops_per_line
    limits.check_limit(size, limits.MAX_VISITS // 2, "That town has {} stop times", "Ask for a smaller one.")
    gtfs, loads, sites = (destination(folder) / name for name in ("gtfs.zip", "loads.csv", SITES_FILE))
    _check_replaceable(gtfs, loads, sites)
    tables = _town(random, lines, stops_per_line, departures, peak_load)
    counts, depots = tables.pop("loads"), tables.pop("sites")
    with replacing(gtfs) as new_gtfs, replacing(loads) as new_loads, replacing(sites) as new_sites:
        new_loads.write_bytes(counts)
        new_sites.write_bytes(depots)
        with zipfile.ZipFile(new_gtfs, "w") as archive:
            for name, content in tables.items():
                archive.writestr(zipfile.ZipInfo(f"{name}.txt"), content, zipfile.ZIP_DEFLATED, compresslevel=1)
            archive.comment = _seal(archive, counts, depots)
    return gtfs, loads


def _seal(archive: zipfile.ZipFile, *beside: bytes) -> bytes:
    """The zip's comment, by which a later call knows that all the files are ours and unchanged."""
    checksums = [*map(zlib.crc32, beside), *(member.CRC for member in archive.infolist())]
    return f"A synthetic town from rapidpod ({sum(checksums):x})".encode()


def _check_replaceable(gtfs: Path, loads: Path, sites: Path) -> None:
    try:
        if not (gtfs.exists() or loads.exists() or sites.exists()):
            return
        with zipfile.ZipFile(gtfs) as archive:
            depots = [sites.read_bytes()] if sites.exists() else []  # a town of the first release has none
            if archive.comment == _seal(archive, loads.read_bytes(), *depots):
                return
    except (OSError, zipfile.BadZipFile):
        pass
    raise InputError(
        f"{gtfs.parent} holds a gtfs.zip, loads.csv or {SITES_FILE} that must not be replaced. Choose another folder."
    )


def _rush(time: Any, hour: float) -> Any:
    """1 at the given hour, fading over the two hours on either side."""
    return np.exp(-(((time / 3600 - hour) / 1.5) ** 2))


def _departures(headway_min: int) -> Int64s:
    times = [_FIRST_DEPARTURE_S]
    while times[-1] < _LAST_DEPARTURE_S:
        times.append(times[-1] + 60 * round(headway_min * (1.5 - max(_rush(times[-1], 8), _rush(times[-1], 17.5)) / 2)))
    return np.array(times[:-1])


def _corners(random: Generator, lines: int, length: int) -> tuple[Int64s, Int64s]:
    """The street and avenue of each line's stops. Lines take turns to go east and north, and sometimes sidestep."""
    line, parallel = np.arange(lines)[:, None], (lines + 1) // 2
    width = max(length, parallel)
    along = random.integers(0, width - length + 1, (lines, 1)) + np.arange(length)
    steps = (random.random((lines, length)) < 0.12) * random.choice([-1, 1], (lines, 1))
    across = (line // 2 * 2 + 1) * width // (2 * parallel) + np.cumsum(steps, axis=1) - steps.sum(1, keepdims=True) // 2
    street, avenue = np.where(line % 2, along, across), np.where(line % 2, across, along)
    return street - street.min(), avenue - avenue.min()


def _places(random: Generator, street: Int64s, avenue: Int64s) -> tuple[Floats, Floats]:
    """Metres north and east of the centre."""
    bend = random.uniform(0, 2 * np.pi, 2)
    north = street - street.mean() + 0.7 * np.sin(avenue / 4 + bend[0]) + random.normal(0, 0.06, len(street))
    east = avenue - avenue.mean() + 0.7 * np.sin(street / 5 + bend[1]) + random.normal(0, 0.06, len(street))
    return north * _BLOCK_M, east * _BLOCK_M


def _corner_name(street: int, avenue: int) -> str:
    road, tree = divmod(street, len(_TREES))
    district, road = divmod(road, len(_ROADS))
    return f"{_TREES[tree]} {_ROADS[road]}{f' {district + 1}' if district else ''} & Avenue {avenue + 1}"


def _loads(random: Generator, start: Int64s, length: int, peak_load: int) -> Int64s:
    """Riders by line, direction, run and stop: most in the middle of a line, and none leaving its last stop."""
    morning, evening = _rush(start, 8), _rush(start, 17.5)
    outward = np.arange(2)[:, None] == 1
    crowd = 0.3 + 0.7 * np.where(outward, np.maximum(evening, morning / 2), np.maximum(morning, evening / 2))
    crowd *= random.uniform(0.7, 1.3, (len(start), 1, 1)) * random.uniform(0.85, 1.15, start.shape)
    profile = np.sin(np.pi * np.arange(1, length + 1) / length) ** 2 * 0.7 + 0.3
    riders = peak_load * crowd[..., None] * profile * random.uniform(0.9, 1.1, (*start.shape, length))
    riders[..., -1] = 0
    return np.asarray(riders.round(), dtype=np.int64)


def _town(random: Generator, lines: int, length: int, departures: Int64s, peak_load: int) -> dict[str, bytes]:
    """Each table as CSV, by name. Arrays here are indexed by line, direction, run and stop, as far as they go."""
    corners, line_stops = np.unique(np.reshape(_corners(random, lines, length), (2, -1)), axis=1, return_inverse=True)
    north, east = _places(random, *corners)
    line_stops = line_stops.reshape(lines, length)
    stop = np.stack([line_stops, line_stops[:, ::-1]], axis=1)[:, :, None]
    metres = sum(np.abs(np.diff(axis[stop], prepend=axis[stop[..., :1]])) for axis in (north, east))
    start = departures + random.integers(0, 15, (lines, 2, 1)) * 60
    slowing = 1 + 0.2 * np.maximum(_rush(start, 8), _rush(start, 17.5))
    time = start[..., None] + (np.cumsum(metres, axis=-1) / _BUS_M_PER_S * slowing[..., None]).astype(np.int64)
    line, direction, run = np.indices(start.shape).reshape(3, -1)
    trip_ids = pa.array([f"L{a + 1}-{b}-{c + 1:03d}" for a, b, c in zip(line, direction, run, strict=True)])
    line_ids, stop_ids = np.array([f"L{n + 1}" for n in range(lines)]), pa.array(1001 + np.arange(len(north)))
    names = [_corner_name(*corner) for corner in corners.T.tolist()]
    visit = {
        "trip_id": trip_ids.take(np.repeat(np.arange(start.size), length)),
        "stop_sequence": np.tile(np.arange(1, length + 1), start.size),
    }
    times, visited = pa.array(clocks(time.ravel())), stop_ids.take(np.broadcast_to(stop, time.shape).ravel())
    return {
        "agency": b"agency_name,agency_url,agency_timezone\nSynthetic Town,https://example.org,America/Chicago\n",
        "calendar": (
            f"service_id,{','.join(WEEKDAYS)},start_date,end_date\nweekday,1,1,1,1,1,0,0,20250106,20251231\n"
        ).encode(),
        "routes": _csv(
            route_id=line_ids,
            route_short_name=line_ids,
            route_long_name=[f"{names[stops[0]]} to {names[stops[-1]]}" for stops in line_stops],
            route_type=np.full(lines, 3),
        ),
        "stops": _csv(stop_id=stop_ids, stop_name=names, **_degrees(north, east)),
        "trips": _csv(
            route_id=line_ids[line], service_id=["weekday"] * len(line), trip_id=trip_ids, direction_id=direction
        ),
        "stop_times": _csv(**visit, stop_id=visited, arrival_time=times, departure_time=times),
        "loads": _csv(**visit, load=_loads(random, start, length, peak_load).ravel()),
        "sites": _depots(north, east, plugs=lines * (1 + peak_load // 16)),
    }


def _depots(north: Floats, east: Floats, plugs: int) -> bytes:
    """Two depots towards opposite corners, with room for any fleet."""
    places = (np.interp([0.2, 0.8], [0, 1], [axis.min() - _BLOCK_M, axis.max() + _BLOCK_M]) for axis in (north, east))
    return _csv(
        stop_id=["south", "north"],
        stop_name=["South Depot", "North Depot"],
        **_degrees(*places),
        depot=[1, 1],
        kw=[50, 50],
        plugs=[plugs, plugs],
    )


def _degrees(north: Floats, east: Floats) -> dict[str, Floats]:
    return {
        "stop_lat": np.round(_CENTRE_LAT + north / METRES_PER_DEGREE, 6),
        "stop_lon": np.round(_CENTRE_LON + east / METRES_PER_DEGREE / np.cos(np.radians(_CENTRE_LAT)), 6),
    }


def _csv(**columns: Any) -> bytes:
    text = io.BytesIO()
    text.write(",".join(columns).encode() + b"\n")
    pyarrow.csv.write_csv(pa.table(columns), text, pyarrow.csv.WriteOptions(include_header=False, quoting_style="none"))
    return text.getvalue()
