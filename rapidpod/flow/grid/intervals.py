"""Route many idle intervals: each distinct one once, whole or in pieces, in batches over threads or Dask workers."""

from __future__ import annotations

import itertools
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from rapidpod.compute.jit import Int32s, Int64s, in_threads, spans
from rapidpod.compute.tasks import spread
from rapidpod.flow.exact.waiting import ANYWHERE
from rapidpod.flow.grid.ticks import Grid, Intervals, Standby
from rapidpod.flow.grid.unit_flow import Pieces, path_costs, pruned_paths
from rapidpod.graph.chains import first_routes
from rapidpod.model.itinerary import Stays, join_stays, stays_of

if TYPE_CHECKING:
    from distributed import Client

_BATCHES = 64  # fixed, so that nothing about the plan can depend on the number of workers
_LEAST_BATCH_WORK = 1_000_000  # station visits; less is not worth a task


def pod_intervals(successor: Int32s) -> tuple[Int32s, Int32s]:
    """The routes before and after every idle interval of a plan, with -1 for the start or the end of the day."""
    routes = np.arange(len(successor), dtype=np.int32)
    firsts = first_routes(successor)
    return np.concatenate([np.full_like(firsts, -1), routes]), np.concatenate([firsts, successor])


def interval_costs(standby: Standby, intervals: Intervals) -> Int64s:
    """The cost of each interval's cheapest path."""

    def costs(span: tuple[int, int]) -> Int64s:
        source, target, steps = (column[slice(*span)] for column in intervals)
        return path_costs(standby, steps, pruned_paths(standby, Pieces(source, target, steps, np.zeros_like(steps))))

    return np.concatenate([np.empty(0, np.int64), *in_threads(costs, spans(len(intervals.steps), 5000))])


def route_intervals(
    grid: Grid, before: Int32s, after: Int32s, *, piece_steps: int | None, literal: bool, client: Client | None
) -> Stays:
    """Where pods stay, in ticks, during the intervals between pairs of routes."""
    rows, copy_of = np.unique(np.stack(grid.intervals(before, after), axis=1), axis=0, return_inverse=True)
    distinct, piece = Intervals(*np.ascontiguousarray(rows.T)), piece_steps or grid.steps
    cuts = _cuts(_work(grid.standby, distinct, piece, literal))
    batches = [Intervals(*(column[first:stop] for column in distinct)) for first, stop in cuts]
    results = spread(partial(_route_batch, piece_steps=piece, literal=literal), grid.standby, batches, client)
    found = join_stays(*(stays._replace(route=stays.route + cut[0]) for stays, cut in zip(results, cuts, strict=True)))

    # Give each interval a copy of the stays of its distinct twin.
    counts = np.bincount(found.route, minlength=len(rows))
    copies = counts[copy_of.ravel()]
    interval = np.repeat(np.arange(len(before)), copies)
    stay = np.arange(len(interval)) + np.repeat(np.cumsum(counts)[copy_of.ravel()] - np.cumsum(copies), copies)
    begins = grid.release_tick(before)[interval]
    route = np.where(before < 0, after, before)[interval]
    return stays_of(route, found.station[stay], begins + found.start[stay], begins + found.end[stay])


def _work(standby: Standby, intervals: Intervals, piece_steps: int, literal: bool) -> Int64s:
    """Roughly how many stations or arcs each interval visits."""
    stations, steps = len(standby.park), intervals.steps.astype(np.int64)
    if literal:
        return stations * stations * (steps + 1)
    searching = standby.park.min() > standby.move
    return np.asarray(stations * (1 + steps // piece_steps) + 64 * steps * searching)


def _cuts(work: Int64s) -> list[tuple[int, int]]:
    """Consecutive batches of about equal work."""
    total = np.cumsum(work, dtype=np.float64)
    batches = int(np.clip(total[-1] // _LEAST_BATCH_WORK, 1, _BATCHES))
    inner = np.searchsorted(total, np.linspace(0, total[-1], batches + 1)[1:-1])
    return list(itertools.pairwise(np.unique([0, *inner, len(work)]).tolist()))


def _route_batch(standby: Standby, intervals: Intervals, *, piece_steps: int, literal: bool) -> Stays:
    """The stays of each interval, in steps from its beginning and ordered by ``route``, which is the interval's row.

    A piece is cut off only while the pod could sit it out and still arrive, so no pod is stranded, however long its
    drive. What then remains is the last piece. It has less slack than a piece is long, so it keeps to the cap too.
    """
    if literal:
        from rapidpod.flow.grid.literal import literal_paths
    solver = literal_paths if literal else pruned_paths
    row = np.arange(len(intervals.steps), dtype=np.int32)
    (source, target, left), done, parts = intervals, np.zeros_like(row), []
    while len(row):
        drive = np.where((source == ANYWHERE) | (target == ANYWHERE), 0, standby.travel[source, target])
        cut = (left > piece_steps) & (left - piece_steps >= drive)
        steps = np.where(cut, piece_steps, left).astype(np.int32)
        paths = solver(standby, Pieces(source, target, steps, left - steps))
        arrival, parks = done + paths.arrival, paths.parked > 0
        begins, ends = source == ANYWHERE, (target == ANYWHERE) & ~cut
        parts += [
            stays_of(row[parks], paths.place[parks], arrival[parks], (arrival + paths.parked)[parks]),
            stays_of(row[begins], paths.first[begins], 0, 0),
            stays_of(row[ends], paths.final[ends], (done + steps)[ends], (done + steps)[ends]),
        ]
        row = row[cut]
        source = paths.final[cut]
        target = target[cut]
        left = (left - steps)[cut]
        done = (done + steps)[cut]
    stays = join_stays(*parts)
    order = np.argsort(stays.route, kind="stable")
    return Stays(*(column[order] for column in stays))
