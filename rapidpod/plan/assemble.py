"""Turn any solver's itinerary into a plan: legs without gaps, and their costs."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rapidpod.compute.arrays import exact_sum, group_ends, order_by
from rapidpod.compute.device import Device, host_frame
from rapidpod.compute.jit import Int32s, Int64s
from rapidpod.graph.chains import pod_of_route
from rapidpod.model.battery import UNITS_PER_KWH, Battery
from rapidpod.model.costs import Costs, Rates
from rapidpod.model.itinerary import Itinerary, join_stays, stays_of
from rapidpod.model.legs import CHARGE, LEG_KINDS, MOVE, PARK, SERVICE
from rapidpod.plan.plan import Plan
from rapidpod.plan.record import CostBreakdown, leg_km
from rapidpod.problem import Problem

_KINDS = pd.Index(list(LEG_KINDS))
_SERVICE, _MOVE, _PARK, _CHARGE = map(list(LEG_KINDS).index, (SERVICE, MOVE, PARK, CHARGE))
_COUNTS_AS = np.array([kind.counts_as for kind in LEG_KINDS.values()])


class _Legs(NamedTuple):
    pod: Int32s
    kind: Int32s
    origin: Int32s
    target: Int32s
    start: Int32s
    end: Int32s
    route: Int32s


def assemble(
    problem: Problem, costs: Costs, rates: Rates, found: Itinerary, *, method: str, step_s: int | None, device: Device
) -> Plan:
    """Build the plan. Money is added up in integers, so the total is exact to the last bit."""
    schedule, step = problem._schedule, step_s or 1
    opens, closes = problem._sites.opens, problem._sites.closes
    legs = _merge_stays(_add_moves(_serve_and_park(problem, found), opens // step * step, -(-closes // step) * step))

    seconds = (legs.end - legs.start).astype(np.int64)
    moving, parked, serving = (np.isin(_COUNTS_AS, kind)[legs.kind] for kind in (MOVE, PARK, SERVICE))
    needed = -(-schedule.travel[legs.origin, legs.target] // step) * step
    cruising = np.where(moving, np.maximum(seconds - needed, 0), 0)
    units = seconds * np.where(moving, rates.move, np.where(parked, rates.park[legs.origin], rates.service))
    pods = int(legs.pod.max())
    parts = pods * rates.fleet, *(exact_sum(units[chosen]) for chosen in (moving, parked, serving))

    stop_ids, routes = host_frame(problem.stations)["stop_id"].array, host_frame(problem.routes)
    table = pd.DataFrame(
        {
            "pod": legs.pod.astype(np.int64),
            "kind": _KINDS.take(legs.kind),
            "from_stop": stop_ids.take(legs.origin),
            "to_stop": stop_ids.take(legs.target),
            "start_time": legs.start.astype(np.int64),
            "end_time": legs.end.astype(np.int64),
            "trip_id": routes["trip_id"].array.take(legs.route, allow_fill=True, fill_value=""),
            "cost": units / rates.scale,
            "line": routes["line"].array.take(legs.route, allow_fill=True, fill_value=""),
            "route": legs.route.astype(np.int64),
            "cruise_s": cruising,
        },
        copy=False,
    )
    table["km"] = leg_km(table, routes, problem._rules.speed_kph)
    if battery := problem._battery:
        table["kwh_left"] = _charge_left(legs, battery) / UNITS_PER_KWH
    return Plan(
        problem=problem,
        costs=costs,
        method=method,
        step_s=step_s,
        device=device.name,
        legs=device.frame(table),
        pods=pods,
        cost=CostBreakdown(*(part / rates.scale for part in (sum(parts), *parts))),
        empty_drive_s=int(seconds[moving].sum()),
        cruise_s=int(cruising.sum()),
        lower_bound=None if found.lower_bound is None else found.lower_bound / rates.scale,
        stopped_early=found.stopped_early,
        _proof=found.proof,
        _site_prices=found.site_prices,
    )


def _charge_left(legs: _Legs, battery: Battery) -> np.ndarray:
    """The charge at the end of each leg. Every pod starts full."""
    rate = np.select([legs.kind == _MOVE, legs.kind == _CHARGE], [-battery.per_second, battery.power[legs.origin]], 0)
    changes = rate * (legs.end - legs.start) - np.where(legs.kind == _SERVICE, battery.per_route[legs.route], 0)
    left, charge = [], 0
    for first, change in zip(np.diff(legs.pod, prepend=0).tolist(), changes.tolist(), strict=True):
        charge = min((battery.capacity if first else charge) + change, battery.capacity)
        left.append(charge)
    return np.array(left)


def _in_order(*parts: tuple[Int32s | int, ...]) -> _Legs:
    columns = zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
    legs = _Legs(*(np.concatenate(column, dtype=np.int32) for column in columns))
    # A pod's legs do not overlap, so of those that start together only the last can have any length.
    return _select(legs, order_by(legs.pod, legs.start, legs.end > legs.start))


def _select(legs: _Legs, rows: Int64s) -> _Legs:
    return _Legs(*(column[rows] for column in legs))


def _lasting(legs: _Legs) -> _Legs:
    return _select(legs, np.flatnonzero(legs.end != legs.start))


def _serve_and_park(problem: Problem, found: Itinerary) -> _Legs:
    schedule, rules = problem._schedule, problem._rules
    pod = pod_of_route(found.successor, schedule.due)
    routes = np.arange(len(pod), dtype=np.int32)
    starts, ends = schedule.due + np.int32(rules.buffer_s), schedule.ready - np.int32(rules.layover_s)
    stays, charges = found.stays, found.charges or stays_of([], [], [], [])
    if rules.buffer_s:
        stays = join_stays(stays, stays_of(routes, schedule.origin, schedule.due, starts))
    if rules.layover_s:
        stays = join_stays(stays, stays_of(routes, schedule.destination, ends, schedule.ready))
    return _in_order(
        (pod[charges.route], _CHARGE, charges.station, charges.station, charges.start, charges.end, -1),
        (pod, _SERVICE, schedule.origin, schedule.destination, starts, ends, routes),
        (pod[stays.route], _PARK, stays.station, stays.station, stays.start, stays.end, -1),
    )


def _add_moves(legs: _Legs, opens: int, closes: int) -> _Legs:
    """Fill every gap in time with a move, and drop legs of no length."""
    first, last = group_ends(legs.pod)
    since = np.where(first, opens, np.roll(legs.end, 1))
    source = np.where(first, legs.origin, np.roll(legs.target, 1))
    before = legs.pod, _MOVE, source, legs.origin, since, legs.start, -1
    after = legs.pod[last], _MOVE, legs.target[last], legs.target[last], legs.end[last], closes, -1
    return _in_order(*(_lasting(_Legs(*np.broadcast_arrays(*part))) for part in (legs, before, after)))


def _merge_stays(legs: _Legs) -> _Legs:
    """Join a pod's consecutive stays at one station into one leg."""
    parked = legs.kind == _PARK
    continues = parked[1:] & parked[:-1] & (legs.pod[1:] == legs.pod[:-1]) & (legs.origin[1:] == legs.origin[:-1])
    merged = _select(legs, np.flatnonzero(np.append(True, ~continues)))
    return merged._replace(end=legs.end[np.append(~continues, True)])
