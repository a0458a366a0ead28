"""Lists of links between routes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rapidpod.compute.jit import Int32s, kernel

Pairs = tuple[NDArray[np.integer], NDArray[np.integer]]  # like `Links`, but of any integer type


class Links(NamedTuple):
    """Pairs of routes, of which the second can follow the first."""

    before: Int32s
    after: Int32s


def links_of(successor: Int32s) -> Links:
    """The links of a plan, given each route's next or -1."""
    linked = np.flatnonzero(successor >= 0).astype(np.int32)
    return Links(linked, successor[linked])


def distinct_links(parts: Sequence[Pairs]) -> Links:
    """Each link of some lists once, in order."""
    before, after = (np.concatenate(ends, dtype=np.int32) for ends in zip(*parts, strict=True))
    routes = 1 + max(before.max(initial=0), after.max(initial=0))
    count = _sort_distinct(before, after, np.empty_like(before), np.zeros((2, routes + 1), dtype=np.int32))
    return Links(before[:count], after[:count])


@kernel
def _sort_distinct(before: Int32s, after: Int32s, by_after: Int32s, places: Int32s) -> int:
    """A counting sort by the second route and then by the first. On some processors NumPy takes ten times as long."""
    for link in range(len(before)):
        places[0, np.uint32(before[link] + 1)] += 1
        places[1, np.uint32(after[link] + 1)] += 1
    for route in range(1, places.shape[1]):
        places[0, route] += places[0, route - 1]
        places[1, route] += places[1, route - 1]
    for link in range(len(before)):
        by_after[np.uint32(places[1, np.uint32(after[link])])] = before[link]
        places[1, np.uint32(after[link])] += 1
    link = 0
    for route in range(places.shape[1]):
        while link < places[1, route]:
            first = np.uint32(by_after[link])
            after[np.uint32(places[0, first])] = route
            places[0, first] += 1
            link += 1
    link = count = 0
    for route in range(places.shape[1]):
        last = -1
        while link < places[0, route]:
            before[count], after[count] = route, after[link]
            count += after[count] != last
            last = after[link]
            link += 1
    return count
