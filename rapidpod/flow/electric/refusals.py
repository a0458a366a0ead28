"""Say why no plan can exist, where that can be proven, and say so plainly when the search has merely failed."""

import math

import numpy as np

from rapidpod.compute.device import host_frame
from rapidpod.flow.electric.fleet import Fleet
from rapidpod.flow.electric.records import Floats
from rapidpod.model.battery import UNITS_PER_KWH, Battery
from rapidpod.model.schedule import Schedule
from rapidpod.model.sites import UNLIMITED
from rapidpod.model.travel import UNREACHABLE_S
from rapidpod.problem import Problem
from rapidpod.support.clock import clock
from rapidpod.support.errors import InputError
from rapidpod.support.wording import counted, quoted

_BATTERY = "--battery-kwh, battery_kwh="


def refuse_impossible(problem: Problem, battery: Battery) -> None:
    """Raise for a route that no pod can serve, or for depots that cannot hold the pods that the energy takes."""
    sites, full = problem._sites, f"{battery.capacity / UNITS_PER_KWH:,.10g}"
    if (too_long := battery.per_route > battery.capacity).any():
        route = int(battery.per_route.argmax())
        raise InputError(
            f"No pod can serve {_named(problem, route)} on one charge: it takes {_kwh(battery.per_route[route])} kWh, "
            f"and the battery holds {full}.{_others(too_long)} Give a battery of at least that size ({_BATTERY})."
        )
    if not len(sites.depots):
        return
    chargers = (battery.power > 0) & (sites.spaces > 0)
    sources = np.union1d(sites.depots[sites.spaces[sites.depots] > 0], np.flatnonzero(chargers))
    needs = _round_trips(problem._schedule, battery, sources)
    if (out_of_reach := np.isfinite(needs) & (needs > battery.capacity)).any():
        route = int(np.where(out_of_reach, needs, 0).argmax())
        raise InputError(
            f"No depot or charger is within reach of {_named(problem, route)}: to come from one, serve it and get to "
            f"one takes at least {_kwh(needs[route])} kWh, and the battery holds {full}.{_others(out_of_reach)} "
            f"Add a depot or charger nearer to it (--sites), or give a larger battery ({_BATTERY})."
        )
    energy, spaces = sum(battery.per_route.tolist()), _depot_spaces(problem)
    if not chargers.any() and energy > spaces * battery.capacity:
        raise InputError(
            f"The depots have {counted(int(spaces), 'space')}, but with no charger the routes' {_kwh(energy)} kWh take "
            f"at least {counted(-(-energy // battery.capacity), 'pod')} of {full} kWh. Add spaces or chargers "
            f"(--sites), or give a larger battery ({_BATTERY})."
        )


def search_failed(problem: Problem, fleet: Fleet, out_of_time: bool) -> InputError:
    """The error for a search that ended with a fleet in which some pods lack energy."""
    spaces, short = _depot_spaces(problem), fleet.short
    route = fleet.hardest_route(short[fleet.nodes["missing"][short].argmax()])
    if out_of_time:
        cause, cure = "The time limit ended it", "Allow more time (--time-limit), add spaces or chargers (--sites)"
    elif len(fleet.pods) >= spaces:
        cause = f"The depots' {counted(int(spaces), 'space')} leave no room for more pods"
        cure = "Add depot spaces, chargers or plugs (--sites)"
    else:
        cause, cure = "More pods did not help", "Add a depot, spaces or plugs near that route (--sites)"
    return InputError(
        f"The search found no plan in which every battery lasts, though one may exist. Of its "
        f"{counted(len(fleet.used), 'pod')}, {len(short):,} still ran out, such as the one that serves "
        f"{_named(problem, route)}. {cause}. {cure}, or give a larger battery ({_BATTERY})."
    )


def _round_trips(schedule: Schedule, battery: Battery, sources: np.ndarray) -> Floats:
    """By route: energy that any pod needs to come from a source, serve it, and go on to a source."""
    if not len(sources):
        return np.full(len(schedule.due), np.inf)
    origin, destination, travel = schedule.origin, schedule.destination, schedule.travel
    there, back = _driving(travel[sources], battery).min(axis=0), _driving(travel[:, sources], battery).min(axis=1)
    if (there[origin] + battery.per_route + back[destination] > battery.capacity).any():
        # Serving other routes on the way may take less energy than driving empty.
        there = _with_routes(there, travel, origin, destination, battery)
        back = _with_routes(back, travel.T, destination, origin, battery)
    return np.asarray(there[origin] + battery.per_route + back[destination])


def _with_routes(least: Floats, travel: np.ndarray, origin: np.ndarray, target: np.ndarray, battery: Battery) -> Floats:
    """The least energy to each station when routes are ways too, whatever their times."""
    while True:
        served = least.copy()
        np.minimum.at(served, target, least[origin] + battery.per_route)
        if not len(better := np.flatnonzero(served < least)):
            return least
        for station in better:
            least = np.minimum(least, served[station] + _driving(travel[station], battery))


def _driving(seconds: np.ndarray, battery: Battery) -> Floats:
    return np.where(seconds < UNREACHABLE_S, seconds * float(battery.per_second), np.inf)


def _depot_spaces(problem: Problem) -> float:
    spaces = problem._sites.spaces[problem._sites.depots].tolist()
    return sum(spaces) if spaces and UNLIMITED not in spaces else math.inf


def _named(problem: Problem, route: int) -> str:
    row = host_frame(problem.routes).iloc[route]
    trip = f" of trip {quoted(row['trip_id'])}" if row["trip_id"] else ""
    return (
        f"the route{trip} from {quoted(row['start_stop'])} at {clock(row['start_time'])} to {quoted(row['end_stop'])} "
        f"({row['km']:,.1f} km)"
    )


def _others(faulty: np.ndarray) -> str:
    more = int(faulty.sum()) - 1
    return f" The same goes for {counted(more, 'more route')}, none worse." if more else ""


def _kwh(units: float) -> str:
    """Rounded up, so that a battery of the size named is enough."""
    return f"{math.ceil(round(units / UNITS_PER_KWH * 1000, 9)) / 1000:,.10g}"
