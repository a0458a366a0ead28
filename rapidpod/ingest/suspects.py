"""Warnings for runs that can be planned, but that no bus would drive: twins, and trips far too long or too fast."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from rapidpod.compute.arrays import positions
from rapidpod.compute.jit import Flags, Floats, Int64s
from rapidpod.ingest.limits import MAX_TIME_S
from rapidpod.ingest.stops import METRES_PER_DEGREE, SAME_PLACE_M, metres_between
from rapidpod.support.clock import clock
from rapidpod.support.findings import Finding
from rapidpod.support.wording import counted, examples

_WALKING_KPH = 3
_LONG_S, _TOO_LONG_S = 6 * 3600, 24 * 3600
_TOO_FAST_KPH = 200
_ROUNDING_S, _NEARBY_M = 60, 1000  # times to the minute make short trips seem fast


def repeated_departures(runs: pd.DataFrame, stops: pd.DataFrame) -> list[Finding]:
    """Warn of runs of one line that leave at one time and go the same way.

    Their ``start_stop`` and ``end_stop`` are the same, or lie as good as together in ``stops``. Then so must their
    ``next_stop``, as the two directions of a circle begin and end on the two sides of one street.
    """
    departure = pd.factorize(runs["line"])[0] * (MAX_TIME_S + 1) + runs["start_time"].to_numpy()
    shared = np.flatnonzero(pd.Index(departure).duplicated(keep=False))
    if not len(shared):
        return []
    codes, distinct = pd.factorize(pd.concat([runs[at].take(shared) for at in ("start_stop", "next_stop", "end_stop")]))
    way, departure = codes.reshape(3, -1).T, departure[shared]
    same = pd.DataFrame(np.column_stack([departure, way[:, ::2]])).duplicated().to_numpy()
    place = positions(stops.index, distinct)[way[~same]]
    moved = np.zeros_like(same)
    moved[~same] = _has_twin_nearby(departure[~same], *(stops[c].to_numpy()[place] for c in ("stop_lat", "stop_lon")))
    if not len(repeats := shared[same | moved]):
        return []
    nearby = f", {moved.sum():,} of them at other stops within {SAME_PLACE_M} m" if moved.any() else ""
    message = (
        f"The timetable repeats a departure in {counted(len(repeats), 'run')}{nearby}: "
        f"{examples(np.asarray(runs['trip_id'].array[repeats]))}. "
        "All are planned; check that two alternative calendars do not overlap."
    )
    return [Finding("repeated_departures", message, len(repeats), warning=True)]


def _has_twin_nearby(departure: Int64s, lat: Floats, lon: Floats) -> Flags:
    """Mark the later of each two rows of one departure whose places, a column each, all lie together."""
    twin, order = np.zeros(len(departure), dtype=np.bool_), np.lexsort((lat[:, 0], departure))
    at, step = np.arange(len(order)), 1
    while len(at := at[at + step < len(order)]):  # northwards, for as long as a run starts close by
        one, other = order[at], order[at + step]
        close = (departure[one] == departure[other]) & (lat[other, 0] - lat[one, 0] <= SAME_PLACE_M / METRES_PER_DEGREE)
        at, one, other, step = at[close], one[close], other[close], step + 1
        near = (metres_between(lat[one], lon[one], lat[other], lon[other]) <= SAME_PLACE_M).all(axis=1)
        twin[np.maximum(one, other)[near]] = True
    return twin


def crawls(seconds: Floats, metres: Floats) -> Flags:
    """Mark what is slower than a walk."""
    return np.asarray(3.6 * metres < _WALKING_KPH * seconds)


def odd_durations(
    names: Callable[[Flags], Iterable[str]], seconds: Floats, metres: Floats, noun: str, *, whole_way: bool
) -> list[Finding]:
    """Warn of trips that last a day or cover kilometres in no time. ``names`` names the marked ones.

    If ``metres`` follow the ``whole_way``, and do not just join its ends, a trip that crawls for hours is too long.
    """
    long = (seconds >= _TOO_LONG_S) | (whole_way & (seconds >= _LONG_S) & crawls(seconds, metres))
    fast = (metres > _NEARBY_M) & (3.6 * metres > _TOO_FAST_KPH * (seconds + np.minimum(seconds, _ROUNDING_S)))
    findings = []
    for kind, marks, what in (("long", long, "far too long"), ("fast", fast, "at an impossible speed")):
        if count := int(marks.sum()):
            first = int(marks.argmax())
            far = "" if np.isnan(metres[first]) else f" for {metres[first] / 1000:,.1f} km"
            took = f"{seconds[first] / 3600:,.0f} hours" if kind == "long" else clock(int(seconds[first]))
            message = (
                f"Found {counted(count, noun)} running {what}: {examples(names(marks))}. "
                f"The first takes {took}{far}. Check the times, and the places of the stops."
            )
            findings.append(Finding(f"trips_too_{kind}", message, count, warning=True))
    return findings
