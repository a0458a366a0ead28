"""The links to start from: for each route, some that need little driving and little waiting.

Of each station near a requester, only the latest arrival that makes it in time is looked at.
"""

from typing import NamedTuple

import numpy as np

from rapidpod.compute.arrays import order_by
from rapidpod.compute.jit import Int32s, Int64s, inner, kernel
from rapidpod.flow.exact.links import Links, Pairs, distinct_links
from rapidpod.flow.exact.pricing import Day
from rapidpod.model.schedule import Schedule

_STATIONS = 36
_GROUPS = 6  # the stations are dealt into groups, and each gives its best link
_AT_HOME = 2  # further links from the nearest station
_DRIVING_WEIGHT = 4  # a second of driving counts as this many of waiting
_EARLIEST = -(2**31)
_WORST = 2**30  # of the scores: that of nobody
_NONE = _WORST << 32


class _Arrivals(NamedTuple):
    """The releasers by station and then time. Each station's entries begin with one for nobody, earlier than all.

    Attributes:
        first: By station: that entry.
        latest: By station: its latest entry so far.
    """

    releaser: Int32s
    time: Int32s
    first: Int32s
    latest: Int32s


def near_links(days: list[Day]) -> Links:
    """Those before and after every route."""
    return distinct_links([_near_releasers(days[0]), _near_releasers(days[1])[::-1]])


def _near_releasers(day: Day) -> Pairs:
    """Pairs of a releaser and a requester that it can reach."""
    side, _, by_ready, by_due = day
    schedule = side.schedule
    counts = np.bincount(schedule.destination, minlength=len(side.travel_back))
    sources = np.flatnonzero(counts).astype(np.int32)
    nearest, drive = np.full((2, len(counts), min(_STATIONS, len(sources))), 2**31 - 1, dtype=np.int32)
    # In a random order few of the sources are ever among the nearest so far.
    _find_nearest(side.travel_back, np.random.default_rng(0).permutation(sources), nearest, drive)
    by_place, before = by_ready[order_by(schedule.destination[by_ready])], counts.cumsum() - counts
    first = (before + np.arange(len(counts))).astype(np.int32)
    releaser, time = (
        np.insert(by_place.astype(np.int32), before, -1),
        np.insert(schedule.ready[by_place], before, _EARLIEST),
    )
    best = np.empty((len(by_due), _GROUPS + _AT_HOME), dtype=np.int32)
    _choose(schedule, by_ready, by_due, _Arrivals(releaser, time, first, first.copy()), nearest, drive, best)
    found = np.flatnonzero(best >= 0)
    return best.take(found), by_due.take(found // best.shape[1])


@kernel
def _find_nearest(travel_back: Int32s, sources: Int32s, nearest: Int32s, drive: Int32s) -> None:
    """For each station, the sources from which it is soonest reached, in order, and how soon."""
    for here in range(len(nearest)):
        inbound, stations, seconds = travel_back[here], nearest[here], drive[here]
        for source in sources:
            if inbound[np.uint32(source)] < seconds[-1]:
                rank = len(seconds) - 1
                while rank and seconds[rank - 1] > inbound[source]:
                    stations[rank], seconds[rank] = stations[rank - 1], seconds[rank - 1]
                    rank -= 1
                stations[rank], seconds[rank] = source, inbound[source]


@kernel
def _choose(
    schedule: Schedule,
    by_ready: Int64s,
    by_due: Int64s,
    arrivals: _Arrivals,
    nearest: Int32s,
    drive: Int32s,
    best: Int32s,
) -> None:
    """Fill each requester's row of ``best`` with releasers, or -1."""
    arrived = 0
    for row, requester in enumerate(by_due):
        here, time = schedule.origin[requester], schedule.due[requester]
        while arrived < len(by_ready) and schedule.ready[by_ready[arrived]] <= time:
            arrivals.latest[schedule.destination[by_ready[arrived]]] += 1
            arrived += 1
        sources, seconds = nearest[here], drive[here]
        for group in range(_GROUPS):
            chosen = _NONE  # a score in the high half, and an entry in the low
            for rank in range(np.uint32(group), np.uint32(len(sources)), np.uint32(_GROUPS)):
                entry = _latest_by(arrivals, np.uint32(sources[rank]), time - seconds[rank])
                score = (_DRIVING_WEIGHT - 1) * seconds[rank] + time - arrivals.time[entry]
                chosen = min(chosen, min(score, _WORST) << 32 | int(np.int64(entry)))
            best[row, group] = arrivals.releaser[np.uint32(chosen)]
        entry = _latest_by(arrivals, np.uint32(sources[0]), time - seconds[0])
        for further in range(_AT_HOME):
            best[row, _GROUPS + further] = arrivals.releaser[max(entry - 1 - further, arrivals.first[sources[0]])]


@inner
def _latest_by(arrivals: _Arrivals, station: np.uint32, time: int) -> np.uint32:
    """A station's latest entry up to a time. Mostly few have come since, but at a hub it may be thousands."""
    entry, stride = np.uint32(arrivals.latest[station]), 1
    while arrivals.time[entry] > time:
        far = np.uint32(max(np.int64(entry) - stride, arrivals.first[station]))
        if stride == 1 or arrivals.time[far] > time:
            entry, stride = far, 2 * stride
        else:
            stride = 1
    return entry
