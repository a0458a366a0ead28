"""Find the columns that would make a plan cheaper, and the bound that its prices prove.

Under rents, a link's cost still depends on nothing but its two routes and its waiting place. A `sweep` gives each
requester its best releasers, and on the mirrored day each releaser its best requesters.
"""

from typing import NamedTuple

import numpy as np

from rapidpod.compute.arrays import exact_sum, order_by
from rapidpod.compute.jit import Flags, Int32s, Int64s, in_threads
from rapidpod.flow.exact.shortcuts import unbypassed
from rapidpod.flow.exact.waiting import NO_WAY
from rapidpod.flow.sites.day import Columns, Day, column_keys, joined
from rapidpod.flow.sites.prices import Prices, Rents, day_ends
from rapidpod.flow.sites.sweep import DAWN, Approaches, Events, Shortlists, Waiting, sweep
from rapidpod.model.costs import Rates
from rapidpod.model.schedule import Schedule, mirrored

_LISTED = 4  # links at most, each round, on each side of every route
_HANDS = 4  # into which each side's stations are dealt. It is fixed, so that no result depends on the threads


class Bound(NamedTuple):
    """A cost that no plan undercuts, and what proves it: the prices, and feasible potentials for the routes."""

    units: int
    prices: Prices
    releaser: Int64s
    requester: Int64s


class Priced(NamedTuple):
    """The columns of some links that pay, and the bound."""

    columns: Columns
    bound: Bound

    @property
    def settled(self) -> bool:
        """Whether no link pays."""
        return not any(map(len, self.columns))


class _Side:
    """The day in one direction of time, with its routes in the order that a sweep takes them."""

    def __init__(self, schedule: Schedule, shift: int) -> None:
        self.schedule, self.ready, self.due = schedule, schedule.ready + np.int32(shift), schedule.due + np.int32(shift)
        self.releasers = order_by(schedule.destination, schedule.ready)
        self.requesters = order_by(schedule.origin, schedule.due)

    def events(self, releaser: Int64s, requester: Int64s) -> tuple[Events, Events]:
        def of(order: Int64s, station: Int32s, time: Int32s, potential: Int64s) -> Events:
            offsets = np.searchsorted(station[order], np.arange(len(self.schedule.travel) + 1)).astype(np.int32)
            return Events(offsets, time[order], potential[order])

        return (
            of(self.releasers, self.schedule.destination, self.ready, releaser),
            of(self.requesters, self.schedule.origin, self.due, requester),
        )


class Pricer:
    """Prices all links round after round, under any rates that rank the stations as the first ones do."""

    def __init__(self, day: Day, rates: Rates) -> None:
        self._day, self._rank = day, day.waiting_rates(rates)
        forward, backward = day.schedule, mirrored(day.schedule)
        self._sides = _Side(forward, 0), _Side(backward, day.length - int(forward.ready[0] + backward.due[0]))
        self._rented = np.zeros(len(day.spaces), dtype=np.bool_)
        self._ways = self._find_ways()

    def _find_ways(self) -> list[Approaches]:
        """A pod need not pass a station that is no dearer, unless that has ever charged rent."""
        forward, backward = (side.schedule.travel for side in self._sides)
        ways = _ways(forward, self._rank, self._rented)
        return [ways, ways if backward is forward else _ways(backward, self._rank, self._rented)]

    def price(
        self,
        rates: Rates,
        prices: Prices,
        releaser: Int64s,
        requester: Int64s,
        *,
        slack: int = 0,
        listed: int = _LISTED,
    ) -> Priced:
        """Price every link, given the routes' potentials. With ``slack``, take links that nearly pay too."""
        day, rents = self._day, prices.rents
        if not self._rented[rents.station].all():
            self._rented[rents.station] = True
            self._ways = self._find_ways()
        backwards = np.lexsort((-rents.start, rents.station))
        turned = Rents(rents.station, day.length - rents.end, day.length - rents.start, rents.rent)
        dawn, dusk = day_ends(day, rates, prices, NO_WAY)
        waiting = self._waiting(rates, dawn, rents), self._waiting(rates, dusk, Rents(*(c[backwards] for c in turned)))
        events = self._sides[0].events(releaser, requester), self._sides[1].events(-requester, -releaser)

        def shortlists(task: tuple[int, int]) -> Shortlists:
            side, hand = task
            cost = np.repeat(events[side][1].potential[:, None] + slack, listed, axis=1)
            station, releasers = np.full((2, *cost.shape), -1, dtype=np.int32)
            lists = Shortlists(cost, station, releasers, np.full(len(cost), NO_WAY))
            stations = np.arange(hand, len(day.spaces), _HANDS)
            sweep(*events[side], self._ways[side], day.length, waiting[side], stations, lists)
            return lists

        hands = in_threads(shortlists, [(side, hand) for side in range(2) for hand in range(_HANDS)])
        (into, cheapest, _), (out_of, _, last) = in_threads(
            lambda side: _merged(self._sides[side], hands[side * _HANDS : (side + 1) * _HANDS]), range(2)
        )
        feasible = np.maximum(releaser, -last)
        units = exact_sum(cheapest) - exact_sum(feasible) - prices.income(day)
        return Priced(joined(into, Columns(*out_of[::-1])), Bound(units, prices, feasible, cheapest))

    def _waiting(self, rates: Rates, dawn: Int64s, rents: Rents) -> Waiting:
        offsets = np.searchsorted(rents.station, np.arange(len(dawn) + 1))
        return Waiting(rates.move, self._day.waiting_rates(rates), dawn, offsets, *rents[1:])


def _ways(travel: Int32s, rate: Int64s, rented: Flags) -> Approaches:
    havens = unbypassed(travel, rate, doubtful=rented)
    source = np.repeat(np.arange(len(rate), dtype=np.int32), np.diff(havens.offsets))
    offsets = np.append(0, np.cumsum(np.bincount(havens.station, minlength=len(rate))))
    return Approaches(travel, offsets.astype(np.int32), source[np.argsort(havens.station, kind="stable")])


def _merged(side: _Side, hands: list[Shortlists]) -> tuple[Columns, Int64s, Int64s]:
    """The columns of the best links of all hands, and by route the cost of its cheapest pod, and of a new one."""
    cheapest, first = np.empty((2, len(side.due)), dtype=np.int64)
    cheapest[side.requesters] = np.min([hand.cost[:, 0] for hand in hands], axis=0)
    first[side.requesters] = np.min([hand.first for hand in hands], axis=0)
    rows = np.flatnonzero(np.any([hand.station[:, 0] >= 0 for hand in hands], axis=0))
    cost, station, releaser = (np.hstack([hand[part][rows] for hand in hands]) for part in range(3))
    best = np.argsort(cost, axis=1, kind="stable")[:, : hands[0].cost.shape[1]]
    picked = np.arange(len(rows))[:, None], best
    station, releaser = station[picked].astype(np.int64), releaser[picked].astype(np.int64)
    listed, linked = station >= 0, releaser != DAWN
    entries = column_keys(side.releasers[releaser[linked]], station[linked])
    exits = column_keys(side.requesters[rows[np.nonzero(listed)[0]]], station[listed])
    return Columns(entries, exits), cheapest, first
