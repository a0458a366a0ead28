"""The links to start from: for each route, some that need little driving and little waiting.

Of each station near a requester, only the latest arrival that makes it in time is looked at.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rapidpod.compute.jit import Int32s, Int64s, inner, kernel, meanwhile
from rapidpod.flow.exact.links import Pairs
from rapidpod.flow.exact.pricing import Day
from rapidpod.model.schedule import Schedule

_STATIONS = 36
_GROUPS = 6  # the stations are dealt into groups, and each gives its best link
_AT_HOME = 2  # further links from the nearest station
_DRIVING_WEIGHT = 4  # a second of driving counts as this many of waiting
_NONE = 2**62


class _Arrivals(NamedTuple):
    """The releasers in order of time, from 1 on. Entry 0 stands for none, and is earlier than all.

    Attributes:
        earlier: By entry: the one before it at its station.
        jump: By entry: one further back at its station, so that a search takes logarithmic time.
        skipped: By entry: how many places back that is. Two equal jumps in a row are joined into the next.
        latest: By station: its latest entry so far.
    """

    station: Int32s
    time: Int32s
    earlier: Int32s
    jump: Int32s
    skipped: Int32s
    latest: Int32s


def near_links(days: list[Day]) -> Iterator[Pairs]:
    """Those before and after every route. Other threads find them meanwhile."""

    def near(side: int) -> Pairs:
        ends = _near_releasers(days[side])
        return ends[::-1] if side else ends

    return meanwhile(near, range(2))


def _near_releasers(day: Day) -> Pairs:
    """Pairs of a releaser and a requester that it can reach."""
    side, _, by_ready, by_due = day
    schedule = side.schedule
    sources = np.flatnonzero(np.bincount(schedule.destination)).astype(np.int32)
    nearest, drive = np.full((2, len(side.travel_back), min(_STATIONS, len(sources))), 2**31 - 1, dtype=np.int32)
    # In a random order few of the sources are ever among the nearest so far.
    _find_nearest(side.travel_back, np.random.default_rng(0).permutation(sources), nearest, drive)
    station, time = (np.insert(column[by_ready], 0, -(2**31)) for column in (schedule.destination, schedule.ready))
    earlier, jump, skipped = np.zeros((3, len(time)), dtype=np.int32)
    arrivals = _Arrivals(station, time, earlier, jump, skipped, np.zeros(len(nearest), dtype=np.int32))
    best = np.full((len(by_due), _GROUPS + _AT_HOME), _NONE)
    _choose(schedule, by_due, arrivals, nearest, drive, best)
    entries = best.ravel().astype(np.int32)
    found = np.flatnonzero(entries)
    return by_ready.take(entries.take(found) - 1), by_due.take(found // best.shape[1])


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
    schedule: Schedule, by_due: Int64s, arrivals: _Arrivals, nearest: Int32s, drive: Int32s, best: Int64s
) -> None:
    """Each of ``best`` gets a score in its high half and an entry in the low."""
    ready, earlier = arrivals.time, arrivals.earlier
    arrived = 1
    for row, requester in enumerate(by_due):
        here, time = schedule.origin[requester], schedule.due[requester]
        while arrived < len(ready) and ready[arrived] <= time:
            _arrive(arrivals, arrived)
            arrived += 1
        sources, seconds, chosen, group = nearest[here], drive[here], best[row], np.uint32(0)
        for rank in range(len(sources)):
            entry = _latest_by(arrivals, sources[rank], time - seconds[rank])
            score = (_DRIVING_WEIGHT - 1) * seconds[rank] + time - ready[entry]
            chosen[group] = min(chosen[group], score << 32 | entry if entry else _NONE)
            group = np.uint32(group + 1 if group + 1 < _GROUPS else 0)
            if rank == 0:
                for further in range(_GROUPS, _GROUPS + _AT_HOME):
                    entry = np.uint32(earlier[entry])
                    chosen[further] = entry


@inner
def _arrive(arrivals: _Arrivals, entry: int) -> None:
    station, _, earlier, jump, skipped, latest = arrivals
    before = np.uint32(latest[station[entry]])
    beyond = np.uint32(jump[before])
    joined = skipped[before] == skipped[beyond]
    earlier[entry], latest[station[entry]] = before, entry
    jump[entry] = jump[beyond] if joined else before
    skipped[entry] = 2 * skipped[before] + 1 if joined else 1


@inner
def _latest_by(arrivals: _Arrivals, station: int, time: int) -> np.uint32:
    """A station's latest entry up to a time. If it is busy or far away, thousands may have come since."""
    entry = np.uint32(arrivals.latest[np.uint32(station)])
    while arrivals.time[entry] > time:
        far = np.uint32(arrivals.jump[entry])
        entry = far if arrivals.time[far] > time else np.uint32(arrivals.earlier[entry])
    return entry
