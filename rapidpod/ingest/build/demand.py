"""From passenger counts to pods per stop, and on to pod routes. All of it runs on the device that holds the arrays.

Each array has one entry per visit, sorted by run and then along the run.
"""

from rapidpod.compute.arrays import group_ends, spread
from rapidpod.compute.device import Array, device_of
from rapidpod.ingest import limits
from rapidpod.model.rules import MAX_PODS_PER_STOP


def fill_gaps(run: Array, counts: Array) -> Array:
    """Give a stop with no count the larger of the nearest counts before and after it. A run with none stays NaN."""
    xp = device_of(run).xp
    unknown = xp.isnan(counts)
    gaps, known = xp.flatnonzero(unknown), xp.flatnonzero(~unknown)
    if not len(gaps) or not len(known):
        return counts
    passed = gaps - xp.arange(len(gaps))  # the counts before each gap
    sides = known[xp.maximum(passed - 1, 0)], known[xp.minimum(passed, len(known) - 1)]
    filled = xp.where(unknown, xp.nan, counts)
    filled[gaps] = xp.fmax(*(xp.where(run[near] == run[gaps], counts[near], xp.nan) for near in sides))
    return filled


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
    # The stretches over which a train keeps its length.
    opens, closes = (xp.flatnonzero(ends | steps) for ends, steps in zip((first, last), group_ends(pods), strict=True))
    length = pods[opens]
    previous, following = xp.where(first[opens], 0, xp.roll(length, 1)), xp.where(last[closes], 0, xp.roll(length, -1))
    joining, leaving = xp.maximum(length - previous, 0), xp.maximum(length - following, 0)
    cure = "Check the loads and the pod capacity, or plan fewer lines."
    limits.check_limit(int(joining.sum()), limits.MAX_ROUTES, "The runs need {} pod routes", cure)
    start, start_rank = spread(joining)
    end, end_rank = spread(leaving)
    start_layer, end_layer = previous[start] + start_rank, following[end] + end_rank
    order = xp.argsort(start_layer * len(pods) + start)
    return opens[start[order]], closes[end[xp.argsort(end_layer * len(pods) + end)]], start_layer[order]
