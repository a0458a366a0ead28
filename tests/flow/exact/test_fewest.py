"""The matching that takes the peak first."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from rapidpod.flow.exact import fewest
from rapidpod.flow.exact.waiting import Side
from rapidpod.model.schedule import Schedule


@pytest.mark.parametrize("seed", range(12))
def test_it_is_maximum_and_its_cover_proves_that(seed, monkeypatch):
    rng, sizes, match = np.random.default_rng(seed), [], fewest.implicit_matching
    monkeypatch.setattr(fewest, "implicit_matching", lambda s, *a, **k: sizes.append(len(s.due)) or match(s, *a, **k))
    travel = rng.integers(600, 1200, (9, 9), dtype=np.int32) * ~np.eye(9, dtype=bool)
    origin, destination = rng.integers(0, 9, (2, 300), dtype=np.int32)
    due = rng.integers(-500, 80_000, 300, dtype=np.int32)
    ready = due + rng.integers(500, 3000, 300, dtype=np.int32)
    found = fewest.fewest_pods(Side(Schedule(origin, due, destination, ready, travel), None, travel.T.copy()))

    exists = ready[:, None] + travel[np.ix_(destination, origin)] <= due
    linked = np.flatnonzero(found.successor >= 0)
    assert sizes[0] < sizes[1] == 300
    assert exists[linked, found.successor[linked]].all()
    assert len(set(found.successor[linked])) == exists[linear_sum_assignment(exists, maximize=True)].sum()
    assert found.releasers.sum() + found.requesters.sum() == len(linked)
    assert not exists[~found.releasers][:, ~found.requesters].any()
