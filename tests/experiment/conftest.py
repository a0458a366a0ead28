import pytest

import rapidpod as rp
from tests.experiment.stand_in import solve_in_process


@pytest.fixture
def solved(monkeypatch):
    return solve_in_process(monkeypatch)


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    gtfs, loads = rp.demo_town(tmp_path_factory.mktemp("town"), lines=2, stops_per_line=4, headway_min=120)
    return rp.read_gtfs(gtfs), loads
