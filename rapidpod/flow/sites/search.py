"""The cheapest plan under depots and spaces, with the prices that prove it."""

import logging
import math
from fractions import Fraction

import numpy as np
import pandas as pd

from rapidpod.compute.jit import Int32s, Int64s
from rapidpod.flow.exact.search import ColumnGeneration, leaning_against_driving
from rapidpod.flow.sites.day import Day, Flow, joined
from rapidpod.flow.sites.network import Network, Potentials, nearest_columns, ways_of
from rapidpod.flow.sites.no_spaces import with_least_rents
from rapidpod.flow.sites.prices import no_prices, prices_of
from rapidpod.flow.sites.pricing import Priced, Pricer
from rapidpod.flow.sites.start import first_flow, first_guess
from rapidpod.flow.sites.stays import pods_of
from rapidpod.model.costs import Rates
from rapidpod.model.itinerary import Itinerary
from rapidpod.model.schedule import Schedule
from rapidpod.model.sites import SitePrices, Sites
from rapidpod.model.travel import UNREACHABLE_S
from rapidpod.support.errors import InputError
from rapidpod.support.wording import counted

_log = logging.getLogger(__name__)

_COLUMNS_KEPT_PER_ROUTE = 4  # entries, and as many exits
_ANY_POD = 2**56  # more than a pod can cost
_FIRST_SLACK_S = 60  # the first columns may be this much driving away from paying


class StrandedError(InputError):
    """No plan exists, as the depots with room have no way to some routes or back. ``route`` is one of those."""

    def __init__(self, route: int) -> None:
        super().__init__(f"No depot with room can serve route {route}.")
        self.route = route


def solve_sites(
    schedule: Schedule, sites: Sites, rates: Rates, fixed_units: int, deadline: float, gap: float | None
) -> Itinerary:
    """The cheapest plan, or the best one found by the deadline or within the gap, with a true lower bound."""
    day = Day.of(schedule, sites)
    search = _Search(day, rates, fixed_units, deadline)
    finished = search.run(deadline, gap)
    successor, stays = pods_of(day, rates, search.flow)
    bound, opens = search.bound, np.int32(sites.opens)
    station, start, end, rent = with_least_rents(day, search.true, bound)
    rents = {"station": station, "start_time": start + opens, "end_time": end + opens, "rent": rent}
    depots = {"station": sites.depots.astype(np.int64), "balance": bound.prices.balance, "rent": bound.prices.night}
    return Itinerary(
        successor,
        stays._replace(start=stays.start + opens, end=stays.end + opens),
        pd.DataFrame({"price": -bound.releaser}),
        search.whole_units(bound.units),
        not finished,
        SitePrices(search.weight, pd.DataFrame(rents), pd.DataFrame(depots)),
    )


class _Search:
    """Column generation, which holds a valid plan and a true bound from the start.

    It works under the rates times a large ``weight``, so that rents can be fine. Driving is at first one unit dearer,
    which settles ties. That nearly always proves the plan cheapest too, as the bound is then less than one true unit
    short. If not, the true rates take over.
    """

    def __init__(self, day: Day, rates: Rates, fixed_units: int, deadline: float) -> None:
        self._day, self._fixed_units, self._scale = day, fixed_units, rates.scale
        self._leaning, self.weight = leaning, weight = leaning_against_driving(rates, day.length)
        park = np.minimum(rates.park, rates.move + 1)
        self.true = Rates(rates.fleet * weight, rates.move * weight, park * weight, rates.scale * weight)
        self._pricer = Pricer(day, leaning)

        # The optimum without limits is close to that with them, and far quicker to find.
        relaxed = ColumnGeneration(
            day.schedule, rates._replace(park=np.where(day.spaces > 0, park, rates.move + 1)), day.length
        )
        self._fewest = relaxed.matching.successor
        _check_room(day, self._fewest)
        prices = relaxed.run(deadline, None, fixed_units).prices
        successor, (releaser, requester) = relaxed.successor, relaxed.duals
        self.flow = first_flow(day, leaning, successor if _has_room(day, successor) else self._fewest)
        self._potentials, self._columns = first_guess(day, leaning, self.flow, releaser, requester), self.flow.used
        self._promising: tuple[int, Potentials] | None = None
        if _stranded(day, self.flow).size:
            self._reach_depots()
        self.bound = self._pricer.price(
            self.true, no_prices(day), -prices * weight, np.full_like(prices, _ANY_POD), listed=1
        ).bound
        near = self._pricer.price(leaning, no_prices(day), releaser, requester, slack=_FIRST_SLACK_S * leaning.move)
        self._columns = joined(self.flow.used, near.columns)

    def run(self, deadline: float, gap: float | None) -> bool:
        """Improve the plan until it is proven cheapest. Return False if the time or the gap stopped it first."""
        _log.info("Fitting the plan to the depots and spaces")
        for rates in (self._leaning, self.true):
            while True:
                if gap is not None and self._proves(self._cost() * (1 - Fraction(gap))):
                    return False
                priced = self._round(rates, deadline)
                if priced is None:
                    self._tighten()
                    self._fall_back()
                    return False
                if self._promising is None or priced.bound.units >= self._promising[0]:
                    self._promising = priced.bound.units, self._potentials
                if priced.settled:
                    break
            self._promising = priced.bound.units, self._potentials
            if self._proves(self._cost()):
                break
        return True

    def whole_units(self, units: int) -> int:
        """A cost or a bound in the true units, with what is the same in every plan."""
        return -(-units // self.weight) + self._fixed_units

    def _round(self, rates: Rates, deadline: float) -> Priced | None:
        """Find the cheapest flow on the columns, and then better columns. None if time is up."""
        day = self._day
        network = Network(day, rates, self._columns, self.flow)
        before = network.cost()
        potentials = network.optimise(self._potentials, deadline)
        self.flow = network.flow()
        if potentials is None:
            return None
        self._potentials, priced = potentials, self._price(rates, potentials)
        kept = self._columns
        cost = network.cost()
        if rates.move:  # and so not while depots are only being reached
            money = (cost // self.weight + self._fixed_units) / self._scale
            _log.info("Cheapest plan within the limits so far: %s", f"{money:,.2f}")
        if cost < before:  # dropping columns in other rounds too might go on for ever
            kept = nearest_columns(day, rates, kept, potentials, _COLUMNS_KEPT_PER_ROUTE * len(day.schedule.due))
        self._columns = joined(self.flow.used, kept, priced.columns)
        return priced

    def _price(self, rates: Rates, potentials: Potentials) -> Priced:
        prices = prices_of(self._day, rates, potentials)
        return self._pricer.price(rates, prices, potentials.releaser, potentials.requester)

    def _cost(self) -> int:
        return self._cost_of(self.flow)

    def _cost_of(self, flow: Flow) -> int:
        return self.whole_units(Network(self._day, self.true, flow.used, flow).cost())

    def _fall_back(self) -> None:
        """Take the fewest pods if they are cheaper. The start ignores the limits, and may suit the depots badly."""
        fewest = first_flow(self._day, self._leaning, self._fewest)
        if not _stranded(self._day, fewest).size:
            self.flow = min(self.flow, fewest, key=self._cost_of)

    def _proves(self, cost: Fraction | int) -> bool:
        """Whether no plan costs less. A round's own bound is only an estimate while driving is dearer."""
        if self._promising and self.whole_units(self.bound.units) < cost <= self.whole_units(self._promising[0]):
            self._tighten()
        return cost <= self.whole_units(self.bound.units)

    def _tighten(self) -> None:
        if self._promising:
            found, self._promising = self._price(self.true, self._promising[1]).bound, None
            self.bound = found if found.units > self.bound.units else self.bound

    def _reach_depots(self) -> None:
        """Find any plan in which no pod needs a way that does not exist: only those cost something here."""
        free = Rates(0, 0, np.zeros_like(self.true.park), 1)
        start, self._potentials = (
            self._potentials,
            Potentials(self._potentials.moments, *(0 * p for p in self._potentials[1:])),
        )
        while _stranded(self._day, self.flow).size:
            priced = self._round(free, math.inf)
            if priced and priced.settled and (stranded := _stranded(self._day, self.flow)).size:
                raise StrandedError(int(stranded[0]))
        self._potentials = start


def _stranded(day: Day, flow: Flow) -> Int64s:
    """The routes whose pods come from a depot, or go to one, by a way that does not exist."""
    return np.concatenate([ways.route[ways.drive >= UNREACHABLE_S] for ways in ways_of(day, flow.used)])


def _has_room(day: Day, successor: Int32s) -> bool:
    return not len(day.depots) or np.count_nonzero(successor < 0) <= day.spaces[day.depots].sum(dtype=np.int64)


def _check_room(day: Day, fewest: Int32s) -> None:
    if not _has_room(day, fewest):
        pods, room = int(np.count_nonzero(fewest < 0)), int(day.spaces[day.depots].sum())
        raise InputError(
            f"The timetable needs at least {counted(pods, 'pod')}, and the depots have {counted(room, 'space')}. In "
            f"the table of sites (--sites), add {pods - room:,} more or another depot, or leave a depot's spaces blank."
        )
