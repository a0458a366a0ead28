"""Assignment problems with costs that no timetable need have, and checks of a simplex tree."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from rapidpod.flow.exact.links import Links
from rapidpod.flow.exact.master import ArcCosts
from rapidpod.flow.exact.simplex import FROM_ROOT


class Instance:
    """Random costs, among which a small ``spread`` makes many ties, and the links that exist."""

    def __init__(self, rng, routes, spread):
        self.link = rng.integers(-spread, spread + 1, (routes, routes))
        self.first, self.last = rng.integers(0, spread + 1, (2, routes))
        self.exists = rng.random((routes, routes)) < rng.choice([0.05, 0.3, 1])
        self.costs = ArcCosts(self.first, self.last, lambda before, after: self.link[before, after])

    def optimum(self, exists):
        saving = np.minimum(self.link - self.last[:, None] - self.first, 0) * exists
        return self.first.sum() + self.last.sum() + saving[linear_sum_assignment(saving)].sum()

    def cost_of(self, successor):
        before = np.flatnonzero(successor >= 0)
        firsts = np.delete(self.first, successor[before])
        return self.link[before, successor[before]].sum() + self.last[successor < 0].sum() + firsts.sum()

    def arc_cost(self, tail, head):
        return self.last[tail] if head == len(self.last) else self.link[tail, head]


def any_matching(rng, exists):
    successor = rng.permutation(len(exists)).astype(np.int32)
    return np.where(exists[np.arange(len(exists)), successor], successor, -1).astype(np.int32)


def links_of(exists):
    return Links(*(ends.astype(np.int32) for ends in np.nonzero(exists)))


def check_tree(tree, instance):
    root = len(tree.successor)
    assert (tree.depth[root], tree.potential[root]) == (0, 0)
    for releaser, head in enumerate(tree.successor):
        assert head == root or tree.supplier[head] == releaser
        assert tree.successor_cost[releaser] == instance.arc_cost(releaser, head)
    for node, supplier in enumerate(tree.supplier):
        parent = tree.parent[node]
        assert tree.depth[node] == tree.depth[parent] + 1
        if supplier == FROM_ROOT:
            assert (parent, tree.potential[node]) == (root, instance.first[node])
        else:
            assert tree.successor[supplier] == node
            assert tree.parent_cost[node] == instance.arc_cost(supplier, parent)
            assert (
                tree.potential[node] - tree.successor_cost[supplier] == tree.potential[parent] - tree.parent_cost[node]
            )

    # The thread is depth first: each node's parent is on the path from the root to the node before it.
    path, node = [root], root
    for _ in range(root):
        node = tree.thread[node]
        assert path[tree.depth[node] - 1 : tree.depth[node]] == [tree.parent[node]]
        path[tree.depth[node] :] = [node]
    assert tree.thread[node] == root
    assert tree.reverse_thread[tree.thread].tolist() == list(range(root + 1))


def check_optimal(master, instance, exists):
    successor, (at_end, at_start) = master.successor(), master.duals()
    assert exists[successor >= 0, successor[successor >= 0]].all()
    assert master.cost() == instance.cost_of(successor) == instance.optimum(exists) == at_start.sum() - at_end.sum()
    assert (instance.link + at_end[:, None] - at_start)[exists].min(initial=0) >= 0
    assert min((instance.last + at_end).min(), (instance.first - at_start).min()) >= 0
