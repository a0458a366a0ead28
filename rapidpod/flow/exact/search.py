"""The cheapest plan to the second, by column generation, with the duals that prove it."""

import logging
import math
from collections.abc import Iterator
from time import monotonic
from typing import NamedTuple

import numpy as np
import pandas as pd

from rapidpod.compute.arrays import exact_sum
from rapidpod.compute.jit import Int32s, Int64s, meanwhile
from rapidpod.flow.exact.auction import Auction
from rapidpod.flow.exact.basis import master_after
from rapidpod.flow.exact.bidding import bidding_rounds
from rapidpod.flow.exact.fewest import fewest_pods
from rapidpod.flow.exact.links import Links, links_of
from rapidpod.flow.exact.master import Duals, Master
from rapidpod.flow.exact.near import near_links
from rapidpod.flow.exact.pricing import Pricer, prepare_days
from rapidpod.flow.exact.waiting import arc_costs, both_sides, cheapest_stays, waiting_rates
from rapidpod.model.costs import MAX_DAY_UNITS, Rates
from rapidpod.model.itinerary import Itinerary
from rapidpod.model.schedule import Schedule, horizon

_log = logging.getLogger(__name__)

_NEW_LINKS = 6  # at most, for each end of a route in each round


class _Bound(NamedTuple):
    """A lower bound on the cost of all idle time, and its proof: each route end's price, the potential negated."""

    units: int
    prices: Int64s


class ColumnGeneration:
    """The search, which holds a valid plan from the start: one with the fewest pods.

    It works under rates that are scaled up and lean against driving, which settles ties.

    Attributes:
        successor: The best plan so far.
        duals: The latest, under the leaning rates.
        master: The simplex, once the search has got that far.
    """

    duals: Duals
    master: Master

    def __init__(self, schedule: Schedule, rates: Rates, length_s: int | None = None) -> None:
        """``length_s`` is the time that costs may add up over, if that is more than the schedule's."""
        opens, closes = horizon(schedule)
        self._rates, self._length_s = rates, length_s or closes - min(opens, 0)
        self._leaning, self._weight = leaning_against_driving(rates, self._length_s)
        self.finished = False
        _log.info("Finding where pods may wait")
        self._sides = both_sides(schedule, self._leaning)
        self._days = prepare_days(self._sides, waiting_rates(self._leaning))
        self._near = meanwhile(near_links, [self._days])
        self.matching = fewest_pods(self._sides[0])
        self.successor = self.matching.successor
        self._costs, self._leaning_costs = (arc_costs(self._sides, each) for each in (rates, self._leaning))

    def run(self, deadline: float = math.inf, gap: float | None = None, fixed_units: int = 0) -> _Bound:
        """Improve the plan until it is proven cheapest, time is up, or it is within ``gap`` of the bound."""
        plans: list[Int32s] = []
        costed: list[tuple[int, Int32s]] = []
        bounds: list[_Bound] = []
        for successor, at_end in self._rounds(deadline):
            if self.finished:
                self.successor = successor
                return _Bound(self._true_cost(successor), -at_end)
            plans.append(successor)
            late = monotonic() >= deadline
            if not late and gap is None:
                continue
            # Neither plans nor bounds improve in every round. Of equal plans, the latest drives least.
            costed += [(self._true_cost(plan), plan) for plan in plans]
            cost, self.successor = min(reversed(costed), key=lambda each: each[0])
            bounds += [self._bound(at_end), *([] if bounds else [self._bound(self._potentials_by_cover())])]
            bound = max(bounds, key=lambda each: each.units)
            if late or (gap is not None and cost - bound.units <= gap * (cost + fixed_units)):
                break
            plans, costed, bounds = [], [(cost, self.successor)], [bound]
        return bound

    def itinerary(self) -> Itinerary:
        """The present plan."""
        return Itinerary(self.successor, cheapest_stays(self._sides, self._rates, self.successor))

    def _rounds(self, deadline: float) -> Iterator[tuple[Int32s, Int64s]]:
        """Each round's plan, and the potentials of its routes' ends in true units. The last is `finished`."""
        fewest, costs = self.matching.successor, self._leaning_costs
        auction = Auction(self.matching, costs, Links(*map(np.append, links_of(fewest), next(self._near))))
        self.duals = auction.duals()
        yield fewest, self._unweighted(self.duals.at_end)
        for _ in bidding_rounds(auction, self.matching.requesters, self._days, self._leaning, deadline):
            self.duals = auction.duals()
            yield auction.ends.partner.copy(), self._unweighted(self.duals.at_end)
        self.master = master_after(auction, costs, fewest)
        del auction

        pricer, improving = self._pricer(self._leaning), True
        while improving:
            improving = self._improve(pricer, deadline)
            self.duals = self.master.duals()
            self.finished = not improving and self._rounds_to_true_duals()
            yield self.master.successor(), self._unweighted(self.duals.at_end)
        self.master.change_costs(self._costs)
        pricer = self._pricer(self._rates)
        while True:
            self.finished = not self._improve(pricer, deadline)
            yield self.master.successor(), self.master.duals().at_end

    def _improve(self, pricer: Pricer, deadline: float) -> bool:
        """Pivot, and add the links that then pay. Return False if there are none, so that the tree is optimal."""
        if not self.master.optimise(deadline):
            return True
        links = pricer.paying_links(self.master.duals(), _NEW_LINKS)
        _log.info("Proving the plan cheapest: %s links may improve it", f"{len(links.before):,}")
        if len(links.before):
            self.master.add(links)
        return len(links.before) > 0

    def _rounds_to_true_duals(self) -> bool:
        """Whether the optimal duals under the leaning rates, once rounded, must be optimal under the true ones.

        Leaning adds at most a unit a second to an arc's cost. If that and the rounding at its two ends come to less
        than one true unit, they can hide no negative reduced cost, and no positive one on the tree.
        """
        rounding = max(int(np.abs(dual - self._unweighted(dual) * self._weight).max()) for dual in self.duals)
        return 2 * rounding + self._length_s < self._weight

    def _pricer(self, rates: Rates) -> Pricer:
        return Pricer(self._days, rates.move, waiting_rates(rates))

    def _unweighted(self, potential: Int64s) -> Int64s:
        return (potential + self._weight // 2) // self._weight

    def _true_cost(self, successor: Int32s) -> int:
        costs, links = self._costs, links_of(successor)
        parts = (
            costs.link(*links),
            costs.last[successor < 0],
            np.delete(costs.first, links.after),
        )
        return sum(exact_sum(part) for part in parts)

    def _bound(self, at_end: Int64s) -> _Bound:
        """Any potentials of the routes' ends give a bound, once those of their starts are made to fit."""
        duals = Duals(np.clip(at_end, -self._costs.last, MAX_DAY_UNITS), self._costs.first)
        return _Bound(self._pricer(self._rates).feasible_total(duals) - exact_sum(duals.at_end), -duals.at_end)

    def _potentials_by_cover(self) -> Int64s:
        """From the König cover, for the routes' ends. They prove the fewest pods cheapest if all rates are equal."""
        schedule, rate = self._sides[0].schedule, int(waiting_rates(self._rates).min())
        opens, closes = horizon(schedule)
        pod_day = self._rates.fleet + rate * (closes - opens)
        return pod_day * self.matching.releasers - rate * (closes - schedule.ready.astype(np.int64))


def solve_exact(schedule: Schedule, rates: Rates, fixed_units: int, deadline: float, gap: float | None) -> Itinerary:
    """The cheapest plan, or the best one found by the deadline or within the gap, with a true lower bound."""
    search = ColumnGeneration(schedule, rates)
    bound = search.run(deadline, gap, fixed_units)
    proof = pd.DataFrame({"price": bound.prices})
    return search.itinerary()._replace(
        proof=proof, lower_bound=bound.units + fixed_units, stopped_early=not search.finished
    )


def leaning_against_driving(rates: Rates, length_s: int) -> tuple[Rates, int]:
    """The rates times the largest weight that fits such a day, with driving one unit dearer; and the weight."""
    weight = max(1, MAX_DAY_UNITS // (rates.fleet + (rates.move + 1) * length_s))
    park = np.minimum(rates.park, rates.move + 1)  # any dearer rate means cruising, and could overflow
    return Rates(rates.fleet * weight, rates.move * weight + 1, park * weight + (park > rates.move), 0), weight
