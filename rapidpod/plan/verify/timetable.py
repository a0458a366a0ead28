"""Check the pod routes against the runs, loads and rules that they were cut from. No logic is shared with ingest."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rapidpod.compute.arrays import order_by, positions
from rapidpod.compute.device import host_frame
from rapidpod.compute.jit import Flags, Int64s
from rapidpod.model.rules import MAX_PODS_PER_STOP, Rules
from rapidpod.plan.verify.distances import check_hops
from rapidpod.plan.verify.faults import forbid_rows, require
from rapidpod.plan.verify.tables import LATEST_S
from rapidpod.problem import Problem
from rapidpod.support.wording import counted


def check_timetable(problem: Problem) -> str | None:
    """Every run is whole, every stop has the pods that it needs, and the routes are those pods' rides."""
    if problem.runs is None:
        return None
    routes, runs, visits, stops = map(host_frame, (problem.routes, problem.runs, problem.visits, problem.stops))
    run = visits["run"].to_numpy()
    first, last = np.diff(run, prepend=-1) != 0, np.diff(run, append=-1) != 0
    require(
        len(runs) > 0 and np.array_equal(run[first], np.arange(len(runs))) and not (first & last).any(),
        "The problem's visits (data/visits.parquet) do not give two or more stops for each of its runs, in order.",
    )
    stop = positions(stops["stop_id"], visits["stop_id"])
    _check_visits(visits, stop, first)
    _check_stretches("runs", runs, visits, np.flatnonzero(first), np.flatnonzero(last))
    _check_loads(problem, runs, visits, first, last)
    pods, wanted = visits["pods"].to_numpy(), _pods_wanted(problem, visits, first, last)
    if len(wrong := np.flatnonzero(pods != wanted)):
        fault = f"has {counted(pods[wrong[0]], 'pod')}, but its loads and the rules ask for {wanted[wrong[0]]:,}"
        forbid_rows("visits", pods != wanted, fault)
    _check_routes(routes, runs, visits, first, last)
    check_hops(visits["km"].to_numpy(), first, stop, stops)
    return f"Every run has the pods that its loads and the rules ask for: {len(runs):,} in all."


def _check_visits(visits: pd.DataFrame, stop: Int64s, first: Flags) -> None:
    forbid_rows("visits", stop < 0, "is at a stop that data/stops.parquet lacks")
    arrival, departure = visits["arrival_time"].to_numpy(), visits["departure_time"].to_numpy()
    earliest = np.roll(departure, 1)
    earliest[first] = -LATEST_S
    forbid_rows("visits", (arrival < earliest) | (departure < arrival) | (departure > LATEST_S), "is out of time")
    forbid_rows("visits", ~visits["pods"].between(0, MAX_PODS_PER_STOP), "has a number of pods that no train can have")


def _check_stretches(name: str, table: pd.DataFrame, visits: pd.DataFrame, start: Int64s, end: Int64s) -> None:
    """The rows begin and end at those visits. One that would take no time has a second."""
    stop, leaves = visits["stop_id"].array, visits["departure_time"].to_numpy()[start]
    arrives = np.maximum(visits["arrival_time"].to_numpy()[end], leaves + 1)
    ends = {"start_stop": stop.take(start), "end_stop": stop.take(end), "start_time": leaves, "end_time": arrives}
    for column, found in ends.items():
        forbid_rows(name, table[column].array != found, f"differs from its visits in {column}")


def _check_loads(problem: Problem, runs: pd.DataFrame, visits: pd.DataFrame, first: Flags, last: Flags) -> None:
    load, rules = visits["load"].to_numpy(), problem._rules
    unknown, is_counted = np.isnan(load), runs["counted"].to_numpy()
    forbid_rows("visits", (load < 0) | np.isinf(load) | (last & (load > 0)), "has a load that no run can have there")
    forbid_rows("visits", ~first & (unknown != np.roll(unknown, 1)), "is on a run that has only a part of its loads")
    given = _pods_given(visits)
    forbid_rows(
        "visits", (given < 0) | (given > 2**31) | (given > np.floor(given)), "was given no whole number of pods"
    )
    has_loads = ~unknown[first] | ~np.isnan(given[first])
    forbid_rows("runs", is_counted & ~has_loads, "is counted, but has no loads")
    forbid_rows("runs", ~is_counted & has_loads & (not rules.fill_uncounted), "is not counted, but has loads")
    forbid_rows("runs", ~has_loads & rules.drop_uncounted, "is not counted, and should have been dropped")


def _pods_given(visits: pd.DataFrame) -> NDArray[np.float64]:
    return np.broadcast_to(np.asarray(visits.get("pods_given", np.nan), dtype=np.float64), len(visits))


def _pods_wanted(problem: Problem, visits: pd.DataFrame, first: Flags, last: Flags) -> Int64s:
    """The train's length at each visit."""
    rules = problem._rules
    leaving = np.ceil(visits["load"].fillna(0).to_numpy() / rules.pod_capacity)
    pods = np.maximum(np.maximum(leaving, np.roll(leaving, 1)), rules.min_pods)  # nobody leaves a last stop
    pods = np.fmax(pods, _pods_given(visits))
    pods = np.minimum(pods, rules.max_pods or 2**31).astype(np.int64)
    if rules.couple_at is not None:
        pods = _levelled(pods, first | last | _is_listed(visits, rules))
    return _kept_on(pods, visits, rules.keep_coupled_s) if rules.keep_coupled_s else pods


def _is_listed(visits: pd.DataFrame, rules: Rules) -> Flags:
    return visits["stop_id"].isin(rules.couple_at if isinstance(rules.couple_at, tuple) else ()).to_numpy()


def _levelled(pods: Int64s, may_couple: Flags) -> Int64s:
    """A pod that is at a stop where it may not couple rides from the last stop where it may to the next."""
    stretch = np.cumsum(may_couple) - 1
    riding = np.maximum.reduceat(np.where(may_couple, 0, pods), np.flatnonzero(may_couple))[stretch]
    return np.asarray(np.maximum(pods, np.maximum(riding, np.roll(riding, 1))))


def _kept_on(pods: Int64s, visits: pd.DataFrame, seconds: int) -> Int64s:
    """A train keeps the length that it has at two stops, if it leaves the second so soon after reaching the first."""
    run, arrival, departure = (visits[name].to_numpy() for name in ("run", "arrival_time", "departure_time"))
    kept = pods.copy()
    for length in np.unique(pods):
        needed = np.flatnonzero(pods >= length)
        left, back = needed[:-1], needed[1:]
        soon = (run[left] == run[back]) & (departure[back] - arrival[left] < seconds)
        between = np.arange(needed[0], needed[-1])[np.repeat(soon, back - left)]
        kept[between] = np.maximum(kept[between], length)
    return kept


def _check_routes(routes: pd.DataFrame, runs: pd.DataFrame, visits: pd.DataFrame, first: Flags, last: Flags) -> None:
    """Each route is a longest stretch of a run with k pods or more, and each such stretch is a route."""
    run, pods = visits["run"].to_numpy(), visits["pods"].to_numpy()
    own, start, end = (routes[name].to_numpy() for name in ("run", "first_visit", "last_visit"))
    forbid_rows("routes", (start < 0) | (end < start) | (end >= len(run)), "names visits that the problem lacks")
    forbid_rows("routes", (own != run[start]) | (own != run[end]), "names visits that are not on its run")
    for name in ("trip_id", "line"):
        forbid_rows("routes", routes[name].array != runs[name].array.take(own), f"differs from its run in {name}")
    _check_stretches("routes", routes, visits, start, end)
    places = []
    for visit, outer, shift, verb in ((start, first, 1, "start"), (end, last, -1, "end")):
        staying = np.minimum(pods, np.roll(pods, shift))
        staying[outer] = 0
        unserved = np.bincount(visit, minlength=len(pods)) != pods - staying
        forbid_rows("visits", unserved, f"has more or fewer routes that {verb} there than its pods ask for")
        order = order_by(visit, start - end)  # the longest ride is the innermost pod
        place = np.empty_like(visit)
        place[order] = staying[visit[order]] + np.arange(len(visit)) - np.searchsorted(visit[order], visit[order])
        places.append(place)
    forbid_rows("routes", places[0] != places[1], "is not a longest stretch of its run with so many pods")
