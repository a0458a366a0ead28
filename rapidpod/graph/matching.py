"""Maximum matching on H without listing its edges: a greedy start, then phases of Hopcroft and Karp's search.

With requesters sorted by station and time, a releaser's neighbours at each station are a suffix of that station's
queue, and a station's earliest releaser reaches all that its later ones do. So a search spreads from station to
station, and meets each route once.
"""

import logging
from typing import NamedTuple

import numpy as np

from rapidpod.compute.arrays import order_by
from rapidpod.compute.jit import Int32s, inner, kernel
from rapidpod.graph.cover import Matching
from rapidpod.model.schedule import Schedule, mirrored

_log = logging.getLogger(__name__)

_NONE = -1
_NEVER = 2**30


class _Queues(NamedTuple):
    """Groups of routes, each in order of time: ``routes[front[group] : back[group]]``."""

    routes: Int32s
    front: Int32s
    back: Int32s


class _Layers(NamedTuple):
    """The releasers of each layer, as a queue for each station. A layer's are ``front[layer] : back[layer]``.

    Attributes:
        queues: Rows of: the earliest releaser, its station, its time, and the time that the row began with. They are
            in order of the last.
        later: By releaser: the next in its queue, or -1.
    """

    queues: Int32s
    later: Int32s
    front: Int32s
    back: Int32s


def implicit_matching(schedule: Schedule, start: Int32s | None = None, travel_back: Int32s | None = None) -> Matching:
    """Grow a matching, given as each route's successor or -1, until it is maximum.

    ``travel_back`` is the transpose of the travel times, if the caller has it. A second one may take gigabytes.
    """
    count = len(schedule.due)
    successor = np.full(count, _NONE, dtype=np.int32) if start is None else start.astype(np.int32)
    predecessor = np.full(count, _NONE, dtype=np.int32)
    predecessor[successor[successor >= 0]] = np.flatnonzero(successor >= 0)
    by_place = order_by(schedule.origin, schedule.due).astype(np.int32)
    by_ready = order_by(schedule.ready).astype(np.int32)
    _link_nearest(schedule, by_ready, _queues(schedule, by_place[predecessor[by_place] < 0]), successor, predecessor)

    queues = _queues(schedule, by_place)
    inbound = schedule._replace(travel=mirrored(schedule).travel if travel_back is None else travel_back)
    while True:
        _log.info("Fewest pods: %s so far", f"{np.count_nonzero(successor < 0):,}")
        releaser_layer = np.where(successor < 0, 0, _NEVER).astype(np.int32)
        requester_layer = np.full(count, _NEVER, dtype=np.int32)
        _spread(schedule, queues, predecessor, releaser_layer, requester_layer)
        goals = np.flatnonzero((predecessor < 0) & (requester_layer < _NEVER)).astype(np.int32)
        if not len(goals):
            # König: the search reached all that alternating paths do. Cover those requesters and the other releasers.
            return Matching(successor, releaser_layer == _NEVER, requester_layer < _NEVER)
        goals = goals[np.argsort(requester_layer[goals], kind="stable")]
        layers = _layers(schedule, by_ready, releaser_layer, int(requester_layer[goals[-1]]) + 1)
        _augment(inbound, goals, requester_layer, layers, successor, predecessor)


def _queues(schedule: Schedule, routes: Int32s) -> _Queues:
    offsets = np.searchsorted(schedule.origin[routes], np.arange(len(schedule.travel) + 1)).astype(np.int32)
    return _Queues(routes, offsets[:-1].copy(), offsets[1:].copy())


@kernel
def _link_nearest(schedule: Schedule, by_ready: Int32s, free: _Queues, successor: Int32s, predecessor: Int32s) -> None:
    """From the evening back, give each free releaser the first free requester at the nearest station that has one."""
    routes, front, back, due = free.routes, free.front, free.back, schedule.due
    latest = np.empty(len(front), dtype=np.int32)
    for station in range(len(front)):
        latest[station] = due[routes[back[station] - 1]] if back[station] > front[station] else _NONE
    for turn in range(len(by_ready) - 1, -1, -1):
        releaser = by_ready[turn]
        if successor[releaser] != _NONE:
            continue
        here = schedule.destination[releaser]
        ready, travel, nearest = schedule.ready[releaser], schedule.travel[here], _key(0, here)
        if ready > latest[here]:
            nearest = _key(_NEVER, 0)
            for station in range(len(travel)):
                in_time = ready + travel[station] <= latest[station]
                nearest = min(nearest, _key(travel[station] if in_time else _NEVER, station))
        if _seconds_of(nearest) == _NEVER:
            continue
        station = _station_of(nearest)
        # Take the first requester within reach out of the queue, and close the gap.
        back[station] -= 1
        position = back[station]
        requester = routes[position]
        while position > front[station] and due[routes[position - 1]] >= ready + travel[station]:
            position -= 1
            earlier = routes[position]
            routes[position] = requester
            requester = earlier
        latest[station] = due[routes[back[station] - 1]] if back[station] > front[station] else _NONE
        successor[releaser] = requester
        predecessor[requester] = releaser


@inner
def _key(seconds: int, station: int) -> int:
    """Both in one number, so that a plain minimum, in vector instructions, finds the station with the fewest."""
    return int(np.int64(seconds) << 32 | station)


@inner
def _seconds_of(key: int) -> int:
    return key >> 32


@inner
def _station_of(key: int) -> int:
    return key & 0xFFFFFFFF


@kernel
def _spread(
    schedule: Schedule, queues: _Queues, predecessor: Int32s, releaser_layer: Int32s, requester_layer: Int32s
) -> None:
    """Search breadth first from the releasers of layer 0, along alternating paths, and number the layers."""
    stations = len(queues.front)
    earliest = np.full(stations, _NEVER, dtype=np.int32)  # of the releasers reached so far
    arrival = np.full(stations, _NEVER, dtype=np.int32)  # the soonest that any of them can be at a station
    for releaser in range(len(predecessor)):
        if releaser_layer[releaser] == 0:
            here = schedule.destination[releaser]
            earliest[here] = min(earliest[here], schedule.ready[releaser])
    back = queues.back.copy()
    layer, growing = 0, True
    while growing:
        while True:
            # A releaser adds nothing if another can be at its station as soon. Early ones rule out the most.
            first = _key(_NEVER, 0)
            for here in range(stations):
                first = min(first, _key(earliest[here] if earliest[here] < arrival[here] else _NEVER, here))
            if _seconds_of(first) == _NEVER:
                break
            ready, travel = _seconds_of(first), schedule.travel[_station_of(first)]
            for there in range(stations):
                arrival[there] = min(arrival[there], np.int32(ready + travel[there]))
        growing = False
        for there in range(stations):
            while back[there] > queues.front[there] and schedule.due[queues.routes[back[there] - 1]] >= arrival[there]:
                back[there] -= 1
                requester = queues.routes[back[there]]
                requester_layer[requester] = layer
                mate = predecessor[requester]
                if mate != _NONE:
                    releaser_layer[mate] = layer + 1
                    here = schedule.destination[mate]
                    earliest[here] = min(earliest[here], schedule.ready[mate])
                    growing = True
        layer += 1


@kernel
def _layers(schedule: Schedule, by_ready: Int32s, releaser_layer: Int32s, count: int) -> _Layers:
    """Queue up the releasers of the first ``count`` layers."""
    by_layer, later = np.empty_like(by_ready), np.empty_like(by_ready)
    queues = np.empty((len(by_ready), 4), dtype=np.int32)
    front = np.zeros(count + 1, dtype=np.int32)
    for layer in releaser_layer:
        if layer < count:
            front[layer + 1] += 1
    for layer in range(count):
        front[layer + 1] += front[layer]
    back = front.copy()
    for releaser in by_ready:
        if releaser_layer[releaser] < count:
            by_layer[back[releaser_layer[releaser]]] = releaser
            back[releaser_layer[releaser]] += 1
    last = np.full(len(schedule.travel), _NONE, dtype=np.int32)  # by station: the end of its latest queue
    for layer in range(count):
        back[layer] = front[layer]
        for releaser in by_layer[front[layer] : front[layer + 1]]:
            station = schedule.destination[releaser]
            if last[station] != _NONE and releaser_layer[last[station]] == layer:
                later[last[station]] = releaser
            else:
                row, ready = back[layer], schedule.ready[releaser]
                queues[row, 0], queues[row, 1], queues[row, 2], queues[row, 3] = releaser, station, ready, ready
                back[layer] += 1
            later[releaser], last[station] = _NONE, releaser
    return _Layers(queues, later, front, back)


@kernel
def _augment(
    schedule: Schedule, goals: Int32s, requester_layer: Int32s, layers: _Layers, successor: Int32s, predecessor: Int32s
) -> None:
    """Walk back from each free requester through the layers, and flip each path that ends at a free releaser.

    The schedule's travel times are transposed, so that those to one station lie side by side.
    """
    path = np.empty(len(layers.front), dtype=np.int32)  # by layer: the releaser on the path
    for goal in goals:
        top = layer = requester_layer[goal]
        while 0 <= layer <= top:
            path[layer] = _take_releaser(schedule, layers, layer, goal if layer == top else successor[path[layer + 1]])
            layer += 1 if path[layer] == _NONE else -1
        if layer < 0:
            requester = goal
            for layer in range(top, -1, -1):
                releaser = path[layer]
                freed = successor[releaser]
                successor[releaser] = requester
                predecessor[requester] = releaser
                requester = freed


@inner
def _take_releaser(schedule: Schedule, layers: _Layers, layer: int, requester: int) -> int:
    """Remove and return an early releaser of the layer that reaches the requester, or -1."""
    queues, front = layers.queues, layers.front[layer]
    due, inbound = schedule.due[requester], schedule.travel[schedule.origin[requester]]
    for row in range(np.uint32(front), np.uint32(layers.back[layer])):
        if queues[row, 3] > due:
            break
        if queues[row, 2] + inbound[np.uint32(queues[row, 1])] <= due:
            releaser = queues[row, 0]
            if layers.later[releaser] != _NONE:
                queues[row, 0], queues[row, 2] = layers.later[releaser], schedule.ready[layers.later[releaser]]
            else:
                for gap in range(row, front, -1):
                    for column in range(4):
                        queues[gap, column] = queues[gap - 1, column]
                layers.front[layer] += 1
            return int(releaser)
    return _NONE
