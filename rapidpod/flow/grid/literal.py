"""The paper's networks, built in full and solved by SciPy: shortest paths for intervals, linear programming for G."""

import itertools
import logging
from collections import defaultdict

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import dijkstra

from rapidpod.compute.device import CPU, require_memory
from rapidpod.compute.jit import Int32s, thread_count
from rapidpod.flow.exact.waiting import ANYWHERE
from rapidpod.flow.grid.highs import minimise
from rapidpod.flow.grid.ticks import Grid, Standby
from rapidpod.flow.grid.unit_flow import Paths, Pieces
from rapidpod.graph.time_space import (
    PARK,
    REQUEST,
    SINK,
    SOURCE,
    ArcList,
    TimeSpace,
    count_standby_arcs,
    standby_arcs,
    steps_driven,
)
from rapidpod.model.costs import Rates
from rapidpod.model.itinerary import Itinerary, stays_of

_log = logging.getLogger(__name__)

_PATH_BYTES_PER_ARC = 70
_PROGRAMME_BYTES_PER_ARC = 1200
_WAY_OUT = "Use the default solver, which finds the same optimum without building it; or a longer step, or fewer lines."


def literal_paths(standby: Standby, pieces: Pieces) -> Paths:
    """A cheapest path for each piece, by Dijkstra's algorithm on its time-space network."""
    longest = count_standby_arcs(standby.travel, int(pieces.steps.max()))
    require_memory(
        longest * _PATH_BYTES_PER_ARC * thread_count(), CPU, f"An interval's network, with {longest:,} arcs,", _WAY_OUT
    )
    found = [_shortest_path(standby, *piece) for piece in zip(*(column.tolist() for column in pieces), strict=True)]
    return Paths(*np.array(found, dtype=np.int32).T.copy())


def _shortest_path(standby: Standby, source: int, target: int, steps: int, later: int) -> tuple[int, ...]:
    stations = np.arange(len(standby.park))
    if later and target != ANYWHERE:
        stations = stations[standby.inbound[target] <= later]
    count, park = len(stations), standby.park[stations]
    arcs = standby_arcs(standby.travel[np.ix_(stations, stations)], steps, 1, Rates(0, standby.move, park, 1), np)
    nodes = (steps + 1) * count
    cost = arcs.cost + steps_driven(arcs, count) / (2 * steps + 2)  # too little to do more than settle ties
    network = scipy.sparse.csr_array((cost, (arcs.tail, arcs.head)), shape=(nodes, nodes))
    starts = np.flatnonzero((stations == source) | (source == ANYWHERE))
    ends = steps * count + np.flatnonzero((stations == target) | (target == ANYWHERE) | (later > 0))
    distance, previous, _ = dijkstra(network, indices=starts, min_only=True, return_predecessors=True)

    path = [int(ends[np.argmin(distance[ends])])]
    while previous[path[-1]] >= 0:
        path.append(int(previous[path[-1]]))
    parking = [earlier for node, earlier in itertools.pairwise(path) if node - earlier == count]
    # A cheapest path parks only at its cheapest stations, so all of its parking can be done at the first.
    arrival, place = divmod(parking[-1] if parking else path[0], count)
    return stations[path[-1] % count], stations[place], arrival, len(parking), stations[path[0] % count]


def solve_circulation(grid: Grid) -> Itinerary:
    """The cheapest flow on G by the dual simplex method, whose answer is a vertex and so a whole flow."""
    shape = TimeSpace(grid.exact, grid.step_s)  # layovers and buffers cost the same in every plan
    what = f"The linear programme on G, with {shape.arc_count:,} arcs,"
    require_memory(shape.arc_count * _PROGRAMME_BYTES_PER_ARC, CPU, what, _WAY_OUT)
    _log.info("Solving a linear programme with %s arcs", f"{shape.arc_count:,}")
    arcs, supply, column = shape.arcs(grid.rates, np), shape.supply(), np.arange(shape.arc_count)
    incidence = scipy.sparse.csc_array(
        (np.repeat([1.0, -1.0], len(column)), (np.concatenate([arcs.tail, arcs.head]), np.tile(column, 2))),
        shape=(len(supply), len(column)),
    )
    cost = arcs.cost + grid.driving_nudge() * steps_driven(arcs, shape.stations)
    flow = minimise("linprog", cost, A_eq=incidence, b_eq=supply, method="highs-ds")
    return _decompose(grid, shape, arcs, np.rint(flow).astype(np.int32))


def _decompose(grid: Grid, shape: TimeSpace, arcs: ArcList, flow: Int32s) -> Itinerary:
    """Trace paths from the source to the sink, removing each from the flow. A requester leads on to its releaser."""
    leaving: defaultdict[int, list[int]] = defaultdict(list)
    for arc in np.repeat(np.arange(len(flow)), flow).tolist():
        leaving[arcs.tail[arc]].append(arc)
    successor, stays = np.full(shape.routes, -1, dtype=np.int32), []
    while leaving[shape.source]:
        vertex, served, spells = shape.source, [], []
        while vertex != shape.sink:
            arc = leaving[vertex].pop()
            kind, tail, vertex = arcs.kind[arc], vertex, int(arcs.head[arc])
            if kind == REQUEST:
                served.append(vertex - shape.first_requester)
                vertex -= shape.routes
            elif kind in (PARK, SOURCE, SINK):
                tick, station = divmod(vertex if kind == SOURCE else tail, shape.stations)
                spells.append((station, tick, tick + (kind == PARK)))
        if served:  # where pods cost nothing, the flow may hold some that do nothing
            successor[served[:-1]] = served[1:]
            stays += [(served[0], *spell) for spell in spells]
    return Itinerary(successor, grid.in_seconds(stays_of(*np.array(stays).T)))
