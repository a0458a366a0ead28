import numpy as np
import pandas as pd
import pytest

from rapidpod.compute.arrays import exact_sum, order_by, positions


@pytest.mark.parametrize("bits", [1, 7, 15, 16, 20, 21, 30, 31, 32, 47, 61, 62, 63])
def test_rows_are_ordered_stably_whether_or_not_their_keys_fit_one_integer(bits):
    rng = np.random.default_rng(bits)
    for rows in (0, 1, 127, 128):
        for count in (1, 2, 3):
            low = int(rng.choice([-(2**63), -(2**bits), 0, 2**63 - 2**bits]))
            values = np.array([low, low + 1, low + 2 ** (bits - 1), low + 2**bits - 1])
            keys = [*rng.choice(values, (count, rows)), rng.random(rows) < 0.5]
            wanted = sorted(range(rows), key=lambda row, keys=keys: [int(key[row]) for key in keys])
            assert order_by(*keys).tolist() == wanted


@pytest.mark.parametrize("kind", [object, str, "string[pyarrow]", "string[python]", "category"])
@pytest.mark.parametrize("other", [object, str, "string[pyarrow]"])
def test_ids_are_found_however_their_text_is_stored(kind, other):
    ids, wanted = pd.Series(["b", "", "é"], dtype=other), pd.Series(["é", "B", None, "", "b", "é"], dtype=kind)
    for known in (ids, pd.Index(ids)):
        assert positions(known, pd.concat([wanted[:2], wanted[2:]])).tolist() == [2, -1, -1, 1, 0, 2]
        assert positions(known, wanted[:0]).tolist() == []
        assert positions(known[:0], wanted).tolist() == [-1] * 6


def test_a_sum_past_64_bits_is_exact():
    values = np.random.default_rng(0).integers(-(2**61), 2**63 - 1, 1000)
    assert exact_sum(values) == sum(values.tolist()) > 2**64
