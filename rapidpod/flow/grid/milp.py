"""The paper's binary programme, solved by HiGHS through SciPy. It is for tiny problems, and for checking the others.

Every pod has a variable for each activity: serving a route (the paper's x), parking for a step (y) and starting a move
(z); and one for being used at all (p). An activity occupies the half-open interval from its start to its end.
"""

import logging
from typing import NamedTuple

import numpy as np
import scipy.optimize
import scipy.sparse as sp
from numpy.typing import NDArray

from rapidpod.compute.jit import Flags, Int64s
from rapidpod.flow.grid.highs import minimise
from rapidpod.flow.grid.ticks import Grid
from rapidpod.graph.time_space import PARK, count_standby_arcs, standby_arcs, steps_driven
from rapidpod.model.itinerary import Itinerary, join_stays, stays_of
from rapidpod.support.errors import InputError

_log = logging.getLogger(__name__)

MAX_VARIABLES = 50_000


class _Activities(NamedTuple):
    """What one pod can do, routes first: from one standby vertex of G to another, at a cost."""

    tail: Int64s
    head: Int64s
    cost: NDArray[np.float64]
    parking: Flags


def solve_milp(grid: Grid) -> Itinerary:
    """The cheapest plan on the grid. There are as many candidate pods as routes, since no plan needs more."""
    pods = routes = len(grid.ticks.due)
    variables = pods * (routes + count_standby_arcs(grid.ticks.travel, grid.steps) + 1)
    if variables > MAX_VARIABLES:
        raise InputError(
            f"The binary programme would have {variables:,} variables, past the limit of {MAX_VARIABLES:,}. Use the "
            "integrated method, which gives the same optimum at any size; or a longer step, or fewer routes."
        )
    _log.info("Solving a binary programme with %s variables", f"{variables:,}")
    activities = _activities(grid)
    width = len(activities.cost) + 1
    # Pods are alike, so number them by their first route: pod k serves no route below k, and exists if it serves k.
    allowed = np.ones((pods, width))
    allowed[:, :routes] = np.triu(allowed[:, :routes])
    values = minimise(
        "milp",
        np.tile(np.append(activities.cost, grid.rates.fleet), pods),
        integrality=np.ones(variables, dtype=np.int32),
        bounds=scipy.optimize.Bounds(0, allowed.ravel()),
        constraints=_constraints(grid, activities, pods),
        options={"mip_rel_gap": 0},
    )
    return _itinerary(grid, activities, values.reshape(pods, width)[:, :-1] > 0.5)


def _activities(grid: Grid) -> _Activities:
    ticks, stations = grid.ticks, len(grid.ticks.travel)
    idle, free = standby_arcs(ticks.travel, grid.steps, grid.step_s, grid.rates, np), np.zeros_like(ticks.due)
    # Each route is served once, so the parking that rounding causes at its ends is a constant, and is left out.
    return _Activities(
        np.concatenate([ticks.due * stations + ticks.origin, idle.tail], dtype=np.int64),
        np.concatenate([ticks.ready * stations + ticks.destination, idle.head], dtype=np.int64),
        np.concatenate([free, idle.cost + grid.driving_nudge() * steps_driven(idle, stations)]),
        np.concatenate([free > 0, idle.kind == PARK]),
    )


def _constraints(grid: Grid, activities: _Activities, pods: int) -> list[scipy.optimize.LinearConstraint]:
    stations, routes, count = len(grid.ticks.travel), len(grid.ticks.due), len(activities.cost)
    width, every_pod, activity = count + 1, sp.eye_array(pods), np.arange(count)

    # (1) Each route is served by one pod.
    served = sp.kron(np.ones((1, pods)), sp.eye_array(routes, width))
    # (2) At each step a pod in use does one thing, and any other pod nothing.
    tick = np.arange(grid.steps)[:, None]
    busy = (activities.tail // stations <= tick) & (tick < activities.head // stations)
    one_thing = sp.kron(every_pod, sp.csr_array(np.hstack([busy, -np.ones_like(tick)])))
    # (3) After the first tick, an activity starts only where another has just ended. With (2), at most one starts at a
    # vertex, so the paper's rows (3a) to (3c) for that vertex become one: the same plans, and a tighter relaxation.
    shape = ((grid.steps + 1) * stations, width)
    starting, ending = (sp.csr_array((np.ones(count), (ends, activity)), shape=shape) for ends in activities[:2])
    presence = sp.kron(every_pod, (starting - ending)[stations:])
    # Pod k is used exactly when it serves route k.
    own_route = sp.block_diag([sp.eye_array(1, width, k=pod) - sp.eye_array(1, width, k=count) for pod in range(pods)])
    return [
        scipy.optimize.LinearConstraint(served, 1, 1),
        scipy.optimize.LinearConstraint(one_thing, 0, 0),
        scipy.optimize.LinearConstraint(presence, -np.inf, 0),
        scipy.optimize.LinearConstraint(own_route, 0, 0),
    ]


def _itinerary(grid: Grid, activities: _Activities, chosen: Flags) -> Itinerary:
    stations, routes = len(grid.ticks.travel), len(grid.ticks.due)
    successor, stays = np.full(routes, -1, dtype=np.int32), []
    for pod in np.flatnonzero(chosen.any(axis=1)):
        day = np.flatnonzero(chosen[pod])
        day = day[np.argsort(activities.tail[day])]
        served = day[day < routes]
        successor[served[:-1]] = served[1:]
        tick, station = np.divmod(activities.tail[day[activities.parking[day]]], stations)
        ends, places = np.divmod([activities.tail[day[0]], activities.head[day[-1]]], stations)
        stays += [stays_of(pod, station, tick, tick + 1), stays_of(pod, places, ends, ends)]
    return Itinerary(successor, grid.in_seconds(join_stays(*stays)))
