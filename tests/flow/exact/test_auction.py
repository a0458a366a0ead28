"""The auction alone, and the tree that it hands to the simplex."""

import math

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from rapidpod.flow.exact import auction as auction_module
from rapidpod.flow.exact import basis
from rapidpod.flow.exact.auction import FIRST_EPSILON, Auction
from rapidpod.graph.cover import Matching
from tests.flow.exact.instances import Instance, check_optimal, check_tree, links_of


def fewest_pods(exists):
    """A maximum matching, and the König cover from a search of its alternating paths."""
    _, after = linear_sum_assignment(exists, maximize=True)
    successor = np.where(exists[np.arange(len(after)), after], after, -1).astype(np.int32)
    reached = successor < 0
    for _ in successor:
        reached = (successor < 0) | exists[reached].any(axis=0)[successor]
    return Matching(successor, ~reached, exists[reached].any(axis=0))


def started(seed, spreads=(3, 1000, 10**12)):
    """An auction that is given its links in many parts. In half the cases a pod costs more than any link."""
    rng = np.random.default_rng(seed)
    instance = Instance(rng, routes=1 + seed, spread=spreads[seed % len(spreads)])
    instance.first += seed % 2 * 100 * instance.first.max()
    fewest, part = fewest_pods(instance.exists), rng.integers(0, 9, instance.exists.shape)
    part[fewest.successor >= 0, fewest.successor[fewest.successor >= 0]] = 0
    auction = Auction(fewest, instance.costs, links_of(instance.exists & (part == 0)))
    for number in range(1, 9):
        auction.add(links_of(instance.exists & (part == number)))
    return instance, fewest, auction


@pytest.mark.parametrize("seed", range(40))
def test_each_round_ends_within_epsilon_of_the_best_assignment(seed):
    instance, _, auction = started(seed, (3, 500))
    for wanted in (FIRST_EPSILON, 500, 100, 20, 4):
        error = (auction.settle(wanted, math.inf) + 3) * auction._tick + 2  # ticks and units are both rounded
        successor, (at_end, at_start) = auction.ends.partner, auction.duals()
        linked = np.flatnonzero(successor >= 0)
        assert instance.exists[linked, successor[linked]].all()
        assert auction.starts.partner[successor[linked]].tolist() == linked.tolist()
        assert np.count_nonzero(auction.starts.partner >= 0) == len(linked)
        assert (instance.link + at_end[:, None] - at_start)[instance.exists].min(initial=0) >= -error
        assert instance.cost_of(successor) <= instance.optimum(instance.exists) + len(successor) * error


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("bids", [0, 1, 15])
def test_the_simplex_finishes_whatever_the_auction_left(seed, bids, monkeypatch):
    monkeypatch.setattr(auction_module, "_BIDS_PER_ROUTE", bids)
    monkeypatch.setattr(auction_module, "_MOST_EPSILON", 0)
    monkeypatch.setattr(basis, "_CLOSE_TICKS", 2**40)
    instance, fewest, auction = started(seed)
    auction.settle(100, math.inf)
    master = basis.master_after(auction, instance.costs, fewest.successor)
    check_tree(master._tree, instance)
    assert master.optimise()
    check_optimal(master, instance, instance.exists)


@pytest.mark.parametrize("seed", [37, 43, 49])
def test_after_a_fine_auction_the_first_tree_is_nearly_optimal(seed):
    instance, fewest, auction = started(seed)
    for epsilon in (FIRST_EPSILON, 500, 100, 20, 4, 1):
        auction.settle(epsilon, math.inf)
    at_end, at_start = basis.master_after(auction, instance.costs, fewest.successor).duals()
    assert (instance.link + at_end[:, None] - at_start)[instance.exists].min() >= -20  # of costs up to 1,000


def test_epsilon_is_raised_when_the_bidding_drags_on():
    assert started(37)[2].settle(1, math.inf) > 1


def test_no_bid_is_made_after_the_deadline():
    auction = started(37)[2]
    auction.settle(FIRST_EPSILON, -math.inf)
    assert not auction.starts.dual.any()
    auction.settle(FIRST_EPSILON, math.inf)
    assert auction.starts.dual.any()


@pytest.mark.parametrize("seed", range(20))
def test_a_shift_keeps_partners_tight_and_the_next_round_mends_the_rest(seed):
    instance, _, auction = started(seed, (3, 500))
    auction.settle(500, math.inf)
    ends, starts = auction.ends, auction.starts
    linked, before = ends.partner >= 0, starts.dual.copy()
    sums = (ends.dual + starts.dual[ends.partner])[linked]
    ticks = np.random.default_rng(seed).integers(-5000, 5000, len(before), dtype=np.int32)
    auction.shift(ticks)
    assert ((ends.dual + starts.dual[ends.partner])[linked] == sums).all()
    assert (ends.dual <= ends.alone).all()
    assert (starts.dual <= starts.alone).all()
    stopped = (starts.dual == starts.alone) | (ends.dual == ends.alone)[starts.partner] | (starts.partner < 0)
    assert (starts.dual - before == ticks)[~stopped].all()
    error = (auction.settle(100, math.inf) + 3) * auction._tick + 2
    assert instance.cost_of(ends.partner) <= instance.optimum(instance.exists) + len(before) * error
