"""Let an idle pod drive first and wait afterwards, wherever that adds neither to its cost nor to its driving.

A pod that waits first arrives in the very second of departure, so any delay on the way makes its next route late.
"""

from typing import Any, NamedTuple

import numpy as np

from rapidpod.compute.arrays import order_by
from rapidpod.compute.jit import Flags, Int32s, Int64s, inner, kernel
from rapidpod.graph.chains import pod_of_route
from rapidpod.model.costs import Rates
from rapidpod.model.itinerary import Itinerary, Stays, join_stays, stays_of
from rapidpod.model.schedule import Schedule
from rapidpod.model.sites import UNLIMITED, Sites


class _Spells(NamedTuple):
    """Every pod's routes and stays in order. Only stays of whole steps are ``movable``."""

    pod: Int32s
    origin: Int32s
    target: Int32s
    start: Int32s
    end: Int32s
    movable: Flags


def driving_first(found: Itinerary, schedule: Schedule, park: Int64s, step_s: int) -> Itinerary:
    """The same links, with each stay as far along the pod's way as its rate allows. It knows no limits on parking.

    On a grid, the schedule's travel times must be whole steps.
    """
    stays, pod = found.stays, pod_of_route(found.successor, schedule.due)
    routes = np.arange(len(pod), dtype=np.int32)
    whole_steps = (stays.start % step_s == 0) & (stays.end % step_s == 0)
    columns = zip(
        (pod[stays.route], stays.station, stays.station, stays.start, stays.end, whole_steps),
        (pod, schedule.origin, schedule.destination, schedule.due, schedule.ready, routes < 0),
        strict=True,
    )
    joined: list[Any] = [np.concatenate(parts) for parts in columns]
    spells = _Spells(*joined)
    order = order_by(spells.pod, spells.start, spells.end > spells.start)  # a pod's spells do not overlap
    spells, route = _Spells(*(column[order] for column in joined)), np.concatenate([stays.route, routes])[order]
    kept, pin = order < len(stays.route), np.full(len(order), -1, dtype=np.int32)
    began = spells.start.copy()
    _postpone(spells, schedule.travel, park, kept, pin, began)
    left, pinned = np.flatnonzero(kept), np.flatnonzero(pin >= 0)
    moved = Stays(route[left], spells.origin[left], spells.start[left], spells.end[left])
    return found._replace(stays=join_stays(moved, stays_of(route[pinned], pin[pinned], began[pinned], began[pinned])))


def driving_first_within_spaces(found: Itinerary, schedule: Schedule, sites: Sites, rates: Rates) -> Itinerary:
    """For pods that wait at one station in each gap: move a wait to the next route's stop, if that has room throughout.

    A pod that charges stays where it is, as does one that waits at its depot for its first route.
    """
    origin, due, destination, ready, travel = schedule
    spells = join_stays(found.stays, found.charges or stays_of([], [], [], []))
    routes, gap = len(due), _next_routes(found.successor, due, spells)
    before = np.full(routes, -1)
    before[found.successor[found.successor >= 0]] = np.flatnonzero(found.successor >= 0)
    arrival = np.where(before < 0, sites.opens, ready[before] + travel[destination[before], origin])

    # By the route that follows the gap, and last for the gaps that end the day.
    station, charges = np.zeros(routes + 1, np.int64), np.zeros(routes + 1, np.bool_)
    seconds = spells.end - spells.start
    station[gap[seconds > 0]], charges[gap[len(found.stays.route) :]] = spells.station[seconds > 0], True
    parked, then = np.bincount(gap, seconds, routes + 1)[:-1].astype(np.int64), due - arrival
    saving = rates.move - rates.park
    willing = (then >= parked) & (saving[origin] * then >= saving[station[:-1]] * parked) & (sites.spaces[origin] > 0)
    willing &= (station[:-1] != origin) & (parked > 0) & ~charges[:-1] & ((before >= 0) | (len(sites.depots) == 0))

    moved = np.append(willing & (sites.spaces[origin] >= UNLIMITED), False)
    taken = np.zeros(sites.closes - sites.opens, dtype=np.int32)
    standing = np.split(np.argsort(spells.station), np.bincount(spells.station, minlength=len(travel)).cumsum())
    while True:  # a pod that moves on leaves room for another
        asking = willing & ~moved[:-1]
        for place in np.unique(origin[asking]).tolist():
            others, here = standing[place][~moved[gap[standing[place]]]], origin == place
            starts = np.append(spells.start[others], arrival[here & moved[:-1]]) - sites.opens
            ends = np.append(spells.end[others], due[here & moved[:-1]]) - sites.opens
            taken[:] = 0
            for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
                taken[start:end] += 1
            for route in np.flatnonzero(asking & here).tolist():
                wanted = taken[arrival[route] - sites.opens : due[route] - sites.opens]
                if wanted.max() < sites.spaces[place]:
                    wanted += 1
                    moved[route] = True
        if not moved[:-1][asking].any():
            break
    kept, late = ~moved[gap[: len(found.stays.route)]], np.flatnonzero(moved)
    stays = Stays(*(column[kept] for column in found.stays)), stays_of(late, origin[late], arrival[late], due[late])
    return found._replace(stays=join_stays(*stays))


def _next_routes(successor: Int32s, due: Int32s, stays: Stays) -> Int64s:
    """The route that each stay's pod serves next, or the number of routes if there is none."""
    pod = pod_of_route(successor, due).astype(np.int64)
    order = order_by(pod, due)
    rank = np.searchsorted(((pod << 32) + due)[order], (pod[stays.route] << 32) + stays.end)
    following = np.append(order, 0)[rank]
    return np.where((rank < len(due)) & (pod[following] == pod[stays.route]), following, len(due))


@kernel
def _postpone(spells: _Spells, travel: Int32s, park: Int64s, kept: Flags, pin: Int32s, began: Int32s) -> None:
    """Shift the stays. Where a pod's way bends at a place that it no longer stays at, ``pin`` keeps the bend."""
    pod, origin, target, start, end, movable = spells
    source, since = -1, 0  # where and when the pod's last drive began
    for this in range(len(pod) - 1):
        if this == 0 or pod[this] != pod[this - 1]:
            source = -1
        here, following, began[this] = origin[this], this + 1, start[this]
        seconds, there = end[this] - start[this], origin[following]
        if movable[this] and seconds > 0 and pod[following] == pod[this]:
            drive = start[following] - end[this]
            straight = source >= 0 and start[this] - since + drive == travel[source, there]
            place, last_stretch = there, 0
            if park[there] != park[here]:
                place, last_stretch = here, drive
                if straight or drive == travel[here, there]:
                    place = _furthest(travel, park, source if straight else here, here, there)
                    last_stretch = travel[place, there]
            if last_stretch < drive or place == there:
                if not straight:
                    pin[this], source, since = here, here, start[this]
                origin[this] = target[this] = place
                end[this] = start[following] - last_stretch
                start[this] = end[this] - seconds
                if movable[following] and place == there:  # the two go on as one stay
                    kept[this], start[following] = False, start[this]
                    continue
        source, since = target[this], end[this]


@inner
def _furthest(travel: Int32s, park: Int64s, source: int, here: int, there: int) -> int:
    """Of the stations on a quickest way through ``here`` that have its rate, the nearest to ``there``."""
    best, whole = here, travel[source, there]
    for station in range(len(park)):
        further = park[station] == park[here] and travel[source, best] < travel[source, station] <= whole
        if further and travel[source, station] + travel[station, there] == whole:
            best = station
    return best
