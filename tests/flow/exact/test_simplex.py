"""The simplex alone, on costs that no timetable need have."""

import itertools

import numpy as np
import pytest

from rapidpod.flow.exact import master as master_module
from rapidpod.flow.exact.master import Master
from rapidpod.flow.exact.simplex import improve
from tests.flow.exact.instances import Instance, any_matching, check_optimal, check_tree, links_of


def master_of(successor, costs):
    """With every node a child of the root."""
    routes = len(successor)
    return Master(successor, costs, np.full(routes + 1, routes, dtype=np.int32), np.arange(routes, dtype=np.int32))


@pytest.mark.parametrize("seed", range(60))
def test_pivots_keep_a_sound_tree_and_end_at_the_best_assignment(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    instance = Instance(rng, routes=1 + seed // 2, spread=(1, 5, 10**15)[seed % 3])
    master = master_of(any_matching(rng, instance.exists), instance.costs)
    master.add(links_of(instance.exists))
    costs = [master.cost()]

    def few_pivots(tree, candidates, releaser, _):
        check_tree(tree, instance)
        costs.append(master.cost())
        assert costs[-1] <= costs[-2]
        return improve(tree, candidates, releaser, 1)

    monkeypatch.setattr(master_module, "improve", few_pivots)
    assert master.optimise()
    check_tree(master._tree, instance)
    check_optimal(master, instance, instance.exists)


@pytest.mark.parametrize("seed", range(20))
def test_the_tree_outlives_new_links_and_new_costs(seed, monkeypatch):
    monkeypatch.setattr(master_module, "_LINKS_ALLOWED_PER_ROUTE", 1000)  # none is dropped
    rng = np.random.default_rng(seed)
    known = np.zeros((40, 40), dtype=bool)
    master = master_of(np.full(40, -1, dtype=np.int32), Instance(rng, 40, 3).costs)
    for spread in (3, 1000, 1, 50):
        instance, new = Instance(rng, 40, spread), ~known & (rng.random(known.shape) < 0.08)
        known |= new
        master.change_costs(instance.costs)
        check_tree(master._tree, instance)
        master.add(links_of(new))
        assert master.optimise()
        check_tree(master._tree, instance)
        check_optimal(master, instance, known)


def test_a_problem_too_large_to_search_between_two_looks_at_the_clock_still_ends(monkeypatch):
    rng, looks = np.random.default_rng(0), itertools.count()
    monkeypatch.setattr(master_module, "_BLOCKS_PER_CALL", 2)
    monkeypatch.setattr(master_module, "monotonic", lambda: next(looks))
    instance = Instance(rng, routes=50, spread=5)
    master = master_of(any_matching(rng, instance.exists), instance.costs)
    master.add(links_of(instance.exists))
    assert master.optimise(deadline=10_000)
    check_optimal(master, instance, instance.exists)
