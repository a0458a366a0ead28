"""What the search's compiled code works on.

A pod's day is a linked list of *nodes*: its start, its routes and its end. Each node also holds the *gap* that follows
it. Energy is in the whole units of `Battery`, held exactly in floats. Costs are scaled so that a second of driving
costs about 1.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rapidpod.compute.jit import Int32s, Int64s

Records = NDArray[Any]
Floats = NDArray[np.float64]
Free = NDArray[np.int16]

NONE = -1  # no node, station or row. As the place of a start or an end it means anywhere.
FORWARD, BACKWARD = 0, 1
MOST_LABELS = 6
MOST_WAYS = 12
MOST_PODS = 24  # in one move


def _record(**fields: type) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


# The three rows are those of `Work.free`, or NONE where there is no limit. `night` counts the pods that a depot sends.
STATION = _record(rate=np.float64, power=np.float64, spaces=np.int32, plugs=np.int32, night=np.int32, open=np.bool_)

# A pod stands at `station` from `arrives` to `leaves`, and charges from `plugs_in` to `unplugs`. It drives for the
# rest of the gap.
_STAY = dict.fromkeys(("station", "arrives", "leaves", "plugs_in", "unplugs"), np.int32)

NODE = _record(
    origin=np.int32,
    due=np.int32,
    destination=np.int32,
    ready=np.int32,
    next=np.int32,
    planned_for=np.int32,  # the next node when the stay was chosen
    **_STAY,
    tolled=np.int32,  # the next node to which the link pays `toll`
    toll=np.float64,
    last=np.int32,  # of a start: the node before the pod's end
    uses=np.float64,
    cost=np.float64,  # of a start: what the pod's day costs
    missing=np.float64,  # of a start: the energy that the pod lacks
)

# One way to spend a gap. It takes a charge of at least `before`, changes it by `net`, and leaves at most a full
# battery less `after`.
WAY = _record(cost=np.float64, before=np.float64, net=np.float64, after=np.float64, **_STAY)

# One way to get through part of a day. Forwards, `charge` is what is left after a node. Backwards, it is what a full
# battery could spare before the node. A list of labels ends at the first infinite cost.
LABEL = _record(cost=np.float64, charge=np.float64, parent=np.int32, way=np.int32)

# A pod's day, cut: the piece from `first` to `last` lies between `head` and `tail`. An empty piece has no first node,
# and a piece that runs to the end of the day has no tail.
CUT = _record(pod=np.int32, head=np.int32, first=np.int32, last=np.int32, tail=np.int32, distance=np.float64)


class City(NamedTuple):
    """What never changes. Nodes below ``routes`` are the routes.

    Attributes:
        hubs: For each station, the chargers and cheap places that are worth a detour, padded with `NONE`.
        near: For each station, its nearest neighbours, for when it is full.
        slot_bits: Spaces and plugs are booked in slots of ``2 ** slot_bits`` seconds.
        typical_s: The usual travel time from the end of one route to the start of another.
    """

    travel: Int32s
    stations: Records
    hubs: Int32s
    near: Int32s
    depots: Int32s
    routes: int
    opens: int
    closes: int
    slot_bits: int
    capacity: float
    per_second: float
    move_cost: float
    pod_cost: float
    typical_s: float


class Terms(NamedTuple):
    """How one round of the search judges and moves.

    Attributes:
        penalty: The cost of a unit of missing energy.
        noise: The most that chance adds to the cost of a pod's day when pods are matched.
        toll: What each link of a pod that lacks energy comes to cost more with every round, to break it up.
        unused_cost: What a pod with no route costs.
        pods: How many pods a move takes.
        focus: The share of moves made around a pod that lacks energy. At 1 a round ends once there is none.
        middle_share: The share of moves that exchange the middles of days, and not their tails.
        careful_share: The share of moves whose estimates look at the bookings, which is slower.
    """

    penalty: float
    noise: float
    toll: float
    unused_cost: float
    pods: int
    focus: float
    middle_share: float
    careful_share: float


class Work(NamedTuple):
    """What one thread changes. Threads share ``nodes`` and ``labels``, but each keeps to its own pods.

    Attributes:
        labels: By node and direction.
        free: By row and slot: the spaces or plugs that this thread may still book.
        done: One number: the work done so far, counted in gaps looked at.
        held: One node, whose stay is kept from the first pod of a trial for a later one. Usually it has none.

    The rest is scratch space.
    """

    nodes: Records
    labels: Records
    free: Free
    done: Int64s
    held: Records
    ways: Records
    way_counts: Int64s
    order: Int32s
    fronts: Records
    saved: Int32s
    saved_nodes: Records
    saved_labels: Records
    cuts: Records
    changed: Int32s
    costs: Floats
    noisy: Floats
    prices: Floats
    matches: Int32s


def blank_nodes(count: int) -> Records:
    """Nodes with no places, links or stays."""
    nodes = np.zeros(count, NODE)
    for name in ("origin", "destination", "next", "planned_for", "station"):
        nodes[name] = NONE
    return nodes


def work_on(nodes: Records, labels: Records, free: Free) -> Work:
    """Add scratch space, most of which is never touched and so takes no memory."""
    size, side = len(nodes), MOST_PODS + 1
    return Work(
        nodes,
        labels,
        free,
        done=np.zeros(1, np.int64),
        held=blank_nodes(1),
        ways=np.empty((size, MOST_WAYS), WAY),
        way_counts=np.empty(size, np.int64),
        order=np.empty(size, np.int32),
        fronts=np.empty((2, MOST_LABELS + 1), LABEL),
        saved=np.empty(size, np.int32),
        saved_nodes=np.empty_like(nodes),
        saved_labels=np.empty_like(labels),
        cuts=np.empty(side, CUT),
        changed=np.empty(side, np.int32),
        costs=np.empty((side, side)),
        noisy=np.empty((side, side)),
        prices=np.empty((3, side)),
        matches=np.empty((3, side), np.int32),
    )
