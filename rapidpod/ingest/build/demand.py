"""From passenger counts to pods per stop, and on to pod routes. All of it runs on the device that holds the arrays.

Each array has one entry per visit, sorted by run and then along the run.
"""

from rapidpod.compute.arrays import group_ends, nearest_known, spread
from rapidpod.compute.device import Array, device_of
from rapidpod.ingest import limits
from rapidpod.model.rules import MAX_PODS_PER_STOP


def fill_gaps(run: Array, counts: Array) -> Array:
    """Give a stop with no count the larger of the nearest counts before and after it. A run with none stays NaN."""
    xp = device_of(run).xp
    known = ~xp.isnan(counts)
    if not bool(known.any()):
        return counts
    before, after = (xp.where(run[nearest] == run, counts[nearest], xp.nan) for nearest in nearest_known(known))
    return xp.fmax(before, after)


def leaving_loads(run: Array, counts: Array) -> Array:
    """Riders aboard on leaving each stop, with gaps filled. Nobody leaves the last stop."""
    xp = device_of(run).xp
    load = fill_gaps(run, counts)
    return xp.where(group_ends(run)[1] & ~xp.isnan(load), 0.0, load)


def scaled(counts: Array, factor: float) -> Array:
    """Multiply, without the noise of floats: 1.1 times 160 riders must not need room for 177."""
    return counts if factor == 1 else device_of(counts).xp.rint(counts * factor * 1e9) / 1e9


def pods_for_loads(run: Array, load: Array, capacity: int) -> Array:
    """The pods that hold the larger of the loads arriving at and leaving each stop; NaN where those are unknown."""
    xp = device_of(run).xp
    arriving = xp.where(group_ends(run)[0], 0.0, xp.roll(load, 1))
    return xp.ceil(xp.maximum(arriving, load) / capacity)


def decompose(run: Array, pods: Array) -> tuple[Array, Array]:
    """The paper's Algorithm 1: the first and last visit of each pod route, in the order in which it finds them."""
    start, end, layer = layers(run, pods)
    order = device_of(run).xp.argsort(start * (MAX_PODS_PER_STOP + 1) + layer)
    return start[order], end[order]


def layers(run: Array, pods: Array) -> tuple[Array, Array, Array]:
    """The first visit, last visit and layer of each pod route, by layer and then in order.

    The algorithm peels off one layer of demand at a time, so a route is a longest stretch of a run that needs at least
    k pods, for some k. Within each layer k, the n-th place where demand rises to k pairs with the n-th where it falls.
    """
    xp = device_of(run).xp
    first, last = group_ends(run)
    previous, following = xp.where(first, 0, xp.roll(pods, 1)), xp.where(last, 0, xp.roll(pods, -1))
    joining, leaving = xp.maximum(pods - previous, 0), xp.maximum(pods - following, 0)
    cure = "Check the loads and the pod capacity, or plan fewer lines."
    limits.check_limit(int(joining.sum()), limits.MAX_ROUTES, "The runs need {} pod routes", cure)
    start, start_rank = spread(joining)
    end, end_rank = spread(leaving)
    start_layer, end_layer = previous[start] + start_rank, following[end] + end_rank
    order = xp.argsort(start_layer * len(pods) + start)
    return start[order], end[xp.argsort(end_layer * len(pods) + end)], start_layer[order]
