"""Find the links that would make a plan cheaper, among all pairs of routes, without listing the pairs.

A link takes a pod from a route's end to a haven, where it waits, and on to another route's start. So releasers make
`offers` at their havens, and a `sweep` gives each requester its best. On the mirrored day, the same two steps give each
releaser its best requesters.
"""

from typing import NamedTuple

import numpy as np

from rapidpod.compute.arrays import exact_sum, order_by
from rapidpod.compute.jit import Int64s, in_threads, thread_count
from rapidpod.flow.exact.links import Links, Pairs, distinct_links
from rapidpod.flow.exact.master import Duals
from rapidpod.flow.exact.offers import Offers, make_offers
from rapidpod.flow.exact.pairing import paired_at_havens
from rapidpod.flow.exact.sweep import Layout, Shortlists, lay_out, sweep
from rapidpod.flow.exact.waiting import NO_WAY, Side

_LEAST_PER_THREAD = 500  # requesters


class Day(NamedTuple):
    """What pricing needs of one side, whatever the duals, with its releasers and requesters in order of time."""

    side: Side
    layout: Layout
    by_ready: Int64s
    by_due: Int64s


def prepare_days(sides: tuple[Side, Side], rate: Int64s) -> list[Day]:
    """Ready both directions for pricing, under any rates that rank the stations as these do."""
    forward = lay_out(sides[0].travel_back, rate, sides[1].havens)
    symmetric = sides[0].travel_back is sides[1].travel_back
    backward = forward if symmetric else lay_out(sides[1].travel_back, rate, sides[0].havens)
    return [
        Day(side, places, order_by(side.schedule.ready), order_by(side.schedule.due))
        for side, places in zip(sides, (forward, backward), strict=True)
    ]


class Pricer:
    """Searches all links for paying ones under one set of rates, round after round."""

    def __init__(self, days: list[Day], move: int, rate: Int64s) -> None:
        self._days, self._move, self._rate = days, move, rate
        # By side and requester: its potential when it was last found to have no paying link.
        self._cleared_at = np.full((2, len(days[0].by_due)), -NO_WAY)

    def paying_links(self, duals: Duals, each: int) -> Links:
        """Links of negative reduced cost, up to ``each`` for a route's start or end; none only if there are none.

        A link can begin to pay only if its requester's potential rose, or its releaser's fell. So after the first round
        only such routes are searched, and those that had paying links last time. Some likely links come on top.
        """
        views = duals, duals.mirrored()
        offers = in_threads(lambda side: self._offers(side, views[side]), range(2))
        havens = np.full(self._cleared_at.shape, -1)

        def search(task: tuple[int, Int64s]) -> Pairs:
            side, requesters = task
            best, _, havens[side, requesters] = self._shortlists(side, offers[side], views[side], requesters, each)
            self._cleared_at[side, requesters[best[:, 0] >= 0]] = -NO_WAY
            found = np.flatnonzero(best >= 0)
            ends = best.take(found), requesters[found // each]
            return ends[::-1] if side else ends

        tasks = []
        for side, (day, view) in enumerate(zip(self._days, views, strict=True)):
            risen = view.at_start > self._cleared_at[side]
            tasks += [(side, hand) for hand in _dealt(day.by_due[risen[day.by_due]])]
            self._cleared_at[side] = view.at_start
        found = in_threads(search, tasks)
        found.append(paired_at_havens(self._days[0].side.schedule, havens[1], havens[0]))
        return distinct_links(found)

    def feasible_total(self, duals: Duals) -> int:
        """The sum of the potentials at the routes' starts, each lowered just enough that no link pays."""
        offers, hands = self._offers(0, duals), _dealt(self._days[0].by_due)
        lists = in_threads(lambda requesters: self._shortlists(0, offers, duals, requesters, 1), hands)
        return sum(exact_sum(found.cost[:, 0]) for found in lists)

    def _offers(self, side: int, duals: Duals) -> Offers:
        return make_offers(self._days[side].side, self._days[side].by_ready, self._move, self._rate, duals.at_end)

    def _shortlists(self, side: int, offers: Offers, duals: Duals, requesters: Int64s, each: int) -> Shortlists:
        day, cost = self._days[side], np.repeat(duals.at_start[requesters, None], each, axis=1)
        lists = Shortlists(np.full(cost.shape, -1, dtype=np.int32), cost, np.full(len(cost), -1, dtype=np.int32))
        sweep(day.side.schedule, day.layout, offers, self._move, self._rate, requesters, lists)
        return lists


def _dealt(requesters: Int64s) -> list[Int64s]:
    """Deal requesters out like cards, so that each thread gets its share of the peaks. No result depends on how."""
    hands = min(thread_count(), -(-len(requesters) // _LEAST_PER_THREAD))
    return [requesters[hand::hands].copy() for hand in range(hands)]
