"""The master problem of column generation: the cheapest plan over the links found so far."""

import math
from collections.abc import Callable
from time import monotonic
from typing import NamedTuple

import numpy as np

from rapidpod.compute.arrays import exact_sum
from rapidpod.compute.jit import Int32s, Int64s, kernel
from rapidpod.flow.exact.links import Links, links_of
from rapidpod.flow.exact.simplex import FROM_ROOT, OPTIMAL, Candidates, Tree, grow, improve

_LINKS_KEPT_PER_ROUTE = 16
_LINKS_ALLOWED_PER_ROUTE = 24
_SAMPLE = 4_000  # links
_BLOCKS_PER_CALL = 50_000  # about a tenth of a second between looks at the clock


class ArcCosts(NamedTuple):
    """What idle time costs: before each route as a pod's first (fleet cost included), after it as the last, or between
    pairs of routes."""

    first: Int64s
    last: Int64s
    link: Callable[[Int32s, Int32s], Int64s]


class Duals(NamedTuple):
    """The potentials of each route's end and start. A link pays if it costs less than the potential rises along it."""

    at_end: Int64s
    at_start: Int64s

    def mirrored(self) -> "Duals":
        """The same duals on the day run backwards, where ends are starts."""
        return Duals(-self.at_start, -self.at_end)


class Master:
    """A pool of candidate links and a simplex tree, which is a valid plan at every moment."""

    def __init__(self, successor: Int32s, costs: ArcCosts, parent: Int32s, order: Int32s) -> None:
        """Start from any matching, and a tree in which each node's supplier could go to its parent instead.

        ``order`` lists the nodes with parents first.
        """
        count = self._routes = self._root = len(successor)
        nodes, links = np.arange(count + 1, dtype=np.int32), links_of(successor)
        supplier = np.full(count, FROM_ROOT, dtype=np.int32)
        supplier[links.after] = links.before
        self._tree = Tree(
            successor=np.where(successor < 0, count, successor).astype(np.int32),
            successor_cost=np.zeros(count, dtype=np.int64),
            supplier=supplier,
            parent=parent,
            parent_cost=np.zeros(count, dtype=np.int64),
            potential=np.zeros(count + 1, dtype=np.int64),
            depth=np.zeros_like(nodes),
            thread=np.full_like(nodes, count),
            reverse_thread=np.full_like(nodes, count),
            ahead=nodes,
        )
        grow(self._tree, order)
        self._offsets, self._heads = np.zeros_like(nodes), np.empty(0, dtype=np.int32)
        self.change_costs(costs)

    def change_costs(self, costs: ArcCosts) -> None:
        """Keep the tree and the pool, and cost them anew."""
        tree, root = self._tree, self._root
        self._costs = costs
        self._pool_cost = costs.link(np.repeat(np.arange(root, dtype=np.int32), np.diff(self._offsets)), self._heads)
        supplied = np.flatnonzero(tree.supplier != FROM_ROOT)
        supplier = tree.supplier[supplied]
        tree.successor_cost[:] = self._arc_cost(np.arange(root, dtype=np.int32), tree.successor)
        tree.parent_cost[supplied] = self._arc_cost(supplier, tree.parent[supplied])
        # Each potential is its parent's plus a rise. Pointer doubling adds the rises up to the root.
        potential, ancestor = np.append(costs.first, 0), tree.parent
        potential[supplied] = tree.successor_cost[supplier] - tree.parent_cost[supplied]
        while (ancestor != root).any():
            potential = potential + potential[ancestor]
            ancestor = ancestor[ancestor]
        tree.potential[:] = potential

    def _arc_cost(self, tail: Int32s, head: Int32s) -> Int64s:
        cost, linked = self._costs.last[tail], head != self._root
        cost[linked] = self._costs.link(tail[linked], head[linked])
        return cost

    def add(self, links: Links) -> None:
        """Add candidates, which must be in order of their first route.

        A full pool drops the links that are furthest from paying. Pricing finds them again if they ever do.
        """
        duals, size = self.duals(), len(self._heads)
        limit = self._limit(duals) if size > _LINKS_ALLOWED_PER_ROUTE * self._routes else 2**63 - 1
        old, room = self._candidates(), size + len(links.after)
        new = old._replace(
            offsets=_offsets_of(links.before, self._routes), head=links.after, cost=self._costs.link(*links)
        )
        both = old._replace(
            offsets=np.zeros_like(old.offsets), head=np.empty(room, np.int32), cost=np.empty(room, np.int64)
        )
        size = _merge(old, new, duals, limit, both)
        self._offsets, self._heads, self._pool_cost = both.offsets, both.head[:size], both.cost[:size]

    def _limit(self, duals: Duals) -> int:
        """The reduced cost up to which links are kept, from a sample of them."""
        size = len(self._heads)
        sample = np.arange(0, size, 1 + size // _SAMPLE, dtype=np.int32)
        tails = np.searchsorted(self._offsets, sample, side="right") - 1
        reduced = self._pool_cost[sample] + duals.at_end[tails] - duals.at_start[self._heads[sample]]
        return int(np.sort(reduced)[len(sample) * _LINKS_KEPT_PER_ROUTE * self._routes // size])

    def _candidates(self) -> Candidates:
        return Candidates(self._offsets, self._heads, self._pool_cost, self._costs.first, self._costs.last)

    def optimise(self, deadline: float = math.inf) -> bool:
        """Pivot to the best plan over the pool. Return False if the monotonic clock passed the deadline first."""
        candidates = self._candidates()
        resume = 0
        while resume != OPTIMAL and monotonic() < deadline:
            resume = improve(self._tree, candidates, resume, _BLOCKS_PER_CALL)
        return resume == OPTIMAL

    def duals(self) -> Duals:
        """The tree's duals."""
        tree = self._tree
        return Duals(tree.potential[tree.successor] - tree.successor_cost, tree.potential[:-1].copy())

    def successor(self) -> Int32s:
        """The plan's links: each route's next, or -1."""
        return np.where(self._tree.successor == self._root, -1, self._tree.successor).astype(np.int32)

    def cost(self) -> int:
        """The plan's cost."""
        firsts = self._costs.first[self._tree.supplier == FROM_ROOT]
        return exact_sum(self._tree.successor_cost) + exact_sum(firsts)


def _offsets_of(tails: Int32s, routes: int) -> Int32s:
    return np.append(0, np.bincount(tails, minlength=routes)).cumsum(dtype=np.int32)


@kernel
def _merge(old: Candidates, new: Candidates, duals: Duals, limit: int, both: Candidates) -> int:
    """List each releaser's new links, and its old ones with a reduced cost up to the limit. Return their number."""
    size = np.uint64(0)
    for route in range(len(duals.at_end)):
        for arc in range(np.uint32(new.offsets[route]), np.uint32(new.offsets[route + 1])):
            both.head[size], both.cost[size] = new.head[arc], new.cost[arc]
            size += np.uint64(1)
        for arc in range(np.uint32(old.offsets[route]), np.uint32(old.offsets[route + 1])):
            both.head[size], both.cost[size] = old.head[arc], old.cost[arc]
            size += np.uint64(old.cost[arc] + duals.at_end[route] - duals.at_start[np.uint32(old.head[arc])] <= limit)
        both.offsets[route + 1] = size
    return int(size)
