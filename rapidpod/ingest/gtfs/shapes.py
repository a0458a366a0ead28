"""How far each run has come at each stop: along the feed's shapes where they are sound, else in straight lines.

Only the shapes' points are used. ``shape_dist_traveled`` has no fixed unit, and is often missing or wrong.
"""

import dataclasses
import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from rapidpod.compute.arrays import group_ends
from rapidpod.compute.device import with_columns
from rapidpod.compute.jit import Flags, Floats, Int32s, Int64s, inner, kernel
from rapidpod.ingest.build.distances import km_along, straight_hops
from rapidpod.ingest.gtfs.feed import Feed
from rapidpod.ingest.runs import Runs
from rapidpod.ingest.stops import METRES_PER_DEGREE, degrees_between
from rapidpod.ingest.tables.read import read_table
from rapidpod.support.errors import InputError
from rapidpod.support.findings import Finding

_COLUMNS = ("shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence")
_NEAR_M = 150.0  # a stop further than this is not on the shape
_SOUND_SHARE = 0.75  # of a run's stops must be on its shape, in order
_LEANING = 0.005  # metres off the shape that are worth one along it, where a shape passes a stop twice
_FASTEST_M_PER_S = 35


def with_distances(runs: Runs, stop: Int64s, feeds: Iterable[Feed]) -> Runs:
    """Add ``km`` to the visits and ``on_shape`` to the trips, and blank each unknown ``shape_id``. On the host.

    ``stop`` is each visit's row of ``runs.stops``.
    """
    visits, trips, places = runs.visits, runs.trips, runs.stops[["stop_lat", "stop_lon"]].to_numpy()
    run, arrival, departure = (visits[name].to_numpy() for name in ("run", "arrival_time", "departure_time"))
    hops, bounds = straight_hops(run, stop, places), np.searchsorted(run, np.arange(len(trips) + 1)).tolist()
    shape_ids, on_shape, findings = [""] * len(trips), np.zeros(len(trips), dtype=np.bool_), list[Finding]()
    for feed in feeds:
        own = np.flatnonzero(trips["feed"] == feed.name)
        names = trips["shape_id"].take(own).tolist()
        try:
            shapes = _read_shapes(feed, set(names) - {""})
        except InputError as error:
            reason = str(error).replace(str(feed.path), feed.path.name)
            findings.append(Finding("shapes_unread", f"The shapes were not used. {reason}", warning=True))
            continue
        alike: dict[tuple[str, bytes], list[int]] = {}  # runs with one shape and the same stops are fitted once
        for number, name in zip(own.tolist(), names, strict=True):
            if name in shapes:
                shape_ids[number] = name
                alike.setdefault((name, stop[bounds[number] : bounds[number + 1]].tobytes()), []).append(number)
        for (name, _), numbers in alike.items():
            rows = np.arange(bounds[numbers[0]], bounds[numbers[0] + 1])
            seconds = arrival[rows] - departure[rows - 1]
            if (along := _hops_along(shapes[name], places[stop[rows]], hops[rows], seconds)) is not None:
                hops[np.add.outer([bounds[number] for number in numbers], rows - rows[0])] = along
                on_shape[numbers] = True
    trips, visits = trips.assign(shape_id=shape_ids, on_shape=on_shape), with_columns(visits, km=km_along(run, hops))
    return dataclasses.replace(runs, trips=trips, visits=visits, findings=(*runs.findings, *findings))


def _read_shapes(feed: Feed, names: set[str]) -> dict[str, Floats]:
    """The usable points of these shapes in order, as latitude and longitude."""
    if "shapes" not in feed.sources or not names:
        return {}
    table = read_table(feed.sources["shapes"], expect=_COLUMNS, encoding=feed.encoding, tolerant=True)
    if not len(table):
        return {}
    table.require(*_COLUMNS)
    codes, ids = table.coded("shape_id")
    wanted = pd.Index(ids, dtype=object).isin(names)[codes]
    table, codes = table.take(wanted), codes[wanted]
    lat, lon, sequence = (table.numbers(column, missing=True) for column in _COLUMNS[1:])
    usable = np.flatnonzero((abs(lat) <= 90) & (abs(lon) <= 360) & ((lat != 0) | (lon != 0)) & ~np.isnan(sequence))
    order = usable[np.lexsort((sequence[usable], codes[usable]))]
    firsts = np.flatnonzero(group_ends(codes[order])[0])
    lines = np.split(np.column_stack([lat, lon])[order], firsts)[1:]
    return {ids[code]: line for code, line in zip(codes[order[firsts]], lines, strict=True) if len(line) > 1}


def _hops_along(shape: Floats, places: Floats, straight: Floats, seconds: Int64s) -> Floats | None:
    """The metres to each stop from the one before, or None if the shape does not pass the stops either way round."""
    line, stops = (_in_metres(degrees, places[0]) for degrees in (shape, places))
    along, on_shape = _fit(line, stops)
    if not on_shape.all():
        backwards = _fit(line[::-1].copy(), stops)
        if backwards[1].sum() > on_shape.sum():
            along, on_shape = backwards
    if on_shape.mean() < _SOUND_SHARE:
        return None
    metres = np.diff(along, prepend=along[0])
    # A stray point makes a detour that no bus could drive in the time. Timetables are rounded to the minute.
    wild = (metres > 3 * straight) & (metres > _FASTEST_M_PER_S * (seconds + 60))
    return np.where(on_shape & np.roll(on_shape, 1) & ~wild, np.maximum(metres, straight), straight)


def _in_metres(degrees: Floats, centre: Floats) -> Floats:
    return METRES_PER_DEGREE * np.column_stack(degrees_between(centre[0], centre[1], degrees[:, 0], degrees[:, 1]))


def _fit(line: Floats, stops: Floats) -> tuple[Floats, Flags]:
    """How far along the line each stop lies, and whether it is on it."""
    lengths = np.hypot(*np.diff(line, axis=0).T)
    # A run that begins and ends where its shape does takes all of it, even on a loop. Any other takes the least.
    whole = np.hypot(*(line[[0, -1]] - stops[[0, -1]]).T).max() <= _NEAR_M
    along, off = np.empty((2, len(stops)))
    before = np.empty((len(stops), len(lengths)), dtype=np.int32)
    leaning, starts = -_LEANING if whole else _LEANING, np.cumsum(lengths) - lengths
    _place_stops(line, starts, lengths, stops, leaning, np.zeros(len(lengths)), before, along, off)
    return along, (off < _NEAR_M) & (np.diff(along, prepend=0) > -_NEAR_M)


@kernel
def _place_stops(
    line: Floats,
    starts: Floats,
    lengths: Floats,
    stops: Floats,
    leaning: float,
    cost: Floats,
    before: Int32s,
    along: Floats,
    off: Floats,
) -> None:
    """Give each stop a segment, never going back, so that the stops lie as near the line as they can in all."""
    last = len(stops) - 1
    for stop in range(last + 1):
        lean = leaning * ((stop == last) - (stop == 0))
        least, best = np.inf, 0
        for segment in range(len(lengths)):
            staying, own, reach = cost[segment], _NEAR_M, lengths[segment] + _NEAR_M
            if max(abs(stops[stop, 0] - line[segment, 0]), abs(stops[stop, 1] - line[segment, 1])) < reach:
                metres, distance = _nearest(line, lengths, segment, stops, stop)
                if distance < _NEAR_M:
                    own = distance + lean * (starts[segment] + metres)
                    staying += min(
                        max(_nearest(line, lengths, segment, stops, max(stop - 1, 0))[0] - metres, 0), _NEAR_M
                    )
            before[stop, segment], total = (segment if staying < least else best), min(staying, least) + own
            if cost[segment] < least:
                least, best = cost[segment], segment
            cost[segment] = total
    segment = 0
    for other in range(len(lengths)):
        if cost[other] < cost[segment]:
            segment = other
    for stop in range(last, -1, -1):
        metres, off[stop] = _nearest(line, lengths, segment, stops, stop)
        along[stop], segment = starts[segment] + metres, before[stop, segment]


@inner
def _nearest(line: Floats, lengths: Floats, segment: int, stops: Floats, stop: int) -> tuple[float, float]:
    """How far along a segment its nearest point to a stop is, and how far from the stop."""
    up, across = line[segment + 1, 0] - line[segment, 0], line[segment + 1, 1] - line[segment, 1]
    north, east = stops[stop, 0] - line[segment, 0], stops[stop, 1] - line[segment, 1]
    share = min(max((north * up + east * across) / max(lengths[segment] ** 2, 1e-9), 0.0), 1.0)
    return share * lengths[segment], math.sqrt((north - share * up) ** 2 + (east - share * across) ** 2)
