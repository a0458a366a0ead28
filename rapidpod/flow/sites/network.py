"""The master problem: the cheapest flow over the columns found so far.

Each station has a timeline, with a node wherever a column meets it. Between two nodes pods park, up to the spaces, or
cruise. A depot's timeline runs from dawn to dusk, and an arc for the night leads back, at the fleet cost. With no
depots, every timeline does so through one hub.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rapidpod.compute.arrays import order_by
from rapidpod.compute.jit import Int64s
from rapidpod.flow.sites.day import Columns, Day, Flow, route_and_station
from rapidpod.flow.sites.residual import Residual
from rapidpod.flow.sites.simplex import cheapest_flow
from rapidpod.model.costs import Rates
from rapidpod.model.sites import UNLIMITED
from rapidpod.model.travel import UNREACHABLE_S

_TIME_BITS = 26  # a day with the longest drives at both ends fits


class Potentials(NamedTuple):
    """What a pod is worth at each node. ``moments`` are the nodes of the timelines, packed by `moment_keys`."""

    moments: Int64s
    timeline: Int64s
    releaser: Int64s
    requester: Int64s

    def at(self, moments: Int64s) -> Int64s:
        """A guess for other moments, which is right for those between two nodes of one station."""
        return np.rint(np.interp(moments, self.moments, self.timeline)).astype(np.int64)


def moment_keys(station: NDArray[np.integer], time: Int64s | int) -> Int64s:
    """Each station and time as one number, in the order of the timelines."""
    return station.astype(np.int64) << _TIME_BITS | time


def station_and_time(moments: Int64s) -> tuple[Int64s, Int64s]:
    """Undo `moment_keys`."""
    return moments >> _TIME_BITS, moments & (2**_TIME_BITS - 1)


class Ways(NamedTuple):
    """Entries or exits: the route, the seconds of driving, and the moment at which each meets its timeline."""

    route: Int64s
    drive: Int64s
    moment: Int64s


def ways_of(day: Day, columns: Columns) -> tuple[Ways, Ways]:
    """Unpack columns. One to a depot out of reach, which only a first plan may hold, meets the day's very end."""
    origin, due, destination, ready, travel = day.schedule
    route, station = route_and_station(columns.entries)
    drive = travel[destination[route], station].astype(np.int64)
    entries = Ways(route, drive, moment_keys(station, np.minimum(ready[route] + drive, day.length)))
    route, station = route_and_station(columns.exits)
    drive = travel[station, origin[route]].astype(np.int64)
    return entries, Ways(route, drive, moment_keys(station, np.maximum(due[route] - drive, 0)))


class Network:
    """The arcs of some columns, with a flow on them. Nodes are: the timelines', releasers, requesters, and the hub."""

    def __init__(self, day: Day, rates: Rates, columns: Columns, flow: Flow) -> None:
        self._day, self._columns, routes = day, columns, len(day.schedule.due)
        entries, exits = ways_of(day, columns)
        homes = day.depots if len(day.depots) else np.arange(len(day.spaces))
        ends = moment_keys(homes, 0), moment_keys(homes, day.length)
        self._moments, node = np.unique(np.concatenate([entries.moment, exits.moment, *ends]), return_inverse=True)
        entered, left, dawn, dusk = np.split(node, np.cumsum([len(entries.route), len(exits.route), len(homes)]))
        releasers = len(self._moments)
        requesters, hub = releasers + routes, releasers + 2 * routes

        arriving, leaving = (_among(*pair) for pair in zip(columns, flow.used, strict=True))
        change = np.zeros(releasers, dtype=np.int64)
        for nodes, pods in (
            (entered, arriving),
            (left, -leaving),
            (dawn, flow.at_dawn[homes]),
            (dusk, -flow.at_dusk[homes]),
        ):
            np.add.at(change, nodes, pods)
        station, time = station_and_time(self._moments)
        spell = np.flatnonzero(station[1:] == station[:-1])
        seconds, waiting, place = np.diff(time)[spell], np.cumsum(change)[spell], station[spell]
        rate = day.waiting_rates(rates)[place]
        spaces = np.where(rate < rates.move, day.spaces[place], UNLIMITED)
        parked, limited = np.minimum(waiting, spaces), spaces < UNLIMITED

        def driving(ways: Ways) -> Int64s:
            return np.where(ways.drive < UNREACHABLE_S, rates.move * ways.drive, 1)

        # Each group is: tail, head, cost, capacity, flow. `flow` reads back the columns' and the nights'.
        nights: list[tuple[ArrayLike, ...]] = [(dusk, dawn, rates.fleet, day.spaces[homes], flow.at_dawn[homes])]
        if not len(day.depots):
            nights = [(hub, dawn, rates.fleet, UNLIMITED, flow.at_dawn), (dusk, hub, 0, UNLIMITED, flow.at_dusk)]
        groups: list[tuple[ArrayLike, ...]] = [
            (releasers + entries.route, entered, driving(entries), UNLIMITED, arriving),
            (left, requesters + exits.route, driving(exits), UNLIMITED, leaving),
            *nights,
            (spell, spell + 1, rate * seconds, spaces, parked),
            (spell[limited], spell[limited] + 1, rates.move * seconds[limited], UNLIMITED, (waiting - parked)[limited]),
        ]
        parts = zip(*(np.broadcast_arrays(*group) for group in groups), strict=True)
        tail, head, cost, capacity, amount = (np.concatenate(part) for part in parts)
        # The simplex takes the arcs in order of time, which keeps its pivots close together.
        times = np.concatenate([time, day.schedule.ready, day.schedule.due, [0]])
        self._order = order = order_by(times[tail])
        heads, rooms = (np.column_stack(pair).astype(np.int32) for pair in ((head, tail), (capacity - amount, amount)))
        self._residual = Residual(heads[order].ravel(), rooms[order].ravel(), cost[order])
        self._homes, self._anchor = homes, int(dusk[0]) if len(day.depots) else hub

    def optimise(self, guess: Potentials, deadline: float) -> Potentials | None:
        """Find the cheapest flow and return its potentials, or None if the monotonic clock passed the deadline first.

        A pod is worth 0 at the end of the day: at the hub, or at the first depot.
        """
        start = np.concatenate([guess.at(self._moments), guess.releaser, guess.requester, [0]])
        potential = cheapest_flow(self._residual, start, self._anchor, deadline)
        if potential is None:
            return None
        potential = potential[:-1] - potential[self._anchor]
        return Potentials(self._moments, *np.split(potential, np.cumsum([len(self._moments), len(guess.releaser)])))

    def flow(self) -> Flow:
        """The present flow, which is a valid plan at every moment."""
        amount = np.empty(len(self._order), dtype=np.int64)
        amount[self._order] = self._residual.room[1::2]
        (entries, exits), homes = self._columns, self._homes
        arriving, leaving, nights = np.split(amount, np.cumsum([len(entries), len(exits)]))
        at_dawn, at_dusk = np.zeros((2, len(self._day.spaces)), dtype=np.int64)
        at_dawn[homes] = nights[: len(homes)]
        at_dusk[homes] = at_dawn[homes] if len(self._day.depots) else nights[len(homes) : 2 * len(homes)]
        return Flow(Columns(entries[arriving > 0], exits[leaving > 0]), at_dawn, at_dusk)

    def cost(self) -> int:
        """The cost of the present flow."""
        amount = self._residual.room[1::2]
        return int(sum((self._residual.cost[amount > 0].astype(object) * amount[amount > 0]).tolist()))


def _among(keys: Int64s, chosen: Int64s) -> Int64s:
    marks = np.zeros(len(keys), dtype=np.int64)
    marks[np.searchsorted(keys, chosen)] = 1
    return marks


def nearest_columns(day: Day, rates: Rates, columns: Columns, potentials: Potentials, most: int) -> Columns:
    """About ``most`` entries and exits: those nearest to paying. Pricing finds the others again if they ever do."""
    entries, exits = ways_of(day, columns)
    reduced = (
        potentials.releaser[entries.route] + rates.move * entries.drive - potentials.at(entries.moment),
        potentials.at(exits.moment) + rates.move * exits.drive - potentials.requester[exits.route],
    )
    return Columns(
        *(
            keys if len(keys) <= most else keys[cost <= np.partition(cost, most)[most]]
            for keys, cost in zip(columns, reduced, strict=True)
        )
    )
