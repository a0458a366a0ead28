"""A network simplex for giving each route a successor, which keeps its tree while candidate links come and go.

Every releaser sends its pod to one requester or to the root, and every requester gets a pod from one releaser or
from the root, which stands for the day's start and end. In a strongly feasible basis of that network, which rules out
cycling, flow and no flow alternate along every branch (Barr, Glover and Klingman's alternating basis). So a requester
and the releaser that supplies it form one node of our tree, and a degenerate pivot, as nearly all are, only hangs a
subtree elsewhere.

Nodes are numbered like routes, and the root comes last. An arc's reduced cost is its cost, plus the potential of its
tail, less that of its head. It is zero on the tree.
"""

from typing import NamedTuple

import numpy as np

from rapidpod.compute.jit import Int32s, Int64s, inner, kernel, prefetch

FROM_ROOT = -1  # the supplier of a pod's first route
OPTIMAL = -1

_BLOCK = 8  # releasers whose arcs are searched for each pivot
_AHEAD = 12  # nodes


class Candidates(NamedTuple):
    """The arcs that may enter. Releaser r's links are ``offsets[r] : offsets[r + 1]``."""

    offsets: Int32s
    head: Int32s
    cost: Int64s
    from_root: Int64s  # by requester
    to_root: Int64s  # by releaser


class Tree(NamedTuple):
    """A basis, and with it a valid plan. Each supplier has two tree arcs: one with flow, and one without.

    Attributes:
        successor: By releaser: the head of its arc with flow, which is a requester or the root.
        successor_cost: By releaser: the cost of that arc.
        supplier: By node: the releaser that supplies its requester, or `FROM_ROOT`.
        parent: By node: the head of its supplier's arc without flow. Without a supplier, the root.
        parent_cost: By node: the cost of that arc, if there is one.
        potential: By node: that of its requester. A releaser's is its successor's less ``successor_cost``.
        depth: By node: how many ancestors it has.
        thread: By node: the next in depth-first order, as a ring. A subtree is a stretch of that order.
        reverse_thread: By node: the one before it.
        ahead: By node: the one that lay `_AHEAD` further on when it was last passed. It is only a hint.
    """

    successor: Int32s
    successor_cost: Int64s
    supplier: Int32s
    parent: Int32s
    parent_cost: Int64s
    potential: Int64s
    depth: Int32s
    thread: Int32s
    reverse_thread: Int32s
    ahead: Int32s


@kernel
def grow(tree: Tree, order: Int32s) -> None:
    """Fill in depths and threads, given the parents, and the nodes with parents first."""
    for node in order:
        parent = tree.parent[node]
        behind = tree.thread[parent]
        tree.depth[node] = tree.depth[parent] + 1
        tree.thread[node] = behind
        tree.reverse_thread[behind] = node
        tree.thread[parent] = node
        tree.reverse_thread[node] = parent


@kernel
def improve(tree: Tree, candidates: Candidates, releaser: int, max_blocks: int) -> int:
    """Pivot on the best arc of each block of releasers, from the given one on, round and round.

    Return `OPTIMAL` once no candidate has a negative reduced cost, or else the releaser to resume from. That is at the
    first pivot after ``max_blocks``: a pause anywhere else might for ever cut short the round that shows optimality.
    """
    offsets, heads, costs, from_root, to_root = candidates
    potential = tree.potential
    routes = root = len(tree.successor)
    since_pivot = 0  # releasers
    while max_blocks > 0 or since_pivot:
        max_blocks -= 1
        stop = min(releaser + _BLOCK, routes)
        least, tail, head, cost = 0, 0, 0, 0  # the entering arc, with its reduced cost first
        for route in range(releaser, stop):
            tail_potential = potential[tree.successor[route]] - tree.successor_cost[route]
            for arc in range(np.uint32(offsets[route]), np.uint32(offsets[route + 1])):
                reduced = costs[arc] + tail_potential - potential[np.uint32(heads[arc])]
                if reduced < least:
                    least, tail, head, cost = reduced, route, heads[arc], costs[arc]
            reduced = to_root[route] + tail_potential
            if reduced < least:
                least, tail, head, cost = reduced, route, root, to_root[route]
            reduced = from_root[route] - potential[route]
            if reduced < least:
                least, tail, head, cost = reduced, FROM_ROOT, route, from_root[route]
        if least < 0:
            _pivot(tree, tail, head, cost, least)
            since_pivot = 0
        else:
            since_pivot += stop - releaser
            if since_pivot >= routes:
                return OPTIMAL
        releaser = stop % routes
    return releaser


@inner
def _pivot(tree: Tree, tail: int, head: int, cost: int, reduced: int) -> None:
    """Bring an arc into the tree. If flow moves, it does so along the stem: the path from the head up to ``top``."""
    root = len(tree.successor)
    top = root if tail == FROM_ROOT else tree.successor[tail]
    if top == root:
        # A pod that had nothing to do takes the head's route, and the stem is the whole branch.
        top = head
        while tree.parent[top] != root:
            top = tree.parent[top]
        parent_cost = 0 if tail == FROM_ROOT else tree.successor_cost[tail]
        dropped = tree.supplier[top]
        if dropped != FROM_ROOT:
            tree.successor[dropped] = root
            tree.successor_cost[dropped] = tree.parent_cost[top]
    else:
        ancestor = head
        while tree.depth[ancestor] > tree.depth[top]:
            ancestor = tree.parent[ancestor]
        if ancestor != top:
            # Degenerate: the arc takes the place of its tail's arc without flow.
            _hang(tree, top, head, -reduced)
            tree.parent_cost[top] = cost
            return
        parent_cost = tree.parent_cost[top]

    # Each supplier on the stem moves its pod to its other arc, and the stem turns upside down.
    node, parent = head, tree.parent[top]
    while True:
        old_supplier = tree.supplier[node]
        old_parent = tree.parent[node]
        old_parent_cost = tree.parent_cost[node]
        _hang(tree, node, parent, reduced)
        tree.supplier[node] = tail
        tree.parent_cost[node] = parent_cost
        if tail != FROM_ROOT:
            tree.successor[tail] = node
            tree.successor_cost[tail] = cost
        if node == top:
            return
        tail = old_supplier
        cost = old_parent_cost
        parent_cost = tree.successor_cost[old_supplier]
        parent = node
        node = old_parent


@inner
def _hang(tree: Tree, node: int, parent: int, shift: int) -> None:
    """Move a subtree under a parent outside it, and shift its potentials."""
    potential, depth, thread, reverse_thread = tree.potential, tree.depth, tree.thread, tree.reverse_thread
    old_depth = depth[node]
    deeper = depth[parent] + 1 - old_depth
    last = after = np.uint32(node)  # unsigned indices spare the check for negative ones
    trailing, passed = np.uint32(node), 0
    while passed == 0 or depth[after] > old_depth:
        if passed >= _AHEAD:  # a long walk would wait for memory at every step
            soon = np.uint32(tree.ahead[after])
            prefetch(thread, soon)
            prefetch(depth, soon)
            prefetch(potential, soon)
            prefetch(tree.ahead, soon)
            tree.ahead[trailing] = after
            trailing = np.uint32(thread[trailing])
        potential[after] += shift
        depth[after] += deeper
        last = after
        after = np.uint32(thread[after])
        passed += 1

    # Cut the stretch from `node` to `last` out of the thread.
    before = reverse_thread[node]
    thread[before] = after
    reverse_thread[after] = before

    # Splice it in behind the parent, whose own next node the cut may just have changed.
    behind = thread[parent]
    thread[last] = behind
    reverse_thread[behind] = last
    thread[parent] = node
    reverse_thread[node] = parent
    tree.parent[node] = parent
