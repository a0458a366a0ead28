"""Turn any solver's itinerary into a plan: legs without gaps, and their costs."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.extensions import ExtensionArray

from rapidpod.compute.arrays import exact_sum, order_by
from rapidpod.compute.device import Device, host_frame
from rapidpod.compute.jit import Int64s, inner, kernel
from rapidpod.graph.chains import pod_of_route
from rapidpod.model.battery import UNITS_PER_KWH, Battery
from rapidpod.model.costs import Costs, Rates
from rapidpod.model.itinerary import Itinerary, join_stays, stays_of
from rapidpod.model.legs import CHARGE, KINDS, LEG_KINDS, MOVE, PARK, SERVICE
from rapidpod.plan.plan import Plan
from rapidpod.plan.record import CostBreakdown, leg_km
from rapidpod.problem import Problem

_SERVICE, _MOVE, _PARK, _CHARGE = map(list(LEG_KINDS).index, (SERVICE, MOVE, PARK, CHARGE))
_COUNTS_AS = np.array([kind.counts_as for kind in LEG_KINDS.values()])

_Integers = NDArray[np.signedinteger[Any]]


class _Legs(NamedTuple):
    pod: _Integers
    kind: _Integers
    origin: _Integers
    target: _Integers
    start: _Integers
    end: _Integers
    route: _Integers


def assemble(
    problem: Problem, costs: Costs, rates: Rates, found: Itinerary, *, method: str, step_s: int | None, device: Device
) -> Plan:
    """Build the plan. Money is added up in integers, so the total is exact to the last bit."""
    schedule, step = problem._schedule, step_s or 1
    opens, closes = problem._sites.opens, problem._sites.closes
    legs = _whole_days(_serve_and_park(problem, found), opens // step * step, -(-closes // step) * step)

    seconds, pods = legs.end - legs.start, int(legs.pod[-1])
    moves, stays, served = (np.flatnonzero(np.isin(_COUNTS_AS, kind)[legs.kind]) for kind in (MOVE, PARK, SERVICE))
    needed = -(-schedule.travel[legs.origin[moves], legs.target[moves]] // step) * step
    cruising, cost = np.zeros_like(seconds), np.empty(len(seconds))
    cruising[moves] = np.maximum(seconds[moves] - needed, 0)
    parts = [pods * rates.fleet]
    for rows, rate in ((moves, rates.move), (stays, rates.park[legs.origin[stays]]), (served, rates.service)):
        units = seconds[rows] * rate
        cost[rows] = units / rates.scale
        parts.append(exact_sum(units))

    stop_ids, routes = host_frame(problem.stations)["stop_id"].array, host_frame(problem.routes)
    table = pd.DataFrame(
        {
            "pod": legs.pod,
            "kind": KINDS.take(legs.kind),
            "from_stop": stop_ids.take(legs.origin),
            "to_stop": stop_ids.take(legs.target),
            "start_time": legs.start,
            "end_time": legs.end,
            "trip_id": _of_route(routes["trip_id"], legs.route),
            "cost": cost,
            "line": _of_route(routes["line"], legs.route),
            "route": legs.route,
            "cruise_s": cruising,
        },
        copy=False,
    )
    table["km"] = leg_km(
        table.assign(kind=pd.Categorical.from_codes(legs.kind, KINDS)), routes, problem._rules.speed_kph
    )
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
        empty_drive_s=int(seconds[moves].sum()),
        cruise_s=int(cruising.sum()),
        lower_bound=None if found.lower_bound is None else found.lower_bound / rates.scale,
        stopped_early=found.stopped_early,
        _proof=found.proof,
        _site_prices=found.site_prices,
    )


def _of_route(texts: "pd.Series[str]", route: _Integers) -> ExtensionArray:
    """Each leg's text, which is empty outside service."""
    return pd.concat([pd.Series([""], dtype=texts.dtype), texts]).array.take(route + 1)


def _charge_left(legs: _Legs, battery: Battery) -> np.ndarray:
    """The charge at the end of each leg. Every pod starts full."""
    rate = np.select([legs.kind == _MOVE, legs.kind == _CHARGE], [-battery.per_second, battery.power[legs.origin]], 0)
    changes = rate * (legs.end - legs.start) - np.where(legs.kind == _SERVICE, battery.per_route[legs.route], 0)
    left, charge = [], 0
    for first, change in zip(np.diff(legs.pod, prepend=0).tolist(), changes.tolist(), strict=True):
        charge = min((battery.capacity if first else charge) + change, battery.capacity)
        left.append(charge)
    return np.array(left)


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
    parts = (
        (pod[charges.route], _CHARGE, charges.station, charges.station, charges.start, charges.end, -1),
        (pod, _SERVICE, schedule.origin, schedule.destination, starts, ends, routes),
        (pod[stays.route], _PARK, stays.station, stays.station, stays.start, stays.end, -1),
    )
    columns = zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
    return _Legs(*(np.concatenate(column, dtype=np.int32) for column in columns))


def _whole_days(given: _Legs, opens: int, closes: int) -> _Legs:
    """Put legs in order, fill every gap with a move, drop those of no length, and join stays at one station."""
    # A pod's legs do not overlap, so of those that start together only the last can have any length.
    order = order_by(given.pod, given.start, given.end > given.start)
    legs = _Legs(*(np.empty(2 * len(order) + given.pod.max(), dtype=np.int64) for _ in given))
    count = _fill(legs, given, order, opens, closes)
    return _Legs(*(column[:count] for column in legs))


@kernel
def _fill(legs: _Legs, given: _Legs, order: Int64s, opens: int, closes: int) -> int:
    pod, kind, origin, target, start, end, route = given
    count, place, time = 0, 0, 0
    for rank, row in enumerate(order):
        if rank == 0 or pod[order[rank - 1]] != pod[row]:
            place, time = origin[row], opens
        count = _add(legs, count, pod[row], _MOVE, place, origin[row], time, start[row], -1)
        count = _add(legs, count, pod[row], kind[row], origin[row], target[row], start[row], end[row], route[row])
        place, time = target[row], end[row]
        if rank + 1 == len(order) or pod[order[rank + 1]] != pod[row]:
            count = _add(legs, count, pod[row], _MOVE, place, place, time, closes, -1)
    return count


@inner
def _add(
    legs: _Legs, count: int, pod: int, kind: int, origin: int, target: int, start: int, end: int, route: int
) -> int:
    """Put a leg after the first ``count``, and return how many there are then."""
    if start == end:
        return count
    last = count - 1
    if count and kind == legs.kind[last] == _PARK and pod == legs.pod[last] and origin == legs.origin[last]:
        legs.end[last] = end
        return count
    legs.pod[count], legs.kind[count], legs.origin[count], legs.target[count] = pod, kind, origin, target
    legs.start[count], legs.end[count], legs.route[count] = start, end, route
    return count + 1
