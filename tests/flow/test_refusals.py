import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import rapidpod as rp
from rapidpod.compute import memory
from rapidpod.flow import refusals
from tests.cases import problem_of


def wide(stations, each=1):
    """Routes from every station to the next, at random places and times."""
    rng, ids = np.random.default_rng(0), np.arange(stations).astype(str)
    lat, lon, start = *rng.uniform(0, 0.1, (2, stations)), rng.integers(0, 7200, stations * each)
    stops = np.tile(ids, each)
    routes = {"start_stop": stops, "start_time": start, "end_stop": np.roll(stops, 1), "end_time": start + 1800}
    return pd.DataFrame(routes), pd.DataFrame({"stop_id": ids, "stop_lat": 40 + lat, "stop_lon": 5 + lon})


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda routes, stops: rp.solve(rp.Problem.from_routes(routes, stops=stops)), "The exact method for 25,000"),
        (lambda routes, stops: rp.min_fleet(rp.Problem.from_routes(routes, stops=stops)), "The table of travel times"),
        (lambda routes, stops: rp.Problem.from_routes(routes, stops=stops, streets="unread.osm"), "Routing between"),
    ],
)
@pytest.mark.slow
def test_what_cannot_fit_is_refused_before_memory_is_taken(work, message, monkeypatch, request):
    monkeypatch.setattr(memory, "free_host_bytes", lambda: 10**9)
    tables = wide(25_000)
    tracemalloc.start()
    request.addfinalizer(tracemalloc.stop)
    with pytest.raises(rp.SetupError, match=rf"{message}.* needs about [\d.]+ GB of memory, and [\d.]+ GB can be had"):
        work(*tables)
    assert tracemalloc.get_traced_memory()[1] < 10**8


@pytest.mark.parametrize(
    ("method", "scenario", "size", "spaces"),
    [
        ("exact", "S1", (2500, 1), None),
        ("exact", "S5", (2500, 1), None),
        ("integrated", "S1", (2500, 1), None),
        ("exact", "S5", (100, 40), 2),
    ],
)
@pytest.mark.slow
def test_the_estimate_is_near_the_memory_that_is_taken(method, scenario, size, spaces, monkeypatch, request):
    costs, estimates = rp.Costs.scenario(scenario), []
    for stations, each in ((20, 1), size):  # the first loads the kernels
        routes, stops = wide(stations, each)
        problem = rp.Problem.from_routes(routes, stops=stops, spaces=spaces)
        monkeypatch.setattr(refusals, "require_room", lambda needed, _: estimates.append(needed))
        tracemalloc.stop()
        if stations > 20:
            tracemalloc.start()
            request.addfinalizer(tracemalloc.stop)
        rp.solve(problem, costs, method=method)
    # With limits, the allocator holds about half as much again as is traced.
    assert (0.5 if spaces else 0.7) < tracemalloc.get_traced_memory()[1] / estimates[-1] < 1.3


def test_the_estimate_counts_one_way_times_and_limits_only_where_there_are_any(monkeypatch):
    def estimate(back_s=9, **options):
        found = []
        monkeypatch.setattr(refusals, "require_room", lambda needed, _: found.append(needed))
        refusals.check_memory("exact", problem_of([("a", 0, "b", 9)], {("a", "b"): 9, ("b", "a"): back_s}, **options))
        return found[0]

    assert estimate() < estimate(back_s=8) < estimate(spaces=1)
    for limit in ("spaces", "depot"):
        assert estimate(sites=pd.DataFrame({"stop_id": ["a"], limit: [1]})) == estimate(spaces=1)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
def test_a_limit_on_addresses_counts():
    code = (
        "import resource; from rapidpod.compute.memory import free_host_bytes; "
        "resource.setrlimit(resource.RLIMIT_AS, (2**28, 2**28)); print(free_host_bytes())"
    )
    assert 0 < int(subprocess.check_output([sys.executable, "-c", code])) < 2**28
