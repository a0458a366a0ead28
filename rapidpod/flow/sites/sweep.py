"""The kernel of pricing: through each station in turn, the cheapest pod for every requester.

A pod's *label* at a station is what it has cost so far, less the cost of waiting there since the day began, so that it
stays the same while the pod waits. Labels are gathered in buckets by their arrival. A requester bounds what the station
could offer from the least label up to its bucket, and looks closer only if that might pay.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rapidpod.compute.jit import Int32s, Int64s, inner, kernel
from rapidpod.flow.exact.waiting import NO_WAY

DAWN = -1  # in place of a releaser: the pod begins its day at the station

_BUCKET_BITS = 6  # a bucket is 64 seconds


class Events(NamedTuple):
    """The releasers or the requesters, by station and then by time: station s has ``offsets[s] : offsets[s + 1]``."""

    offsets: Int32s
    time: Int32s
    potential: Int64s


class Approaches(NamedTuple):
    """The travel times, and by station the sources whose pods might wait there: ``offsets[s] : offsets[s + 1]``."""

    travel: Int32s
    offsets: Int32s
    source: Int32s


class Waiting(NamedTuple):
    """What idle time costs.

    Attributes:
        rate: By station, without rent.
        dawn: By station: the potential of a pod that begins its day there, or `NO_WAY`.
        offsets: Station s has rows ``offsets[s] : offsets[s + 1]`` of ``start, end, rent``: see `Rents`.
    """

    move: int
    rate: Int64s
    dawn: Int64s
    offsets: Int64s
    start: Int64s
    end: Int64s
    rent: Int64s


class Shortlists(NamedTuple):
    """By requester: its best pods, from distinct releasers. A cost starts as the one to beat, with station -1.

    Attributes:
        first: The cost of the cheapest pod that has served no route yet, listed or not.
    """

    cost: Int64s
    station: Int32s
    releaser: Int32s
    first: Int64s


class _Arrivals(NamedTuple):
    """The pods at one station. Bucket 0 holds those that begin their day there.

    Attributes:
        least: By bucket: the least label in it or before it.
        holder: By bucket: the releaser with that label.
        latest: By bucket: the first of its list of releasers, or `DAWN`.
        earlier: By releaser: the next in that list.
        paid: By second: the rent of a space since the day began.
    """

    least: Int64s
    label: Int64s
    paid: Int64s
    holder: Int32s
    latest: Int32s
    time: Int32s
    earlier: Int32s


def sweep(
    releasers: Events,
    requesters: Events,
    ways: Approaches,
    length: int,
    waiting: Waiting,
    stations: Int64s,
    lists: Shortlists,
) -> None:
    """Fill the shortlists through some stations."""
    buckets, routes = (length >> _BUCKET_BITS) + 2, len(releasers.time)
    least, label, paid = (np.zeros(size, dtype=np.int64) for size in (buckets, routes, length + 1))
    holder, latest, time, earlier = (np.zeros(size, dtype=np.int32) for size in (buckets, buckets, routes, routes))
    arrivals = _Arrivals(least, label, paid, holder, latest, time, earlier)
    place = np.repeat(np.arange(len(waiting.rate), dtype=np.uint32), np.diff(requesters.offsets))
    _sweep(releasers, place, requesters.time, ways, waiting, stations, arrivals, lists.cost[:, -1].copy(), lists)


@kernel
def _sweep(
    releasers: Events,
    place: NDArray[np.uint32],
    due: Int32s,
    ways: Approaches,
    waiting: Waiting,
    stations: Int64s,
    arrivals: _Arrivals,
    to_beat: Int64s,
    lists: Shortlists,
) -> None:
    for station in stations:
        _through(station, releasers, place, due, ways, waiting, arrivals, to_beat, lists)


@inner
def _through(
    station: int,
    releasers: Events,
    place: NDArray[np.uint32],
    due: Int32s,
    ways: Approaches,
    waiting: Waiting,
    arrivals: _Arrivals,
    to_beat: Int64s,
    lists: Shortlists,
) -> None:
    mask = _add_up_rents(waiting, station, arrivals.paid)
    _gather(releasers, ways, waiting, station, mask, arrivals)
    move, rate, dawn, way_out = waiting.move, waiting.rate[station], waiting.dawn[station], ways.travel[station]
    least, paid = arrivals.least, arrivals.paid
    for route in range(np.uint64(len(due))):
        drive = way_out[place[route]]
        departure = due[route] - drive
        if departure < 0:
            continue
        onward = move * drive + rate * departure + paid[np.uint32(departure & mask)]
        if dawn < NO_WAY:
            lists.first[route] = min(lists.first[route], dawn + onward)
        if least[np.uint32(_bucket(departure))] + onward < to_beat[route]:
            to_beat[route] = _look_closer(arrivals, departure, onward, station, route, lists)


@inner
def _bucket(time: int) -> int:
    return (time >> _BUCKET_BITS) + 1


@inner
def _add_up_rents(waiting: Waiting, station: int, paid: Int64s) -> int:
    """Fill in the rent paid by each second. Return a mask for times: without any rent, all read the first second's."""
    if waiting.offsets[station] == waiting.offsets[station + 1]:
        return 0
    time = 0
    for step in range(waiting.offsets[station], waiting.offsets[station + 1]):
        _ramp(paid, time, waiting.start[step], 0)
        _ramp(paid, waiting.start[step], waiting.end[step], waiting.rent[step])
        time = waiting.end[step]
    _ramp(paid, time, len(paid) - 1, 0)
    return -1


@inner
def _ramp(paid: Int64s, start: int, end: int, rent: int) -> None:
    base = paid[start]
    for second in range(end - start + 1):
        paid[np.uint64(start + second)] = base + rent * second


@inner
def _gather(
    releasers: Events, ways: Approaches, waiting: Waiting, station: int, mask: int, arrivals: _Arrivals
) -> None:
    least, label, paid, holder, latest, arrival, earlier = arrivals
    for bucket in range(len(least)):
        latest[bucket] = DAWN
    for position in range(ways.offsets[station], ways.offsets[station + 1]):
        source = ways.source[position]
        drive = ways.travel[source, station]
        for route in range(np.uint32(releasers.offsets[source]), np.uint32(releasers.offsets[source + 1])):
            time = releasers.time[route] + drive
            if time >= len(paid):
                break
            waited = waiting.rate[station] * time + paid[np.uint32(time & mask)]
            label[route] = releasers.potential[route] + waiting.move * drive - waited
            arrival[route] = time
            earlier[route] = latest[np.uint32(_bucket(time))]
            latest[np.uint32(_bucket(time))] = route
    cheapest, releaser = waiting.dawn[station], DAWN
    for bucket in range(len(least)):
        route = latest[bucket]
        while route != DAWN:
            if label[route] <= cheapest:
                cheapest, releaser = label[route], route
            route = earlier[route]
        least[bucket] = cheapest
        holder[bucket] = releaser


@inner
def _look_closer(arrivals: _Arrivals, departure: int, onward: int, station: int, route: int, lists: Shortlists) -> int:
    """Shortlist the cheapest pod that has arrived by the very second. Return the cost to beat from now on."""
    bucket, last = _bucket(departure), lists.cost.shape[1] - 1
    label, releaser, other = arrivals.least[bucket - 1], arrivals.holder[bucket - 1], arrivals.latest[bucket]
    while other != DAWN:
        if arrivals.time[other] <= departure and arrivals.label[other] <= label:
            label, releaser = arrivals.label[other], other
        other = arrivals.earlier[other]
    cost, rank = label + onward, 0
    while rank < last and (releaser == DAWN or lists.releaser[route, rank] != releaser):
        rank += 1
    if cost < lists.cost[route, rank]:
        while rank and lists.cost[route, rank - 1] > cost:
            lists.cost[route, rank] = lists.cost[route, rank - 1]
            lists.station[route, rank] = lists.station[route, rank - 1]
            lists.releaser[route, rank] = lists.releaser[route, rank - 1]
            rank -= 1
        lists.cost[route, rank] = cost
        lists.station[route, rank] = station
        lists.releaser[route, rank] = releaser
    return int(lists.cost[route, last])
