"""Link the routes that are drawn to one haven with each other.

When thousands would gain by waiting at a cheap depot, all name the same few best partners there, and a round can
satisfy only those few. Nearly any two of the thousands would suit each other, so each gets some others at random.
The same holds at a busy terminal under one rate for all stations, so it is done there too.
"""

import numpy as np

from rapidpod.compute.arrays import order_by
from rapidpod.compute.jit import Int64s
from rapidpod.flow.exact.links import Pairs
from rapidpod.model.schedule import Schedule

_PARTNERS = 2


def paired_at_havens(schedule: Schedule, after_end: Int64s, before_start: Int64s) -> Pairs:
    """Some feasible links, given by route the haven of its best paying link on each side, or -1."""
    origin, due, destination, ready, travel = schedule
    before, after = np.flatnonzero(after_end >= 0), np.flatnonzero(before_start >= 0)
    before, entered, arrivals = _queued(
        before, after_end, ready[before] + travel[destination[before], after_end[before]]
    )
    after, left, departures = _queued(after, before_start, due[after] - travel[before_start[after], origin[after]])
    random = np.random.default_rng(len(before))

    def drawn(choices: Int64s) -> tuple[Int64s, Int64s]:
        """Rows, and for each a rank among its choices. Low ranks are near in time, and more likely."""
        rows = np.repeat(np.flatnonzero(choices > 0), _PARTNERS)
        return rows, (choices[rows] * random.random(len(rows)) ** 2).astype(np.int64)

    soonest, latest = np.searchsorted(departures, arrivals), np.searchsorted(arrivals, departures, side="right") - 1
    ends, later = drawn(np.searchsorted(left, entered, side="right") - soonest)
    starts, earlier = drawn(latest + 1 - np.searchsorted(entered, left))
    return before[np.append(ends, latest[starts] - earlier)], after[np.append(soonest[ends] + later, starts)]


def _queued(routes: Int64s, haven: Int64s, time: np.ndarray) -> tuple[Int64s, Int64s, Int64s]:
    """The routes by haven and then time, their havens, and a number for each that sorts them so."""
    keys = (haven[routes] << 32) + time
    order = order_by(haven[routes], time)
    return routes[order], haven[routes[order]], keys[order]
