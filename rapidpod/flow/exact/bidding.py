"""The course of the auction: epsilon falls from round to round, and pricing adds links in between."""

import logging
from collections.abc import Iterator

import numpy as np

from rapidpod.compute.jit import Flags
from rapidpod.flow.exact.auction import FIRST_EPSILON, STEP, Auction
from rapidpod.flow.exact.pricing import Day, Pricer
from rapidpod.flow.exact.waiting import waiting_rates
from rapidpod.model.costs import Rates

_log = logging.getLogger(__name__)

_MOST_ROUNDS = 20
_LAST_EPSILON = 8.4e9  # over routes to the power 1.6. Errors add up along a branch, so large days need finer duals.
_FINER = 64  # epsilon ends well below the cost of a second's driving, which may be a single unit
_NEW_LINKS = 3  # at most, for each end of a route in each round
_PERIODS = 100  # of the day, each with as many routes


def bidding_rounds(auction: Auction, covered: Flags, days: list[Day], rates: Rates, deadline: float) -> Iterator[None]:
    """Run the auction, with a pause after each round. ``covered`` marks the starts in the König cover.

    A search looks for links that pay by more than epsilon, which no known link does. The last also takes those that
    nearly pay: the simplex is about to need them.

    Overpaying adds up along a pod's day, so the duals lean by dozens of epsilons from morning to peak. Bids would take
    that back one epsilon at a time. It shrinks with epsilon, so each period's last move foretells its next.
    Covered starts and the others are forecast apart.
    """
    pricer = Pricer(days, rates.move * _FINER, waiting_rates(rates) * _FINER)
    fine = max(_LAST_EPSILON / len(covered) ** 1.6, STEP + 1)
    epsilon, search_from = FIRST_EPSILON, FIRST_EPSILON * STEP**_MOST_ROUNDS
    period = 2 * (np.argsort(days[0].by_due) * _PERIODS // len(covered)) + covered
    settled, settled_at = auction.starts.dual.copy(), epsilon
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
        moved, settled = auction.starts.dual - settled, auction.starts.dual.copy()
        if epsilon < min(settled_at, FIRST_EPSILON):
            mean = np.bincount(period, moved) / np.bincount(period).clip(1)
            auction.shift((mean / STEP).astype(np.int32).take(period))
        settled_at, epsilon = epsilon, epsilon // STEP
