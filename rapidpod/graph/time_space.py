"""The time-space network G: its shape, and its arcs as arrays of NumPy or CuPy."""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from rapidpod.compute.device import Array
from rapidpod.compute.jit import Int32s, spans
from rapidpod.model.costs import Rates
from rapidpod.model.schedule import Schedule, horizon, on_grid

ARC_KINDS = ("park", "move", "release", "request", "source", "sink", "circulation")
PARK, MOVE, RELEASE, REQUEST, SOURCE, SINK, CIRCULATION = range(len(ARC_KINDS))

_BLOCK = 2**22  # arcs made at a time, which bounds the memory for temporaries


class ArcList(NamedTuple):
    """Arcs of a time-space network: kinds index `ARC_KINDS`, and costs are in the integer units of the rates."""

    tail: Array
    head: Array
    kind: Array
    cost: Array


def count_standby_arcs(travel_steps: Int32s, steps: int) -> int:
    """How many arcs `standby_arcs` makes."""
    moves = np.maximum(steps + 1 - travel_steps, 0).sum(dtype=np.int64) - len(travel_steps) * (steps + 1)
    return int(moves) + len(travel_steps) * steps


def standby_arcs(
    travel_steps: Int32s, steps: int, step_s: int, rates: Rates, xp: ModuleType, spare: int = 0
) -> ArcList:
    """Every parking and movement arc over some steps, followed by room for ``spare`` more arcs.

    Standby vertex ``tick * stations + station`` is that station after ``tick`` steps.
    """
    stations = len(travel_steps)
    staying = xp.eye(stations, dtype=np.bool_)
    duration = xp.where(staying, 1, xp.asarray(travel_steps))
    kind = xp.where(staying, PARK, MOVE)
    cost = xp.where(staying, xp.asarray(rates.park), rates.move) * (duration.astype(np.int64) * step_s)
    count = count_standby_arcs(travel_steps, steps) + spare
    arcs = ArcList(*(xp.empty(count, dtype=dtype) for dtype in (np.int32, np.int32, np.int8, np.int64)))
    filled = 0
    for first, stop in spans(steps, max(1, _BLOCK // stations**2)):
        tick, here, there = xp.nonzero(xp.arange(first, stop)[:, None, None] + duration <= steps)
        tick, part = tick + first, slice(filled, filled + len(tick))
        arcs.tail[part], arcs.head[part] = tick * stations + here, (tick + duration[here, there]) * stations + there
        arcs.kind[part], arcs.cost[part] = kind[here, there], cost[here, there]
        filled += len(tick)
    return arcs


def steps_driven(arcs: ArcList, stations: int) -> Array:
    """How long each arc drives."""
    return (arcs.head // stations - arcs.tail // stations) * (arcs.kind == MOVE)


class TimeSpace:
    """The shape of G, without the paper's middle vertices.

    Vertices are numbered: standby (see `standby_arcs`), releasers, requesters, the source, the sink.
    """

    def __init__(self, schedule: Schedule, step_s: int, *, layover_s: int = 0, buffer_s: int = 0) -> None:
        self.exact, self.step_s, self.layover_s, self.buffer_s = schedule, step_s, layover_s, buffer_s
        self.rounded = on_grid(schedule, step_s)
        self.opens, closes = horizon(self.rounded)
        self.steps = (closes - self.opens) // step_s
        self.stations, self.routes = len(schedule.travel), len(schedule.due)
        self.first_releaser = (self.steps + 1) * self.stations
        self.first_requester = self.first_releaser + self.routes
        self.source = self.first_requester + self.routes
        self.sink = self.source + 1
        self.other_arcs = 2 * self.routes + 2 * self.stations + 1
        self.arc_count = count_standby_arcs(self.rounded.travel // step_s, self.steps) + self.other_arcs

    def arcs(self, rates: Rates, xp: ModuleType) -> ArcList:
        """All arcs. Release and request arcs charge a route's rounding, layover and buffer as parking."""
        exact, rounded, step = self.exact, self.rounded, self.step_s
        arcs = standby_arcs(rounded.travel // step, self.steps, step, rates, xp, self.other_arcs)
        route, station = np.arange(self.routes), np.arange(self.stations)
        released_at = (rounded.ready - self.opens) // step * self.stations + rounded.destination
        requested_at = (rounded.due - self.opens) // step * self.stations + rounded.origin
        late = (rounded.ready - exact.ready + self.layover_s) * rates.park[rounded.destination]
        early = (exact.due - rounded.due + self.buffer_s) * rates.park[rounded.origin]
        groups = [
            np.broadcast_arrays(self.first_releaser + route, released_at, RELEASE, late),
            np.broadcast_arrays(requested_at, self.first_requester + route, REQUEST, early),
            np.broadcast_arrays(self.source, station, SOURCE, rates.fleet),
            np.broadcast_arrays(self.steps * self.stations + station, self.sink, SINK, 0),
            np.broadcast_arrays([self.sink], self.source, CIRCULATION, 0),
        ]
        for column, parts in zip(arcs, zip(*groups, strict=True), strict=True):
            column[-self.other_arcs :] = xp.asarray(np.concatenate(parts))
        return arcs

    def supply(self) -> Int32s:
        """Each vertex's supply: a releaser gives one pod, and a requester takes one."""
        return np.repeat(np.array([0, 1, -1, 0], dtype=np.int32), [self.first_releaser, self.routes, self.routes, 2])
