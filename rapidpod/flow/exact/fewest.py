"""The plan with the fewest pods, from which the search starts."""

import numpy as np

from rapidpod.flow.exact.waiting import Side
from rapidpod.graph.cover import Matching
from rapidpod.graph.matching import implicit_matching

_NEAR_PEAK_S = 3600
_MOST_SHARE = 1 / 3  # of the routes. Matching more of them twice would gain nothing.


def fewest_pods(side: Side) -> Matching:
    """A maximum matching. The routes around the peak go first, as most of its phases are for their sake alone."""
    schedule, _, travel_back = side
    due, ready = ((times - schedule.due.min()) // 60 for times in (schedule.due, schedule.ready))
    under_way = np.cumsum(np.bincount(due, minlength=ready.max() + 1) - np.bincount(ready))
    near = np.flatnonzero(np.maximum(due - under_way.argmax(), under_way.argmax() - ready) * 60 < _NEAR_PEAK_S)
    start = np.full(len(due), -1, dtype=np.int32)
    if 0 < len(near) <= _MOST_SHARE * len(due):
        successor = implicit_matching(schedule.taken(near), travel_back=travel_back).successor
        start[near] = np.where(successor < 0, -1, near[successor])
    return implicit_matching(schedule, start, travel_back)
