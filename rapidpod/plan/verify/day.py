"""The problem as the checks see it, worked out from its tables anew. Only the travel times are the solvers' own."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rapidpod.compute.device import host_frame
from rapidpod.compute.jit import Flags, Int64s
from rapidpod.model.schedule import Schedule
from rapidpod.model.travel import UNREACHABLE_S
from rapidpod.problem import Problem


class Day(NamedTuple):
    """What every plan for a problem must keep to.

    Attributes:
        stations: The ids of the stations, which the arrays number.
        spaces: By station, and infinite where there is no limit.
        opens: When every pod's day begins, before any rounding to a grid. It may be negative.
    """

    schedule: Schedule
    stations: "pd.Index[str]"
    spaces: NDArray[np.float64]
    is_depot: Flags
    opens: int
    closes: int
    layover_s: int
    buffer_s: int

    @property
    def limited(self) -> bool:
        """Whether there is any depot, or any limit on spaces."""
        return bool(self.is_depot.any() or np.isfinite(self.spaces).any())


def day_of(problem: Problem, ends: Int64s) -> Day:
    """Work out the day of a problem whose tables have been checked, with the ``ends`` that `check_tables` gave."""
    routes, stations, rules = host_frame(problem.routes), host_frame(problem.stations), problem._rules
    ids, buffer_s = pd.Index(stations["stop_id"]), rules.buffer_s
    travel, (origin, destination) = problem._schedule.travel, ends
    due, ready = routes["start_time"].to_numpy() - buffer_s, routes["end_time"].to_numpy() + rules.layover_s
    is_depot = stations["depot"].to_numpy(dtype=bool)
    spaces = stations["spaces"].fillna(np.inf).to_numpy(dtype=np.float64)
    if rules.spaces is not None:
        spaces = np.where(np.isinf(spaces) & ~is_depot, rules.spaces, spaces)
    opens, closes = int(due.min()), int(ready.max())
    if is_depot.any():
        out, back = (np.where(way < UNREACHABLE_S, way, 0) for way in (travel[is_depot], travel[:, is_depot].T))
        opens, closes = int((due - out.max(axis=0)[origin]).min()), int((ready + back.max(axis=0)[destination]).max())
    schedule = Schedule._make([*(part.astype(np.int32) for part in (origin, due, destination, ready)), travel])
    return Day(schedule, ids, spaces, is_depot, opens, closes, rules.layover_s, buffer_s)
