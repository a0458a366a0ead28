"""The course of the auction: epsilon falls from round to round, and pricing adds links in between."""

import logging
from collections.abc import Iterator

from rapidpod.flow.exact.auction import FIRST_EPSILON, STEP, Auction
from rapidpod.flow.exact.pricing import Day, Pricer
from rapidpod.flow.exact.waiting import waiting_rates
from rapidpod.model.costs import Rates

_log = logging.getLogger(__name__)

_MOST_ROUNDS = 20
_LAST_EPSILON_TIMES_ROUTES = 4_600_000  # errors add up along a branch, so a larger day needs finer duals
_FINER = 64  # epsilon ends well below the cost of a second's driving, which may be a single unit
_NEW_LINKS = 3  # at most, for each end of a route in each round


def bidding_rounds(auction: Auction, days: list[Day], rates: Rates, deadline: float) -> Iterator[None]:
    """Run the auction, with a pause after each round.

    A search looks for links that pay by more than epsilon, which no known link does. The last also takes those that
    nearly pay: the simplex is about to need them.
    """
    pricer = Pricer(days, rates.move * _FINER, waiting_rates(rates) * _FINER)
    fine = max(_LAST_EPSILON_TIMES_ROUTES // len(days[0].by_due), STEP + 1)
    epsilon, search_from = FIRST_EPSILON, FIRST_EPSILON * STEP**_MOST_ROUNDS
    for number in range(1, _MOST_ROUNDS + 1):
        _log.info("Bidding for links: round %s", number)
        epsilon = auction.settle(epsilon, deadline)
        yield
        if epsilon <= fine:
            return
        if epsilon <= search_from:  # not while it comes down again after it was raised
            last = epsilon <= STEP * fine
            duals = auction.duals(less=-epsilon if last else epsilon + 1, finer=_FINER)
            auction.add(pricer.paying_links(duals, _NEW_LINKS + last))
            search_from = 0 if last else epsilon
        epsilon //= STEP
