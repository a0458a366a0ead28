"""Whole-array steps: `positions`, `order_by` and `exact_sum` on the host, and the rest on either device."""

import math
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike, NDArray

from rapidpod.compute.device import Array, device_of

Ids: TypeAlias = "pd.Index[str] | pd.Series[str]"


def positions(ids: Ids, wanted: Ids) -> NDArray[np.int64]:
    """The place of each wanted id among some distinct ones, or -1."""
    if isinstance(ids.array, pd.arrays.ArrowStringArray) and ids.dtype == wanted.dtype:
        found = pc.index_in(pa.array(wanted.array), pa.array(ids.array), skip_nulls=True)  # with no Python strings
        return np.asarray(found.fill_null(-1)).astype(np.int64)
    codes, distinct = pd.factorize(wanted)  # each is looked up once, which is far quicker
    return np.append(pd.Index(ids).get_indexer(distinct), -1).astype(np.int64)[codes]


def order_by(*keys: ArrayLike) -> NDArray[np.int64]:
    """The stable order of rows by some columns of integers, the first of which counts most.

    Where a row's keys fit one integer, that is sorted 16 bits at a time, for which NumPy has a radix sort. Its usual
    sort takes up to four times as long, and ``lexsort`` ten times.
    """
    columns = [np.asarray(key) for key in keys]
    if not (rows := len(columns[0])):
        return np.zeros(0, dtype=np.int64)
    lows = [int(column.min()) for column in columns]
    sizes = [int(column.max()) - low + 1 for column, low in zip(columns, lows, strict=True)]
    if math.prod(sizes) >= 2**63:
        return np.lexsort(columns[::-1])
    packed = np.zeros(rows, dtype=np.int64)
    for column, low, size in zip(columns, lows, sizes, strict=True):
        packed *= size
        packed += column
        packed -= low
    order = packed.astype(np.uint16).argsort(kind="stable")
    for shift in range(16, math.prod(sizes).bit_length(), 16):
        order = order.take((packed >> shift).astype(np.uint16).take(order).argsort(kind="stable"))
    return order


def exact_sum(values: NDArray[np.int64]) -> int:
    """A sum that may pass 64 bits."""
    return (int((values >> 32).sum()) << 32) + int((values & 0xFFFFFFFF).sum())


def spread(counts: Array) -> tuple[Array, Array]:
    """Give item ``i`` ``counts[i]`` rows. Returns each row's item, and its rank among that item's rows."""
    xp = device_of(counts).xp
    filled = xp.flatnonzero(counts > 0)
    starts = xp.cumsum(counts[filled]) - counts[filled]
    opens = xp.zeros(int(counts.sum()), dtype=bool)  # not by bincount: CuPy's is unreliable with very many bins
    opens[starts] = True
    item = xp.cumsum(opens) - 1
    return filled[item], xp.arange(len(item)) - starts[item]


def group_ends(group: Array) -> tuple[Array, Array]:
    """Mark the first and the last row of each stretch of equal values."""
    xp = device_of(group).xp
    first, last = xp.ones(len(group), dtype=bool), xp.ones(len(group), dtype=bool)
    first[1:] = last[:-1] = group[1:] != group[:-1]
    return first, last


def nearest_known(known: Array) -> tuple[Array, Array]:
    """For each row, the nearest marked row at or before it, and at or after it. If one side has none, the other's."""
    xp = device_of(known).xp
    marked, passed = xp.flatnonzero(known), xp.cumsum(known)
    return marked[xp.maximum(passed - 1, 0)], marked[xp.minimum(passed - known, len(marked) - 1)]
