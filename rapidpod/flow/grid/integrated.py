"""The cheapest circulation on the time-space network G, without building G.

A circulation is a set of links between routes, each along a cheapest path of G. If cruising could last any time, that
would be the exact method's problem on rounded times, so that is solved first. Where parking is never dearer than
driving, nothing cruises and the work is done. Otherwise column generation goes on with the true costs of the paths,
and its pricing is a pass through G in order of time.
"""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rapidpod.compute.jit import Int32s, Int64s, in_threads, kernel, spans
from rapidpod.flow.exact.links import Links, distinct_links
from rapidpod.flow.exact.master import ArcCosts, Duals, Master
from rapidpod.flow.exact.search import ColumnGeneration
from rapidpod.flow.exact.shortcuts import Neighbours, unbypassed
from rapidpod.flow.exact.waiting import NO_WAY
from rapidpod.flow.grid.intervals import interval_costs, pod_intervals, route_intervals
from rapidpod.flow.grid.ticks import Grid
from rapidpod.model.itinerary import Itinerary
from rapidpod.model.schedule import Schedule, mirrored

if TYPE_CHECKING:
    from distributed import Client

_log = logging.getLogger(__name__)

_ARCS_PER_CALL = 200_000_000  # a fraction of a second


class _Pass(NamedTuple):
    """A pass through G in one direction of time.

    A label is the cost of the cheapest pod at a standby vertex, less that of driving since the day began. So moves
    leave it unchanged, and parking adds what it costs beyond driving. Only recent ticks are kept, in a ring.

    Attributes:
        moves: The moves into each station, without those that are as long as two others in a row.
        label: By tick and station.
        releaser: By tick and station: where that pod comes from.
        best: By requester: the releaser of its cheapest pod, if that link pays; else -1.
    """

    ticks: Schedule
    by_ready: Int32s
    by_due: Int32s
    moves: Neighbours
    label: Int64s
    releaser: Int32s
    best: Int32s


def solve_integrated(grid: Grid, client: Client | None) -> Itinerary:
    """The cheapest plan on the grid."""
    relaxed = ColumnGeneration(grid.rounded, grid.rates)
    least = relaxed.run().units
    if grid.standby.park.max() > grid.standby.move:
        _fit_cruising(grid, relaxed.master, least)
    successor = relaxed.master.successor()
    stays = route_intervals(grid, *pod_intervals(successor), piece_steps=None, literal=False, client=client)
    return Itinerary(successor, grid.in_seconds(stays))


def _fit_cruising(grid: Grid, master: Master, least: int) -> None:
    def link(before: Int32s, after: Int32s) -> Int64s:
        return interval_costs(grid.standby, grid.intervals(before, after))

    _log.info("Fitting cruising to the grid")
    routes = np.arange(len(grid.ticks.due), dtype=np.int32)
    day = np.full_like(routes, -1)
    master.change_costs(ArcCosts(grid.rates.fleet + link(day, routes), link(routes, day), link))
    passes = _new_pass(grid.ticks, grid.standby.inbound), _new_pass(mirrored(grid.ticks), grid.standby.travel)
    while master.optimise() and master.cost() > least:
        links = _paying_links(grid, passes, master.duals())
        _log.info("Fitting cruising to the grid: %s links may improve the plan", f"{len(links.before):,}")
        if not len(links.before):
            return
        master.add(links)


def _new_pass(ticks: Schedule, inbound: Int32s) -> _Pass:
    moves = unbypassed(inbound, np.zeros(len(inbound), dtype=np.int64), source_counts=False)
    longest = int(moves.travel.max(initial=1, where=moves.travel <= ticks.ready.max()))  # that fits into the day
    ring = (1 << longest.bit_length(), len(inbound))
    by_ready, by_due = (np.argsort(times, kind="stable").astype(np.int32) for times in (ticks.ready, ticks.due))
    return _Pass(ticks, by_ready, by_due, moves, np.empty(ring, np.int64), np.zeros(ring, np.int32), by_due.copy())


def _paying_links(grid: Grid, passes: tuple[_Pass, _Pass], duals: Duals) -> Links:
    """The best link into every route's start and out of every route's end, where it has a negative reduced cost."""
    move, extra = grid.standby.move, grid.standby.park - grid.standby.move
    jobs = list(zip(passes, (duals, duals.mirrored()), strict=True))
    for state in passes:
        state.label[:] = NO_WAY

    def advance(first: int, stop: int) -> None:
        in_threads(lambda job: _advance(job[0], job[1], move, extra, first, stop), jobs)

    for span in spans(grid.steps + 1, max(1, _ARCS_PER_CALL // len(passes[0].moves.station))):
        advance(*span)
    before, after = (state.best for state in passes)
    into, out_of = np.flatnonzero(before >= 0), np.flatnonzero(after >= 0)
    return distinct_links([(before[into], into), (out_of, after[out_of])])


@kernel
def _advance(state: _Pass, duals: Duals, move: int, extra: Int64s, first: int, stop: int) -> None:
    """Label the standby vertices of some ticks, and find the best releaser of each requester that is due in them."""
    ticks, by_ready, by_due, moves, label, releaser, best = state
    ring, released, served = len(label) - 1, 0, 0
    for tick in range(first, stop):
        now = tick & ring
        for station in range(len(extra)):
            row, column = (tick - 1) & ring, np.uint32(station)
            least = min(label[row, station] + extra[station], NO_WAY)
            for position in range(moves.offsets[station] + 1, moves.offsets[station + 1]):  # the first is the station
                if moves.travel[position] > tick:
                    break
                left, source = (tick - moves.travel[position]) & ring, np.uint32(moves.station[position])
                if label[left, source] < least:
                    least, row, column = label[left, source], left, source
            label[now, station] = least
            releaser[now, station] = releaser[row, column]
        while released < len(by_ready) and ticks.ready[by_ready[released]] <= tick:
            route = by_ready[released]
            released += 1
            offer, station = duals.at_end[route] - move * tick, ticks.destination[route]
            if ticks.ready[route] == tick and offer <= label[now, station]:
                label[now, station], releaser[now, station] = offer, route
        while served < len(by_due) and ticks.due[by_due[served]] <= tick:
            route = by_due[served]
            served += 1
            if ticks.due[route] == tick:
                pays = label[now, ticks.origin[route]] + move * tick < duals.at_start[route]
                best[route] = releaser[now, ticks.origin[route]] if pays else -1
