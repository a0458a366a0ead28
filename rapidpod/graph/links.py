"""The edges of H: counted without a list, or listed as arrays of NumPy or CuPy."""

from types import ModuleType

import numpy as np

from rapidpod.compute.device import Array
from rapidpod.compute.jit import Int32s, in_threads, kernel, spans
from rapidpod.model.schedule import Schedule

_BLOCK = 2**22  # pairs looked at together, which bounds the memory for temporaries


def link_edges(schedule: Schedule, count: int, xp: ModuleType, slack_s: int | None = None) -> tuple[Array, Array]:
    """The ``count`` links of H as (earlier route, later route), in that order.

    With ``slack_s``, only the links on which a pod has less than that time to spare.
    """
    origin, due, destination, ready, travel = (xp.asarray(part) for part in schedule)
    before, after = xp.empty(count, dtype=np.int32), xp.empty(count, dtype=np.int32)
    filled = 0
    for first, stop in spans(len(due), max(1, _BLOCK // len(due))):
        slack = due - ready[first:stop, None]
        slack -= travel[destination[first:stop]].take(origin, axis=1)
        pairs = xp.flatnonzero(slack >= 0 if slack_s is None else (slack >= 0) & (slack < slack_s)).astype(np.int32)
        part = slice(filled, filled + len(pairs))
        before[part], after[part] = pairs // len(due) + first, pairs % len(due)
        filled += len(pairs)
    return before, after


def count_links(schedule: Schedule) -> int:
    """The number of pairs of routes in which the second can follow the first."""
    opens = schedule.due.min()  # the kernel indexes by time, and a buffer can make that negative
    schedule = schedule._replace(due=schedule.due - opens, ready=schedule.ready - opens)
    by_place = np.lexsort((schedule.due, schedule.origin))
    stations = len(schedule.travel)
    offsets = np.searchsorted(schedule.origin[by_place], np.arange(stations + 1)).astype(np.int32)
    by_time = np.argsort(schedule.ready)
    ready, destination, due = schedule.ready[by_time], schedule.destination[by_time], schedule.due[by_place]
    return sum(
        in_threads(lambda span: _count(ready, destination, due, offsets, schedule.travel, *span), spans(stations, 64))
    )


@kernel
def _count(
    ready: Int32s, destination: Int32s, due: Int32s, offsets: Int32s, travel: Int32s, first: int, stop: int
) -> int:
    """Links into the requesters of some stations."""
    still_due = np.empty(due.max() + 2, dtype=np.int32)  # by second: the station's requesters due then or later
    links = 0
    for station in range(first, stop):
        time = 0
        for position in range(offsets[station], offsets[station + 1]):
            still_due[time : due[position] + 1] = offsets[station + 1] - position
            time = due[position] + 1
        still_due[time] = 0
        inbound = travel[:, station].copy()
        for releaser in range(len(ready)):
            if ready[releaser] >= time:
                break
            links += still_due[min(ready[releaser] + inbound[destination[releaser]], time)]
    return int(links)
