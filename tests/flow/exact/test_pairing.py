import logging

import numpy as np
import pandas as pd
import pytest

import rapidpod as rp
from rapidpod.flow.exact.links import distinct_links
from rapidpod.flow.exact.pairing import paired_at_havens
from tests.cases import random_case


@pytest.mark.parametrize("seed", range(10))
def test_every_route_that_can_gets_partners_who_can_meet_it_at_its_haven(seed):
    schedule = random_case(seed, routes=60, stations=4, span=1000)[0]._schedule
    origin, due, destination, ready, travel = schedule
    into, out_of = np.random.default_rng(seed).integers(-1, len(travel), (2, len(due)))
    in_time = (ready + travel[destination, into])[:, None] <= due - travel[out_of, origin]
    meet = in_time & (into[:, None] == out_of) & (out_of >= 0)
    before, after = distinct_links([paired_at_havens(schedule, into, out_of)])
    assert meet[before, after].all()
    assert set(before) == set(np.flatnonzero(meet.any(axis=1)))
    assert set(after) == set(np.flatnonzero(meet.any(axis=0)))


def test_one_free_car_park_does_not_take_a_round_for_every_few_pods(tmp_path, caplog):
    gtfs, loads = rp.demo_town(tmp_path, lines=12, peak_load=130)
    free = pd.read_csv(tmp_path / "sites.csv")[:1].filter(like="stop_").assign(cost_per_min=0)
    problem = rp.Problem.from_runs(rp.read_gtfs(gtfs), loads=loads, sites=free)
    with caplog.at_level(logging.INFO, "rapidpod"):
        assert rp.solve(problem, rp.Costs(park_per_min=0.01)).gap == 0
    assert 1 <= caplog.text.count("links may improve it") <= 15
