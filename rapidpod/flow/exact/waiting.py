"""Where an idle pod should wait, and what its idle time then costs.

By the triangle inequality one waiting place per idle interval is enough, and a pod that may cruise never pays more
than the move rate. So waiting at station p costs ``min(park[p], move)`` a second, and driving there and on costs
``move``. Of all stations only a few can be best for a pod that sets out from a given one: its havens.
"""

from typing import NamedTuple

import numpy as np

from rapidpod.compute.arrays import order_by
from rapidpod.compute.jit import Int32s, Int64s, in_threads, kernel, spans
from rapidpod.flow.exact.master import ArcCosts
from rapidpod.flow.exact.shortcuts import Neighbours, unbypassed
from rapidpod.graph.chains import first_routes
from rapidpod.model.costs import Rates
from rapidpod.model.itinerary import Stays, stays_of
from rapidpod.model.schedule import Schedule, horizon, mirrored

ANYWHERE = -1  # the far end of a pod's first or last interval
NO_WAY = 2**61


class Side(NamedTuple):
    """The day in one direction of time, with each station's havens and the transpose of its travel times."""

    schedule: Schedule
    havens: Neighbours
    travel_back: Int32s


def both_sides(schedule: Schedule, rates: Rates) -> tuple[Side, Side]:
    """The day forwards and backwards. Havens depend only on the order of the rates, so they outlive any scaling."""
    backwards, rate = mirrored(schedule), waiting_rates(rates)
    havens = unbypassed(schedule.travel, rate)
    havens_back = havens if backwards.travel is schedule.travel else unbypassed(backwards.travel, rate)
    return Side(schedule, havens, backwards.travel), Side(backwards, havens_back, schedule.travel)


def waiting_rates(rates: Rates) -> Int64s:
    """The cost of a second's waiting at each station, by parking or by cruising."""
    return np.minimum(rates.park, rates.move)


def arc_costs(sides: tuple[Side, Side], rates: Rates) -> ArcCosts:
    """The cost of every first interval, last interval and link."""
    forward, backward = sides
    routes = np.arange(len(forward.schedule.due), dtype=np.int32)
    return ArcCosts(
        first=rates.fleet + _waits(backward, rates, routes, np.full_like(routes, ANYWHERE))[0],
        last=_waits(forward, rates, routes, np.full_like(routes, ANYWHERE))[0],
        link=lambda before, after: _waits(forward, rates, before, after)[0],
    )


def cheapest_stays(sides: tuple[Side, Side], rates: Rates, successor: Int32s) -> Stays:
    """Where and when pods park, given their links. A pod whose best haven is dearer than driving cruises instead."""
    forward, backward = sides
    schedule, travel = forward.schedule, forward.schedule.travel
    opens, closes = horizon(schedule)
    routes = np.arange(len(successor), dtype=np.int32)
    firsts = first_routes(successor)
    early = _waits(backward, rates, firsts, np.full_like(firsts, ANYWHERE))[1]
    later = _waits(forward, rates, routes, successor)[1]
    leaving = schedule.due[successor] - travel[later, schedule.origin[successor]]
    stays = stays_of(
        np.concatenate([firsts, routes]),
        np.concatenate([early, later]),
        np.concatenate([np.full_like(firsts, opens), schedule.ready + travel[schedule.destination, later]]),
        np.concatenate(
            [schedule.due[firsts] - travel[early, schedule.origin[firsts]], np.where(successor < 0, closes, leaving)]
        ),
    )
    parked = (rates.park[stays.station] <= rates.move) & (stays.end > stays.start)
    return Stays(*(column[parked] for column in stays))


def _waits(side: Side, rates: Rates, before: Int32s, after: Int32s) -> tuple[Int64s, Int32s]:
    """The cost and waiting place of the intervals from some routes to others, or to the end of the day.

    Of equally cheap places it is the one with the least driving, cruising included. Each link must be one that a
    pod can drive in time: any other gets the cost of cruising, and no error.
    """
    costs, places = np.empty(len(before), np.int64), np.empty(len(before), np.int32)
    closes, saved = horizon(side.schedule)[1], (rates.move - rates.park).clip(-1)
    several = len(side.havens.station) > len(saved)

    def fill(span: tuple[int, int]) -> None:
        rows = np.arange(*span)
        if several:  # the times from all havens to one station then stay in the processor's cache
            rows = rows[order_by(side.schedule.origin[after[rows]])]
        _best_havens(side, closes, rates.move, saved, before, after, rows, costs, places)

    in_threads(fill, spans(len(before), 50_000))
    return costs, places


@kernel
def _best_havens(
    side: Side,
    closes: int,
    move: int,
    saved: Int64s,
    before: Int32s,
    after: Int32s,
    rows: Int64s,
    costs: Int64s,
    places: Int32s,
) -> None:
    """``saved`` is what a second's parking saves on driving at each station, or -1 where it is dearer."""
    (origin, due, destination, ready, _), havens, travel_back = side
    best_rate = 1
    for rate in saved:
        best_rate = max(best_rate, rate)
    for interval in rows:
        here, linked = destination[before[interval]], after[interval] != ANYWHERE
        seconds = (due[after[interval]] if linked else closes) - ready[before[interval]]
        onward, best = travel_back[origin[after[interval]]], np.uint32(here)
        most_saved = most_parked = 0
        for position in range(np.uint32(havens.offsets[here]), np.uint32(havens.offsets[here + 1])):
            if best_rate * (seconds - havens.travel[position]) < most_saved:  # the further ones are no better
                break
            haven = np.uint32(havens.station[position])
            parked = max(seconds - havens.travel[position] - onward[haven] * linked, 0) * (saved[haven] >= 0)
            saving = saved[haven] * parked
            better = saving + (parked > most_parked) > most_saved  # the longer stay settles a tie
            most_saved = saving if better else most_saved
            most_parked = parked if better else most_parked
            best = haven if better else best
        costs[interval], places[interval] = move * seconds - most_saved, best
