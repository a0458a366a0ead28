"""Rents for stations without any space, which say what a first one would be worth.

The search treats such a station as one where waiting costs as much as driving. That is a rent of the whole difference,
all day. Far less will do: only what keeps every link through the station from paying.
"""

import numpy as np

from rapidpod.compute.jit import Int64s, in_threads, kernel, spans
from rapidpod.flow.exact.waiting import NO_WAY
from rapidpod.flow.sites.day import Day
from rapidpod.flow.sites.prices import Rents, day_ends
from rapidpod.flow.sites.pricing import Bound
from rapidpod.model.costs import Rates
from rapidpod.model.schedule import Schedule


def with_least_rents(day: Day, rates: Rates, bound: Bound) -> Rents:
    """The bound's rents, and the least that it needs at the stations without spaces."""
    stations = np.flatnonzero((day.spaces == 0) & (rates.park < rates.move))
    dawn, dusk = day_ends(day, rates, bound.prices, NO_WAY)

    def rents_at(span: tuple[int, int]) -> list[Int64s]:
        offered, wanted, rent = np.zeros((3, day.length + 1), dtype=np.int64)
        found = []
        for station in stations[slice(*span)]:
            offered[:], wanted[:] = NO_WAY, -NO_WAY
            offered[0], wanted[-1] = dawn[station], -dusk[station]
            _meet(day.schedule, station, rates.move, bound.releaser, bound.requester, offered, wanted)
            _charge(offered, wanted, rates.move, rates.park[station], rent)
            edges = np.append(0, np.flatnonzero(rent[1:] != rent[:-1]) + 1)
            steps = np.stack(np.broadcast_arrays(station, edges[:-1], edges[1:], rent[edges[:-1]]))
            found.append(steps[:, steps[3] > 0])
        return found

    parts = [steps for found in in_threads(rents_at, spans(len(stations), 64)) for steps in found]
    rents = np.hstack([np.stack(bound.prices.rents), *parts])
    return Rents(*rents[:, np.argsort(rents[0], kind="stable")])


@kernel
def _meet(
    schedule: Schedule, station: int, move: int, releaser: Int64s, requester: Int64s, offered: Int64s, wanted: Int64s
) -> None:
    """By second: the cheapest pod that arrives at the station, and the most that one is worth on leaving it."""
    origin, due, destination, ready, travel = schedule
    for route in range(len(due)):
        inward, outward = travel[destination[route], station], travel[station, origin[route]]
        arrival, departure = ready[route] + inward, due[route] - outward
        if arrival < len(offered):
            offered[arrival] = min(offered[arrival], releaser[route] + move * inward)
        if departure >= 0:
            wanted[departure] = max(wanted[departure], requester[route] - move * outward)


@kernel
def _charge(offered: Int64s, wanted: Int64s, move: int, rate: int, rent: Int64s) -> None:
    """Charge as late as possible: only when the cheapest pod here would otherwise cost less than it is worth."""
    for time in range(len(wanted) - 1, 0, -1):
        wanted[time - 1] = max(wanted[time - 1], wanted[time] - move)  # it can cruise for the rest
    cheapest = offered[0]
    for time in range(1, len(wanted)):
        rent[time - 1] = max(wanted[time] - cheapest - rate, 0)
        cheapest = min(cheapest + rate + rent[time - 1], offered[time])
