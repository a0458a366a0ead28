"""Come close to the cheapest plan quickly, by Bertsekas's auction with a falling tolerance.

A route's end or start that has no partner bids for its best one, whose present partner then bids in turn. A bid
overpays by the tolerance, epsilon, so each result is within that of the best. Ends and starts take turns: a partner
that has become too dear lowers its own price, where the other side would have to raise all the others.

Nothing is proven here. The simplex takes over the result, and needs few pivots if it is good.
"""

from time import monotonic
from typing import NamedTuple

import numpy as np

from rapidpod.compute.arrays import exact_sum
from rapidpod.compute.jit import Flags, Int32s, Int64s, in_threads, inner, kernel, prefetch
from rapidpod.flow.exact.links import Links
from rapidpod.flow.exact.master import ArcCosts, Duals
from rapidpod.graph.cover import Matching

NOBODY = -1
FIRST_EPSILON = 8748  # in ticks, which are chosen to make this the mean slack of the first plan's links
STEP = 3  # from one epsilon to the next

_MOST_TICKS = 2**28  # sums of a few fit 32 bits
_MOST_EPSILON = FIRST_EPSILON * STEP**5
_BIDS_PER_ROUTE = 15  # before epsilon is raised
_MORE_PATIENCE = 1.3  # after each such time
_MOST_BIDS_PER_ROUTE = 50
_ROUTES_PER_OPEN = 10_000  # so few bidders may be left open
_BIDS_PER_CALL = 2_000_000  # as a rule a tenth of a second between looks at the clock
_ROUTES_PER_BID = 4  # in a turn, however few are open: in short turns the sides undo each other
_LEAST_CHAIN = 8  # bids
_CHAINS = 32  # under way at once
_GROWTH = 4  # of the room for links
_AHEAD = 8  # bidders


class Bidders(NamedTuple):
    """The routes' ends, or their starts. Amounts are in ticks, and count from duals that are feasible at the outset.

    Attributes:
        offsets: Bidder b's links are ``offsets[b] : offsets[b + 1]``.
        link: Its cost in the high half and the partner in the low, so that a plain minimum finds the best.
        alone: The cost of having no partner: of being a pod's last route, or its first.
        dual: At most ``alone``. A bidder without a partner goes on until it is equal.
        partner: A route, or `NOBODY`.
    """

    offsets: Int32s
    link: Int64s
    alone: Int32s
    dual: Int32s
    partner: Int32s


class Auction:
    """The links found so far, with a plan and duals that fit each other to within the last epsilon."""

    def __init__(self, fewest: Matching, costs: ArcCosts, links: Links) -> None:
        """Start with some links, in any order and perhaps repeated, among them those of a maximum matching.

        Its König cover says which routes' duals bear the cost of the fleet, which bids would take very long to find.
        """
        self._link_cost, slack = costs.link, costs.link(*links)
        self._base = at_end, at_start = costs.last.copy(), costs.first.copy()
        _fit(links, slack, fewest.requesters, at_end, at_start)
        used = np.flatnonzero(fewest.successor.take(links.before) == links.after)
        self._tick = max(exact_sum(slack[used]) / max(len(used), 1), 1) / FIRST_EPSILON
        self.ends, self.starts = (
            _no_bids(self._ticks(alone - base)) for alone, base in ((costs.last, at_end), (costs.first, at_start))
        )
        before, after = (ends[used[slack[used] == 0]] for ends in links)
        self.ends.partner[before], self.starts.partner[after] = after, before
        self._patience: float = _BIDS_PER_ROUTE
        self._join(links, slack)

    def add(self, links: Links) -> None:
        """Add links. None is ever dropped: those that seem useless are the ways out of large ties."""
        self._join(links, self._link_cost(*links) - self._base[0].take(links.before) - self._base[1].take(links.after))

    def settle(self, epsilon: int, deadline: float) -> int:
        """Bid until no link is more than epsilon better than a route's own, or time is up. Return the last epsilon.

        That is raised if the bidding drags on, as when a whole part of the day must become much dearer. A few open
        bidders are left to later rounds, or to the simplex, since the last ones take longest.
        """
        routes, sides = len(self.ends.dual), (self.ends, self.starts)
        few, ring = routes // _ROUTES_PER_OPEN, np.empty(_CHAINS, dtype=np.int64)
        _part(*sides, epsilon)
        while True:
            left = int(self._patience * routes)
            while left > 0:
                bids = 0 if monotonic() >= deadline else _bid(*sides, epsilon, few, min(left, _BIDS_PER_CALL), ring)
                if not bids:
                    return epsilon
                left -= bids
            if epsilon >= _MOST_EPSILON:
                return epsilon
            epsilon *= STEP
            self._patience = min(self._patience * _MORE_PATIENCE, _MOST_BIDS_PER_ROUTE)

    def shift(self, ticks: Int32s) -> None:
        """Raise each start's dual and lower its partner's, as far as neither would then rather be alone.

        Routes without a partner keep theirs. Other links may then pay by more than epsilon, until the next `settle`.
        """
        ends, starts = self.ends, self.starts
        ticks = ticks.clip((ends.dual - ends.alone).take(starts.partner), starts.alone - starts.dual)
        starts.dual[:] += np.where(starts.partner == NOBODY, 0, ticks)
        ends.dual[:] -= np.where(ends.partner == NOBODY, 0, ticks.take(ends.partner))

    def duals(self, less: int = 0, finer: int = 1) -> Duals:
        """The duals in units of cost times ``finer``, with those of the routes' starts lowered by some ticks."""
        at_end, at_start = (
            base * finer + np.floor(ticks * (self._tick * finer)).astype(np.int64)
            for base, ticks in zip(self._base, (self.ends.dual, self.starts.dual - less), strict=True)
        )
        return Duals(-at_end, at_start)

    def close_links(self, most: int) -> Links:
        """The links whose reduced cost is at most so many ticks, in order of their first route."""
        before, after = np.empty((2, self.ends.offsets[-1]), dtype=np.int32)
        count = _close(self.ends, self.starts, most, before, after)
        return Links(before[:count], after[:count])

    def _ticks(self, units: Int64s) -> Int32s:
        ticks = units / self._tick
        return np.ceil(ticks.clip(-_MOST_TICKS, _MOST_TICKS, out=ticks), out=ticks).astype(np.int32)

    def _join(self, links: Links, slack: Int64s) -> None:
        cost = self._ticks(slack)
        sides = (self.ends, links.before, links.after), (self.starts, links.after, links.before)
        self.ends, self.starts = in_threads(lambda side: _with_links(*side, cost), sides)


def _no_bids(alone: Int32s) -> Bidders:
    offsets, dual = np.zeros(len(alone) + 1, dtype=np.int32), np.zeros_like(alone)
    return Bidders(offsets, np.empty(0, np.int64), alone, dual, np.full_like(alone, NOBODY))


def _with_links(we: Bidders, bidder: Int32s, partner: Int32s, cost: Int32s) -> Bidders:
    """Links are added in place while there is room. Room that is never used takes no memory."""
    size = int(we.offsets[-1])
    if size + len(cost) > len(we.link):
        link = np.empty(_GROWTH * (size + len(cost)), dtype=np.int64)
        link[:size] = we.link[:size]
        we = we._replace(link=link)
    _insert(we, bidder, partner, cost, np.zeros_like(we.dual))
    return we


@kernel
def _fit(links: Links, cost: Int64s, covered_starts: Flags, at_end: Int64s, at_start: Int64s) -> None:
    """Lower duals until no link pays, first those of covered starts. Each cost then becomes a reduced cost."""
    before, after = links
    for link in range(len(cost)):
        start = np.uint32(after[link])
        if covered_starts[start]:
            at_start[start] = min(at_start[start], cost[link] - at_end[np.uint32(before[link])])
    for link in range(len(cost)):
        end = np.uint32(before[link])
        cost[link] -= at_start[np.uint32(after[link])]
        at_end[end] = min(at_end[end], cost[link])
    for link in range(len(cost)):
        cost[link] -= at_end[np.uint32(before[link])]


@kernel
def _insert(we: Bidders, bidder: Int32s, partner: Int32s, cost: Int32s, free: Int32s) -> None:
    """Move each bidder's links up, from the last bidder back, and fill the gaps before them.

    ``free`` first counts each bidder's new links, and then says where its gap ends.
    """
    offsets, link = we.offsets, we.link
    for route in bidder:
        free[np.uint32(route)] += 1
    shift = len(cost)
    for route in range(len(free) - 1, -1, -1):
        first, stop = offsets[route], offsets[route + 1]
        for position in range(stop - 1, first - 1, -1):
            link[np.uint32(position + shift)] = link[np.uint32(position)]
        new = free[route]
        offsets[route + 1] = stop + shift
        free[route] = first + shift
        shift -= new
    for added in range(len(cost)):
        owner = np.uint32(bidder[added])
        free[owner] -= 1
        link[np.uint32(free[owner])] = np.int64(cost[added]) << 32 | partner[added]


@kernel
def _part(we: Bidders, they: Bidders, epsilon: int) -> None:
    """Part each of us from its partner if another link is more than epsilon better."""
    for route in range(len(we.dual)):
        least = _best(we, they, np.uint32(route)) >> 32
        if we.dual[route] > least + epsilon:
            we.dual[route] = least - 1
            if we.partner[route] != NOBODY:
                they.partner[we.partner[route]] = NOBODY
                we.partner[route] = NOBODY


@kernel
def _bid(we: Bidders, they: Bidders, epsilon: int, few: int, budget: int, ring: Int64s) -> int:
    """Let the two sides take turns. Stop when only a few are open, or after about ``budget`` bids; return how many."""
    ours = theirs = total = 0
    for route in range(len(we.dual)):
        ours += _is_open(we, route)
        theirs += _is_open(they, route)
    while ours + theirs > few and total < budget:
        if ours:
            bids, ours = _turn(we, they, epsilon, max(_LEAST_CHAIN, len(we.dual) // (_ROUTES_PER_BID * ours)), ring)
            total += bids
        we, they, ours, theirs = they, we, theirs, ours
    return total


@inner
def _is_open(we: Bidders, route: int) -> bool:
    return bool((we.partner[route] == NOBODY) & (we.dual[route] < we.alone[route]))


@inner
def _turn(we: Bidders, they: Bidders, epsilon: int, chain: int, ring: Int64s) -> tuple[int, int]:
    """Each open bidder bids, then the one that it outbid, and so on for a ``chain`` of bids.

    Return the number of bids and of bidders left open. Where chains meet, either may be too high, but never too low.

    The turn moves through the day with a few chains at a time, so their duals stay in the processor's cache. The
    ``ring`` holds each one's next bidder in the low half, and the bids left to it in the high.
    """
    routes = len(we.dual)
    first = stop = passed = left = 0
    while True:
        while stop - first < _CHAINS and passed < routes:
            passed = _next_open(we, passed) + 1
            ring[stop % _CHAINS] = chain << 32 | passed - 1
            stop += passed <= routes
        if first == stop:
            return stop, left
        if first + _AHEAD < stop:
            _prepare(we, np.uint32(ring[(first + _AHEAD) % _CHAINS]))
        route, more = np.uint32(ring[first % _CHAINS]), (ring[first % _CHAINS] >> 32) - 1
        first += 1
        loser = _outbid(we, they, epsilon, route) if we.partner[route] == NOBODY else NOBODY  # two chains may meet
        if loser != NOBODY and more:
            prefetch(we.offsets, loser)
            if stop - first < _AHEAD:
                _prepare(we, np.uint32(loser))
            ring[stop % _CHAINS] = more << 32 | loser
            stop += 1
        elif loser != NOBODY:
            left += loser < passed


@inner
def _next_open(we: Bidders, first: int) -> int:
    for route in range(np.uint32(first), np.uint32(len(we.dual))):
        if we.partner[route] == NOBODY and _is_open(we, route):
            return int(np.int64(route))
    return len(we.dual)


@inner
def _outbid(we: Bidders, they: Bidders, epsilon: int, route: np.uint32) -> int:
    """Make one bid. Return who loses its partner by it, or `NOBODY`."""
    best = _best(we, they, route)
    chosen, value = np.uint32(best), best >> 32
    if value + epsilon >= we.alone[route]:
        we.dual[route] = we.alone[route]
        return NOBODY
    we.dual[route] = value + epsilon
    they.dual[chosen] -= epsilon
    loser = they.partner[chosen]
    they.partner[chosen] = route
    we.partner[route] = chosen
    if loser != NOBODY:
        we.partner[np.uint32(loser)] = NOBODY
    return int(loser)


@inner
def _prepare(we: Bidders, route: np.uint32) -> None:
    """Fetch what a bidder will soon need. On a large day most of a bid's time would go into waiting for memory."""
    prefetch(we.alone, route)
    prefetch(we.dual, route)
    for line in range(6):
        prefetch(we.link, np.uint32(we.offsets[route] + 8 * line))


@inner
def _best(we: Bidders, they: Bidders, route: np.uint32) -> int:
    """The least of a bidder's links, each less its partner's dual, or else the cost of staying alone."""
    best = np.int64(we.alone[route]) << 32
    for position in range(np.uint32(we.offsets[route]), np.uint32(we.offsets[route + np.uint32(1)])):
        link = we.link[position]
        best = min(best, link - (np.int64(they.dual[np.uint32(link)]) << 32))
    return int(best)


@kernel
def _close(ends: Bidders, starts: Bidders, most: int, before: Int32s, after: Int32s) -> int:
    count = np.uint64(0)
    for route in range(len(ends.dual)):
        for position in range(np.uint32(ends.offsets[route]), np.uint32(ends.offsets[route + 1])):
            link = ends.link[position]
            before[count], after[count] = route, np.uint32(link)
            count += np.uint64((link >> 32) - ends.dual[route] - starts.dual[np.uint32(link)] <= most)
    return int(count)
