"""Grouping rows faster than pandas does, where most columns are blank and the rest come in long stretches."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rapidpod.compute.arrays import group_ends
from rapidpod.compute.jit import Flags, Floats, Int64s
from rapidpod.ingest.tables.columns import is_blank


def is_constant(column: "pd.Series[Any]") -> bool:
    """Whether a column holds only one value, as most do: a source leaves them blank."""
    values = pa.array(column, from_pandas=False)
    return bool(values[1:].equals(values[:-1]) or (column.dtype == float and column.isna().all()))


def blanks(column: "pd.Series[str]") -> Flags:
    """Mark the empty texts."""
    return is_blank(pa.array(column, pa.large_string()))


def factorize(column: "pd.Series[Any]") -> tuple[Int64s, "pd.Index[Any]"]:
    """Codes, and the values in the order in which they first appear. Only one of each stretch of a value is hashed."""
    if is_constant(column):
        return np.zeros(len(column), dtype=np.int64), pd.Index(column.array[:1])
    values = pa.array(column, from_pandas=False)
    ends = pc.run_end_encode(values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values).run_ends
    codes, distinct = pd.factorize(column.take(np.asarray(ends) - 1), use_na_sentinel=False)
    return np.repeat(codes, np.diff(ends, prepend=0)), distinct


def groups(rows: pd.DataFrame, keys: list[str]) -> tuple[Int64s, Int64s]:
    """Each row's group of equal keys, numbered as they first appear, and each group's first row."""
    group = np.zeros(len(rows), dtype=np.int64)
    for codes, values in (factorize(rows[name]) for name in keys if not is_constant(rows[name])):
        group = pd.factorize(group * len(values) + codes)[0] if group.any() else codes
    starts = np.flatnonzero(group_ends(group)[0])
    return group, starts[np.diff(np.maximum.accumulate(group[starts]), prepend=-1) > 0]


def largest(values: Floats, group: Int64s, count: int) -> Floats:
    """The largest value in each of ``count`` groups; NaN for a group with none."""
    result = np.full(count, np.nan)
    np.fmax.at(result, group, values)
    return result
