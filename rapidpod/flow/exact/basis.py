"""Turn the auction's result into a simplex tree whose potentials are nearly the auction's duals."""

import heapq

import numpy as np

from rapidpod.compute.arrays import order_by
from rapidpod.compute.jit import Int32s, Int64s, kernel, meanwhile
from rapidpod.flow.exact.auction import NOBODY, Auction, Bidders
from rapidpod.flow.exact.links import distinct_links, links_of
from rapidpod.flow.exact.master import ArcCosts, Master

_CLOSE_TICKS = 500
_NODE_BITS = 23  # they hold the most routes allowed
_PLACED = -1


def master_after(auction: Auction, costs: ArcCosts, fewest: Int32s) -> Master:
    """The simplex, with the links that are close to paying. Those of the fewest pods let it serve open bidders."""
    tree = meanwhile(_shortest_path_tree, [auction])
    links = distinct_links([auction.close_links(_CLOSE_TICKS), links_of(fewest)])
    master = Master(auction.ends.partner, costs, *next(tree))
    master.add(links)
    return master


def _shortest_path_tree(auction: Auction) -> tuple[Int32s, Int32s]:
    """Each node's parent on its shortest way to the root under reduced costs, and the nodes with parents first."""
    ends, starts, routes = auction.ends, auction.starts, len(auction.ends.dual)
    parent, order = np.full(routes + 1, routes, dtype=np.int32), np.empty(routes, dtype=np.int32)
    distance = np.where(starts.partner == NOBODY, 0, (ends.alone.astype(np.int64) - ends.dual)[starts.partner])
    seeds = (distance << _NODE_BITS | np.arange(routes))[order_by(distance)]
    _search(ends, starts, seeds, distance, parent, order)
    return parent, order


@kernel
def _search(ends: Bidders, starts: Bidders, seeds: Int64s, distance: Int64s, parent: Int32s, order: Int32s) -> None:
    """Dijkstra's algorithm. ``seeds`` are the arcs straight to the root, kept out of the heap until their turn."""
    heap, seeded, placed = [2**62], 0, 0
    while placed < len(order):
        if seeded < len(seeds) and seeds[seeded] < heap[0]:
            key = seeds[seeded]
            seeded += 1
        else:
            key = heapq.heappop(heap)
        node, so_far = key & (2**_NODE_BITS - 1), key >> _NODE_BITS
        if distance[node] == _PLACED:
            continue
        distance[node] = _PLACED
        order[placed] = node
        placed += 1
        for position in range(np.uint32(starts.offsets[node]), np.uint32(starts.offsets[node + 1])):
            link = starts.link[position]
            supplier = np.uint32(link)
            child = ends.partner[supplier]
            further = so_far + max((link >> 32) - ends.dual[supplier] - starts.dual[node], 0)
            if (child != NOBODY) & (further < distance[child]):
                distance[child], parent[child] = further, node
                heapq.heappush(heap, further << _NODE_BITS | child)
