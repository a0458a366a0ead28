"""Push-relabel on the CPU, and the choice of near links. tests/gpu runs the same host loop on the CUDA kernels."""

import numpy as np
import pytest

import rapidpod as rp
from rapidpod.compute.device import CPU
from rapidpod.graph import listed, push_relabel_cpu
from rapidpod.graph.cover import check_matching
from rapidpod.graph.links import link_edges
from rapidpod.model.schedule import Schedule
from tests.cases import town
from tests.gpu.tools import assert_maximum, largest_matching, match, seeded_graph


def seeded_schedule(seed):
    """Routes between stations on a line, and each pair's time to spare."""
    rng = np.random.default_rng(seed)
    count, places = int(rng.integers(1, 60)), np.cumsum(rng.integers(1, 400, 5))
    origin, destination, due = rng.integers(0, 5, count), rng.integers(0, 5, count), rng.integers(0, 5000, count)
    parts = origin, due, destination, due + rng.integers(1, 900, count), abs(places[:, None] - places)
    schedule = Schedule(*(part.astype(np.int32) for part in parts))
    return schedule, due - schedule.ready[:, None] - abs(places[destination][:, None] - places[origin])


def test_the_matching_is_maximum_on_seeded_graphs():
    for links in map(seeded_graph, range(500)):
        assert_maximum(links, match(links, push_relabel_cpu, np)[0])


def test_a_path_far_deeper_than_the_first_batch_of_levels():
    links = np.eye(400, dtype=bool) | np.eye(400, k=1, dtype=bool)
    found, _ = match(links, push_relabel_cpu, np)
    assert found.successor.tolist() == list(range(400))


def test_a_complete_graph_takes_few_rounds():
    """Without the rotation of the lists, one releaser would win each round."""
    found, work = match(np.ones((1000, 1000), dtype=bool), push_relabel_cpu, np)
    assert (found.successor >= 0).all()
    assert work.rounds < 50


@pytest.mark.parametrize("share", [0, 0.1, 0.5, 1])
def test_near_links_are_as_many_as_fit_and_the_result_is_maximum(monkeypatch, share):
    for schedule, spare in map(seeded_schedule, range(25)):
        room = int(share * (spare >= 0).sum())
        monkeypatch.setattr(listed, "MAX_GPU_ROWS", room)
        found = listed.listed_matching(schedule, CPU)
        sizes = [((spare >= 0) & (spare < slack)).sum() for slack in range(0, 6000, 60)]
        assert (found.listed, found.links) == (max(size for size in sizes if size <= room), sizes[-1])
        check_matching(schedule, found.matching)
        assert (found.matching.successor >= 0).sum() == largest_matching(spare >= 0)


def test_near_links_are_those_with_little_time_to_spare():
    for schedule, spare in map(seeded_schedule, range(25)):
        expected = np.nonzero((spare >= 0) & (spare < 300))
        np.testing.assert_equal(link_edges(schedule, len(expected[0]), np, 300), expected)


def test_an_error_that_is_not_about_memory_is_not_retried(monkeypatch):
    def fail(*arguments):
        raise RuntimeError("an illegal address")

    monkeypatch.setattr(push_relabel_cpu, "launch", fail)
    with pytest.raises(RuntimeError, match="illegal address"):
        listed.listed_matching(seeded_schedule(0)[0], CPU)


def test_min_fleet_offers_both_algorithms(tmp_path):
    problem = town(tmp_path, lines=2)
    usual, papers = rp.min_fleet(problem), rp.min_fleet(problem, matching="push-relabel")
    assert (usual.matching, papers.matching) == ("Hopcroft-Karp on the CPU", "push-relabel on the CPU")
    assert usual.pods == papers.pods
    with pytest.raises(rp.InputError, match="auto, hopcroft-karp, push-relabel"):
        rp.min_fleet(problem, matching="greedy")
