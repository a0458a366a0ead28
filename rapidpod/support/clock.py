"""Times of day as text. Time is whole seconds of one service day, and may pass 24:00:00.

A time before midnight has a minus sign: -00:14:14 is 23:45:46 of the day before.
"""

from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike, NDArray


def clock(seconds: int) -> str:
    """Format one time as ``HH:MM:SS``."""
    if seconds < 0:
        return f"-{clock(-seconds)}"
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"


def clock_column(seconds: ArrayLike) -> pa.Array:
    """Format many times, for a table that is to be written."""
    times = np.asarray(seconds, dtype=np.int64)
    # Up to 99:59:59 a time has eight characters, which are put together as one number.
    usual = times.clip(0, 100 * 3600 - 1)
    hour = usual // 3600
    hours, within_hour = _characters()
    texts = pa.array(hours[hour] | within_hour[usual - 3600 * hour]).view(pa.binary(8)).cast(pa.string())
    if (others := times != usual).any():
        return pc.replace_with_mask(texts, others, pa.array(map(clock, times[others].tolist()), pa.string()))
    return texts


@cache
def _characters() -> tuple[NDArray[np.uint64], NDArray[np.uint64]]:
    """Of each hour, and of each second within one, with zero bytes in the place of the other."""

    def pairs(pattern: str, count: int) -> NDArray[np.uint64]:
        return np.frombuffer("".join(map(pattern.format, range(count))).encode(), np.uint64)

    minutes, seconds = pairs("\0\0:{:02d}\0\0\0", 60), pairs("\0\0\0\0\0:{:02d}", 60)
    return pairs("{:02d}\0\0\0\0\0\0", 100), np.bitwise_or.outer(minutes, seconds).ravel()


def clocks(seconds: ArrayLike) -> NDArray[np.object_]:
    """Format many times."""
    return np.asarray(clock_column(seconds), dtype=object)
