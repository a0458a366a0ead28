"""Check the distances: of the routes against their runs, and of the legs against the routes and the speed."""

import numpy as np
import pandas as pd

from rapidpod.compute.device import host_frame
from rapidpod.compute.jit import Flags, Floats, Int64s
from rapidpod.model.legs import MOVE, SERVICE, counting_as
from rapidpod.model.travel import EARTH_RADIUS_M
from rapidpod.plan.plan import Plan
from rapidpod.plan.record import arrays
from rapidpod.plan.verify.day import Day
from rapidpod.plan.verify.faults import forbid, forbid_rows
from rapidpod.problem import Problem

_ROUNDING_KM = 0.00051  # distances are given to the metre


def check_distances(plan: Plan, day: Day, legs: pd.DataFrame) -> str:
    """A leg in service is as long as its route, and a move as its time at the speed."""
    problem = plan.problem
    km = host_frame(problem.routes)["km"].to_numpy()
    forbid_rows("routes", ~np.isfinite(km) | (km < 0), "has no distance that a route can have")
    if problem.visits is not None:
        _check_runs(problem)
    seconds, route, stated = arrays(legs, "seconds", "route", "km")
    moved = seconds * problem._rules.speed_kph / 3600 * counting_as(legs, MOVE).to_numpy()
    wanted = np.where(counting_as(legs, SERVICE), km[route], moved)
    forbid(legs, ~(np.abs(stated - wanted) <= _ROUNDING_KM), "misstates its distance")
    return f"Every leg has its distance: {stated.sum():,.1f} km in all."


def check_hops(km: Floats, first: Flags, stop: Int64s, stops: pd.DataFrame) -> None:
    """The shapes are not saved, but none is a shorter way than the straight line. ``stop`` is each visit's row."""
    lat, lon = np.radians(arrays(stops, "stop_lat", "stop_lon"))
    points = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]) * EARTH_RADIUS_M / 1000
    hop, pairs = pd.factorize(np.roll(stop, 1) * len(stops) + stop, size_hint=2 * len(stops))
    chord = np.sqrt(((points[:, pairs % len(stops)] - points[:, pairs // len(stops)]) ** 2).sum(axis=0))
    # Straight lines are measured on a flat map, which over hundreds of kilometres can be a tenth short.
    least = np.where(chord < 20, 0.99 * chord - 2 * _ROUNDING_KM, chord / 2)
    far_enough = np.diff(km, prepend=0) >= least[hop]
    forbid_rows("visits", np.where(first, km != 0, ~far_enough), "has a km short of the straight line to it")


def _check_runs(problem: Problem) -> None:
    routes, runs, visits = map(host_frame, (problem.routes, problem.runs, problem.visits))
    run, km = arrays(visits, "run", "km")
    stretches = {
        "routes": (routes, km[routes["last_visit"]] - km[routes["first_visit"]]),
        "runs": (runs, km[np.append(run[1:] != run[:-1], True)]),
    }
    for name, (table, wanted) in stretches.items():
        forbid_rows(name, ~((table["km"] - wanted).abs() <= _ROUNDING_KM), "differs from its visits in km")
