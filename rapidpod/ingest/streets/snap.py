"""Put stations on the connected network, each at the nearest point of a street."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from rapidpod.compute.arrays import group_ends, spread
from rapidpod.compute.jit import Flags, Floats, Int64s
from rapidpod.ingest.streets.read import Streets

REACH_M = 150  # a station further than this from the network is off the map
_AT_THE_NODE_M = 1


class Snapped(NamedTuple):
    """The connected network, with a node for each station that is on it.

    Attributes:
        stations: The stations on the map. ``node`` and ``gap_m``, the distance to it, go with these.
        cut_off: For every station, whether it is off the map though a street is within reach.
    """

    streets: Streets
    stations: Int64s
    node: Int64s
    gap_m: Floats
    cut_off: Flags


def snap(streets: Streets, places: Floats) -> Snapped:
    """The network is the part of the map, with a way from anywhere to anywhere, that passes the most stations."""
    station, segment, along, gap = _within_reach(streets, places)
    part = _parts(streets)
    near = np.unique(np.column_stack([part[segment], station])[part[segment] >= 0], axis=0)
    served, sizes = (np.bincount(parts, minlength=len(streets.points)) for parts in (near[:, 0], part[part >= 0]))
    connected = part == np.lexsort((sizes, served))[-1]
    rows = np.flatnonzero(connected[segment])
    rows = rows[np.lexsort(((gap + streets.handicap_m[segment])[rows], station[rows]))]
    rows = rows[group_ends(station[rows])[0]]
    network, node = _split(streets.select(connected), (np.cumsum(connected) - 1)[segment[rows]], along[rows])
    cut_off = np.isin(np.arange(len(places)), np.setdiff1d(station, station[rows]))
    return Snapped(network, station[rows], node, gap[rows], cut_off)


def _within_reach(streets: Streets, places: Floats) -> tuple[Int64s, Int64s, Floats, Floats]:
    """Each station and segment that are near, how far along the segment their nearest point is, and the distance."""
    start = streets.points[streets.tail]
    step = streets.points[streets.head] - start
    middle, length = start + step / 2, np.linalg.norm(step, axis=1)
    tree, radius = KDTree(places), length / 2 + REACH_M
    segment = np.flatnonzero(tree.query(middle, distance_upper_bound=radius.max())[0] <= radius)
    found = tree.query_ball_point(middle[segment], radius[segment])
    station = np.array([number for numbers in found for number in numbers], dtype=np.int64)
    segment = np.repeat(segment, np.array([len(numbers) for numbers in found], dtype=np.int64))
    offset, step, length = places[station] - start[segment], step[segment], np.maximum(length[segment], 1e-9)
    metres = (offset * step).sum(axis=1) / length
    # A station at a junction must not end up just inside a one-way street that leaves it.
    along = np.where(metres < _AT_THE_NODE_M, 0, np.where(metres > length - _AT_THE_NODE_M, 1, metres / length))
    gap = np.linalg.norm(offset - along[:, None] * step, axis=1)
    near = gap <= REACH_M
    return station[near], segment[near], along[near], gap[near]


def _parts(streets: Streets) -> Int64s:
    """The strongly connected component of each segment, or -1 for one that leads from one to another."""
    forward, backward, size = streets.forward_kph > 0, streets.backward_kph > 0, len(streets.points)
    tails = np.concatenate([streets.tail[forward], streets.head[backward]])
    heads = np.concatenate([streets.head[forward], streets.tail[backward]])
    arcs = coo_array((np.ones(len(tails), dtype=bool), (tails, heads)), shape=(size, size))
    part = connected_components(arcs.tocsr(), connection="strong")[1].astype(np.int64)
    return np.where(part[streets.tail] == part[streets.head], part[streets.tail], -1)


def _split(streets: Streets, segment: Int64s, along: Floats) -> tuple[Streets, Int64s]:
    """Cut segments at these points. Returns the streets, and the node at each point."""
    node = np.where(along == 0, streets.tail[segment], streets.head[segment])
    inside = (along > 0) & (along < 1)
    cuts, which = np.unique(np.column_stack([segment, along])[inside], axis=0, return_inverse=True)
    node[inside] = len(streets.points) + which.ravel()
    cut, share = cuts[:, 0].astype(np.int64), cuts[:, 1:]
    added = streets.points[streets.tail[cut]] * (1 - share) + streets.points[streets.head[cut]] * share
    whole, piece = spread(1 + np.bincount(cut, minlength=len(streets.tail)))
    pieces, later = streets.select(whole), np.flatnonzero(piece)
    pieces.tail[later] = pieces.head[later - 1] = len(streets.points) + np.arange(len(later))
    return pieces._replace(points=np.concatenate([streets.points, added])), node
