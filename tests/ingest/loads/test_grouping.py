import numpy as np
import pandas as pd
import pytest

from rapidpod.ingest.loads.grouping import groups
from rapidpod.ingest.loads.rows import make_rows

KEYS = {"trip_id": ["a", "b", ""], "stop_id": ["", "x"], "lon": [np.nan, 0.0, -0.0, 1.5], "arriving": [True, False]}


@pytest.mark.parametrize("seed", range(20))
def test_groups_are_those_of_pandas(seed):
    random = np.random.default_rng(seed)
    given = pd.DataFrame({name: random.choice(values, 30) for name, values in KEYS.items() if random.random() < 0.8})
    given = given.loc[given.index.repeat(random.integers(1, 4, len(given)))]
    rows = pd.concat([make_rows(given[:20]), make_rows(given[20:])], ignore_index=True)
    group, first = groups(rows, list(KEYS))
    assert group.tolist() == rows.groupby(list(KEYS), dropna=False, sort=False).ngroup().tolist()
    assert first.tolist() == rows.drop_duplicates(list(KEYS)).index.tolist()
